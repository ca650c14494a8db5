"""What every kind of source offers."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from bgsub._errors import InputError

DEFAULT_RATE = Fraction(25)


class Frame(NamedTuple):
    """Pixels are HxWx3 BGR or HxW grey, uint8 or uint16, contiguous, and the caller's to keep."""

    pixels: np.ndarray
    index: int  # type: ignore[assignment]  # shadows tuple.index
    seconds: float


@dataclass(frozen=True)
class VideoInfo:
    """A source as its frames are delivered: upright, and all of one size and layout."""

    width: int
    height: int
    frame_count: int
    rate: Fraction | None
    duration: float
    grey: bool = False
    deep: bool = False
    pixel_aspect: Fraction = Fraction(1)


class Video(ABC):
    """Frames by number. Use one from one thread at a time, and open another for another thread."""

    path: Path
    info: VideoInfo
    resized_count = 0

    @property
    def damage(self) -> str | None:
        """What was lost in the reading so far, as a sentence with the counts."""
        return None

    @abstractmethod
    def seconds_at(self, index: int) -> float:
        """A frame's time, counted from the first frame."""

    @abstractmethod
    def _read(self, indices: range | list[int]) -> Generator[Frame, None, None]:
        """Those of the frames at these rising indices that can be had."""

    def frames(self, start: int = 0, end: int | None = None) -> Generator[Frame, None, None]:
        """The frames from `start` up to, but without, `end`."""
        return self._read(self._span(start, end))

    def spread(
        self, count: int, start: int = 0, end: int | None = None
    ) -> Generator[Frame, None, None]:
        """About `count` frames, evenly spread and in order; the same ones every time."""
        span = self._span(start, end)
        if len(span) <= count:
            return self._read(span)
        return self._read(np.linspace(span[0], span[-1], count).round().astype(int).tolist())

    def frame_at(self, index: int) -> Frame:
        for frame in self.frames(index, index + 1):
            return frame
        raise InputError(f"{self.path}: frame {index} cannot be read")

    def _span(self, start: int, end: int | None) -> range:
        count = self.info.frame_count
        if not 0 <= start < count:
            raise InputError(f"{self.path} has {count} frames, so there is no frame {start}")
        return range(start, count if end is None else min(end, count))

    def close(self) -> None:  # noqa: B027
        """Release the file."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
