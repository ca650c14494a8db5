"""Algorithms 1 and 3: a decomposition of the whole matrix from a sketch of it."""

import warnings
from typing import Any, Literal, get_args

import numpy as np

from bgsub._errors import InputError
from bgsub.lowrank._checks import count, generator, level
from bgsub.lowrank._holdout import SketchWarning, complaint
from bgsub.lowrank._l1 import fit_rows, orthonormalise
from bgsub.lowrank._refit import refit_rows
from bgsub.lowrank._result import Decomposition
from bgsub.lowrank._selection import alternate, informative, sketch_size, uniform
from bgsub.lowrank._sketch import Factors, SketchSolver
from bgsub.lowrank._source import Source

Method = Literal["uniform", "adaptive", "alternating", "full"]
ColumnSpace = Literal["pcp", "l1"]


def decompose(
    matrix: Any,
    *,
    max_rank: int = 10,
    method: Method = "adaptive",
    rows: int | None = None,
    columns: int | None = None,
    noise: float | None = None,
    column_space: ColumnSpace = "pcp",
    refine: bool = True,
    seed: int | np.random.Generator | None = 0,
) -> Decomposition:
    """Split a matrix into a low-rank and a sparse part, reading only a sketch of it.

    The column space is learned from some columns, and every column's coefficients from some rows.
    Twenty further rows and columns test the result, and a `SketchWarning` says if it fails.

    Args:
        matrix: real and 2-dimensional: an array, a memory map, a SciPy sparse matrix, or anything
            else with `shape` and NumPy's indexing. NaN and infinity are refused when read.
        max_rank: an upper bound; the rank is found.
        method: "uniform" samples at random (Algorithm 1). "adaptive" finds informative columns in
            random rows, so columns may be clustered (Algorithm 3). "alternating" lets rows be
            clustered too (Algorithms 3 and 4). "full" decomposes the whole matrix at once.
        rows, columns: the size of the sketch; by default `8 * max_rank + 30` each.
        noise: standard deviation of dense noise in each entry; by default it is measured.
        column_space: "pcp" decomposes the sampled columns. "l1", for the adaptive methods, fits
            them to the row space that the sampled rows gave.
        refine: False solves each step as the paper prints it, by convex PCP and a plain L1 fit.
            That needs a larger sketch, and noise has to be stated.
        seed: the same seed gives the same result.

    Returns:
        A `Decomposition`, with `low_rank`, `sparse`, `rank` and the factors.

    Raises:
        BgsubError: the matrix is empty, not 2-dimensional or not real, an entry that is read is
            not finite, or an argument is invalid.

    Example:
        >>> import bgsub, numpy as np
        >>> random = np.random.default_rng(0)
        >>> low_rank = random.normal(size=(200, 2)) @ random.normal(size=(2, 300))
        >>> outliers = 10.0 * (random.random((200, 300)) < 0.02)
        >>> parts = bgsub.decompose(low_rank + outliers, max_rank=4)
        >>> parts.rank
        2
        >>> np.allclose(parts.sparse, outliers, atol=0.01)
        True
    """
    source = Source(matrix)
    height, width = source.shape
    _check_choices(method, column_space)
    max_rank = count(max_rank, "max_rank")
    noise = None if noise is None else level(noise, "noise")
    random = generator(seed)
    sizes = (
        sketch_size(rows, "rows", max_rank, height),
        sketch_size(columns, "columns", max_rank, width),
    )
    solver = SketchSolver(max_rank, noise, refine, clustered_both_ways=method == "alternating")

    if method == "full":
        row_indices, column_indices = np.arange(height), np.arange(width)
        factors = solver.factor(source.rows(slice(None)))
        basis, _ = orthonormalise(factors.left)
        coefficients = (basis.T @ factors.left) @ factors.right.T
    else:
        if method == "uniform":
            column_indices = uniform(width, sizes[1], random)
            factors = solver.factor(source.columns(column_indices))
            row_indices = uniform(height, sizes[0], random)
        else:
            column_indices, factors = _learn_adaptively(
                source, solver, sizes, method, column_space, random
            )
            row_indices = informative(factors, sizes[0], random, explore=False)
        basis, _ = orthonormalise(factors.left)
        fit = refit_rows if refine else fit_rows
        coefficients = fit(basis[row_indices], source.rows(row_indices).T, factors.noise).T

    sampled = row_indices, column_indices
    if message := complaint(source, basis, coefficients, sampled, factors, noise, random):
        warnings.warn(message, SketchWarning, stacklevel=2)
    return Decomposition(source, basis, coefficients, noise or 0.0, *sampled)


def _check_choices(method: str, column_space: str) -> None:
    """Raise InputError for an unknown method or column space, or a pair that conflicts."""
    for name, value, choices in (
        ("method", method, get_args(Method)),
        ("column_space", column_space, get_args(ColumnSpace)),
    ):
        if value not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    if column_space == "l1" and method in ("uniform", "full"):
        raise InputError(f'column_space="l1" needs an adaptive method, not {method!r}')


def _learn_adaptively(
    source: Source,
    solver: SketchSolver,
    sizes: tuple[int, int],
    method: Method,
    column_space: ColumnSpace,
    random: np.random.Generator,
) -> tuple[np.ndarray, Factors]:
    """Return the informative columns and their factors: steps 1 and 2 of Algorithm 3."""
    if method == "alternating":
        rows, by_rows, _ = alternate(source, solver, sizes, random)
    else:
        rows = uniform(source.shape[0], sizes[0], random)
        by_rows = solver.factor(source.rows(rows).T)
    columns = informative(by_rows, sizes[1], random, explore=column_space == "pcp")
    sketch = source.columns(columns)
    if column_space == "pcp":
        return columns, solver.factor(sketch)

    row_space, _ = orthonormalise(by_rows.left[columns])
    if solver.refine:  # as the paper remarks, refit the row space where rows and columns cross
        row_space = solver.alternate(sketch[rows], row_space, by_rows.noise).right
    fit = refit_rows if solver.refine else fit_rows
    factors = solver.assess(sketch, fit(row_space, sketch, by_rows.noise), row_space)
    factors.capped = by_rows.capped
    return columns, factors
