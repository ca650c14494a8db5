"""Follow a background from frame to frame, by Algorithm 5, keeping objects out of it."""

import cv2
import numpy as np

from bgsub.scene import blobs
from bgsub.scene.activity import Activity
from bgsub.scene.detection import GHOST, LEAST_STRENGTH, Detection, detect, hidden_pixels
from bgsub.scene.fitting import Fitter, uniform_samples
from bgsub.scene.residual import Tolerance
from bgsub.scene.shake import Landmarks, shifted
from bgsub.scene.subspace import Subspace

_NOISE_RATE = 0.4  # of the basis's rate: a variance needs more samples than a mean
_NOVEL = 3.0  # grey levels of unexplained light that earn a new mode
_LOST = 0.15  # share of the scene explained, under which the background no longer describes it
_SWITCH = 0.1  # change of brightness, within a few lessons, that counts as other light
_LAMP = 0.02  # share of the picture beyond which a new, sharp outline is no lamp
_NEW_VIEW = 0.25  # share of the picture that, changed at once and for good, is another view
_LIGHT = 0.6  # kept texture above which a still blob is the scene under other light


class Tracker:
    """Call `observe` on every frame, and `learn` after as many as time allows."""

    found: Detection
    planes: np.ndarray  # the last frame, laid over the background

    def __init__(
        self,
        basis: np.ndarray,
        states: np.ndarray,
        covariance: np.ndarray,
        noise_samples: int,
        restless_rate: float = 0.0,
    ) -> None:
        """`noise_samples` is how many frames' worth of trust `covariance` deserves."""
        shape = basis.shape[2:]
        self.subspace = Subspace(basis, states)
        self.covariance = covariance.copy()
        self.shift = 0, 0
        self.samples = uniform_samples(shape)
        self._noise_samples = noise_samples
        self._fitter = Fitter(self.samples, shape)
        self._fitter.follow(self.subspace.basis, self.covariance)
        grey = self.subspace.picture()[1]
        self._landmarks = Landmarks(grey)
        self._activity = Activity(grey, restless_rate)
        self._explained = 1.0
        self._was_upset = False
        self._usual_light = self._fitter.picture(states[0])
        self._objects = np.zeros(shape, np.uint8)  # as of the last lesson in steady light
        self._suspects = np.zeros(shape, np.uint8)
        self._changed_view = basis[0]  # the frame in which the last suspects came

    def observe(
        self,
        planes: np.ndarray,
        tolerance: Tolerance,
        least_strength: float = LEAST_STRENGTH,
        frozen: bool = False,
    ) -> Detection:
        subspace, fitter = self.subspace, self._fitter
        shift = self._landmarks.find_shift(planes[1])
        values = fitter.read(shifted(planes, -shift[0], -shift[1]))
        unchanged = fitter.explained(values, subspace.coefficients)
        upset = unchanged < 0.6 * self._explained  # unlike the frame before, all over
        self._was_upset |= upset
        likely = subspace.coefficients[None]
        if upset:
            likely = np.vstack([likely, subspace.states])
        self.planes, subspace.coefficients, self.shift = fitter.fit_moved(planes, shift, likely)
        self._values = values if self.shift == shift else fitter.read(self.planes)
        self._explained = fitter.explained(self._values, subspace.coefficients)
        self._detect(tolerance, least_strength)
        if not frozen and self._is_lost(upset, unchanged):
            self._start_afresh(planes)
            self._detect(tolerance, least_strength)
        return self.found

    @property
    def rested(self) -> np.ndarray:
        """For how many lessons each pixel has not changed."""
        return self._activity.rested

    def learn(self, rate: float, patience: int) -> None:
        """Learn from the last frame observed. Blobs still for `patience` lessons are examined."""
        found, subspace = self.found, self.subspace
        hidden = hidden_pixels(found.covered, self.shift)
        self._noise_samples += 1
        noise_rate = max(_NOISE_RATE * rate, 1 / self._noise_samples)
        self._activity.learn_noise(self.planes, found, hidden, noise_rate, self.covariance)
        self._note_suspects()
        if self._fitter.novelty(self._values, subspace.coefficients, hidden) > _NOVEL:
            subspace.add_state(np.where(hidden, found.background, self.planes))
        else:
            subspace.refit(self.planes, hidden, rate)
        self._repaint_still_blobs(patience)
        self.follow(found.background[1] if self._noise_samples % 8 == 0 else None)

    def follow(self, grey: np.ndarray | None = None) -> None:
        """Catch up with a change to the subspace, and take new landmarks from `grey`."""
        self._fitter.follow(self.subspace.basis, self.covariance)
        if grey is not None:
            self._landmarks = Landmarks(grey)

    def settle(self) -> None:
        """Take the camera's present position as its place, after it was bumped."""
        down, right = self.shift
        self.subspace.move(down, right)
        self.covariance = shifted(self.covariance, down, right)
        self.planes = shifted(self.planes, down, right)
        self._objects = shifted(self._objects, down, right)
        self.shift = 0, 0
        self.follow(self.subspace.picture()[1])

    def _is_lost(self, upset: bool, unchanged: float) -> bool:
        """A crowd leaves some of the scene as it was. A new view spares none, or comes to rest."""
        if self._explained > _LOST:
            return False
        share = cv2.countNonZero(self.found.covered) / self._objects.size
        if upset:
            return share > 0.4 and unchanged < _LOST / 3
        return share > 0.2 and self._activity.moving < share / 8

    def _start_afresh(self, planes: np.ndarray) -> None:
        """Take the frame for a new state of the scene, but for the objects known before it."""
        self.shift, self.planes, self._explained = (0, 0), planes, 1.0
        hidden = hidden_pixels(self._objects, self.shift) > 0
        state = planes
        if 0 < hidden.mean() < 0.3:
            old, state = self.found.background, planes.copy()
            window = (min(hidden.shape) // 3 + 1,) * 2
            for channel in range(3):
                now, then = (cv2.blur(p[channel] * ~hidden, window) + 0.1 for p in (planes, old))
                state[channel][hidden] = (old[channel] * now / np.maximum(then, 0.1))[hidden]
        self.subspace.add_state(state)
        self.follow(state[1])
        self._values = self._fitter.read(planes)

    def _detect(self, tolerance: Tolerance, least_strength: float) -> None:
        basis, coefficients = self.subspace.basis, self.subspace.coefficients
        self.found = detect(
            self.planes, basis, coefficients, self.covariance, tolerance, self.shift, least_strength
        )

    def _note_suspects(self) -> None:
        """A blob that comes with a change of light, and never stirs, is part of that change."""
        light = self._fitter.picture(self.subspace.coefficients)
        level = min(abs(light).mean() + 10, 255)
        switched = abs(light - self._usual_light).mean() > _SWITCH * level
        self._usual_light = self._usual_light + 0.4 * (light - self._usual_light)
        self._suspects &= self.found.covered * (self._activity.still > 0)
        if switched or self._was_upset:
            self._suspects |= self.found.covered & ~self._objects
            self._objects = self._objects & self.found.covered
            self._changed_view = shifted(self.planes, *self.shift)
        else:
            self._objects = self.found.objects & ~self._suspects
        self._was_upset = False

    def _repaint_still_blobs(self, patience: int) -> None:
        found = self.found
        still: np.ndarray = (self._activity.still >= patience) * np.uint8(255)
        if found.shadows is not None:
            still &= ~found.shadows
        if not cv2.hasNonZero(still):
            return
        # Specks of stillness inside something that moves say nothing.
        moving = found.covered & ~still
        apart = still & np.invert(cv2.dilate(moving, blobs.DISC))
        still = cv2.bitwise_or(cv2.morphologyEx(still, cv2.MORPH_OPEN, blobs.SQUARE), apart)
        parts = blobs.measure(still, found.covered, self.planes, found.background, found.scores)
        light = parts.kept_texture > _LIGHT
        if cv2.hasNonZero(self._suspects):
            suspect = parts.runs.overlaps(self._suspects)
            outlined = (parts.lost_edges + parts.kept_texture < 0) & (
                parts.areas > _LAMP * still.size
            )
            # The plain inside of somebody who walks is still too, but it borders on what moves.
            changed = (suspect > parts.areas / 3) & (parts.in_view > 0.7) & ~outlined
            if suspect[parts.lost_edges > -0.3].sum() > _NEW_VIEW * still.size:
                self._objects = np.zeros_like(still)  # nothing is known of what is behind them
                self._start_afresh(self._changed_view)
                return
            light |= changed
        for chosen, every_state in (light, False), (parts.ghostliness > GHOST, True):
            if chosen.any():
                with_rim = cv2.dilate(parts.runs.where(chosen).mask(), blobs.DISC) & ~moving
                self.subspace.repaint(with_rim > 0, self.planes, every_state)
