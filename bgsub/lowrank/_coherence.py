"""Coherence: how closely a matrix's subspaces align with the axes, which sets the sketch size."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bgsub.lowrank._checks import count, magnitude, real_matrix
from bgsub.lowrank._result import Decomposition

_BLOCK_ENTRIES = 1 << 22


@dataclass(frozen=True)
class Coherence:
    """The result of `coherence`, for a matrix `U S V^T` of shape (m, n) and rank r.

    Attributes:
        rank: r. If it is 0, so are all the measures.
        column_space: m / r times the largest squared row norm of U; from 1 to m / r.
        row_space: the same for V. The uniformly sampled columns needed grow in proportion to it.
        joint: m n / r times the largest squared entry of U V^T.
        column_gamma, row_gamma: sqrt(m) times the largest entry of |U|, and the same for V.

    Example:
        >>> import numpy as np
        >>> from bgsub.lowrank import coherence
        >>> flat = coherence(np.ones((20, 30)))  # the least coherent matrix
        >>> flat.rank, round(flat.mu, 6)
        (1, 1.0)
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
    """Measure the coherence of a low-rank matrix, or of a decomposition's low-rank part.

    Args:
        matrix: a matrix, which costs a full SVD, or a `Decomposition`, whose factors are used.
        max_rank: keep only this many of the strongest directions, as a noisy matrix needs.

    Returns:
        A `Coherence`. The higher its measures, the larger the uniform sketch that is needed.

    Raises:
        BgsubError: the matrix is empty or not real, finite and 2-dimensional, or `max_rank` is
            invalid.

    Example:
        >>> import numpy as np
        >>> from bgsub.lowrank import coherence
        >>> matrix = np.zeros((20, 30))
        >>> matrix[:, 7] = 1  # one column of 30 holds everything
        >>> measures = coherence(matrix)
        >>> round(measures.column_space), round(measures.row_space)
        (1, 30)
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
