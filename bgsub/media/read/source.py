"""The `Video` interface that all sources implement, and the types that describe a source."""

from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np

from bgsub._errors import InputError
from bgsub._settings.scales import Scale
from bgsub.media.frame import Frame
from bgsub.media.hdr import Hdr
from bgsub.media.pixels import Tone, levels_of
from bgsub.media.read.clock import Clock, Stamp
from bgsub.media.read.exposure import Exposure
from bgsub.media.read.pixel_size import Mismatch
from bgsub.media.read.tags import Tags

DEFAULT_RATE = Fraction(25)
_TONE_FRAMES = 12

Indices = range | list[int]  # a sequential pass, or selected frames
Reader = Literal["auto", "opencv", "ffmpeg"]


@dataclass(frozen=True)
class VideoInfo:
    """The properties of a source's frames as delivered: upright, and of one size and layout."""

    width: int
    height: int
    frame_count: int
    rate: Fraction | None  # None for pictures, which are timed at DEFAULT_RATE
    duration: float
    grey: bool = False
    deep: bool = False  # pixels are uint16
    pixel_aspect: Fraction = Fraction(1)  # a pixel's width over its height
    start_seconds: float = 0.0  # when the first frame is shown, on the container's clock
    hdr: Hdr | None = None  # pixels stay as they are coded; `to_bgr8` maps them for showing

    @property
    def frame_bytes(self) -> int:
        """The size of a BGR frame in bytes. A grey frame takes a third of this."""
        return self.width * self.height * 3 * (2 if self.deep else 1)


class Part(NamedTuple):
    """One file of a recording.

    `info` and `own_seconds` keep the file's own timing, even if the user overrides the rate.
    """

    path: Path
    frames: range  # in the recording
    start: float  # seconds into the recording
    info: VideoInfo
    own_seconds: np.ndarray
    tags: Tags

    def own_times(self, frames: range) -> tuple[float, float]:
        """Return the start and end time in this file of `frames`, numbered as in the recording."""
        first, stop = frames.start - self.frames.start, frames.stop - self.frames.start
        end = self.own_seconds[stop] if stop < len(self.frames) else self.info.duration
        return float(self.own_seconds[first]), float(end)


class Pick(NamedTuple):
    """The channel and slice to read from a microscope's stack, counted from 1. None means all."""

    channel: int | None = None
    slice: int | None = None


class Picture(NamedTuple):
    """A frame that has been decoded, but not converted."""

    planes: list[np.ndarray]  # upright 8-bit Y, Cr and Cb, or Y alone; empty for other formats
    pixels: Callable[[], np.ndarray]  # converts it to the pixels of a Frame


class Coded(Protocol):
    """Access to one file's keyframes, packet sizes and unconverted frames, by its own indices."""

    keys: np.ndarray  # the frames at which decoding can begin
    sizes: np.ndarray  # of each frame, in bytes

    def pictures(self, frames: range) -> Iterator[Picture]:
        """Yield these frames up to the first damaged one. Several threads may call this at once."""

    def close(self) -> None: ...


class UndecodableError(InputError):
    """None of the frames that were asked for can be decoded."""


