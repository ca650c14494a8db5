"""Many weighted least-squares problems that share one design matrix."""

from collections.abc import Iterator

import numpy as np

_BLOCK_ENTRIES = 1 << 22


class NormalEquations:
    """Builds the normal matrices of an (entries, rank) `design` with orthonormal columns."""

    def __init__(self, design: np.ndarray) -> None:
        self.design = design
        self._products: np.ndarray | None = None

    def blocks(self, problems: int) -> Iterator[slice]:
        """Split the problems into batches whose matrices stay within tens of megabytes."""
        entries, rank = self.design.shape
        step = max(1, _BLOCK_ENTRIES // (rank * rank + 16 * entries))
        return (slice(first, first + step) for first in range(0, problems, step))

    def matrices(self, weights: np.ndarray) -> np.ndarray:
        """Return `design.T @ diag(w) @ design` for each row w, plus a ridge for invertibility."""
        design = self.design
        entries, rank = design.shape
        if len(weights) < rank / 2 or entries * rank * rank > 4 * _BLOCK_ENTRIES:
            flat = np.stack([((design.T * row) @ design).ravel() for row in weights])
        else:
            if self._products is None:
                self._products = (design[:, :, None] * design[:, None, :]).reshape(entries, -1)
            flat = weights @ self._products
        diagonal = flat[:, :: rank + 1]
        diagonal += 1e-14 * diagonal.sum(axis=1, keepdims=True) + 1e-100
        return flat.reshape(-1, rank, rank)


def solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Solve a stack of linear systems: (n, rank, rank) matrices and (n, rank) right-hand sides."""
    return np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0]
