"""Plane times and pixel size from a TIFF's ImageJ or OME metadata."""

import math
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

import tifffile

from bgsub._settings.scales import Scale
from bgsub.media.read.pixel_size import PixelSize, pixel_size

_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "msec": 1e-3, "s": 1, "sec": 1}
_SECONDS |= {"second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400, "millisecond": 1e-3}


class Metadata(NamedTuple):
    pixel: PixelSize
    interval: float = math.nan  # the nominal seconds between frames
    times: tuple[tuple[dict[str, int], float], ...] = ()  # measured, by a plane's T, Z and C
    began: float = math.nan  # as a POSIX time


def of_file(tiff: tifffile.TiffFile) -> Metadata:
    """Read the pixel size and frame interval from the resolution tags and ImageJ's metadata."""
    facts, tags = tiff.imagej_metadata or {}, tiff.pages.first.tags
    unit = _unescaped(facts.get("unit", ""))
    sides = []
    for axis in "XY":
        pixels, units = tags.valueof(f"{axis}Resolution", (0, 0))
        word = _unescaped(facts.get(f"{axis.lower()}unit", unit))
        sides.append(Scale(pixels and units / pixels, word))
    if tags.valueof("Orientation", 1) in (5, 6, 7, 8):  # it is transposed to be upright
        sides.reverse()
    return Metadata(pixel_size(*sides), _seconds(facts.get("finterval"), facts.get("tunit", "s")))


def ome_images(tiff: tifffile.TiffFile) -> list[dict[str, Any]]:
    """Return the OME images whose pixels are in a TIFF, from which tifffile makes its series."""
    images = _listed(tifffile.xml2dict(tiff.ome_metadata or "")["OME"]["Image"])
    return [each for each in images if "TiffData" in each["Pixels"]]


def of_ome_image(image: dict[str, Any]) -> Metadata:
    """Read the pixel size and times from one of the `ome_images`."""
    facts = image["Pixels"]
    sides = (
        Scale(facts.get(key, 0), _unescaped(facts.get(f"{key}Unit", "um")))
        for key in ("PhysicalSizeX", "PhysicalSizeY")
    )
    times = tuple(
        (
            {axis: plane.get(f"The{axis}", 0) for axis in "TZC"},
            _seconds(plane.get("DeltaT"), plane.get("DeltaTUnit", "s")),
        )
        for plane in filter(None, _listed(facts.get("Plane", [])))
    )
    began = math.nan
    with suppress(KeyError, ValueError):
        moment = datetime.fromisoformat(str(image["AcquisitionDate"]))
        began = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    interval = _seconds(facts.get("TimeIncrement"), facts.get("TimeIncrementUnit", "s"))
    return Metadata(pixel_size(*sides), interval, times, began)


def _listed(value: Any) -> list[Any]:
    """Return a list as it is, and any other value in a list of its own."""
    return value if isinstance(value, list) else [value]


def _seconds(amount: Any, unit: str) -> float:
    """Convert an amount in `unit` to seconds, or to NaN if it is not a duration."""
    unit = _unescaped(unit).lower()
    factor = _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"), math.nan)
    is_number = isinstance(amount, int | float) and abs(amount) < 1e18
    return amount * factor if is_number else math.nan


def _unescaped(word: object) -> str:
    """Normalize the spellings of the micro sign in a unit."""
    return str(word).replace("\\u00B5", "µ").replace("\u03bc", "µ")  # as ImageJ stores it
