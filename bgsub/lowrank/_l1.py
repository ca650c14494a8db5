"""Least absolute deviations, for many columns at once."""

import numpy as np
from numpy.typing import ArrayLike

from bgsub._errors import InputError
from bgsub.lowrank._checks import level, real_array
from bgsub.lowrank._normal_equations import NormalEquations, solve

_HUBER_WIDTH = 1.345  # keeps 95% of the efficiency of least squares on Gaussian noise
_GUESSING_STEPS = 8
_MAX_ITERATIONS = 80
_TOLERANCE = 1e-10


def l1_fit(basis: ArrayLike, data: ArrayLike, *, noise: float = 0.0) -> np.ndarray:
    """Find the coefficients that minimise `|data - basis @ coefficients|_1`, column by column.

    Args:
        basis: (rows, rank). It need be neither orthonormal nor of full rank.
        data: (rows, columns), or one vector.
        noise: standard deviation of dense noise in each entry. Above 0, residuals within
            1.345 * noise count quadratically. That is Huber's loss, which is what remains of the
            paper's noise-aware program once its noise term is eliminated.

    Returns:
        The coefficients: (rank, columns), or (rank,) for a vector.

    Raises:
        BgsubError: an array is empty or not real and finite, the shapes do not match, or `noise`
            is negative.

    Example:
        >>> from bgsub.lowrank import l1_fit
        >>> line = [[1, x] for x in range(5)]
        >>> l1_fit(line, [1, 3, 500, 7, 9]).round(3)  # 1 + 2x, with one outlier
        array([1., 2.])
    """
    basis, data = real_array(basis, "basis"), real_array(data, "data")
    noise = level(noise, "noise")
    if basis.ndim != 2 or not len(basis):
        raise InputError(f"basis must be 2-dimensional with some rows, but has shape {basis.shape}")
    if data.ndim not in (1, 2) or len(data) != len(basis):
        raise InputError(
            f"data must be a vector or matrix with the basis's {len(basis)} rows, "
            f"but has shape {data.shape}"
        )
    if not data.size:
        raise InputError(f"data is empty: its shape is {data.shape}")
    coefficients = fit_rows(basis, data.reshape(len(data), -1).T, noise).T
    return coefficients if data.ndim == 2 else coefficients[:, 0]


def fit_rows(
    basis: np.ndarray, targets: np.ndarray, noise: float, tolerance: float = _TOLERANCE
) -> np.ndarray:
    """Run `l1_fit` without checks, and transposed: each problem and each answer is one row.

    `tolerance` bounds the duality gap per entry, relative to the size of the fitted entries.
    """
    design, to_basis = orthonormalise(basis)
    answers = np.zeros((len(targets), design.shape[1]))
    if answers.size:
        equations = NormalEquations(design)
        for block in equations.blocks(len(targets)):
            units = np.abs(targets[block]).max(axis=1, keepdims=True)
            units[units == 0] = 1
            scaled = np.divide(targets[block], units, order="C")
            widths = np.minimum(_HUBER_WIDTH * noise, 1e6 * units) / units
            if noise:
                fits, open_ = np.empty_like(answers[block]), np.arange(len(scaled))
            else:
                fits, open_ = _guess_and_certify(equations, scaled, tolerance)
            if len(open_):
                fits[open_] = _interior_point(equations, scaled[open_], widths[open_], tolerance)
            answers[block] = fits * units
    return answers @ to_basis.T