class Video(ABC):
    """A source of frames that are addressed by index.

    Use an instance from one thread at a time, and open another for another thread. In an undamaged
    source, a frame has the same pixels however it is reached.
    """

    info: VideoInfo
    reader: str  # "opencv", "ffmpeg" or "imageio": what read the longest pass, or would read one
    reader_note: str | None = None  # a warning if it is not read as the user would expect
    seekable = True  # if False, `frames` works once and the length is not known in advance
    tags = Tags()
    recorded_at: datetime | None = None  # the user's date for the first frame, for `clock`
    assumed_rate: Fraction | None = None  # the rate in use, if nothing states one
    is_retimed = False  # the rate was overridden, so the sound no longer fits
    scale: Scale | None = None  # a pixel's height, if the file states one
    pixel_mismatch: Mismatch | None = None  # if its files state different pixels
    exposure = Exposure()
    picked = Pick()
    _seconds: np.ndarray

    def __init__(self, path: Path) -> None:
        self.path = path
        self._flaws: list[str] = []  # damage that was found on opening
        self._lost: set[int] = set()  # frames that could not be decoded
        self._patched: set[int] = set()  # frames that were decoded with errors
        self._resized: set[int] = set()

    @abstractmethod
    def _decode(self, indices: Indices) -> Iterator[tuple[int, np.ndarray | None]]:
        """Yield each of these ascending indices with its pixels, or with None if undecodable."""

    @property
    def name(self) -> str:
        """The name of the whole source, for messages."""
        return str(self.path)

    @property
    def parts(self) -> Sequence[Part]:
        """The files that it is read from; none for a pipe."""
        return [self._own]

    def part_at(self, index: int) -> Part:
        """Return the file that holds this frame."""
        parts = self.parts
        return parts[bisect(parts, index, key=lambda part: part.frames.start) - 1]

    def pieces(self, frames: range) -> Iterator[tuple[Part, range]]:
        """Split a range of frames by file, and yield each file with its share of the range."""
        while frames and self.parts:
            part = self.part_at(frames.start)
            yield part, (own := frames[: part.frames.stop - frames.start])
            frames = frames[len(own) :]

    def coded(self, part: Part) -> Coded | None:
        """Open a part as `Coded`, or return None unless it is a video with no known damage.

        The caller closes it.
        """
        return None

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.stamps(), self.recorded_at)

    def stamps(self) -> list[Stamp]:
        """Return the stated dates from which `clock` is built."""
        return [Stamp(0, 0.0, self.tags.created)]

    def retime(self, rate: Fraction | None) -> None:
        """Override the frame rate, or with None restore the file's own timing."""
        info, seconds = self._own.info, self._own.own_seconds
        self.assumed_rate = None if rate else self._own_assumed_rate
        self.is_retimed = rate is not None and abs((info.rate or 0) / rate - 1) > 1e-4
        if rate and self.is_retimed:
            seconds, duration = np.arange(len(seconds)) / float(rate), float(len(seconds) / rate)
            info = replace(info, rate=rate, duration=duration, start_seconds=0.0)
        self.info, self._seconds = info, seconds

    def pick(self, pick: Pick) -> None:
        """Select the channel and slice to read from now on."""
        self._check_pick(pick, 1, 1)

    def expose(self, exposure: Exposure) -> None:  # noqa: B027
        """Map stored values to 16 bits as another source does. Call this before reading.

        If `exposure` has no value range, the range is measured again.
        """

    def _check_pick(self, pick: Pick, channels: int, slices: int) -> None:
        """Raise InputError if the chosen channel or slice does not exist."""
        for noun, number, count in zip(Pick._fields, pick, (channels, slices), strict=True):
            if number and number > count:
                has = f"{count} {noun}s" if count > 1 else f"no {noun}s to choose from"
                raise InputError(f"{self.name} has {has}, so there is no {noun} {number}")

    @cached_property
    def tone(self) -> Tone | None:
        """The tone mapping for `to_bgr8`. Get it before a pass, as it may read some frames."""
        info = self.info
        # 16-bit colour video is already graded, but raw sensor counts may need a stretch.
        is_counts = info.deep and (info.grey or self.reader == "imageio")
        if info.hdr or not (is_counts and self.seekable):
            return info.hdr
        return levels_of(frame.pixels for frame in self.spread(_TONE_FRAMES))

    def _keep_own_timing(self, *, assumed: bool) -> None:
        """Save the file's own timing for `retime` and `parts`, once `info` is set."""
        frames = range(self.info.frame_count)
        self._own = Part(self.path, frames, 0.0, self.info, self._seconds, self.tags)
        self.assumed_rate = self._own_assumed_rate = DEFAULT_RATE if assumed else None

    @property
    def damage(self) -> str | None:
        """A sentence on the damage found so far, with counts, or None if there is none."""
        findings = list(self._flaws)
        total = self.info.frame_count
        if self._lost:
            findings.append(f"{len(self._lost)} of {total} frames could not be decoded")
        if self._patched:
            findings.append(f"{len(self._patched)} of {total} frames were decoded with errors")
        return f"{self.path} is damaged: {'; '.join(findings)}" if findings else None

    def forget_damage_outside(self, span: range) -> None:
        """Forget the damaged and resized frames outside `span`, so that reports cover only it."""
        for found in self._lost, self._patched, self._resized:
            found.difference_update([index for index in found if index not in span])

    @property
    def resized_count(self) -> int:
        """How many of the frames read so far had another size, and were scaled to the first's."""
        return len(self._resized)

    def seconds_at(self, index: int) -> float:
        """Return a frame's time, counted from the first frame."""
        return float(self._seconds[index])

    def index_at(self, seconds: float) -> int:
        """Return the first frame at or after this time, or `frame_count` if there is none."""
        return int(np.searchsorted(self._seconds, seconds - 1e-6))

    def frames(self, start: int = 0, end: int | None = None) -> Generator[Frame, None, None]:
        """Yield the frames from `start` up to but excluding `end`.

        Indices are consecutive: a frame that cannot be decoded is replaced by a copy of a
        neighbour. Undecodable frames at the very end of the source are left out.
        """
        return self._without_gaps(self._span(start, end))

    def spread(
        self, count: int, start: int = 0, end: int | None = None
    ) -> Generator[Frame, None, None]:
        """Yield about `count` evenly spaced frames in order, the same ones every time."""
        span = self._span(start, end)
        return self._readable([*span] if len(span) <= count else self._choose(span, max(count, 1)))

    def frame_at(self, index: int) -> Frame:
        """Return one frame. Stepping forward from the previous one is cheap."""
        (frame,) = self.frames(index, index + 1)
        return frame

    def close(self) -> None:  # noqa: B027
        """Release the file."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _choose(self, span: range, count: int) -> list[int]:
        """Return about `count` evenly spaced indices in `span`, for `spread`."""
        return np.linspace(span[0], span[-1], count).round().astype(int).tolist()

    def _span(self, start: int, end: int | None) -> range:
        """Return the indices from `start` to `end`, cut to the video. `start` must exist."""
        count = self.info.frame_count
        if not 0 <= start < count:
            raise InputError(f"{self.name} has {count} frames, so there is no frame {start}")
        return range(start, count if end is None else min(end, count))

    def _readable(self, indices: Indices) -> Generator[Frame, None, None]:
        """Yield the frames that decode and record the others. Raise UndecodableError if none do."""
        found = False
        for index, pixels in self._decode(indices):
            if pixels is None:
                self._lost.add(index)
            else:
                found = True
                yield Frame(pixels, index, self.seconds_at(index))
        if indices and not found:
            first, last = indices[0], indices[-1]
            which = f"frame {first}" if first == last else f"frames {first} to {last}"
            raise UndecodableError(f"{self.name} is damaged: {which} cannot be decoded")

    def _without_gaps(self, span: range) -> Generator[Frame, None, None]:
        """Yield the frames of `span`, with copies of a neighbour for those that do not decode."""

        def stand_ins(neighbour: Frame, stop: int) -> Iterator[Frame]:
            for index in range(last.index + 1 if last else span.start, stop):
                yield Frame(neighbour.pixels.copy(), index, self.seconds_at(index))

        last: Frame | None = None
        for frame in self._readable(span):
            yield from stand_ins(last or frame, frame.index)
            yield frame
            last = frame
        if last and span.stop < self.info.frame_count:
            yield from stand_ins(last, span.stop)
