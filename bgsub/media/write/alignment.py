"""Aligning an export's timestamps with its source's, so that the two can be combined."""

import math
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Literal, NamedTuple

import av

from bgsub.media.read.ffmpeg.container import open_stream
from bgsub.media.read.ffmpeg.timeline import read_timeline
from bgsub.media.read.source import Video
from bgsub.media.read.video_file import VideoFile

# Seconds. A later start comes from a broadcast, and a player would show it as a long blank.
_LATEST_BEGINNING = 60.0
_COARSEST_ROUNDING = Fraction(1, 1000)  # on a coarser clock, a frame's time is its own stamp

Sound = Literal["none", "lead-in", "source"]


class SoundPiece(NamedTuple):
    """The sound of `source` that plays from `start` in the export, or silence if it is None.

    Add `shift` to a time in the export to get the time in the source.
    """

    start: float
    source: Path | None
    shift: float


class Alignment(NamedTuple):
    """Where an export's frames and sound start.

    Times are seconds on the export's clock. Add `shift` to get those on the source's.
    """

    first_frame: float = 0.0
    beginning: float = 0.0  # of the sound, which may come before the picture
    shift: float = 0.0
    sound_source: Path | None = None
    lead_in: bool = False  # a silent track, from the beginning to the first frame
    source_tick: Fraction | None = None  # the source's time base, if no frame may be late
    later_sound: tuple[SoundPiece, ...] = ()  # after a join or a cut

    @property
    def sound(self) -> list[SoundPiece]:
        """All the pieces of sound in order, or an empty list if every one is silent."""
        pieces = [SoundPiece(self.beginning, self.sound_source, self.shift), *self.later_sound]
        return pieces if any(piece.source for piece in pieces) else []

    def ticks(self, elapsed: float, tick: Fraction) -> int:
        """Return the timestamp, in units of `tick`, for a frame `elapsed` seconds after the first.

        FFmpeg pairs a frame with the last mask that is not later than it. So with a `source_tick`,
        wherever either clock has to round, this rounds down.
        """
        start = _whole(self.first_frame / tick)
        if self.source_tick is None or (self.source_tick == tick and not self.first_frame):
            return start + round(elapsed / tick)
        if self.source_tick <= _COARSEST_ROUNDING:
            elapsed = float(_whole(elapsed / self.source_tick) * self.source_tick)
        return start + _whole(elapsed / tick)


def align(
    video: Video, first_index: int, sound: Sound, *, keep_start: bool = True, matte: bool = False
) -> Alignment:
    """Return the alignment for an export that begins at the frame `first_index`.

    An export that begins after the first frame starts at time 0. With `matte`, timestamps are
    rounded down, so that no mask is later than its frame. That makes them uneven by under a
    millisecond.

    FFmpeg shifts each input so that its earliest track starts at 0. If the source's video starts
    after its sound, masks therefore stay in place only with a track that starts where that sound
    does. A `sound` of "lead-in" adds a silent track for this.
    """
    if video.is_retimed:
        return Alignment()
    if len(video.parts) > 1:
        frames = range(first_index, video.info.frame_count)
        return align_cuts(video, [frames]) if sound == "source" else Alignment()
    start = video.info.start_seconds
    keep_start = keep_start and first_index == 0 and start > 0
    if not isinstance(video, VideoFile):
        return Alignment(start, start) if keep_start and start < _LATEST_BEGINNING else Alignment()
    tick = read_timeline(video.path).packets.tick if matte and first_index == 0 else None
    if not keep_start and sound != "source":  # the usual case, in which the file stays closed
        return Alignment(source_tick=tick)
    container, _ = open_stream(video.path)
    with container:
        earliest = (container.start_time or 0) / av.time_base
        broadcast = av.format.Flags.ts_discont in av.format.Flags(container.format.flags)
        source = video.path if sound == "source" and container.streams.audio else None
    if not keep_start:
        return Alignment(0, 0, start + video.seconds_at(first_index), source, False, tick)
    beginning = min(max(earliest, 0.0), start)
    shift = beginning if broadcast or beginning > _LATEST_BEGINNING else 0.0
    # With an offset under one frame, each source frame is still paired with its own mask.
    late = (start - beginning) * float(video.info.rate or 0) > 0.9
    lead_in = late and sound != "none" and source is None
    return Alignment(start - shift, beginning - shift, shift, source, lead_in, tick)


def align_cuts(video: Video, spans: Iterable[range]) -> Alignment:
    """Return the alignment for an export of these spans, end to end from 0, each with its sound."""
    pieces, elapsed = [], 0.0
    for span in () if video.is_retimed else spans:
        for part, frames in video.pieces(span):
            start, end = part.own_times(frames)
            shift = part.info.start_seconds + start - elapsed
            pieces.append(SoundPiece(elapsed, part.path if part.tags.has_sound else None, shift))
            elapsed += end - start
    if not pieces:
        return Alignment()
    return Alignment(0, 0, pieces[0].shift, pieces[0].source, later_sound=tuple(pieces[1:]))


def _whole(ticks: float) -> int:
    """Round down, allowing for floating-point error."""
    return math.floor(ticks + 1e-3)
