"""Segmenting frames with a fixed background model."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import cv2
import numpy as np

from bgsub.scene.align.shake import shifted
from bgsub.scene.detect.empty_frames import EmptyReference, tolerances_of
from bgsub.scene.detect.mask import SQUARE, Mask
from bgsub.scene.detect.scores import UNIT, Residual, tolerance_parts
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import centred
from bgsub.scene.model.model import Model
from bgsub.scene.model.view import Change, View
from bgsub.scene.tracklets.proposal import Proposal

# Makes an `EmptyReference`, if it can, from the frame's planes as the decoder stored them.
ReferenceMaker = Callable[[Sequence[np.ndarray]], EmptyReference | None]


class Segmenter:
    """Finds the foreground of single frames, with a model that does not change.

    A result depends only on the model, the style, the frame and its time, so frames may come in any
    order. An object that was left behind joins the background after `hold` seconds, in frames that
    are given with a time.
    """

    def __init__(
        self,
        model: Model,
        *,
        sensitivity: float = 0.5,
        min_area: int | None = None,
        shadows: bool = False,
        threshold: float | None = None,
        hold: float = math.inf,
    ) -> None:
        self._grid, self._hold = model.grid, hold
        self._style = MaskStyle(sensitivity, min_area, shadows, threshold)
        self._fitters = [Fitter(view) for view in model.views]

    def mask(self, pixels: np.ndarray, seconds: float | None = None) -> np.ndarray:
        """Return a frame's mask, uint8 (height, width), without the tracklet stage."""
        return self.detect(pixels, seconds)[0].mask()

    def detect(
        self, pixels: np.ndarray, seconds: float | None, watched: np.ndarray | None = None
    ) -> tuple[Proposal, ReferenceMaker]:
        """Return the frame's candidates, and a function that makes an `EmptyReference` of it.

        The reference is for use if the frame proves empty. It ignores changes away from `watched`,
        a uint8 picture that is nonzero in the area of interest.
        """
        grid, style = self._grid, self._style
        pixels = grid.checked(pixels)
        fitter, fit = self._fit(grid.planes(pixels))
        residual = self._residual(fitter, fit, seconds)
        found = style.detect(residual, grid)

        def make_reference(planes: Sequence[np.ndarray]) -> EmptyReference | None:
            if not planes or grid.gain > 1 or style.threshold is not None:
                return None
            if (found.uncertain & Mask.of(residual.scores, UNIT)).opened(SQUARE):
                return None  # the network is in doubt, so the least change may flip its decision
            parts = tolerance_parts(residual.scene_contrast / style.scale, style.scale)
            tolerances = tolerances_of(fitter, parts, watched)
            return EmptyReference(planes, [shifted(each, *fit.shift) for each in tolerances], grid)

        detail = Detail(grid, fitter.view.detail)
        return Proposal.of(pixels, found, fit.shift, detail, style), make_reference

    def start(self, pixels: np.ndarray, seconds: float, helper: Executor) -> Callable[[], Proposal]:
        """Fit a frame, and leave the network to `helper`. Call the result for its candidates."""
        grid, style = self._grid, self._style
        pixels = grid.checked(pixels)
        fitter, fit = self._fit(grid.planes(pixels))
        residual, detail = self._residual(fitter, fit, seconds), Detail(grid, fitter.view.detail)
        started = style.start(residual, grid, helper)
        return lambda: Proposal.of(
            pixels, style.detect(residual, grid, started), fit.shift, detail, style
        )

    def is_empty(self, cells: np.ndarray, seconds: float) -> bool:
        """Return whether a frame, given as from `Grid.cells`, has neither objects nor shadows."""
        residual = self._residual(*self._fit(self._grid.to_planes(cells)), seconds)
        found = self._style.detect(residual, self._grid)
        return not (found.objects or found.shadows)

    def background(self, pixels: np.ndarray, seconds: float | None = None) -> np.ndarray:
        """Return the frame's fitted background, in its local light, as uint8 (height, width, 3)."""
        grid = self._grid
        fitter, fit = self._fit(grid.planes(grid.checked(pixels)))
        gains = cv2.resize(fitter.conditions(fit).gains, grid.shape[::-1])
        planes = fitter.view.planes(fit.coefficients) * gains
        for change in self._settled(fitter.view, seconds):
            planes[change.box] += _lit(change, fitter.view, planes[change.box])
        picture = Detail(grid, fitter.view.detail).picture(planes)
        if fit.shift == (0, 0):
            return picture
        down, right = (grid.factor * step for step in fit.shift)
        return cv2.merge(list(shifted(picture.transpose(2, 0, 1), down, right)))

    def _fit(self, planes: np.ndarray) -> tuple[Fitter, Fit]:
        """Fit every view to the frame, and return the one that explains it best."""
        fits = ((fitter, fitter.fit(planes)) for fitter in self._fitters)
        return max(fits, key=lambda pair: pair[1].explained)

    def _residual(self, fitter: Fitter, fit: Fit, seconds: float | None) -> Residual:
        """Return a fitted frame's residual, taking the changes that have settled for background."""
        grid, residual = self._grid, self._style.residual(fitter, fit)
        for change in self._settled(fitter.view, seconds):
            # Accept the place both with and without the change, whose times are approximate.
            seen, known = (centred(planes[change.box]) for planes in residual[:2])
            changed = known + _lit(change, fitter.view, known)
            left, box = np.linalg.norm(seen - changed, axis=0), change.box[1:]
            share = np.minimum(left / np.maximum(residual.contrast[box], 1), 1)
            np.copyto(residual.background[change.box], grid.as_planes(changed), where=share < 1)
            residual.scores[box] = residual.scores[box] * share
            residual.contrast[box] = residual.contrast[box] * share
        return residual

    def _settled(self, view: View, seconds: float | None) -> list[Change]:
        """Return the changes that count as background at this time."""
        if seconds is None:
            return []
        return [each for each in view.changes if each.since + self._hold <= seconds <= each.until]


def _lit(change: Change, view: View, known: np.ndarray) -> np.ndarray:
    """Return a change's offset, scaled to the light in `known`, the centred background there."""
    return change.offset * view.light_on(change.box[1:], known)
