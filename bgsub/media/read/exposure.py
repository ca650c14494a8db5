"""Mapping stored values to 16 bits, where the file does not state their range."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bgsub.media.pixels import Levels

_USUAL_WHITES = (1, 255, 4095, 65535)
_LEAST_SHARE = 1 / 256  # of a usual range: less is too faint even for the grid's contrast stretch
_OVERSHOOT = 0.1  # of the values' span, which filtering may leave outside such a range
_OUTLIER = 64  # spans of the other values: what is further off is a hot pixel, or marks no data
_MOST_VALUES = 50_000  # sampled from one picture


class Balance(NamedTuple):
    """Each channel's darkest value, and the gain applied above it, for mixing channels."""

    floors: np.ndarray
    gains: np.ndarray
    keeps_floors: bool  # False if the floors would use up the range of float pixels


class Exposure(NamedTuple):
    """The mapping from stored values to 16 bits, which the files of a recording must share."""

    balance: Balance | None = None
    value_range: Levels | None = None  # of floats, and of signed or wide integers


def covering(one: Levels | None, other: Levels | None) -> Levels | None:
    """Return the smallest range that contains both ranges. Either may be None."""
    if not (one and other):
        return one or other
    return Levels(min(one.black, other.black), max(one.white, other.white))


def sampled_values(pixels: np.ndarray) -> np.ndarray:
    """Return a sample of a picture's finite values that includes the lowest and the highest."""
    values = pixels[np.isfinite(pixels)]
    ends = [values.min(), values.max()] if values.size else []
    return np.concatenate([values[:: values.size // _MOST_VALUES + 1], ends], dtype=float)


def value_range(samples: Iterable[np.ndarray]) -> Levels:
    """Choose black and white for these `sampled_values`, with headroom for other frames.

    Both are round numbers, so that similar files mostly get the same range and can share a model.
    """
    values = np.concatenate([*samples, []]).clip(-1e300, 1e300)
    if not values.size:
        return Levels(0, 1)
    # By distinct values, so that a large area of -9999 counts no more than a hot pixel.
    distinct = np.unique(values)
    trim = (len(distinct) + 900) // 1000
    low, high = distinct[trim], distinct[-1 - trim]
    reach = _OUTLIER * (high - low)
    values = values[(low - reach <= values) & (values <= high + reach)]
    low, high = float(values.min()), float(values.max())
    span = high - low

    white = next((top for top in _USUAL_WHITES if max(high, -low) <= 1.1 * top), 0)
    black = -white if low < -0.1 * white else 0
    fits = max(black - low, high - white) <= _OVERSHOOT * span
    fits = fits and bool(np.mean((black <= values) & (values <= white)) > 0.99)
    if white and fits and not 0 < span < _LEAST_SHARE * white:
        return Levels(black, white)
    step = 2.0 ** math.ceil(math.log2(span or abs(high)))
    return Levels((math.floor(low / step) - 1) * step, (math.ceil(high / step) + 1) * step)


def to_levels(pixels: np.ndarray, value_range: Levels) -> np.ndarray:
    """Scale `value_range` to the full uint16 range, with clipping. NaN becomes black."""
    black, white = value_range
    with np.errstate(invalid="ignore"):
        values = np.nan_to_num(pixels.astype(float), nan=black).clip(black, white)
    return np.rint((values - black) / (white - black) * 65535).astype(np.uint16)
