"""The user's choices about a mask, which need no new model."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Real

import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub.scene.align.shake import shifted
from bgsub.scene.detect.detector import Segmentation, Started, detect, over_level, run_network
from bgsub.scene.detect.full_size import full_size_mask
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import Runs
from bgsub.scene.detect.scores import Residual, residual_of
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import Grid

SHADOW = 127


def require_number(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Raise InputError unless `value` is a number from `low` to `high`."""
    if not (isinstance(value, float | int | Real) and low <= float(value) <= high):
        allowed = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        raise InputError(f"{name} must be a number {allowed}, not {value!r}")


@dataclass(frozen=True)
class MaskStyle:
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

    @property
    def scale(self) -> float:
        """The factor on the tolerance: from 3 at sensitivity 0, to 1/3 at sensitivity 1."""
        return 3 ** (1 - 2 * self.sensitivity)

    @property
    def strictness(self) -> float:
        """The logits added to an object's thresholds: from 2 at sensitivity 0, to -2 at 1."""
        return 4 * (0.5 - self.sensitivity)

    def residual(self, fitter: Fitter, fit: Fit) -> Residual:
        """Return a fitted frame's background and residual, at this style's tolerance."""
        return residual_of(fitter, fit, self.scale)

    def start(self, residual: Residual, grid: Grid, helper: Executor) -> Started | None:
        """Have `helper` run the network for a later `detect`, unless a plain threshold is set."""
        if self.threshold is not None:
            return None
        return helper.submit(run_network, residual, grid.factor > 1)

    def detect(
        self, residual: Residual, grid: Grid, started: Started | None = None
    ) -> Segmentation:
        """Segment a residual with the network, or by the plain threshold if one is set."""
        if self.threshold is not None:
            return over_level(residual, self.threshold * grid.gain)
        # Where a swarm has been recognised, a speck is likelier an object than it is elsewhere.
        strictness = self.strictness - (1 if grid.swarm_noise else 0)
        return detect(residual, grid.factor > 1, strictness, started)

    def full_mask(
        self, pixels: np.ndarray, found: Segmentation, shift: tuple[int, int], detail: Detail
    ) -> np.ndarray:
        """Return the mask at the frame's size and position, as uint8 (height, width).

        Objects are 255, and shadows are SHADOW if `shadows` is set.
        """
        factor, objects = detail.grid.factor, shifted(found.objects.picture(), *shift)
        mask = objects
        if factor > 1:
            mask = full_size_mask(pixels, found, shift, detail)
        # A per-pixel outline leaves stray pixels, which would each count as an object.
        min_area = min(factor, 4) if self.min_area is None else self.min_area
        if min_area > 1 and (found.objects or self.min_area):
            _, top, _, height = cv2.boundingRect(objects)
            rows = slice(max(top - 1, 0) * factor, (top + height + 1) * factor)
            _drop_small(mask if self.min_area else mask[rows], min_area)
        if self.shadows and found.shadows:
            shade = shifted(found.shadows.picture(), *shift) & np.uint8(SHADOW)
            np.maximum(mask, detail.enlarged(shade), out=mask)
        return mask


def _drop_small(mask: np.ndarray, min_area: float) -> None:
    """Clear the connected regions of fewer than `min_area` pixels, in place."""
    regions = Runs.of(Mask.of(mask))
    for row, start, end, _ in regions.where(regions.areas < min_area).table.tolist():
        mask[row, start:end] = 0
