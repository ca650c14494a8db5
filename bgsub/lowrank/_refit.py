"""The L1 fit of `refine=True`, with leverage weights and a final least-squares fit to inliers."""

import numpy as np

from bgsub.lowrank._l1 import fit_rows, orthonormalise
from bgsub.lowrank._normal_equations import NormalEquations, solve
from bgsub.lowrank._residuals import EXACT

_INLIER_WIDTH = 3.0
_POLISH_STEPS = 3


def refit_rows(basis: np.ndarray, targets: np.ndarray, noise: float) -> np.ndarray:
    """Fit each row of `targets` by the columns of `basis`, with two safeguards on plain L1.

    Entries are weighted to have about equal leverage, as an outlier on an entry that outweighs the
    others would win. With noise, least squares on the inliers then removes the outliers' pull.
    """
    design, to_basis = orthonormalise(basis)
    if not design.size:
        return np.zeros((len(targets), basis.shape[1]))
    leverage = np.linalg.norm(design, axis=1)
    typical = np.sqrt(design.shape[1] / len(design))
    weights = 1 / np.maximum(leverage / typical, 1.0 if noise else 0.1)
    tolerance = EXACT
    if noise:  # a rough fit will do, as least squares on the inliers follows
        tolerance = max(EXACT, 0.1 * noise / max(float(np.abs(targets).mean()), noise))
    fits = fit_rows(design * weights[:, None], targets * weights, noise, tolerance)
    if noise:
        equations = NormalEquations(design)
        for block in equations.blocks(len(targets)):
            for _ in range(_POLISH_STEPS):
                residual = targets[block] - fits[block] @ design.T
                inliers = np.abs(residual) <= _INLIER_WIDTH * noise
                # A little weight on the outliers keeps the system well conditioned.
                matrices = equations.matrices(inliers + 0.01)
                fits[block] += solve(matrices, (residual * inliers) @ design)
    return fits @ to_basis.T
