"""The kinds of value that a setting can have, and how each is typed and written."""

import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from bgsub._settings.quantities import (
    RefusalError,
    read_duration,
    read_number,
    read_rate,
    read_time,
)


class Time(NamedTuple):
    """A position in a video by its clock. A plain int is a frame's number."""

    seconds: float


Position = int | Time
Polygon = tuple[tuple[float, float], ...]
Region = Polygon | Path


class _Array(Protocol):
    def tolist(self) -> Any: ...


# The forms in which a Python program may give one region, and any number of them.
GivenRegion = str | os.PathLike[str] | Sequence[Sequence[float]] | _Array
GivenRegions = GivenRegion | Sequence[GivenRegion]


class Stretch(NamedTuple):
    """From `start` up to, but without, `end`; None is the end of the video."""

    start: Position
    end: Position | None


def _tidy(number: float) -> float:
    """Return a whole number as an int, so that 3.0 is written as 3."""
    return int(number) if abs(number) < 1e15 and number == int(number) else float(number)


def with_paths(value: Any, change: Callable[[Path], Path]) -> Any:
    """Return a setting's value with `change` applied to each path in it."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(with_paths(each, change) for each in value)
    return change(value) if isinstance(value, Path) else value


class Kind(ABC):
    """A type of setting: how its values are parsed, checked and written."""

    @property
    @abstractmethod
    def expected(self) -> str:
        """A description of the valid values, which completes "it must be ..."."""

    @abstractmethod
    def read(self, value: Any) -> Any:
        """Parse a value from a flag's text, from TOML or from Python, or raise ValueError."""

    def plain(self, value: Any) -> Any:
        """Return the value as TOML holds it."""
        return value

    def text(self, value: Any) -> str:
        """Return the value as it is typed after its flag."""
        return str(self.plain(value))


