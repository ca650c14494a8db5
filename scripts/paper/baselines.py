"""The methods that the paper compares with, written from their published descriptions."""

import math
from collections.abc import Callable

import numpy as np

from bgsub.lowrank import Decomposition


def shrink(values: np.ndarray, threshold: float) -> np.ndarray:
    return values - np.clip(values, -threshold, threshold)


def textbook_pcp(matrix: np.ndarray, max_iterations: int = 100) -> tuple[np.ndarray, int]:
    """Lin, Chen and Ma's inexact ALM with a full SVD in each iteration: L, and the iterations."""
    weight = 1 / math.sqrt(max(matrix.shape))
    vector = np.ones(matrix.shape[1])
    for _ in range(10):  # power iteration, so that the set-up costs no SVD
        vector = matrix.T @ (matrix @ (vector / np.linalg.norm(vector)))
    spectral_norm = math.sqrt(np.linalg.norm(vector))
    multiplier = matrix / max(spectral_norm, np.abs(matrix).max() / weight)
    penalty = 1.25 / spectral_norm
    low_rank = np.zeros_like(matrix)
    iterations = 0
    while iterations < max_iterations:
        iterations += 1
        shifted = matrix + multiplier / penalty
        sparse = shrink(shifted - low_rank, weight / penalty)
        left, values, right = np.linalg.svd(shifted - sparse, full_matrices=False)
        rank = np.count_nonzero(values > 1 / penalty)
        low_rank = (left[:, :rank] * (values[:rank] - 1 / penalty)) @ right[:rank]
        gap = matrix - low_rank - sparse
        if np.linalg.norm(gap) <= 1e-7 * np.linalg.norm(matrix):
            break
        multiplier += penalty * gap
        penalty *= 1.5
    return low_rank, iterations


def divide_and_conquer(
    matrix: np.ndarray,
    size: int,
    solve: Callable[[np.ndarray], Decomposition],
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Mackey, Talwalkar and Jordan's DFC-Nys, as two factors.

    `solve` splits `size` uniform columns and as many rows; the Nystrom method joins the two.
    """
    rows = random.choice(matrix.shape[0], size, replace=False)
    columns = random.choice(matrix.shape[1], size, replace=False)
    by_columns = solve(matrix[:, columns])
    by_rows = solve(matrix[rows])
    # With C = U Q and the crossing W = U[rows] Q, the estimate C pinv(W) R is U pinv(U[rows]) R.
    join = np.linalg.pinv(by_columns.basis[rows], rcond=1e-6) @ by_rows.basis
    return by_columns.basis, join @ by_rows.coefficients


class OnlineRobustPca:
    """Feng, Xu and Yan's OR-PCA by stochastic optimisation, with both weights 1 / sqrt(rows)."""

    def __init__(self, basis: np.ndarray) -> None:
        self.basis = basis.copy()
        self.weight = 1 / math.sqrt(len(basis))
        self.ridge = self.weight * np.eye(basis.shape[1])
        # The sums start as if they had led to the given basis; from zero, one step would erase it.
        self.gram = np.eye(basis.shape[1])
        self.cross = basis @ (self.gram + self.ridge)

    def update(self, column: np.ndarray) -> np.ndarray:
        """The low-rank part of the next column."""
        projector = np.linalg.solve(self.basis.T @ self.basis + self.ridge, self.basis.T)
        sparse = np.zeros_like(column)
        for _ in range(100):
            fit = projector @ (column - sparse)
            previous, sparse = sparse, shrink(column - self.basis @ fit, self.weight)
            if np.linalg.norm(sparse - previous) <= 1e-6 * np.linalg.norm(column):
                break
        self.gram += np.outer(fit, fit)
        self.cross += np.outer(column - sparse, fit)
        regularised = self.gram + self.ridge
        for k in range(len(fit)):
            step = self.cross[:, k] - self.basis @ regularised[:, k]
            self.basis[:, k] += step / regularised[k, k]
        return self.basis @ fit
