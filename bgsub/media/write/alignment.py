"""How an exported video sits on its source's clock, so that the two can be joined."""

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

# A clock that starts later than this was a broadcast's; a player would show it as a long blank.
_LATEST_BEGINNING = 60.0
_COARSEST_ROUNDING = Fraction(1, 1000)  # on a coarser clock, a frame's time is its own stamp

Sound = Literal["none", "lead-in", "source"]


class SoundPiece(NamedTuple):
    """From `start` on the export's clock, the sound of `source`, whose clock is `shift` ahead."""

    start: float
    source: Path | None
    shift: float


class Alignment(NamedTuple):
    """Times are on the export's clock, to which `shift` is added to get the source's."""

    first_frame: float = 0.0
    beginning: float = 0.0  # of the sound, which may come before the picture
    shift: float = 0.0
    sound_source: Path | None = None
    lead_in: bool = False  # a silent track, from the beginning to the first frame
    source_tick: Fraction | None = None  # if no frame may be later than the source's own
    later_sound: tuple[SoundPiece, ...] = ()  # after a join or a cut

    @property
    def sound(self) -> list[SoundPiece]:
        """Empty if none of it has any."""
        pieces = [SoundPiece(self.beginning, self.sound_source, self.shift), *self.later_sound]
        return pieces if any(piece.source for piece in pieces) else []

    def ticks(self, elapsed: float, tick: Fraction) -> int:
        """The timestamp for a frame that comes this long after the first.

        FFmpeg joins a frame to the last mask that is not later than it. So where either clock has
        to round, ours rounds down.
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
    """For an export that begins with this frame. One of a later part starts at 0.

    A `matte` gives up an even beat, by under a millisecond, so as never to be late.

    FFmpeg moves each input so that its earliest track starts at 0. Masks of a picture that starts
    after its sound therefore stay in place only with a track that starts where that sound does.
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
    # By less than a frame, each frame of the source still meets its own mask.
    late = (start - beginning) * float(video.info.rate or 0) > 0.9
    lead_in = late and sound != "none" and source is None
    return Alignment(start - shift, beginning - shift, shift, source, lead_in, tick)


def align_cuts(video: Video, spans: Iterable[range]) -> Alignment:
    """For an export of these frames, one after another from 0, with the sound of each."""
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
    return math.floor(ticks + 1e-3)