def orthonormalise(basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an orthonormal `design` that spans `basis`, and the `change` from one to the other.

    `basis @ change = design`. Dependent columns are dropped.
    """
    units = np.abs(basis).max(axis=0)
    units[units == 0] = 1
    left, values, right = np.linalg.svd(basis / units, full_matrices=False)
    kept = values > 1e-12 * values.max(initial=0)
    return np.ascontiguousarray(left[:, kept]), right[kept].T / values[kept] / units[:, None]


def _allowed_gap(fits: np.ndarray, entries: int, tolerance: float) -> np.ndarray:
    """Return the duality gap at which each fit is done: `tolerance` times the fit's RMS."""
    return tolerance * np.sqrt(np.einsum("ij,ij->i", fits, fits) / entries) + 1e-16


def _guess_and_certify(
    equations: NormalEquations, targets: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Solve quickly the problems whose data is exact but for a few outliers.

    Guess the outliers, fit the rest by least squares, and prove the fit optimal with a point of
    the dual program. Returns the fits and the indices of the problems left unproven.
    """
    design = equations.design
    fits = targets @ design
    residual = targets - fits @ design.T
    clipped = residual.copy()
    averaging = np.full((len(design), 1), 2.5 / len(design))
    for _ in range(_GUESSING_STEPS):
        # Clipping at a multiple of the mean clipped size closes in on the clean entries.
        width = np.abs(clipped, out=clipped) @ averaging
        np.minimum(residual, width, out=clipped)
        np.maximum(clipped, -width, out=clipped)
        fits += clipped @ design
        np.subtract(targets, fits @ design.T, out=residual)
    clean = (np.abs(residual) <= 2 * width).astype(np.float64)
    slope = np.sign(residual) * (1 - clean)
    sides = np.stack([(residual * clean) @ design, slope @ design], axis=2)
    solved = np.linalg.solve(equations.matrices(clean), sides)
    fits += solved[:, :, 0]
    residual = targets - fits @ design.T
    slope -= clean * (solved[:, :, 1] @ design.T)
    gap = (np.abs(residual) - slope * residual).mean(axis=1)
    proven = (
        (gap <= _allowed_gap(fits, len(design), tolerance))
        & (np.abs(slope).max(axis=1) <= 1)
        & (np.abs(slope @ design).max(axis=1) <= 1e-9)
    )
    return fits, np.flatnonzero(~proven)


def _interior_point(
    equations: NormalEquations, targets: np.ndarray, widths: np.ndarray, tolerance: float
) -> np.ndarray:
    """Solve by Mehrotra's predictor-corrector method on the optimality conditions

        targets - design @ fit = width * slope + above - below,    design.T @ slope = 0,
        above * (1 - slope) = below * (1 + slope) = 0,

    where `slope` is the loss's derivative at each residual. Problems leave as they converge.
    """
    design = equations.design
    answers = targets @ design
    residual = targets - answers @ design.T
    margin = np.abs(residual).mean(axis=1, keepdims=True)
    # The four positive variables, stacked: above, below, 1 - slope, 1 + slope.
    state = np.ones((4, *targets.shape))
    state[0], state[1] = np.maximum(residual, 0) + margin, np.maximum(-residual, 0) + margin
    active = np.arange(len(targets))
    for _ in range(_MAX_ITERATIONS):
        products = state[:2] * state[2:]
        gap = products.mean(axis=(0, 2))
        unfinished = gap > _allowed_gap(answers[active], len(design), tolerance)
        if not unfinished.all():
            active, gap, widths = active[unfinished], gap[unfinished], widths[unfinished]
            state, products = state[:, unfinished], products[:, unfinished]
            if not len(active):
                break
        ratios = state[:2] / state[2:]
        weights = 1 / (widths + ratios[0] + ratios[1])
        matrices = equations.matrices(weights)

        _, change, length = _newton_step(design, matrices, weights, state, -products)
        trial = state + length * change
        predicted = (trial[:2] * trial[2:]).mean(axis=(0, 2))
        centre = (gap * (predicted / gap) ** 3)[:, None]
        wanted = centre - products - length * change[:2] * change[2:]
        move, change, length = _newton_step(design, matrices, weights, state, wanted)
        state += length * change
        answers[active] += length * move
    return answers


def _newton_step(
    design: np.ndarray,
    matrices: np.ndarray,
    weights: np.ndarray,
    state: np.ndarray,
    wanted: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the changes of fit and state that alter the products by `wanted`, and a step size."""
    shares = wanted / state[2:]
    pull = shares[1] - shares[0]
    move = solve(matrices, (weights * pull) @ design)
    change = np.empty_like(state)
    change[3] = weights * (pull - move @ design.T)
    change[2] = -change[3]
    change[:2] = shares - state[:2] * change[2:] / state[2:]
    steepest = -(change / state).min(axis=(0, 2))
    return move, change, (0.995 / np.maximum(steepest, 0.995))[:, None]
