"""Principal component pursuit by the inexact augmented Lagrange multiplier method."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bgsub.lowrank._checks import count, level, magnitude, real_matrix
from bgsub.lowrank._result import Decomposition
from bgsub.lowrank._source import Source

_MAX_ITERATIONS = 200
_COOLING = 1.5
# Noise alone has a spectral norm of noise * (sqrt(rows) + sqrt(columns)); outliers add a little.
_NOISE_MARGIN = 1.3
# A Gram matrix resolves singular values down to about 1e-8 of the largest.
_RESOLUTION = 1e-7


def pcp(
    matrix: ArrayLike,
    *,
    noise: float = 0.0,
    max_rank: int | None = None,
    weight: float | None = None,
    tolerance: float = 1e-7,
) -> Decomposition:
    """Split a whole matrix by minimising `|L|_* + weight * |S|_1` subject to `L + S = matrix`.

    This is principal component pursuit. Each of some 15 to 40 iterations costs `long * short**2`
    for the two sides of the matrix.

    Args:
        matrix: real, finite and 2-dimensional.
        noise: standard deviation of dense noise in each entry. Above 0 the constraint becomes a
            quadratic penalty, set so that noise alone adds nothing to the rank.
        max_rank: keep at most this many singular values.
        weight: by default 1 / sqrt(the larger dimension).
        tolerance: stop when the constraint holds to this fraction of the norm of `L`.

    Returns:
        A `Decomposition`, whose `low_rank` is L and whose `sparse` is S.

    Raises:
        BgsubError: the matrix is empty or not as described, or an argument is invalid.

    Example:
        >>> import numpy as np
        >>> from bgsub.lowrank import pcp
        >>> matrix = np.ones((30, 40))
        >>> matrix[3, 5] += 9
        >>> parts = pcp(matrix)
        >>> print(parts.rank, parts.sparse[3, 5].round(2))
        1 9.0
    """
    data = real_matrix(matrix)
    noise = level(noise, "noise")
    tolerance = level(tolerance, "tolerance", positive=True)
    max_rank = min(data.shape) if max_rank is None else count(max_rank, "max_rank")
    if weight is None:
        weight = 1 / math.sqrt(max(data.shape))
    weight = level(weight, "weight", positive=True)

    unit = magnitude(data)
    wide = data.shape[0] < data.shape[1]
    tall = np.divide(data.T if wide else data, unit, order="C")
    left, right = pursue(tall, noise / unit, max_rank, weight, tolerance)
    values = np.linalg.norm(left, axis=0)
    if wide:
        return Decomposition(Source(data), right, left.T * unit, noise)
    return Decomposition(Source(data), left / values, (right * values).T * unit, noise)


def pursue(
    tall: np.ndarray, noise: float, max_rank: int, weight: float, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Run PCP on a tall matrix, and return the factors of `L = left @ right.T`.

    The strongest direction comes first, and `right` is orthonormal.
    """
    height, width = tall.shape
    penalty = _NOISE_MARGIN * noise * (math.sqrt(height) + math.sqrt(width))
    threshold = max(0.8 * math.sqrt(np.linalg.eigvalsh(tall.T @ tall)[-1]), penalty)
    settled = max(1e-3 * noise * math.sqrt(tall.size), 1e-18 * threshold)
    low_rank, multiplier, work = (np.zeros_like(tall) for _ in range(3))
    for _ in range(_MAX_ITERATIONS):
        # S is never formed: the matrix less S is L plus the clipped residual, so outliers of any
        # size cost no precision. The multiplier is kept scaled by the threshold.
        np.subtract(tall, low_rank, out=work)
        work += multiplier
        if penalty:
            work *= threshold / (threshold + penalty)
        np.clip(work, -weight * threshold, weight * threshold, out=work)
        step = float(np.linalg.norm(work - multiplier)) if penalty else 0.0
        work += low_rank
        left, right, values = _shrink_singular_values(work, threshold, max_rank)
        np.matmul(left, right.T, out=low_rank)
        work -= low_rank
        multiplier -= work
        gap = max(float(np.linalg.norm(multiplier)), step)
        floor = max(penalty, _RESOLUTION * values.max(initial=0))
        good_enough = max(tolerance * float(np.linalg.norm(values)), settled)
        if gap <= good_enough and (len(values) or gap <= settled):
            break
        cooled = max(threshold / _COOLING, floor)
        np.multiply(work, cooled / threshold, out=multiplier)
        threshold = cooled
    kept = values > max(tolerance, 10 * _RESOLUTION) * values.max(initial=0)
    return left[:, kept], right[:, kept]


def _shrink_singular_values(
    tall: np.ndarray, threshold: float, max_rank: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Soft-threshold the singular values, and return `left`, `right` and the shrunk values."""
    squares, vectors = np.linalg.eigh(tall.T @ tall)
    rank = min(max_rank, int(np.count_nonzero(squares > threshold**2)))
    values = np.sqrt(squares[::-1][:rank])
    right = np.ascontiguousarray(vectors[:, ::-1][:, :rank])
    return tall @ (right * (1 - threshold / values)), right, values - threshold
