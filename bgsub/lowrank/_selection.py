"""Choosing the rows and columns of a sketch: uniformly, by Algorithm 2, or by Algorithm 4."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bgsub.lowrank._checks import count, generator, level
from bgsub.lowrank._l1 import orthonormalise
from bgsub.lowrank._sampling import informative_columns
from bgsub.lowrank._sketch import Factors, SketchSolver
from bgsub.lowrank._source import Source

_PATIENCE = 2
_GROUP_SIZE = 6  # rows picked together: a new cluster's row would pass for outliers on its own


@dataclass(frozen=True)
class Sample:
    """The result of `alternating_sample`.

    Attributes:
        rows, columns: the sorted indices that were chosen.
        ranks: the rank of the row sketch in each round. `ranks[0]` is that of the uniform sample
            which the rounds start from.

    Example:
        >>> import numpy as np
        >>> from bgsub.lowrank import alternating_sample
        >>> matrix = np.ones((100, 200))
        >>> sample = alternating_sample(matrix, max_rank=1, rows=10, columns=20)
        >>> matrix[np.ix_(sample.rows, sample.columns)].shape, sample.ranks
        ((10, 20), (1,))
    """

    rows: np.ndarray
    columns: np.ndarray
    ranks: tuple[int, ...]


def sketch_size(asked: int | None, name: str, max_rank: int, available: int) -> int:
    """Return how many rows or columns to sample: as asked or by default, up to `available`."""
    return min(available, 8 * max_rank + 30 if asked is None else count(asked, name))


def uniform(available: int, size: int, random: np.random.Generator) -> np.ndarray:
    """Return `size` different indices below `available`, drawn at random and sorted."""
    return np.sort(random.choice(available, size, replace=False))


def informative(
    factors: Factors,
    size: int,
    random: np.random.Generator,
    *,
    explore: bool,
    exploratory: int = 0,
    group_size: int = 1,
) -> np.ndarray:
    """Pick `size` rows of `factors.left`, by Algorithm 2 and then at random, as sorted indices.

    Unexplained rows may hold what the factors missed: `explore` seeks them, or else they are
    avoided. Algorithm 2 runs on an orthonormal basis, so that weak directions count as much as
    strong ones. A number of the picks, `exploratory`, search for rank that the factors cannot show.
    Most of those go to rows that point unlike any other pick, `group_size` at a time, and the rest
    are random.
    """
    available = len(factors.left)
    if size >= available:
        return np.arange(available)
    taken = np.zeros(available, bool)
    if explore:
        taken[random.permutation(factors.unexplained)[: size // 3]] = True
    left = factors.left.copy()
    left[factors.unexplained] = 0
    span, _ = orthonormalise(left)
    wanted = size - int(taken.sum()) - exploratory
    if span.size:
        repeats = -(-wanted // span.shape[1])
        taken[informative_columns(span.T, repeats=repeats, seed=random)[:wanted]] = True
        _take_unlike(span, taken, min(exploratory * 3 // 4, size - int(taken.sum())), group_size)
    taken[random.choice(np.flatnonzero(~taken), size - int(taken.sum()), replace=False)] = True
    return np.flatnonzero(taken)


def _take_unlike(span: np.ndarray, taken: np.ndarray, picks: int, group_size: int) -> None:
    """Mark more rows in `taken`, in groups of similar rows that are least like any taken so far.

    Algorithm 2's repeats return to the same clusters. A cluster that they pass over depends on the
    others within this sketch, but still has a direction of its own.
    """
    if picks <= 0:
        return
    lengths = np.linalg.norm(span, axis=1, keepdims=True)
    directions = span / np.maximum(lengths, 1e-300)
    likeness = np.abs(directions @ directions[taken].T).max(axis=1, initial=0)
    likeness[lengths[:, 0] < 1e-6 * lengths.max()] = 1
    for _ in range(picks // group_size):
        likeness[taken] = np.inf
        cosines = np.abs(directions @ directions[likeness.argmin()])
        np.maximum(likeness, cosines, out=likeness)
        # Among rows that point the same way, the long ones stand out best from outliers.
        order = np.lexsort((lengths[:, 0], np.where(taken, -1, cosines.round(3))))
        taken[order[-group_size:]] = True


def alternate(
    source: Source,
    solver: SketchSolver,
    sizes: tuple[int, int],
    random: np.random.Generator,
    *,
    outliers: bool = True,
    patience: int = _PATIENCE,
) -> tuple[np.ndarray, Factors, list[int]]:
    """Run Algorithm 4. Return the rows of highest rank, their factors, and each round's rank."""
    factor = solver.factor if outliers else solver.truncate
    share, group_size = (0.4, _GROUP_SIZE) if outliers else (0.2, 1)

    def pick(factors: Factors, size: int) -> np.ndarray:
        exploratory = int(share * size)
        return informative(
            factors, size, random, explore=True, exploratory=exploratory, group_size=group_size
        )

    rows = uniform(source.shape[0], sizes[0], random)
    factors = factor(source.rows(rows).T)
    best, ranks, stalled = (rows, factors), [factors.rank], 0
    while stalled < patience and best[1].rank < solver.max_rank:
        rows = pick(factor(source.columns(pick(factors, sizes[1]))), sizes[0])
        factors = factor(source.rows(rows).T)
        stalled = 0 if factors.rank > max(ranks) else stalled + 1
        if factors.rank >= max(ranks):
            best = rows, factors
        ranks.append(factors.rank)
    return *best, ranks


def alternating_sample(
    matrix: Any,
    *,
    max_rank: int = 10,
    rows: int | None = None,
    columns: int | None = None,
    outliers: bool = True,
    noise: float | None = None,
    patience: int = _PATIENCE,
    seed: int | np.random.Generator | None = 0,
) -> Sample:
    """Pick rows and columns that span a matrix which is clustered both ways (Algorithm 4).

    Informative columns of a row sketch lead to informative rows of a column sketch, and so on.

    Args:
        matrix, rows, columns, noise, seed: as for `decompose`.
        max_rank: stop when the rank reaches this.
        outliers: False says that the matrix has no sparse part, so that the sketches are taken as
            they are. It is the only way when the low-rank part is itself sparse.
        patience: stop when the rank has not grown for this many rounds.

    Returns:
        A `Sample`, with the indices of the rows and columns.

    Raises:
        BgsubError: the matrix or an argument is invalid, as for `decompose`.

    Example:
        >>> import numpy as np
        >>> from bgsub.lowrank import alternating_sample
        >>> matrix = np.ones((100, 200))
        >>> matrix[:, 42] = np.arange(100)  # uniform sampling would probably miss this column
        >>> sample = alternating_sample(matrix, max_rank=2, rows=10, columns=10, outliers=False)
        >>> sample.ranks[-1], 42 in sample.columns
        (2, True)
    """
    source = Source(matrix)
    max_rank = count(max_rank, "max_rank")
    patience = count(patience, "patience")
    noise = None if noise is None else level(noise, "noise")
    random = generator(seed)
    sizes = (
        sketch_size(rows, "rows", max_rank, source.shape[0]),
        sketch_size(columns, "columns", max_rank, source.shape[1]),
    )
    solver = SketchSolver(max_rank, noise, refine=True, clustered_both_ways=True)
    chosen, factors, ranks = alternate(
        source, solver, sizes, random, outliers=outliers, patience=patience
    )
    return Sample(chosen, informative(factors, sizes[1], random, explore=True), tuple(ranks))