class Switch(Kind):
    expected = "true or false"

    def read(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise ValueError(value)
        return value


@dataclass(frozen=True)
class Number(Kind):
    low: float
    high: float = math.inf
    whole: bool = False
    unit: str = ""  # a pattern for what may follow the number

    @property
    def expected(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        if self.high == math.inf:
            return f"{noun}, {self.low:g} or more"
        return f"{noun} from {self.low:g} to {self.high:g}"

    def read(self, value: Any) -> float:
        number = self._number(value)
        if not self.low <= number <= min(self.high, 1e15) or (self.whole and number % 1):
            raise ValueError(value)
        return int(number) if self.whole else number

    def plain(self, value: float) -> float:
        return _tidy(value)

    def _number(self, value: Any) -> float:
        """Parse a number, with or without its unit. The range is not checked here."""
        if isinstance(value, str):
            value = re.sub(f"({self.unit})$", "", value.strip().lower())
        return read_number(value, whole=self.whole)


@dataclass(frozen=True)
class Share(Number):
    """A number from 0 to 1, which can also be typed as a percentage."""

    low: float = 0
    high: float = 1

    def _number(self, value: Any) -> float:
        if isinstance(value, str) and value.strip().endswith("%"):
            return read_number(value.strip().removesuffix("%")) / 100
        return read_number(value)


class Duration(Number):
    """Seconds, which can also be typed as a time: 5min, 1h30m or 1:30."""

    @property
    def expected(self) -> str:
        return f"a number of seconds, {self.low:g} or more, or a time such as 90s, 5min or 1:30"

    def _number(self, value: Any) -> float:
        return read_duration(value)


class Rate(Number):
    """Frames a second, also as a ratio: 30000/1001, or 1/60 for a picture each minute."""

    @property
    def expected(self) -> str:
        if self.low > 1 / 60:
            return f"a number of frames a second from {self.low:g} to {self.high:g}"
        return f"a number of frames a second up to {self.high:,.0f}, such as 4, 29.97 or 1/60"

    def _number(self, value: Any) -> float:
        return read_rate(value)


@dataclass(frozen=True)
class Choice(Kind):
    choices: tuple[str, ...]

    @property
    def expected(self) -> str:
        return f"{', '.join(self.choices[:-1])} or {self.choices[-1]}"

    def read(self, value: Any) -> str:
        choice = str(value).strip().lower()
        if choice not in self.choices:
            raise ValueError(value)
        return choice


PIXELS = "px|pixels?"
_SIDE = Number(1, 16384, whole=True, unit=PIXELS)


class Size(Kind):
    expected = "a width and a height in pixels, such as 1280x720"

    def read(self, value: Any) -> tuple[int, int]:
        if isinstance(value, str):
            value = re.split("(?<![a-z])x|[\u00d7*]", value.lower())  # not the x of "px"
        width, height = (int(_SIDE.read(side)) for side in value)
        return width, height

    def plain(self, value: tuple[int, int]) -> str:
        return "{}x{}".format(*value)


class File(Kind):
    expected = "the name of a file or folder"

    def read(self, value: Any) -> Path:
        if not os.fspath(value) or "\0" in os.fspath(value):
            raise ValueError(value)
        return Path(value)

    def plain(self, value: Path) -> str:
        return str(value)


class Moment(Kind):
    """A position in a video: a frame's number or a `Time`."""

    expected = "a frame's number (250) or a time (10s, 5min, 1:05, 1:02:03.5)"

    def read(self, value: Any) -> Position:
        if isinstance(value, Time):
            return Time(Number(0).read(value.seconds))
        if re.fullmatch(r"[0-9]{1,15}", text := str(value).strip()):
            return int(text)
        return Time(Number(0).read(read_time(value)))

    def plain(self, value: Position) -> int | str:
        return f"{_tidy(value.seconds)}s" if isinstance(value, Time) else value


def runs_backwards(start: Position, end: Position | None) -> bool:
    """Return whether `end` is at or before `start`. A frame and a time are not compared."""
    if isinstance(start, Time):
        return isinstance(end, Time) and end.seconds <= start.seconds
    return isinstance(end, int) and end <= start


class Span(Kind):
    """A range of a video, typed as FROM-TO and held as a `Stretch`."""

    expected = "FROM-TO in frames or times, with FROM before TO (400-480, 10s-1:05)"

    def read(self, value: Any) -> Stretch:
        if isinstance(value, str):
            value = re.split(r"(?<![0-9][eE])[-\u2013]", value)
        start, end = value
        stretch = Stretch(Moment().read(start), None if end in ("", None) else Moment().read(end))
        # "1-2min" would start at frame 1. "10-20s" does, as saved settings spell it so.
        starts_at_frame = isinstance(stretch.start, int) and stretch.start > 0
        if starts_at_frame and re.search(r"[0-9]\s*[dhm]", str(end).lower()):
            raise RefusalError("is ambiguous: give both ends a unit, as in 1min-2min")
        if runs_backwards(*stretch):
            raise ValueError(value)
        return stretch

    def plain(self, value: Stretch) -> str:
        return "-".join("" if each is None else Moment().text(each) for each in value)


class Colour(Kind):
    """A colour, typed as a name or hex digits and held as "#rrggbb"."""

    expected = "black, white, grey, red, green, blue, or hex digits such as #00b140"

    def read(self, value: Any) -> str:
        names = {"black": "000000", "white": "ffffff", "grey": "808080", "gray": "808080"}
        names |= {"red": "ff0000", "green": "00ff00", "blue": "0000ff"}
        text = str.lower(value).strip()
        digits = names.get(text, text.removeprefix("#"))
        if not re.fullmatch(r"[0-9a-f]{6}", digits):
            raise ValueError(value)
        return f"#{digits}"


class Several(Kind):
    """A tuple of values from a repeated flag. `plain` takes the tuple, and `text` one value."""


class Regions(Several):
    """Regions of the frame, each a polygon or the path of a mask picture."""

    expected = 'corners in pixels ("10,20 300,20 150,200"; two make a rectangle) or a mask picture'

    def read(self, value: Any) -> tuple[Region, ...]:
        value = self._listed(value)
        if isinstance(value, str | os.PathLike) or self._is_one_polygon(value):
            value = [value]
        return tuple(self._region(each) for each in value)

    def plain(self, value: tuple[Region, ...]) -> list[Any]:
        return [
            self.text(each) if isinstance(each, Path) else [[*map(_tidy, xy)] for xy in each]
            for each in value
        ]

    def text(self, value: Region) -> str:
        if isinstance(value, Path):
            return f"./{value}" if self._spells_corners(str(value)) else str(value)
        return " ".join(f"{_tidy(x)},{_tidy(y)}" for x, y in value)

    @staticmethod
    def _listed(value: Any) -> Any:
        """Turn an array into lists. OpenCV's contours have a spare axis, which is dropped."""
        return value.squeeze().tolist() if hasattr(value, "squeeze") else value

    @staticmethod
    def _is_one_polygon(value: Any) -> bool:
        """Return whether `value` is one list of corners, and not a list of regions."""
        first = value[0] if len(value) else None
        return isinstance(first, list | tuple) and bool(first) and isinstance(first[0], Real)

    @staticmethod
    def _spells_corners(text: str) -> bool:
        """Return whether `text` has only numbers and separators, and so is not a path."""
        return re.fullmatch(r"(?:[-0-9.,;\s()\[\]]|(?<=[0-9])e-)*", text) is not None

    def _region(self, value: Any) -> Region:
        """Parse one region into its corners or its picture's path, or raise ValueError."""
        if isinstance(value, str) and self._spells_corners(value):
            numbers = re.findall(r"[^,;\s()\[\]]+", value)
            value = zip(numbers[::2], numbers[1::2], strict=True)
        elif isinstance(value, str | os.PathLike):
            return File().read(value)
        corners = tuple((read_number(x), read_number(y)) for x, y in self._listed(value))
        if len(corners) < 2 or any(abs(x) + abs(y) > 1e9 for x, y in corners):
            raise ValueError(value)
        return corners
