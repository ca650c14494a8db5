"""Algorithm 2: the columns that span a matrix."""

import numpy as np
from numpy.typing import ArrayLike

from bgsub.lowrank._checks import count, generator, level, magnitude, real_matrix

# Squared lengths are updated by subtraction, which leaves lengths good to about 1e-8.
_RESOLUTION = 1e-7
_DEFAULT_THRESHOLD = 1e-6


def informative_columns(
    matrix: ArrayLike,
    *,
    repeats: int = 1,
    threshold: float | None = None,
    seed: int | np.random.Generator | None = 0,
) -> np.ndarray:
    """Pick columns that span a matrix, by pivoted QR with a random first pick (Algorithm 2).

    Each pick costs one pass over the matrix. To pick rows, pass `matrix.T`.

    Args:
        matrix: real, finite and 2-dimensional.
        repeats: how many disjoint sets to pick. Each spans the columns that earlier sets left.
        threshold: a set is complete when no column lies further than this from its span. The
            default is 1e-6 of the longest column. For noisy data, give a little over
            `noise * sqrt(rows)`.
        seed: the same seed gives the same result.

    Returns:
        About `repeats * rank` column indices, in the order picked.

    Raises:
        BgsubError: the matrix is empty or not as described, or an argument is invalid.

    Example:
        >>> import numpy as np
        >>> from bgsub.lowrank import informative_columns
        >>> matrix = np.ones((3, 100))
        >>> matrix[0, 42] = 5  # the only column that differs
        >>> picked = informative_columns(matrix)
        >>> len(picked), 42 in picked
        (2, True)
    """
    data = real_matrix(matrix)
    repeats = count(repeats, "repeats")
    random = generator(seed)
    unit = magnitude(data)
    data = data / unit
    squares = np.einsum("ij,ij->j", data, data)
    longest = float(np.sqrt(squares.max()))
    if threshold is None:
        limit = _DEFAULT_THRESHOLD * longest
    else:
        limit = max(level(threshold, "threshold") / unit, _RESOLUTION * longest)

    picked: list[int] = []
    for _ in range(repeats):
        candidates = np.flatnonzero(squares > limit * limit)
        if not len(candidates):
            break
        chosen = _spanning_set(data, squares.copy(), int(random.choice(candidates)), limit)
        squares[chosen] = 0
        picked += chosen
    return np.array(picked, dtype=np.intp)


def _spanning_set(data: np.ndarray, novelty: np.ndarray, first: int, limit: float) -> list[int]:
    """Pick columns greedily, from `first`, until all lie within `limit` of their span.

    `novelty` holds each column's squared distance from that span, and is overwritten.
    """
    span = np.empty((min(data.shape), len(data)))
    chosen: list[int] = []
    index = first
    while len(chosen) < len(span) and novelty[index] > limit * limit:
        known = span[: len(chosen)]
        direction = data[:, index]
        for _ in range(2):  # the second pass removes what rounding left of the first
            direction = direction - (known @ direction) @ known
        direction /= np.linalg.norm(direction)
        span[len(chosen)] = direction
        chosen.append(index)
        novelty -= np.square(direction @ data)
        novelty[index] = 0
        index = int(novelty.argmax())
    return chosen
