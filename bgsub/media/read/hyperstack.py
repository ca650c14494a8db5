"""What a microscope's TIFF says of its pages, and one picture from those of a moment."""

import colorsys
import json
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np
import tifffile

from bgsub._settings.scales import PIXELS, Scale, unit_named

_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "msec": 1e-3, "s": 1, "sec": 1}
_SECONDS |= {"second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400, "millisecond": 1e-3}
_INTERVALS = 1e-5, 1e6  # seconds, between which a rate can be written
_MOST_ELSEWHERE = 1000  # planes that an OME file may tell of, for each of its own
_LEAST_SPAN = 40  # times a channel's noise, so that an empty one is not blown up


class Stated(NamedTuple):
    pages: np.ndarray | None = None  # their numbers by time, slice and channel; -1 if not there
    interval: float | None = None  # seconds
    scale: Scale | None = None
    note: str | None = None  # on what is left unread


def stated_by(tiff: tifffile.TiffFile, page_count: int) -> Stated:
    first, numbers = tiff.pages.first, range(page_count)
    if tiff.is_ome:
        return _by_ome(tiff, page_count)
    if facts := tiff.imagej_metadata:
        shape = [int(facts.get(axis, 1)) for axis in ("frames", "slices", "channels")]
        adds_up = page_count <= math.prod(shape) == facts.get("images", page_count)
        pixels, units = first.tags.valueof("XResolution", (0, 0))
        return Stated(
            _arranged(shape, "TZC", numbers) if adds_up else None,
            _interval(facts.get("finterval"), facts.get("tunit", "s")),
            _scale(pixels and units / pixels, facts.get("unit", "")),
        )
    if first.description.startswith('{"shape":'):  # tifffile's own
        facts = json.loads(first.description)
        if math.prod(facts["shape"]) >= page_count * first.size:
            return Stated(_arranged(facts["shape"], facts["axes"], numbers))
    return Stated()


def _by_ome(tiff: tifffile.TiffFile, page_count: int) -> Stated:
    images = _listed(tifffile.xml2dict(tiff.ome_metadata or "")["OME"]["Image"])
    sizes = ([int(each["Pixels"][f"Size{axis}"]) for axis in "TZC"] for each in images)
    if sum(map(math.prod, sizes)) > _MOST_ELSEWHERE * page_count:
        return Stated()  # tifffile would make room for them all
    facts, series = images[0]["Pixels"], tiff.series[0]
    numbers = [page.index if page and page.parent is tiff else -1 for page in series]
    interval = _interval(facts.get("TimeIncrement"), facts.get("TimeIncrementUnit", "s"))
    planes = [plane for plane in _listed(facts.get("Plane", [])) if "DeltaT" in plane]
    starts = {plane["TheT"]: plane["DeltaT"] for plane in reversed(planes)}
    if not interval and len(starts) > 1:
        first, last = min(starts), max(starts)
        usual = (starts[last] - starts[first]) / (last - first)
        interval = _interval(usual, planes[0].get("DeltaTUnit", "s"))
    pages = _arranged(series.shape, series.axes, numbers)
    note = None
    # Some programs make a series of every picture, and those are the moments.
    if len(images) > 1 and len(numbers) > 1:
        pages = np.reshape(numbers, (-1, 1, 1)) if pages is None else pages
        note = f"holds {len(images)} series, and only the first is read"
    if pages is not None and -1 in numbers:
        here = pages >= 0
        pages = pages[np.ix_(*(here.any(axis=others) for others in ((1, 2), (0, 2), (0, 1))))]
        note = "is part of a larger set, and only its own planes are read"
    scale = _scale(facts.get("PhysicalSizeX"), facts.get("PhysicalSizeXUnit", "um"))
    return Stated(pages, interval, scale, note)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _arranged(shape: Sequence[int], axes: str, numbers: Sequence[int]) -> np.ndarray | None:
    """None for a plain stack. Its one axis is time, as programs call that slices or channels."""
    sizes = {axis: size for axis, size in zip(axes, shape, strict=True) if size > 1}
    sizes = {axis: size for axis, size in sizes.items() if axis not in "YXS"}
    if len(sizes) < 2 or not {*sizes} <= {*"TZC"}:
        return None
    within = math.prod(list(sizes.values())[1:])
    # Of a file that is cut off, only what is whole is kept.
    whole = min(len(numbers), math.prod(sizes.values())) // within
    pages = np.reshape(numbers[: whole * within], (whole, *list(sizes.values())[1:]))
    names = "".join(sizes) if "T" in sizes else "".join(sizes).replace("Z", "T")
    names += "".join(axis for axis in "TZC" if axis not in names)
    return pages.reshape(*pages.shape, *[1] * (3 - pages.ndim)).transpose(*map(names.index, "TZC"))


def _interval(amount: Any, unit: str) -> float | None:
    unit = _unescaped(unit).lower()
    factor = _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"), 0)
    seconds = amount * factor if isinstance(amount, int | float) else 0
    return seconds if _INTERVALS[0] <= seconds <= _INTERVALS[1] else None


def _scale(amount: Any, word: str) -> Scale | None:
    unit = unit_named(_unescaped(word))
    is_sound = isinstance(amount, int | float) and 0 < amount < math.inf
    return Scale(float(f"{amount:.7g}"), unit) if is_sound and unit and unit != PIXELS else None


def _unescaped(word: object) -> str:
    return str(word).replace("\\u00B5", "µ").replace("\u03bc", "µ")  # as ImageJ stores it


class Composite:
    """The brightest of a moment's slices, and its channels each in a hue of its own.

    `pages` are those to show, by time, slice and channel.
    """

    def __init__(self, pages: np.ndarray, load: Callable[[int], np.ndarray | None]) -> None:
        self._pages, self._load = pages, load
        count = pages.shape[2]
        # Pale, so that each shows in brightness too. Green is first, and magenta its opposite.
        hues = [colorsys.hsv_to_rgb(1 / 3 + at / count, 0.75, 1)[::-1] for at in range(count)]
        self._mixing = np.transpose(hues) / np.sum(hues, axis=0).max()
        self._floors, self._gains = np.zeros(count), np.ones(count)
        if count > 1:
            self._balance()

    def picture(self, index: int) -> np.ndarray | None:
        if (channels := self._channels(index)) is None or len(channels) == 1:
            return channels[0] if channels else None
        dtype = channels[0].dtype
        levels = (np.dstack(channels) - self._floors) * self._gains + self._floors
        mixed = levels.astype(np.float32) @ self._mixing.T.astype(np.float32)
        if dtype not in (np.uint8, np.uint16):
            return mixed
        return np.rint(mixed * (65535 / np.iinfo(dtype).max)).clip(0, 65535).astype(np.uint16)

    def _channels(self, index: int) -> list[np.ndarray] | None:
        channels: list[np.ndarray] = []
        for numbers in self._pages[index].T.tolist():
            slices = [self._load(number) if number >= 0 else None for number in numbers]
            sound = [each for each in slices if each is not None]
            if len(sound) < len(slices) or len({each.shape for each in sound}) > 1:
                return None
            brightest = np.maximum.reduce(sound)
            is_mixed = brightest.ndim == 3 and self._pages.shape[2] > 1
            channels.append(brightest.max(axis=2) if is_mixed else brightest)
        return channels if len({each.shape for each in channels}) == 1 else None

    def _balance(self) -> None:
        """A faint channel is raised by a power of two, so that like files are raised alike."""
        chosen = np.unique(np.linspace(0, len(self._pages) - 1, 5).astype(int))
        if not (samples := [each for each in map(self._channels, chosen) if each]):
            return
        spans = []
        for at, pictures in enumerate(zip(*samples, strict=True)):
            levels = np.nan_to_num(np.array(pictures, np.float32), posinf=0, neginf=0)
            noise = np.median(np.abs(np.diff(levels))) if levels.shape[2] > 1 else 0
            self._floors[at] = levels.min()
            top = max(cv2.medianBlur(each, 3).max() for each in levels)
            spans.append(max(top - self._floors[at], _LEAST_SPAN * noise))
        self._gains = np.array([2.0 ** int(math.log2(max(spans) / s)) if s else 1 for s in spans])
