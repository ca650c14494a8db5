"""Frame to full-size mask, with a fixed model."""

import math
from dataclasses import dataclass
from numbers import Real

import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub.scene.detail import Detail
from bgsub.scene.detection import LEAST_STRENGTH, Detection, detect
from bgsub.scene.fitting import Fitter
from bgsub.scene.grid import Grid
from bgsub.scene.model import Model
from bgsub.scene.residual import Tolerance
from bgsub.scene.runs import Runs
from bgsub.scene.shake import Landmarks, shifted

SHADOW = 127


def require_number(name: str, value: object, low: float, high: float = math.inf) -> None:
    if not (isinstance(value, Real) and low <= float(value) <= high):
        allowed = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        raise InputError(f"{name} must be a number {allowed}, not {value!r}")


@dataclass(frozen=True)
class MaskStyle:
    """The user's choices about a mask, which need no new model."""

    sensitivity: float = 0.5
    min_area: int | None = None
    shadows: bool = False
    threshold: float | None = None

    def __post_init__(self) -> None:
        require_number("sensitivity", self.sensitivity, 0, 1)
        if self.min_area is not None:
            require_number("min_area", self.min_area, 0)
        if self.threshold is not None:
            require_number("threshold", self.threshold, 0, 255)

    def tolerance(self, grid: Grid) -> Tolerance:
        threshold = None if self.threshold is None else max(self.threshold * grid.gain, 0.01)
        return Tolerance.chosen(self.sensitivity, threshold)

    def least_strength(self, grid: Grid) -> float:
        """A blob's strength grows with its area, so a small `min_area` lowers the bar too."""
        usual = LEAST_STRENGTH / grid.factor
        return usual if self.min_area is None else min(usual, self.min_area / grid.factor**2 / 2)

    def full_mask(
        self,
        pixels: np.ndarray,
        planes: np.ndarray,
        found: Detection,
        shift: tuple[int, int],
        detail: Detail,
    ) -> np.ndarray:
        """The mask of a detection, at the frame's own size and position."""
        factor, objects = detail.grid.factor, shifted(found.objects, *shift)
        mask = objects.copy() if factor == 1 else detail.outline(pixels, planes, found, shift)
        # An outline drawn pixel by pixel leaves crumbs, which would each count as an object.
        min_area = factor**2 // 2 if self.min_area is None else self.min_area
        if min_area > 1:
            _, top, _, height = cv2.boundingRect(objects)
            rows = mask[max(top - 1, 0) * factor : (top + height + 1) * factor]
            regions = Runs.of(rows)
            regions.where(regions.areas() < min_area).paint(rows, 0)
        if self.shadows and found.shadows is not None:
            shade = detail.enlarged(shifted(found.shadows, *shift) & np.uint8(SHADOW))
            np.maximum(mask, shade, out=mask)
        return mask


class Segmenter:
    """A mask depends on the model, the style and that one frame, so frames can go in any order."""

    def __init__(
        self,
        model: Model,
        *,
        sensitivity: float = 0.5,
        min_area: int | None = None,
        shadows: bool = False,
        threshold: float | None = None,
    ) -> None:
        self._model = model
        self._style = MaskStyle(sensitivity, min_area, shadows, threshold)
        self._detail = Detail(model.grid, model.detail)
        # A dark state of the scene shows few of its edges.
        levels = model.states @ model.basis[:, 1].mean(axis=(1, 2))
        lit = model.states[np.argmax(levels >= levels.max() / 2)]
        self._landmarks = Landmarks(np.tensordot(lit, model.basis[:, 1], 1))
        self._fitter = Fitter(model.samples, model.grid.shape)
        self._fitter.follow(model.basis, model.covariance)

    def mask(self, pixels: np.ndarray) -> np.ndarray:
        pixels = self._model.grid.checked(pixels)
        planes, _, shift, found = self.analyse(self._model.grid.planes(pixels))
        return self._style.full_mask(pixels, planes, found, shift, self._detail)

    def background(self, pixels: np.ndarray) -> np.ndarray:
        """The frame's low-rank part, as 8-bit BGR."""
        grid = self._model.grid
        _, coefficients, (down, right) = self._fit(grid.planes(grid.checked(pixels)))
        picture = self._detail.picture(np.tensordot(coefficients, self._model.basis, 1))
        if not (down or right):
            return picture
        moved = shifted(picture.transpose(2, 0, 1), down * grid.factor, right * grid.factor)
        return cv2.merge(list(moved))

    def analyse(
        self, planes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, tuple[int, int], Detection]:
        """The planes laid over the background, their coefficients and shift, and what is found."""
        model, style = self._model, self._style
        planes, coefficients, shift = self._fit(planes)
        limits = style.tolerance(model.grid), shift, style.least_strength(model.grid)
        found = detect(planes, model.basis, coefficients, model.covariance, *limits)
        return planes, coefficients, shift, found

    def _fit(self, planes: np.ndarray) -> tuple[np.ndarray, np.ndarray, tuple[int, int]]:
        shift = self._landmarks.find_shift(planes[1])
        return self._fitter.fit_moved(planes, shift, self._model.states)
