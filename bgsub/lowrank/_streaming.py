"""Fixed-effort forms of the L1 fit and of Algorithm 5's basis update, for video rates.

`l1_fit` and the tracker run until they converge. These start from the last answer and take a set
number of steps, so that every frame costs the same. The basis is transposed: one row per mode.
"""

import numpy as np

from bgsub._jit import kernel

_L1_STEPS = 8
_POLISH_STEPS = 4


def fit_column(modes: np.ndarray, column: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Fit `modes` to a column scaled to unit noise, and return three fits as (3, rank).

    They are found by reweighted least squares, each starting from the one before. The middle one is
    the noise-aware L1 fit. The others refit to the entries that are nearly fitted already: under L1
    every outlier still pulls, which shows when many are on one side.
    """
    rank = len(modes)
    fits, system = np.empty((3, rank), np.float32), np.empty((rank, rank + 1))
    scratch = np.empty((2, len(column)), np.float32)
    _reweighted_steps(modes, column, start.astype(np.float32), fits, scratch, system)
    return fits


@kernel
def _reweighted_steps(
    modes: np.ndarray,
    column: np.ndarray,
    coefficients: np.ndarray,
    fits: np.ndarray,
    scratch: np.ndarray,
    system: np.ndarray,
) -> None:
    """Write the three fits into `fits`, by reweighted least squares from `coefficients`."""
    rank, size = modes.shape
    one, zero = np.float32(1), np.float32(0)
    residual, weights = scratch[0], scratch[1]
    for step in range(_L1_STEPS + 2 * _POLISH_STEPS):
        stage = (step >= _POLISH_STEPS) + (step >= _POLISH_STEPS + _L1_STEPS)
        for i in range(size):
            residual[i] = column[i]
        for k in range(rank):
            coefficient = coefficients[k]
            for i in range(size):
                residual[i] -= coefficient * modes[k, i]
        for i in range(size):
            falling = one / (one + residual[i] * residual[i] * np.float32(1 / 9))
            weights[i] = falling * falling if stage != 1 else one / max(abs(residual[i]), one)
        for k in range(rank):
            for other in range(k, rank + 1):
                total = zero
                for i in range(size):
                    against = modes[other, i] if other < rank else residual[i]
                    total += weights[i] * modes[k, i] * against
                system[k, other] = total
            # A little damping keeps a mode that no sample sees where it was.
            system[k, k] = system[k, k] * 1.00001 + 1e-6
        for k in range(rank):  # symmetric elimination; LAPACK's overhead would exceed the work
            for below in range(k + 1, rank):
                factor = system[k, below] / system[k, k]
                for other in range(below, rank + 1):
                    system[below, other] -= factor * system[k, other]
        for k in range(rank - 1, -1, -1):
            for other in range(k + 1, rank):
                system[k, rank] -= system[k, other] * system[other, rank]
            system[k, rank] /= system[k, k]
            coefficients[k] += system[k, rank]
            fits[stage, k] = coefficients[k]


class FadingWindow:
    """Algorithm 5's window of recent coefficients, kept as a Gram matrix that fades.

    Refitting each row of the basis to the window then needs only the newest column: see
    `update_basis`. Pinned columns never fade, so states unseen for long stay in the span.
    """

    def __init__(self, pinned: np.ndarray) -> None:
        self.pinned = pinned.T.astype(np.float64) @ pinned
        self.recent = np.zeros_like(self.pinned)

    def gains(self, coefficients: np.ndarray, rate: float) -> np.ndarray:
        """Add a column's coefficients, and return how much of its residual each mode learns."""
        self.recent = (1 - rate) * self.recent + coefficients[:, None] * coefficients
        gram = self.recent + self.pinned
        diagonal = gram.ravel()[:: len(gram) + 1]
        diagonal += 1e-6 * diagonal + 1e-9
        return np.linalg.solve(gram, coefficients).astype(np.float32)

    def rebase(self, change: np.ndarray) -> None:
        """Follow a change of basis under which coefficients become `change @ coefficients`."""
        self.pinned = change @ self.pinned @ change.T
        self.recent = change @ self.recent @ change.T

    def pin(self, coefficients: np.ndarray) -> None:
        """Add coefficients that do not fade with time. Earlier pins lose 10% of their weight."""
        self.pinned = 0.9 * self.pinned + np.outer(coefficients, coefficients)


def update_basis(
    modes: np.ndarray,
    column: np.ndarray,
    zeros: np.ndarray,
    coefficients: np.ndarray,
    gains: np.ndarray,
    outliers: np.ndarray,
    clip: float,
) -> None:
    """Take one step of the recursive, noise-aware L1 refit of `modes`, in place.

    `modes` is (rank, parts, size), and `column` is (parts, size), of any type.
    `zeros` holds the offset to subtract from each part.
    `outliers` (size) marks entries to leave alone. Residuals are clipped at `clip`, which is the
    slope of the L1 loss beyond the noise.
    """
    scratch = np.empty(2048, np.float32)
    _update(modes, column, zeros, coefficients, gains, outliers, np.float32(clip), scratch)


@kernel
def _update(
    modes: np.ndarray,
    column: np.ndarray,
    zeros: np.ndarray,
    coefficients: np.ndarray,
    gains: np.ndarray,
    outliers: np.ndarray,
    limit: float,
    residual: np.ndarray,
) -> None:
    """Do the work of `update_basis`, in blocks as long as the scratch array `residual`."""
    for part in range(len(column)):
        for first in range(0, len(outliers), len(residual)):
            size = min(len(residual), len(outliers) - first)
            for i in range(size):
                residual[i] = np.float32(column[part, np.uint64(first + i)]) - zeros[part]
            for k in range(len(modes)):
                for i in range(size):
                    residual[i] -= coefficients[k] * modes[k, part, np.uint64(first + i)]
            for i in range(size):
                counted = np.float32(outliers[np.uint64(first + i)] == 0)
                residual[i] = max(-limit, min(limit, residual[i])) * counted
            for k in range(len(modes)):
                for i in range(size):
                    modes[k, part, np.uint64(first + i)] += gains[k] * residual[i]
