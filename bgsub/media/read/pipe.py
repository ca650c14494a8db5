"""Standard input as a source: read once, as it arrives, and of unknown length."""

import os
import select
import sys
from array import array
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from bgsub._errors import Cancelled, InputError
from bgsub.media.frame import Frame
from bgsub.media.limits import check_memory, check_size, decoding_threads
from bgsub.media.read.ffmpeg.av_versions import as_fraction, open_input, probing_options
from bgsub.media.read.ffmpeg.container import (
    DECODER_LIMIT,
    check_coded_size,
    decode_patched_jpeg,
    main_stream,
    read_packets,
    stream_size,
    strict_options,
)
from bgsub.media.read.ffmpeg.layout import Layout
from bgsub.media.read.ffmpeg.packets import stated_seconds_short
from bgsub.media.read.source import DEFAULT_RATE, Indices, Part, Video
from bgsub.media.read.tags import tags_of

NAME = Path("standard input")
_OPTIONS = {
    "analyzeduration": "500000",  # microseconds; by default the start waits five seconds
    "protocol_whitelist": "none",  # a playlist must not send FFmpeg to other files or hosts
}
_POLL_SECONDS = 0.1
_HEAD_BYTES = 12


def open_pipe(
    *, threads: int | None = None, cancel: Callable[[], bool] | None = None
) -> "PipedVideo":
    """Open standard input, and wait for its first frame. `cancel` is polled during waits."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped into standard input")
    return PipedVideo(_Bytes(sys.stdin.fileno(), cancel), decoding_threads(threads))


class _Bytes:
    """A cancellable file object for FFmpeg, whose own reading would block on a silent pipe."""

    def __init__(self, descriptor: int, cancel: Callable[[], bool] | None) -> None:
        self._descriptor, self._cancel = descriptor, cancel or (lambda: False)
        self.head, self.received = b"", 0
        self._failure: BaseException | None = None

    def read(self, size: int) -> bytes:
        """Wait for up to `size` bytes. Return b"" at the end, on an error or if cancelled."""
        # An error cannot pass through FFmpeg, so it ends the input and is raised by `check`.
        try:
            while not self._failure:
                if self._cancel():
                    raise Cancelled("stopped")
                # Windows can wait only for sockets in this way.
                if os.name == "nt" or select.select([self._descriptor], [], [], _POLL_SECONDS)[0]:
                    data = os.read(self._descriptor, size)
                    self.head += data[: _HEAD_BYTES - len(self.head)]
                    self.received += len(data)
                    return data
        except OSError as error:
            self._failure = InputError(f"cannot read {NAME}: {error.strerror}")
        except (Cancelled, KeyboardInterrupt) as stop:
            self._failure = stop
        return b""

    def check(self) -> None:
        """Raise the error or cancellation that ended the input, if there was one."""
        if self._failure:
            raise self._failure


class PipedVideo(Video):
    """A video on standard input, which can be read once and in order.

    `info` and the times cover what has arrived so far, which is one frame more than was yielded.
    """

    reader = "ffmpeg"
    seekable = False

    def __init__(self, source: _Bytes, threads: int) -> None:
        super().__init__(NAME)
        self._source = source
        self._begun = self._ends_early = False
        self._times = array("d")
        try:
            self._container = open_input(
                source, container_options=_OPTIONS, **probing_options(DECODER_LIMIT)
            )
        except av.FFmpegError as error:
            raise self._unreadable("is not a video stream that can be read") from error
        try:
            self._read_first_frame(threads)
        except BaseException:
            self.close()
            raise

    def _read_first_frame(self, threads: int) -> None:
        """Set up the decoder, and take the stream's size, rate and tags from its first frame."""
        self._stream = stream = main_stream(self._container, NAME)
        check_size(NAME, *stream_size(stream))
        check_memory(NAME, *stream_size(stream))
        codec = stream.codec_context
        threads = 1 if codec.name == "h264" else threads  # its slice threads may not report damage
        codec.options, codec.thread_count = strict_options(codec), threads
        codec.thread_type = "SLICE"  # frame threads hold frames back, and lose some near damage
        decoded = self._decoded()
        if (first := next(decoded, None)) is None:
            raise self._unreadable("holds no frame that can be decoded")
        check_size(NAME, first.width, first.height)
        check_memory(NAME, first.width, first.height)
        self._arrivals = chain([first], decoded)
        self._layout = Layout.of(first)
        # FFmpeg makes up the times of a raw stream, and of reordered frames in an AVI.
        form = self._container.format
        made_up = av.format.Flags.no_timestamps in av.format.Flags(form.flags)
        self.is_timed = not (made_up or (form.name == "avi" and codec.has_b_frames))
        self._rate = as_fraction(stream.guessed_rate or stream.average_rate) or DEFAULT_RATE
        self._stamp: float | None = first.time
        start = (first.time or 0.0) if self.is_timed else 0.0
        self.info = self._layout.info(stream, 1, self._rate, float(1 / self._rate), start)
        self._times.append(0.0)
        self.tags = tags_of(self._container, stream)
        if self.tags.is_raw and self._rate == DEFAULT_RATE:
            self.assumed_rate = DEFAULT_RATE

    @property
    def parts(self) -> Sequence[Part]:
        return []

    def retime(self, rate: Fraction | None) -> None:
        """Override the frame rate. Call this before reading."""
        if rate:
            self._rate, self.is_timed, self.assumed_rate = rate, False, None
            self.info = replace(self.info, rate=rate, duration=float(1 / rate), start_seconds=0.0)

    def _unreadable(self, problem: str) -> InputError:
        """Return the error for unreadable input, with a more exact cause if one is known."""
        self._source.check()
        if not self._source.head:
            problem = "is empty"
        elif self._source.head[4:8] == b"ftyp":
            problem = (
                "is an MP4 or MOV file that a pipe cannot carry: send Matroska, or name the file"
            )
        return InputError(f"{NAME} {problem}")

    def close(self) -> None:
        self._container.close()

    def seconds_at(self, index: int) -> float:
        return self._times[index]

    def index_at(self, seconds: float) -> int:
        return int(np.searchsorted(self._times[:], seconds - 1e-6))

    def frames(self, start: int = 0, end: int | None = None) -> Generator[Frame, None, None]:
        if self._begun:
            raise self._only_once()
        self._begun = True
        return self._stream_frames(start, sys.maxsize if end is None else end)

    def frame_at(self, index: int) -> Frame:
        raise self._only_once()

    def _decode(self, indices: Indices) -> Iterator[tuple[int, np.ndarray | None]]:
        raise self._only_once()

    def _only_once(self) -> InputError:
        """Return the error for an attempt to read the pipe again or out of order."""
        return InputError(f"{NAME} can be read only once, and in order")

    def _stream_frames(self, start: int, end: int) -> Generator[Frame, None, None]:
        """Yield the frames from `start` up to `end`, reading one ahead for its timestamp."""
        reformatter = VideoReformatter()
        frame: av.VideoFrame | None = next(self._arrivals)
        for index in range(end):
            if frame is None:
                self._span(start, end)  # refuses a start past the end
                return
            following = next(self._arrivals, None)
            if following is not None:
                self._note_time(following.time if self.is_timed else None)
            if index >= start:
                if frame.is_corrupt:
                    self._patched.add(index)
                if (frame.width, frame.height) != (self._layout.width, self._layout.height):
                    self._resized.add(index)
                yield Frame(
                    self._layout.pixels(frame, reformatter, NAME), index, self._times[index]
                )
            frame = following

    def _note_time(self, stamp: float | None) -> None:
        """Append the next frame's time, given its timestamp.

        As in a file, times snap to a constant rate, and a missing or repeated timestamp counts as
        one frame period.
        """
        period, count = float(1 / self._rate), len(self._times)
        step = period if stamp is None or self._stamp is None else stamp - self._stamp
        seconds = self._times[-1] + (step if step > 0 else period)
        steady = count / float(self._rate)
        self._times.append(steady if abs(seconds - steady) < min(0.0011, period / 2) else seconds)
        self._stamp = stamp
        self.info = replace(self.info, frame_count=count + 1, duration=self._times[-1] + period)

    def _decoded(self) -> Iterator[av.VideoFrame]:
        """Yield the frames that can be decoded, and note any losses as flaws."""
        count = refused = 0
        for packet in chain(self._packets(), [None]):
            if (frames := self._frames_in(packet, count)) is None:
                if count:  # earlier refusals only mean that the stream began between keyframes
                    refused += 1
                    self._flaws = [f"{refused} of its frames had to be left out"]
                continue
            for frame in frames:
                frame.time_base = self._stream.time_base  # the last ones come without it
                count += 1
                yield frame
        if self._ends_early:
            self._flaws.append(f"it ends early, after {count} frames")

    def _frames_in(self, packet: av.Packet | None, index: int) -> list[av.VideoFrame] | None:
        """Decode a packet, or return None if the decoder refuses it."""
        try:
            return self._stream.decode(packet)
        except av.FFmpegError:
            codec = self._stream.codec_context
            if packet is not None and not index:
                check_coded_size(NAME, codec, packet)
            if (
                packet is None
                or codec.name != "mjpeg"
                or not (frames := decode_patched_jpeg(packet))
            ):
                return None
            self._patched.add(index)
            return frames

    def _packets(self) -> Iterator[av.Packet]:
        """Yield the video packets, and at the end record whether the stream was truncated."""
        time_end, byte_end, broken = 0.0, 0, False
        for packet in read_packets(self._container):
            self._source.check()
            if packet.pts is not None and packet.time_base:
                end = (packet.pts + (packet.duration or 0)) * float(packet.time_base)
                time_end = max(time_end, end)
            if packet.stream_index == self._stream.index:
                broken, byte_end = packet.is_corrupt, (packet.pos or 0) + packet.size
                yield packet
        self._source.check()
        left_over = (
            self._container.format.name == "yuv4mpegpipe" and self._source.received > byte_end
        )
        short = stated_seconds_short(self._container, self._stream, time_end)
        self._ends_early = broken or left_over or short > 0
