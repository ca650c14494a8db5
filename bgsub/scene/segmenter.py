"""Frame to full-size mask, with a fixed model."""

import math
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from bgsub.scene.align.shake import shifted
from bgsub.scene.detect.empty_frames import EmptyReference, tolerances_of
from bgsub.scene.detect.mask import SQUARE, Mask
from bgsub.scene.detect.scores import UNIT, tolerance_parts
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import centred
from bgsub.scene.model.model import Model
from bgsub.scene.model.view import Change, View
from bgsub.scene.tracklets.proposal import Proposal

# Takes the frame's planes as stored.
ReferenceMaker = Callable[[Sequence[np.ndarray]], EmptyReference | None]


class Segmenter:
    """A result depends on the model, the style, one frame and its time, so frames go in any order.

    What was left behind joins the background after `hold` seconds, in frames that have a time.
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
        """Return the mask of a frame that is judged alone, as a still is."""
        return self.detect(pixels, seconds)[0].mask()

    def detect(
        self, pixels: np.ndarray, seconds: float | None, watched: np.ndarray | None = None
    ) -> tuple[Proposal, ReferenceMaker]:
        """Return the frame's candidates, and for an empty frame a way to know others as empty."""
        grid, style = self._grid, self._style
        pixels = grid.checked(pixels)
        fitter, fit = self._fit(pixels)
        residual = style.residual(fitter, fit)
        for change in self._settled(fitter.view, seconds):
            # Either look of the place is background: the change's times are only approximate.
            seen, known = (centred(planes[change.box]) for planes in residual[:2])
            changed = known + _lit(change, fitter.view, known)
            left, box = np.linalg.norm(seen - changed, axis=0), change.box[1:]
            share = np.minimum(left / np.maximum(residual.contrast[box], 1), 1)
            np.copyto(residual.background[change.box], grid.as_planes(changed), where=share < 1)
            residual.scores[box] = residual.scores[box] * share
            residual.contrast[box] = residual.contrast[box] * share
        found = style.detect(residual, grid)

        def make_reference(planes: Sequence[np.ndarray]) -> EmptyReference | None:
            if not planes or grid.gain > 1 or style.threshold is not None:
                return None
            if (found.uncertain & Mask.of(residual.scores, UNIT)).opened(SQUARE):
                return None  # the least change may tip the odds
            parts = tolerance_parts(residual.scene_contrast / style.scale, style.scale)
            tolerances = tolerances_of(fitter, parts, watched)
            return EmptyReference(planes, [shifted(each, *fit.shift) for each in tolerances], grid)

        detail = Detail(grid, fitter.view.detail)
        return Proposal.of(pixels, found, fit.shift, detail, style), make_reference

    def background(self, pixels: np.ndarray, seconds: float | None = None) -> np.ndarray:
        """The frame's low-rank part under its local light, as 8-bit BGR."""
        grid = self._grid
        fitter, fit = self._fit(grid.checked(pixels))
        gains = cv2.resize(fitter.conditions(fit).gains, grid.shape[::-1])
        planes = fitter.view.planes(fit.coefficients) * gains
        for change in self._settled(fitter.view, seconds):
            planes[change.box] += _lit(change, fitter.view, planes[change.box])
        picture = Detail(grid, fitter.view.detail).picture(planes)
        if fit.shift == (0, 0):
            return picture
        down, right = (grid.factor * step for step in fit.shift)
        return cv2.merge(list(shifted(picture.transpose(2, 0, 1), down, right)))

    def _fit(self, pixels: np.ndarray) -> tuple[Fitter, Fit]:
        planes = self._grid.planes(pixels)
        fits = ((fitter, fitter.fit(planes)) for fitter in self._fitters)
        return max(fits, key=lambda pair: pair[1].explained)

    def _settled(self, view: View, seconds: float | None) -> list[Change]:
        if seconds is None:
            return []
        return [each for each in view.changes if each.since + self._hold <= seconds <= each.until]


def _lit(change: Change, view: View, known: np.ndarray) -> np.ndarray:
    """A change's offset, under the light in which its place looks like `known`."""
    return change.offset * view.light_on(change.box[1:], known)
