"""Compatibility with OpenCV's MOG2: its overloads, image types, getters and setters."""

import functools
import math
import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any, NoReturn, TypeAlias, TypeVar, cast

import cv2
import numpy as np

from bgsub._errors import InputError

Image: TypeAlias = np.ndarray | cv2.UMat
Frame = TypeVar("Frame", np.ndarray, cv2.UMat)
_Apply = TypeVar("_Apply", bound=Callable[..., Any])

_SHADOW = 127
_USUAL_VAR_THRESHOLD = 16.0  # MOG2's default, which stands for our sensitivity of 0.5
# Our tolerance shrinks ninefold from sensitivity 0 to 1, and varThreshold is a tolerance squared.
_VAR_THRESHOLD_SPAN = 81.0
_LARGEST_INT = 2**31 - 1
_OVERSHOOT = 128  # a sharpening filter passes 0 and 255; another scale passes them by far


def with_mog2s_overloads(apply: _Apply) -> _Apply:
    """Make `apply` also accept `(image, knownForegroundMask, fgmask, learningRate)`.

    As in OpenCV, a second array is the known foreground only if it cannot be `fgmask`.
    """

    @functools.wraps(apply)
    def reordered(self: object, *given: Any, **named: Any) -> Any:
        third_is_image = len(given) > 2 and isinstance(given[2], Image)
        rate_is_elsewhere = len(given) > 3 or (len(given) > 2 and "learningRate" in named)
        if third_is_image or rate_is_elsewhere or (len(given) > 1 and "fgmask" in named):
            image, known, *rest = given
            return apply(self, image, *rest, knownForegroundMask=known, **named)
        return apply(self, *given, **named)

    return cast(_Apply, reordered)


def as_array(image: Any) -> Any:
    """Return a `cv2.UMat`'s pixels as an array, and anything else unchanged."""
    return image.get() if isinstance(image, cv2.UMat) else image


def is_float(image: object) -> bool:
    """Return whether this is a NumPy array of floating-point numbers."""
    return isinstance(image, np.ndarray) and image.dtype.kind == "f"


def whole_levels(image: Any) -> Any:
    """Convert a UMat to an array, and floats from 0 to 255 to uint8. Pass all else unchecked."""
    image = as_array(image)
    if not (is_float(image) and image.size):
        return image
    low, high = image.min(), image.max()
    if not -_OVERSHOOT <= low <= high <= 255 + _OVERSHOOT:
        raise InputError(f"a floating-point frame must run from 0 to 255, not {low:g} to {high:g}")
    levels = np.rint(image.clip(0, 255)).astype(np.uint8)
    if high <= 1 and not np.array_equal(levels, image):
        # Not an error, as a fade to black passes through such frames.
        warnings.warn(
            "a floating-point frame is read from 0 to 255, so this one is black: "
            "multiply frames that run from 0 to 1 by 255",
            stacklevel=4,
        )
    return levels


