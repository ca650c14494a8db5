"""The kinds of value that a setting can have, and how each is typed and written."""

import datetime
import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple


class Time(NamedTuple):
    """A position in a video by its clock. A plain int is a frame's number."""

    seconds: float


Position = int | Time
Polygon = tuple[tuple[float, float], ...]
Region = Polygon | Path


class Stretch(NamedTuple):
    """From `start` up to, but without, `end`; None is the end of the video."""

    start: Position
    end: Position | None


def _tidy(number: float) -> float:
    """3 for 3.0."""
    return int(number) if abs(number) < 1e15 and number == int(number) else float(number)


def _finite(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(value)
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(value)
    return number


def with_paths(value: Any, change: Callable[[Path], Path]) -> Any:
    """A setting's value, with each path in it changed."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(with_paths(each, change) for each in value)
    return change(value) if isinstance(value, Path) else value


class RefusalError(ValueError):
    """A value that is wrong for a reason of its own, which follows the value in a sentence."""


class Kind(ABC):
    @property
    @abstractmethod
    def expected(self) -> str:
        """Completes "it must be ..."."""

    @abstractmethod
    def read(self, value: Any) -> Any:
        """The setting's value, from a flag's text, from TOML or from Python; else ValueError."""

    def plain(self, value: Any) -> Any:
        """The value as TOML holds it."""
        return value

    def text(self, value: Any) -> str:
        """The value as it follows its flag."""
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

    @property
    def expected(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        if self.high == math.inf:
            return f"{noun}, {self.low:g} or more"
        return f"{noun} from {self.low:g} to {self.high:g}"

    def read(self, value: Any) -> float:
        number = _finite(value)
        if not self.low <= number <= min(self.high, 1e15) or (self.whole and number % 1):
            raise ValueError(value)
        return int(number) if self.whole else number

    def plain(self, value: float) -> float:
        return _tidy(value)


@dataclass(frozen=True)
class Rate(Number):
    """Frames a second, also as a ratio: 30000/1001, or 1/60 for a picture each minute."""

    @property
    def expected(self) -> str:
        return f"a number of frames a second up to {self.high:,.0f}, such as 4, 29.97 or 1/60"

    def read(self, value: Any) -> float:
        frames, slash, seconds = str(value).partition("/")
        return super().read(_finite(frames) / Number(1e-9).read(seconds) if slash else value)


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


class Size(Kind):
    expected = "a width and a height in pixels, such as 1280x720"

    def read(self, value: Any) -> tuple[int, int]:
        sides = re.split("[xX\u00d7]", value) if isinstance(value, str) else value
        width, height = (int(Number(1, 16384, whole=True).read(side)) for side in sides)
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
    expected = "a frame's number (250) or a time (10s, 1:05, 1:02:03.5)"

    def read(self, value: Any) -> Position:
        if isinstance(value, Time):
            return Time(Number(0).read(value.seconds))
        if isinstance(value, datetime.time):  # TOML's own 00:01:05
            value = value.isoformat()
        text = str(value).strip().lower()
        if re.fullmatch(r"[0-9]{1,15}", text):
            return int(text)
        if seconds := re.fullmatch(r"([0-9]*\.?[0-9]+(?:e-[0-9]+)?) ?s", text):
            return Time(Number(0).read(seconds[1]))
        clock = re.fullmatch(
            r"(?:([0-9]+):(?=[0-5]?[0-9]:))?([0-9]+):([0-5][0-9](\.[0-9]+)?)", text
        )
        if not clock:
            raise ValueError(value)
        return Time(
            Number(0).read(int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3]))
        )

    def plain(self, value: Position) -> int | str:
        return f"{_tidy(value.seconds)}s" if isinstance(value, Time) else value


def runs_backwards(start: Position, end: Position | None) -> bool:
    """Whether it is plain without the video that nothing lies between these two."""
    if isinstance(start, Time):
        return isinstance(end, Time) and end.seconds <= start.seconds
    return isinstance(end, int) and end <= start


class Span(Kind):
    expected = "FROM-TO in frames or times, with FROM before TO (400-480, 10s-1:05)"

    def read(self, value: Any) -> Stretch:
        start, end = re.split(r"(?<![eE])-", value) if isinstance(value, str) else value
        stretch = Stretch(Moment().read(start), None if end in ("", None) else Moment().read(end))
        if runs_backwards(*stretch):
            raise ValueError(value)
        return stretch

    def plain(self, value: Stretch) -> str:
        return "-".join("" if each is None else Moment().text(each) for each in value)


class Colour(Kind):
    """Held as "#rrggbb"."""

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
    """A tuple. `plain` takes them all and `text` takes one, as the flag is repeated."""


class Regions(Several):
    expected = 'corners in pixels ("10,20 300,20 150,200"; two make a rectangle) or a mask picture'

    def read(self, value: Any) -> tuple[Region, ...]:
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
    def _is_one_polygon(value: Any) -> bool:
        first = value[0] if len(value) else None
        return isinstance(first, list | tuple) and bool(first) and isinstance(first[0], Real)

    @staticmethod
    def _spells_corners(text: str) -> bool:
        return re.fullmatch(r"(?:[-0-9.,;\s()\[\]]|(?<=[0-9])e-)*", text) is not None

    def _region(self, value: Any) -> Region:
        if isinstance(value, str) and self._spells_corners(value):
            numbers = re.findall(r"[^,;\s()\[\]]+", value)
            value = zip(numbers[::2], numbers[1::2], strict=True)
        elif isinstance(value, str | os.PathLike):
            return File().read(value)
        corners = tuple((_finite(x), _finite(y)) for x, y in value)
        if len(corners) < 2 or any(abs(x) + abs(y) > 1e9 for x, y in corners):
            raise ValueError(value)
        return corners
