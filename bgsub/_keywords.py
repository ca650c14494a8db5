"""The keyword arguments of `segment` and `analyze`: their types for editors, checks and help."""

import inspect
import os
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime
from difflib import get_close_matches
from typing import Any, Literal, TypedDict, TypeVar

from bgsub._errors import InputError
from bgsub._settings import SETTINGS, Settings
from bgsub._settings.kinds import GivenRegion, GivenRegions

_Function = TypeVar("_Function", bound=Callable[..., object])
_Seconds = float | str
_Position = int | str  # a frame's number, or a time such as "10s"
_Marks = str | Sequence[str] | Mapping[str, GivenRegion]


class MaskKeywords(TypedDict, total=False):
    start: _Position
    end: _Position | None
    input_fps: float | str | None
    channel: int | None
    slice: int | None
    background: str | os.PathLike[str] | None
    empty_range: str | tuple[_Position, _Position | None] | None
    model: str | os.PathLike[str] | None
    rank: int | None
    noise: float | None
    sampling: Literal["informative", "uniform"]
    camera: Literal["auto", "fixed", "moving"]
    sensitivity: float
    min_area: int | None
    shadows: bool
    threshold: float | None
    watch: GivenRegions
    ignore: GivenRegions
    online: bool
    hold: _Seconds
    hold_seconds: _Seconds
    reader: Literal["auto", "opencv", "ffmpeg"]
    threads: int | None


class SegmentKeywords(MaskKeywords, total=False):
    size: str | tuple[int, int] | None
    fps: float | None
    strict_tls: bool


class AnalyzeKeywords(MaskKeywords, total=False):
    event_area: int
    event_gap: _Seconds
    event_length: _Seconds
    labels: bool
    only: str | Sequence[str] | None
    label_model: str | os.PathLike[str] | None
    objects: int | None
    track_gap: _Seconds
    zone: _Marks
    line: _Marks
    scale: str | None
    jitter: float | None
    time_bin: _Seconds | None
    recorded_at: str | datetime | None


# The flags that ask the command for an output, and where a program finds the same thing.
_OUTPUTS = {
    "boxes": "each result of segment has .boxes",
    **{
        name: f"the result of analyze has .{name}"
        for name in ("events", "tracks", "crossings", "track_summary")
    },
}


def read_keywords(function: str, given: Mapping[str, Any], names: Collection[str]) -> Settings:
    """Check the keywords `given` to a function that accepts `names`, and return Settings."""
    for name in given:
        if name not in names:
            raise InputError(f"{function} has no setting {name!r}{_hint(name, names)}")
    chosen = dict(given)
    if "hold_seconds" in chosen:
        if "hold" in chosen:
            raise InputError("give hold or hold_seconds, not both")
        chosen["hold"] = SETTINGS["hold"].read(chosen.pop("hold_seconds"), "hold_seconds")
    return Settings(**chosen)


def _hint(name: str, names: Collection[str]) -> str:
    """Return the end of the message for an unknown keyword: what to use instead, if anything."""
    if name in _OUTPUTS:
        return f": {_OUTPUTS[name]}"
    near = get_close_matches(name, names, 1, 0.5)
    return f": did you mean {near[0]!r}?" if near and name not in SETTINGS else ""


def with_help_on(keywords: type) -> Callable[[_Function], _Function]:
    """Add a list of these keywords, with the defaults and help of their flags, to a docstring."""

    def add_help(function: _Function) -> _Function:
        entries = (
            textwrap.fill(_help(name), 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for name in keywords.__annotations__
        )
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Settings:", *entries])
        return function

    return add_help


def _help(name: str) -> str:
    """Return a keyword's entry for `help()`, with its default and what it does."""
    if name == "hold_seconds":
        return "hold_seconds: another name for hold"
    return f"{name}={SETTINGS[name].default!r}: {SETTINGS[name].help}"