def known_foreground(mask: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    """Return `knownForegroundMask` as booleans, or None if it is None or empty."""
    mask = as_array(mask)
    if mask is None or (isinstance(mask, np.ndarray) and not mask.size):
        return None
    if not isinstance(mask, np.ndarray) or mask.shape not in (shape, (*shape, 1)):
        found = f"shaped {mask.shape}" if isinstance(mask, np.ndarray) else type(mask).__name__
        raise InputError(f"knownForegroundMask must be an array shaped {shape}, not {found}")
    return mask.reshape(shape) != 0


def delivered(result: np.ndarray, into: Any, *others: object) -> Any:
    """Return `result` as OpenCV would: in `into` if it fits, and as a UMat if any input was."""
    if isinstance(into, cv2.UMat):
        return cv2.copyTo(cast(cv2.UMat, result), cast(cv2.UMat, None), into)
    if any(isinstance(other, cv2.UMat) for other in others):
        return cv2.UMat(cast(cv2.UMat, result))
    fits = isinstance(into, np.ndarray) and (into.shape, into.dtype) == (result.shape, result.dtype)
    if not fits:
        return result
    into[:] = result
    return into


def _refused(name: str, advice: str) -> Callable[..., NoReturn]:
    """Return a method that raises InputError, for a MOG2 setting that bgsub does not have."""

    def method(self: object, *arguments: object, **keywords: object) -> NoReturn:
        raise InputError(f"OpenCV's {name} has no meaning in bgsub: {advice}")

    return method


def _checked(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float, or raise InputError if it is no number from `low` to `high`."""
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


_NO_MIXTURE = "the background's rank is found by itself; to find more or less, set `sensitivity`"
_NO_VARIANCE = "each pixel's noise is measured; set `sensitivity`, or a fixed `threshold`"
_NO_STORAGE = "use `save(path)`, and `BackgroundSubtractor(model=path)`"


class Mog2Settings:
    """MOG2's getters and setters, mapped to the attributes of `BackgroundSubtractor`."""

    sensitivity: float
    shadows: bool
    hold_seconds: float
    fps: float
    _shadow_value = _SHADOW
    _var_threshold = _USUAL_VAR_THRESHOLD

    def getHistory(self) -> int:
        """Return `hold_seconds` as a number of frames at `fps`."""
        return round(min(self.hold_seconds * self.fps, _LARGEST_INT))

    def setHistory(self, history: int) -> None:
        """Set `hold_seconds` from a number of frames at `fps`."""
        self.hold_seconds = _checked("history", history, 0, _LARGEST_INT) / self.fps

    def getVarThreshold(self) -> float:
        """Return `sensitivity` on MOG2's scale: 144 is 0, 16 is 0.5, and 1.8 is 1."""
        if _sensitivity_for(self._var_threshold) == self.sensitivity:
            return self._var_threshold  # as it was set, even beyond our range
        return _USUAL_VAR_THRESHOLD * _VAR_THRESHOLD_SPAN ** (0.5 - self.sensitivity)

    def setVarThreshold(self, varThreshold: float) -> None:
        """Set `sensitivity` from MOG2's scale: 144 is 0, 16 is 0.5, and 1.8 is 1."""
        self._var_threshold = _checked("varThreshold", varThreshold, 0, math.inf)
        self.sensitivity = _sensitivity_for(self._var_threshold)

    def getDetectShadows(self) -> bool:
        return bool(self.shadows)

    def setDetectShadows(self, detectShadows: bool) -> None:
        self.shadows = bool(detectShadows)

    def getShadowValue(self) -> int:
        """Return the value that marks a shadow in the mask while `shadows` is on."""
        return self._shadow_value

    def setShadowValue(self, value: int) -> None:
        self._shadow_value = int(_checked("the shadow value", value, 0, 255))

    def getDefaultName(self) -> str:
        return "BackgroundSubtractor_bgsub"

    def empty(self) -> bool:
        """Return False, as MOG2 always does."""
        return False

    getNMixtures = setNMixtures = _refused("NMixtures", _NO_MIXTURE)
    getComplexityReductionThreshold = setComplexityReductionThreshold = _refused(
        "ComplexityReductionThreshold", _NO_MIXTURE
    )
    getVarThresholdGen = setVarThresholdGen = _refused("VarThresholdGen", _NO_MIXTURE)
    getVarInit = setVarInit = _refused("VarInit", _NO_VARIANCE)
    getVarMin = setVarMin = _refused("VarMin", _NO_VARIANCE)
    getVarMax = setVarMax = _refused("VarMax", _NO_VARIANCE)
    getBackgroundRatio = setBackgroundRatio = _refused(
        "BackgroundRatio", "`hold_seconds` sets how long what has stopped stays foreground"
    )
    getShadowThreshold = setShadowThreshold = _refused(
        "ShadowThreshold",
        "shadows need no threshold, and `shadows` chooses whether they are marked",
    )
    read = _refused("read", _NO_STORAGE)
    write = _refused("write", _NO_STORAGE)

    def _take_mog2s_arguments(
        self, history: int | None, varThreshold: float | None, detectShadows: bool | None
    ) -> None:
        if history is not None:
            self.setHistory(history)
        if varThreshold is not None:
            self.setVarThreshold(varThreshold)
        if detectShadows is not None:
            self.setDetectShadows(detectShadows)

    def _mark(self, mask: np.ndarray, known: np.ndarray | None) -> None:
        """Give shadows the chosen value, and add the known foreground."""
        if self.shadows and self._shadow_value != _SHADOW:
            mask[mask == _SHADOW] = self._shadow_value
        if known is not None:
            mask[known] = 255


def _sensitivity_for(var_threshold: float) -> float:
    """Convert MOG2's `varThreshold` to a sensitivity from 0 to 1, on a logarithmic scale."""
    ratio = max(var_threshold / _USUAL_VAR_THRESHOLD, 1 / _VAR_THRESHOLD_SPAN)
    return min(max(0.5 - math.log(ratio, _VAR_THRESHOLD_SPAN), 0.0), 1.0)
