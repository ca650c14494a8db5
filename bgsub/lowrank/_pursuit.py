"""PCP's iteration, altered to need fewer columns and no knowledge of the noise.

Two things differ from `_pcp.pursue`. A singular value is shrunk less the further it stands above
the threshold, because on a narrow sketch the nuclear norm's bias moves part of L into S. And a
direction must also stand out from the bulk of the remaining spectrum, which keeps dense noise out
of the rank. The problem is no longer convex.
"""

import math
from typing import NamedTuple

import numpy as np

_MAX_ITERATIONS = 400
_TOLERANCE = 1e-6
_RESOLUTION = 1e-7
_BULK_MARGIN = 1.25
_SPARE_DIRECTIONS = 4


class Pursuit(NamedTuple):
    left: np.ndarray
    right: np.ndarray  # orthonormal
    capped: bool  # a further direction stood out, but max_rank left no room for it


class _LeadingSpectrum:
    """The top squared singular values and right vectors of a matrix that changes slowly.

    When few are wanted, one step of subspace iteration from the last answer replaces the full
    eigendecomposition, and an iteration costs rows * columns * rank.
    """

    def __init__(self, tall: np.ndarray, wanted: int) -> None:
        self._wanted = wanted
        self._block: np.ndarray | None = None
        width, block_size = tall.shape[1], wanted + _SPARE_DIRECTIONS
        if 3 * block_size <= width:
            self._block = np.random.default_rng(0).normal(size=(width, block_size))
            self.of(tall)

    def of(self, tall: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the top squared singular values of `tall`, descending, and their vectors."""
        if self._block is None:
            squares, vectors = np.linalg.eigh(tall.T @ tall)
        else:
            span, _ = np.linalg.qr(((tall @ self._block).T @ tall).T)
            image = tall @ span
            squares, rotation = np.linalg.eigh(image.T @ image)
            vectors = span @ rotation
            self._block = np.ascontiguousarray(vectors[:, ::-1])
        return np.maximum(squares[::-1][: self._wanted], 0), vectors[:, ::-1][:, : self._wanted]


def pursue_unbiased(tall: np.ndarray, max_rank: int, noise: float, cooling: float) -> Pursuit:
    """Factor `tall` as `left @ right.T` plus outliers. Slower `cooling` solves harder cases."""
    height, width = tall.shape
    # Each candidate is judged against the singular values after it, so the last cannot be one.
    ranks = np.arange(1, min(max_rank + 1, width - 1) + 1)
    bulk_edge = _BULK_MARGIN * (1 / np.sqrt(height - ranks) + 1 / np.sqrt(width - ranks))
    spectrum = _LeadingSpectrum(tall, len(ranks))
    threshold = 0.8 * math.sqrt(spectrum.of(tall)[0][0])
    lowest = max(0.3 * noise * math.sqrt(height), 1e-18 * threshold)
    low_rank, multiplier, work = (np.zeros_like(tall) for _ in range(3))
    for _ in range(_MAX_ITERATIONS):
        limit = threshold / math.sqrt(height)
        np.subtract(tall, low_rank, out=work)
        work += multiplier
        np.clip(work, -limit, limit, out=work)
        work += low_rank

        squares, vectors = spectrum.of(work)
        values = np.sqrt(squares)
        bulk = np.maximum(np.vdot(work, work) - squares.cumsum(), 0)
        bars = np.maximum(threshold, bulk_edge * np.sqrt(bulk))
        standing = int(ranks[values > bars].max(initial=0))
        rank = min(standing, max_rank)
        right = np.ascontiguousarray(vectors[:, :rank])
        bar = bars[rank - 1] if standing == rank > 0 else threshold
        left = work @ (right * (1 - (bar / values[:rank]) ** 4))

        np.matmul(left, right.T, out=low_rank)
        work -= low_rank
        multiplier -= work
        size = math.sqrt(np.vdot(left, left))
        if threshold <= max(lowest, _RESOLUTION * size):
            break
        if np.vdot(multiplier, multiplier) < (_TOLERANCE * size) ** 2:
            break
        np.multiply(work, 1 / cooling, out=multiplier)
        threshold /= cooling
    kept = np.linalg.norm(left, axis=0) > 3 * _TOLERANCE * size
    return Pursuit(left[:, kept], right[:, kept], standing > max_rank)
