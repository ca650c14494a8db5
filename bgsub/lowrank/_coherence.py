"""How closely a matrix's subspaces line up with the axes, which sets the sketch that it needs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bgsub.lowrank._checks import count, magnitude, real_matrix
from bgsub.lowrank._result import Decomposition

_BLOCK_ENTRIES = 1 << 22


@dataclass(frozen=True)
class Coherence:
    """The paper's measures for `U S V^T` of shape (m, n) and rank r; all 0 at rank 0.

    Attributes:
        column_space: m / r times the largest squared row norm of U; from 1 to m / r.
        row_space: the same for V. The uniformly sampled columns needed grow in proportion to it.
        joint: m n / r times the largest squared entry of U V^T.
        column_gamma, row_gamma: sqrt(m) times the largest entry of |U|, and the same for V.
    """

    rank: int
    column_space: float
    row_space: float
    joint: float
    column_gamma: float
    row_gamma: float

    @property
    def mu(self) -> float:
        """The smallest parameter that meets all three of PCP's incoherence conditions."""
        return max(self.column_space, self.row_space, self.joint)


def coherence(matrix: ArrayLike | Decomposition, *, max_rank: int | None = None) -> Coherence:
    """The coherence of a low-rank matrix, or of a decomposition's low-rank part.

    A matrix costs a full SVD; a decomposition is measured from its factors. `max_rank` keeps only
    the strongest directions, as a noisy matrix needs.
    """
    limit = None if max_rank is None else count(max_rank, "max_rank")
    if isinstance(matrix, Decomposition):
        left, values, right = np.linalg.svd(matrix.coefficients, full_matrices=False)
        left = matrix.basis @ left
    else:
        data = real_matrix(matrix)
        left, values, right = np.linalg.svd(data / magnitude(data), full_matrices=False)
    rank = int(np.count_nonzero(values[:limit] > 1e-6 * values.max(initial=0)))
    if not rank:
        return Coherence(0, 0.0, 0.0, 0.0, 0.0, 0.0)
    left, right = left[:, :rank], right[:rank]
    height, width = len(left), right.shape[1]
    step = max(1, _BLOCK_ENTRIES // width)
    peak = max(np.abs(left[first : first + step] @ right).max() for first in range(0, height, step))
    return Coherence(
        rank=rank,
        column_space=float(np.square(left).sum(axis=1).max()) * height / rank,
        row_space=float(np.square(right).sum(axis=0).max()) * width / rank,
        joint=float(peak) ** 2 * height * width / rank,
        column_gamma=math.sqrt(height) * float(np.abs(left).max()),
        row_gamma=math.sqrt(width) * float(np.abs(right).max()),
    )
