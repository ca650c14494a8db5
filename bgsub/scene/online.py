"""A background for a stream: the tracker, with a clock."""

import cv2
import numpy as np

from bgsub.scene.detail import Detail
from bgsub.scene.detection import hidden_pixels, unseen_rows
from bgsub.scene.grid import Grid
from bgsub.scene.model import Model
from bgsub.scene.probation import Probation
from bgsub.scene.residual import grey_noise
from bgsub.scene.segmenter import MaskStyle
from bgsub.scene.shake import shifted
from bgsub.scene.tracking import Tracker

_WINDOW = 1.6  # seconds over which the basis forgets
# Seconds between updates, the paper's n_u. Uneven, or a flicker could keep in step and seem still.
_LESSON_GAPS = 0.06, 0.13, 0.09, 0.13, 0.09
_PATIENCE = 2  # lessons
_BUMP = 0.5  # seconds for which a shift must last to be the camera's new place
_DETAIL_BANDS = 16
_RESTLESS_RATE = 0.1  # see `Activity`; a file has no need of it, as its noise is measured first


class OnlineBackground:
    def __init__(self, model: Model, guessed: bool = False) -> None:
        """A model that was `guessed` from one frame is trusted less than one that was learned."""
        self.grid = model.grid
        self._probation = Probation(model.grid.shape) if guessed else None
        noise_samples = 4 if guessed else 100
        self._tracker = Tracker(
            model.basis, model.states, model.covariance, noise_samples, _RESTLESS_RATE
        )
        self._detail = Detail(model.grid, model.detail.copy())
        self._ages = np.zeros(model.grid.shape, np.float32)
        self._unlearned = self._shifted_for = 0.0
        self._lessons = 0
        self._state = model.states[0]  # a frozen background keeps the light in which it froze

    @classmethod
    def starting_from(cls, pixels: np.ndarray, grid: Grid) -> "OnlineBackground":
        """Take one frame for the background, until later ones know better."""
        planes = grid.planes(pixels)
        # Leaves and water are textured, so texture is the first guess at what will not keep still.
        slopes = (cv2.Sobel(planes[1], -1, right, 1 - right, ksize=1) ** 2 for right in (0, 1))
        covariance = grey_noise(0.09 * cv2.blur(np.add(*slopes), (3, 3)))
        detail = Detail(grid)
        detail.learn(pixels, planes, np.zeros(grid.shape, np.uint8), (0, 0), 1.0)
        none = np.zeros(0, np.int64)
        states = np.ones((1, 1), np.float32)
        return cls(Model(grid, planes[None], states, covariance, none, none, detail.ratios), True)

    def mask(
        self, pixels: np.ndarray, style: MaskStyle, elapsed: float, rate: float, hold: float
    ) -> np.ndarray:
        """`rate` is per frame: 0 learns nothing, and a negative one goes by the time `elapsed`."""
        tracker = self._tracker
        planes, shift = self.grid.planes(pixels), tracker.shift
        found = tracker.observe(
            planes, style.tolerance(self.grid), style.least_strength(self.grid), not rate
        )
        mask = style.full_mask(pixels, tracker.planes, found, tracker.shift, self._detail)
        if not rate:
            return mask
        stayed = tracker.shift == shift != (0, 0)
        self._shifted_for = self._shifted_for + elapsed if stayed else 0.0
        self._unlearned += elapsed
        if self._unlearned >= _LESSON_GAPS[self._lessons % len(_LESSON_GAPS)] or self._lessons < 10:
            span, self._unlearned = self._unlearned, 0.0
            # A gap in the stream is not that much more evidence.
            rate = min(span / _WINDOW, 0.2) if rate < 0 else 1 - (1 - rate) ** (span / elapsed)
            self._learn(pixels, planes, span, rate, hold)
        self._state = tracker.subspace.coefficients
        return mask

    def model(self) -> Model:
        """The background as it stands, sharing this object's arrays."""
        tracker, subspace = self._tracker, self._tracker.subspace
        return Model(
            self.grid,
            subspace.basis,
            np.vstack([self._state, subspace.states[-31:]]),
            tracker.covariance,
            tracker.samples,
            np.zeros(0, np.int64),
            self._detail.ratios,
        )

    def _learn(
        self, pixels: np.ndarray, planes: np.ndarray, span: float, rate: float, hold: float
    ) -> None:
        tracker, covered = self._tracker, self._tracker.found.covered
        tracker.learn(rate, _PATIENCE)
        self._lessons += 1
        if self._probation:
            overruled = self._probation.overruled(
                tracker.planes, tracker.found, tracker.rested, span
            )
            if overruled.any():
                tracker.subspace.repaint(overruled, tracker.planes)
                tracker.follow()
            if self._probation.over:
                self._probation = None
        if self.grid.factor > 1:
            hidden, band = hidden_pixels(covered, tracker.shift), self._lessons % _DETAIL_BANDS
            rows = range(band, len(hidden), _DETAIL_BANDS)
            self._detail.learn(pixels, tracker.planes, hidden, tracker.shift, 0.5, rows)

        self._ages += np.float32(span)
        self._ages *= covered > 0
        if self._ages.max() > hold:
            # With a margin, or the blurred rim of what stayed would be left behind.
            overdue = cv2.dilate((self._ages > hold).view(np.uint8), np.ones((5, 5), np.uint8)) > 0
            tracker.subspace.repaint(
                overdue & ((self._ages > hold) | (covered == 0)), tracker.planes
            )
            tracker.follow()
        if self._shifted_for > _BUMP:
            self._settle(planes)

    def _settle(self, planes: np.ndarray) -> None:
        tracker = self._tracker
        down, right = tracker.shift
        tracker.settle()
        new = np.zeros(self.grid.shape, bool)
        new[unseen_rows(-down)] = new[:, unseen_rows(-right)] = True
        tracker.subspace.repaint(new, planes)
        tracker.follow()
        self._detail.move(down, right)
        self._ages, self._shifted_for = shifted(self._ages, down, right), 0.0
