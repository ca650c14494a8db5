"""The size and shape of a pixel, as a file states them."""

import math
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from bgsub._settings.scales import Scale, unit_named

_METRES = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3}
_METRES |= {"in": 0.0254, "ft": 0.3048}
_ALIKE = 1e-3  # programs round one size differently by up to this share
_MOST_ASPECT = 100  # beyond that, one axis is not a length, as in a kymograph


class PixelSize(NamedTuple):
    """A pixel's physical height, if it is known, and its aspect ratio."""

    scale: Scale | None = None  # its height
    aspect: Fraction = Fraction(1)  # its width over its height

    def __str__(self) -> str:
        if not self.scale:
            shape = f"{self.aspect.numerator}:{self.aspect.denominator} and "
            return f"{shape * (self.aspect != 1)}no stated size"
        height, unit = self.scale
        return f"{height * self.aspect:g} x {height:g} {unit}"


class Mismatch(NamedTuple):
    """Messages on how the files of one recording differ in pixel size and shape, where they do."""

    in_size: str | None
    in_shape: str | None


def pixel_size(width: Scale, height: Scale) -> PixelSize:
    """Build a PixelSize from a stated width and height in any units.

    A side that is missing is taken to equal the other.
    """
    sides = [
        Scale(amount, unit_named(word) or word)
        for amount, word in (width, height)
        if isinstance(amount, int | float) and 0 < amount < math.inf
    ]
    if not sides:
        return PixelSize()
    width, height = sides[0], sides[-1]
    aspect = width.per_pixel / height.per_pixel
    if width.unit != height.unit:
        aspect *= _METRES.get(width.unit, math.nan) / _METRES.get(height.unit, math.nan)
    if not 1 / _MOST_ASPECT <= aspect <= _MOST_ASPECT:
        return PixelSize()
    scale = Scale(float(f"{height.per_pixel:.7g}"), height.unit)
    shape = Fraction(1 if abs(aspect - 1) < _ALIKE else aspect).limit_denominator(1000)
    return PixelSize(scale if height.unit in _METRES else None, shape)


def mismatch_among(files: Iterable[tuple[Path, PixelSize]]) -> Mismatch | None:
    """Compare each file's pixel size with the first file's. Return None if all agree."""
    (first_path, first), *others = files
    in_size, in_shape = None, None
    for path, other in others:
        sentence = f"{path} has pixels of {other}, but {first_path} of {first}"
        if not math.isclose(_metres(other.scale), _metres(first.scale), rel_tol=_ALIKE):
            in_size = in_size or sentence
        if not math.isclose(other.aspect, first.aspect, rel_tol=_ALIKE):
            in_shape = in_shape or sentence
    return Mismatch(in_size, in_shape) if in_size or in_shape else None


def _metres(scale: Scale | None) -> float:
    """Return a pixel's size in metres, or 0 without a scale."""
    return scale.per_pixel * _METRES[scale.unit] if scale else 0
