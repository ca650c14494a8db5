"""Copying a stretch of a video file into an MP4 without re-encoding."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from datetime import UTC
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import numpy as np

from bgsub._errors import InputError
from bgsub.media.read.ffmpeg.container import open_stream, read_packets
from bgsub.media.read.ffmpeg.decoder import Decoder
from bgsub.media.read.ffmpeg.timeline import Timeline, read_timeline
from bgsub.media.read.frame_ranges import end_seconds
from bgsub.media.read.source import Part, Video
from bgsub.media.read.video_file import VideoFile
from bgsub.media.write.alignment import Alignment, align_cuts
from bgsub.media.write.sound import SEEK_MARGINS, SoundTrack, main_sound
from bgsub.media.write.writer import encoding

# What players expect to find in an MP4.
_VIDEO_CODECS = {"h264", "hevc", "av1", "vp9", "mpeg4", "mpeg2video", "mjpeg"}
_SOUND_CODECS = {"aac", "mp3", "ac3", "eac3", "opus", "alac"}
_TICK = Fraction(1, 90_000)
_RUN_UP_SECONDS = 0.1  # of sound that is decoded but not played, as its packets overlap
_MP4_OPTIONS = {"fflags": "+bitexact", "movflags": "+faststart", "movie_timescale": "90000"}


class CannotCopy(Exception):
    """The frames cannot be remuxed. The message says why, in words that can follow "because"."""


def copyable_frames(video: Video, frames: range) -> range:
    """Widen a range until it decodes by itself: back to a keyframe, and on over any B-frames."""
    part, *later_parts = (part for part, _ in video.pieces(frames))
    if later_parts:
        raise CannotCopy("the event runs from one file into the next")
    if (coded := video.coded(part)) is None:
        raise CannotCopy(f"{part.path} is not an undamaged video file with one frame size")
    coded.close()
    timeline, offset = read_timeline(part.path), part.frames.start
    start = timeline.keys[np.searchsorted(timeline.keys, frames.start - offset, "right") - 1]
    stop, ordinals = frames.stop - offset, timeline.ordinals
    # A packet that is stored among ours may be a frame that is shown after them.
    while (shown_later := np.flatnonzero(ordinals[stop:] < ordinals[start:stop].max())).size:
        stop += int(shown_later[-1]) + 1
    return range(offset + int(start), offset + stop)


def copy_frames(
    video: Video, frames: range, path: Path, *, sound: bool, check: Callable[[], object]
) -> str | None:
    """Write `copyable_frames` to `path`, and return a warning if their sound was not copied.

    `check` is called for each packet, and may raise to stop. The caller removes a failed file.
    """
    part = video.part_at(frames.start)
    timeline = read_timeline(part.path)
    length = end_seconds(video, frames[-1]) - video.seconds_at(frames.start)
    place = align_cuts(video, [frames]) if sound else Alignment()
    with encoding(path), ExitStack() as stack:
        decoder = stack.enter_context(closing(Decoder(part.path, timeline, 1)))
        packets = _timed_packets(video, frames, timeline, decoder)
        first = next(packets)
        codec = first.stream.codec_context.codec.canonical_name
        if codec not in _VIDEO_CODECS:
            raise CannotCopy(f"{part.path} is {codec}, which does not play in an MP4")
        try:
            output = av.open(f"file:{path}", "w", "mp4", container_options=dict(_MP4_OPTIONS))
            with output:
                if created := video.clock.time_of_day(video.seconds_at(frames.start)):
                    stamp = f"{created.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"
                    output.metadata["creation_time"] = stamp
                stream = output.add_stream_from_template(first.stream, opaque=True)
                stream.time_base = _TICK
                if first.stream.codec_context.codec_tag == "hvc1":  # Apple's players need it kept
                    stream.codec_context.codec_tag = "hvc1"
                track = _open_sound(output, place, timeline) if place.sound else None
                if track:
                    stack.callback(track.close)
                for packet in chain([first], packets):
                    check()
                    if track:
                        track.keep_up(float((packet.dts or 0) * _TICK))
                    packet.stream = stream
                    output.mux(packet)
                if track:
                    track.finish(length)
        except (av.FFmpegError, ValueError) as error:
            if isinstance(error, OSError):  # the disk's fault, and not the stream's
                raise
            raise CannotCopy(f"an MP4 does not take the packets of {part.path}") from error
    _require_same_picture(video, frames, part, path)
    if isinstance(track, SoundTrack):
        silent = track.problem and f"{track.problem}, and silence takes its place"
        return silent or f"the sound of {part.path} cannot be copied into an MP4, and was encoded"
    return None


def _timed_packets(
    video: Video, frames: range, timeline: Timeline, decoder: Decoder
) -> Iterator[av.Packet]:
    """Yield the frames' packets, with timestamps that start at 0 with the first frame.

    The times are those of `video`, since a file's own may be missing (AVI, raw streams) or
    overridden.
    """
    part = video.part_at(frames.start)
    start, stop = frames.start - part.frames.start, frames.stop - part.frames.start
    own = timeline.ordinals[start:stop]
    # An edit list may hide the frames between a file's first keyframe and its start.
    first = int(own[0]) if timeline.packets.key[own[0]] else int(np.argmax(timeline.packets.key))
    ordinals = np.arange(first, own.max() + 1)
    indices, hidden = timeline.indices[ordinals], timeline.packets.hidden[ordinals]
    hidden &= timeline.packets.pts[ordinals] < timeline.packets.pts[own[0]]
    if ((indices < 0) & ~hidden & (ordinals > own[1:].min(initial=own[0]))).any():
        raise CannotCopy(f"{part.path} does not store one frame in each packet")

    times = [*map(video.seconds_at, frames), end_seconds(video, frames[-1])]
    ticks = np.rint((np.array(times) - times[0]) / float(_TICK)).astype(np.int64)
    # What is shown before the keyframe, though stored after it, belongs to the frames before.
    kept = (indices >= start) | hidden
    position = (indices - start).clip(0)
    early = (timeline.packets.pts[ordinals] - timeline.packets.pts[own[0]]) * float(
        timeline.packets.tick / _TICK
    )
    pts = np.where(hidden, np.rint(early), ticks[position])[kept].astype(np.int64)
    durations = np.diff(ticks)[position][kept]
    dts = np.sort(pts) - (np.sort(pts) - pts).max()  # rising, and none after its frame is shown
    packets = decoder.packets(range(first, int(own.max()) + 1))
    wanted = (packet for packet, is_kept in zip(packets, kept, strict=False) if is_kept)
    for packet, *stamps in zip(wanted, pts.tolist(), dts.tolist(), durations.tolist(), strict=True):
        packet.pts, packet.dts, packet.duration = stamps
        packet.time_base = _TICK
        yield packet


def _require_same_picture(video: Video, frames: range, part: Part, path: Path) -> None:
    """Raise CannotCopy unless the copy has the right length, pixel aspect and first frame.

    Some parameters are stored outside the packets, and may not have been copied.
    """
    try:
        with VideoFile(path, 1, "ffmpeg") as copy, VideoFile(part.path, 1, "ffmpeg") as source:
            first = source.frame_at(frames.start - part.frames.start).pixels
            is_same = (
                copy.info.frame_count == len(frames)
                and copy.info.pixel_aspect == source.info.pixel_aspect
                and np.array_equal(copy.frame_at(0).pixels, first)
            )
    except InputError:
        is_same = False
    if not is_same:
        raise CannotCopy(f"the packets of {part.path} would not look the same in an MP4")


class _CopiedSound:
    """A sound track with the methods of SoundTrack, which copies packets instead of encoding."""

    def __init__(self, output: av.container.OutputContainer, path: Path, shift: float) -> None:
        self._output, self._path, self._shift = output, path, shift
        self._source = open_stream(path)[0]
        template = main_sound(self._source)
        assert template is not None
        self._stream = output.add_stream_from_template(template, opaque=True)
        self._packets = self._from(shift - _RUN_UP_SECONDS)
        self._next = next(self._packets, None)

    def keep_up(self, seconds: float) -> None:
        """Copy the packets of sound that start before this time in the clip."""
        while (packet := self._next) is not None and _seconds_of(packet) < self._shift + seconds:
            assert packet.pts is not None and packet.time_base is not None
            packet.pts = packet.dts = packet.pts - round(self._shift / packet.time_base)
            packet.stream = self._stream
            self._output.mux(packet)
            self._next = next(self._packets, None)

    finish = keep_up

    def close(self) -> None:
        """Close the input that the sound is copied from. Nothing more is written."""
        self._source.close()

    def _from(self, seconds: float) -> Iterator[av.Packet]:
        """Return the sound packets from this time in the source onwards."""

        def timed_packets() -> Iterator[av.Packet]:
            stream = main_sound(self._source)
            assert stream is not None
            return (each for each in read_packets(self._source, stream) if each.pts is not None)

        for margin in SEEK_MARGINS:
            try:
                self._source.seek(round((seconds - margin) * av.time_base))
            except av.FFmpegError:
                continue
            first = next(packets := timed_packets(), None)
            if first is not None and _seconds_of(first) <= seconds:
                break
        else:  # seeking did not get there, so start afresh and read all the way
            self._source.close()
            self._source = open_stream(self._path)[0]
            packets = timed_packets()
        return (each for each in packets if _seconds_of(each) >= seconds)


def _seconds_of(packet: av.Packet) -> float:
    return (packet.pts or 0) * float(packet.time_base or 0)


def _open_sound(
    output: av.container.OutputContainer, place: Alignment, timeline: Timeline
) -> _CopiedSound | SoundTrack:
    """Add a sound track: copied if its codec and timestamps suit an MP4, and otherwise encoded."""
    assert place.sound_source is not None
    with open_stream(place.sound_source)[0] as source:
        stream = main_sound(source)
        fits = stream is not None and stream.codec_context.codec.canonical_name in _SOUND_CODECS
    clock_restarts = (np.diff(timeline.packets.dts) < 0).any()
    if fits and not clock_restarts:
        return _CopiedSound(output, place.sound_source, place.shift)
    return SoundTrack(output, ".mp4", place)
