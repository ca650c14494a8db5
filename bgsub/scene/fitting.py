"""Fit a frame to the basis on a few sampled pixels."""

import numpy as np

from bgsub._jit import kernel
from bgsub.lowrank._streaming import fit_column, polish_column
from bgsub.scene.shake import shifted

SAMPLES = 256  # each is read with a neighbour, so a fit sees 512 pixels
_NEIGHBOUR = 3  # pixels to the right and down


def uniform_samples(shape: tuple[int, int], count: int = SAMPLES) -> np.ndarray:
    """Flat indices of pixels, spread evenly by a low-discrepancy sequence."""
    places = (0.5 + np.arange(count)[:, None] * [0.7548776662, 0.5698402910]) % 1
    rows, columns = (places * shape).astype(np.int64).T
    return rows * shape[1] + columns


class Fitter:
    """The basis at the sampled pixels, in units of each pixel's noise."""

    def __init__(self, samples: np.ndarray, shape: tuple[int, int]) -> None:
        height, width = shape
        rows, columns = np.divmod(samples, width)
        rows, columns = (rows + _NEIGHBOUR) % height, (columns + _NEIGHBOUR) % width
        both = np.stack([samples, rows * width + columns])
        self._pixels = both
        self._entries = (both[:, None] + height * width * np.arange(3)[:, None]).ravel()

    def follow(self, basis: np.ndarray, covariance: np.ndarray) -> None:
        """Read the basis and the noise, after they have changed."""
        self._noise = np.sqrt(covariance.ravel()[self._entries] + np.float32(4))
        self.modes = basis.reshape(len(basis), -1).take(self._entries, axis=1) / self._noise

    def read(self, planes: np.ndarray) -> np.ndarray:
        return planes.ravel()[self._entries] / self._noise

    def fit(self, values: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The coefficients for a frame's sampled values. `states` holds likely ones, a row each.

        L1 follows whatever covers half of the samples. So the likeliest state is refitted too, and
        the fit that explains more of the scene's edges wins: a big plain object has none.
        """
        best = 0
        if len(states) > 1:
            best = int(np.argmax([self.support(values, state) for state in states]))
        known = polish_column(self.modes, values, states[best])
        fresh = polish_column(self.modes, values, fit_column(self.modes, values, known))
        return max(known, fresh, key=lambda fit: self.support(values, fit))

    def fit_moved(
        self, planes: np.ndarray, shift: tuple[int, int], states: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, tuple[int, int]]:
        """The planes laid over the background, their coefficients, and the shift that did it.

        Landmarks can be few, or hidden, so their `shift` is taken only if it fits better than none.
        """
        moved = shifted(planes, -shift[0], -shift[1])
        values = self.read(moved)
        coefficients = self.fit(values, states)
        if shift != (0, 0):
            unmoved = self.read(planes)
            rival = self.fit(unmoved, states)
            if self.support(unmoved, rival) > self.support(values, coefficients):
                return planes, rival, (0, 0)
        return moved, coefficients, shift

    def support(self, values: np.ndarray, coefficients: np.ndarray) -> float:
        """How much of the scene these coefficients explain, from 0 to 1."""
        return float(_support(coefficients @ self.modes, values, self._noise))

    def picture(self, coefficients: np.ndarray) -> np.ndarray:
        """The background at the samples, in grey levels."""
        return coefficients @ self.modes * self._noise

    def explained(self, values: np.ndarray, coefficients: np.ndarray) -> float:
        """The support, as a share of what a perfect background would explain."""
        return self.support(values, coefficients) / float(_support(values, values, self._noise))

    def novelty(self, values: np.ndarray, coefficients: np.ndarray, hidden: np.ndarray) -> float:
        """The residual, in grey levels, that clear neighbours share: light, not noise."""
        clear = ~hidden.ravel()[self._pixels].any(axis=0)
        if clear.mean() < 0.3:
            return 0.0
        residual = (values - coefficients @ self.modes) * self._noise
        near, far = residual.clip(-30, 30).reshape(2, 3, -1)
        noise = self._noise.reshape(2, 3, -1)
        weights = clear / (noise[0] * noise[1])
        return float(np.sqrt(max((near * far * weights).sum() / weights.sum(), 0)))


@kernel
def _support(expected: np.ndarray, values: np.ndarray, noise: np.ndarray) -> np.float32:
    half = len(values) // 2
    total = np.float32(0)
    for near in range(half):
        far = near + half
        misfit = max(abs(values[near] - expected[near]), abs(values[far] - expected[far]))
        edge = abs(expected[near] * noise[near] - expected[far] * noise[far])
        worth = min(np.float32(0.05) + edge * np.float32(1 / 20), np.float32(1))
        total += worth * max(np.float32(1) - misfit * misfit * np.float32(1 / 16), np.float32(0))
    return total / half
