"""Convert and check the arrays and numbers that callers pass."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from bgsub._errors import InputError


def real_array(values: Any, name: str) -> np.ndarray:
    """Return `values` as float64, or raise InputError unless all are finite. May not copy."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them in first")
    if hasattr(values, "toarray"):
        values = values.toarray()
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array of real numbers") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    array = array.astype(np.float64, copy=False)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinite values")
    return array


def check_shape(shape: tuple[int, ...], name: str) -> None:
    """Raise InputError unless this is the shape of a matrix that is not empty."""
    if len(shape) != 2:
        raise InputError(f"{name} must be 2-dimensional, but has shape {shape}")
    if 0 in shape:
        raise InputError(f"{name} is empty: its shape is {shape}")


def real_matrix(values: Any, name: str = "matrix") -> np.ndarray:
    """Return `values` as a real, non-empty 2-D array, or raise InputError."""
    matrix = real_array(values, name)
    check_shape(matrix.shape, name)
    return matrix


def count(value: Any, name: str) -> int:
    """Return `value` as an int, or raise InputError unless it is a whole number of at least 1."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def level(value: Any, name: str, *, positive: bool = False) -> float:
    """Return `value` as a float, or raise InputError unless it is finite and not negative."""
    valid = isinstance(value, Real) and 0 <= float(value) < math.inf
    if not valid or (positive and value == 0):
        bound = "above 0" if positive else "of at least 0"
        raise InputError(f"{name} must be a finite number {bound}, not {value!r}")
    return float(value)


def generator(seed: Any) -> np.random.Generator:
    """Return NumPy's random generator for `seed`, or raise InputError."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0, a Generator or None, not {seed!r}"
        ) from None


def magnitude(array: np.ndarray) -> float:
    """Return a power of two near the largest entry, to scale by without rounding or overflow."""
    largest = max(float(array.max()), -float(array.min()))
    return math.ldexp(1.0, math.frexp(largest)[1] - 1) if largest else 1.0
