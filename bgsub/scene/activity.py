"""How each pixel behaves over time: still under a mask, restless, or flickering."""

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.detection import Detection
from bgsub.scene.grid import sensor_noise
from bgsub.scene.residual import UNIT, learn_noise

_HABIT = 0.12  # returns per lesson, to the same colour, that mark a pixel as flickering
_HABIT_LESSONS = 32


class Activity:
    """Noise is learned outside the mask, so whatever is always masked would stay masked.

    Two things break that circle: pixels that keep changing learn slowly even under a mask, and
    those that keep coming back to one colour (a leaf, the bar on a screen) learn all the faster.
    """

    def __init__(self, grey: np.ndarray, restless_rate: float = 0.0) -> None:
        """`restless_rate` is the share of the usual rate at which masked, changing pixels learn."""
        self.still = np.zeros(grey.shape, np.uint8)  # lessons for which a masked pixel has rested
        self.rested = np.zeros(grey.shape, np.uint8)  # the same, masked or not
        self.moving = 0.0  # the share of the picture that changed in the last lesson
        self._restless_rate = restless_rate
        self._last_grey = grey.ravel().copy()
        self._lessons = 0
        self._was_outside = np.zeros(grey.size, bool)
        self._entry_colours = np.zeros((3, grey.size), np.float32)
        self._habit = np.zeros(grey.size, np.float32)

    def learn_noise(
        self,
        planes: np.ndarray,
        found: Detection,
        hidden: np.ndarray,
        rate: float,
        covariance: np.ndarray,
    ) -> None:
        """Take in a frame, and update `covariance` from it in place."""
        self._lessons += 1
        self._follow_grain(planes, found, covariance)
        pace = 1 / min(self._lessons + 8, _HABIT_LESSONS)
        outside = found.scores.ravel() > UNIT
        entering = np.flatnonzero(outside > self._was_outside)
        self._was_outside = outside
        flat = planes.reshape(3, -1), found.background.reshape(3, -1)
        _count_returns(*flat, entering, pace, self._entry_colours, self._habit)
        rates = np.empty(hidden.shape, np.float32)
        self.moving = _watch(
            planes[1].ravel(),
            self._last_grey,
            covariance[1].ravel(),
            found.covered.ravel(),
            hidden.ravel(),
            self._habit,
            np.array([rate, rate * self._restless_rate, 2 * rate, 1 - pace], np.float32),
            self.still.ravel(),
            self.rested.ravel(),
            rates.ravel(),
        )
        scratch = np.empty_like(planes[:, 0], order="C")
        learn_noise(planes, found.background, found.scores, rates, covariance, scratch)

    def _follow_grain(self, planes: np.ndarray, found: Detection, covariance: np.ndarray) -> None:
        """When the sensor's gain goes up everything is masked, so no pixel would learn of it."""
        sample = found.scores.ravel()[::97]
        if np.count_nonzero(sample > 0.7 * UNIT) < len(sample) / 3:
            return
        grain = sensor_noise([self._last_grey.reshape(1, *planes.shape[1:]).repeat(2, 0), planes])
        if grain**2 > 2 * np.median(covariance[1].ravel()[::97]):
            covariance[:3] += np.float32(grain**2)


@kernel
def _count_returns(
    planes: np.ndarray,
    background: np.ndarray,
    entering: np.ndarray,
    pace: float,
    entry_colours: np.ndarray,
    habit: np.ndarray,
) -> None:
    for i in entering:
        unlike = contrast = np.float32(0)
        for channel in range(3):
            residual = planes[channel, i] - background[channel, i]
            unlike += abs(residual - entry_colours[channel, i])
            contrast += abs(residual)
            entry_colours[channel, i] = residual
        if unlike < 0.3 * contrast:
            habit[i] += pace


@kernel
def _watch(
    grey: np.ndarray,
    last_grey: np.ndarray,
    variance: np.ndarray,
    covered: np.ndarray,
    hidden: np.ndarray,
    habit: np.ndarray,
    choices: np.ndarray,
    still: np.ndarray,
    rested: np.ndarray,
    rates: np.ndarray,
) -> np.float32:
    usual, restless, eager, fading = choices[0], choices[1], choices[2], choices[3]
    moving = np.float32(0)
    for i in range(len(grey)):  # `rates` first holds whether the pixel moved
        limit = np.float32(6) + np.float32(3) * np.sqrt(variance[i])
        rates[i] = np.float32(abs(grey[i] - last_grey[i]) > limit)
        moving += rates[i]
        last_grey[i] = grey[i]
    for i in range(len(grey)):
        still[i] = (min(still[i], 254) + 1) * ((covered[i] != 0) & (rates[i] == 0))
        rested[i] = (min(rested[i], 254) + 1) * (rates[i] == 0)
    for i in range(len(grey)):
        masked_rate = eager if habit[i] > np.float32(_HABIT) else restless * rates[i]
        rates[i] = masked_rate if hidden[i] else usual
        # Never quite zero: subnormal numbers are slow.
        habit[i] = habit[i] * fading + np.float32(1e-9)
    return moving / len(grey)
