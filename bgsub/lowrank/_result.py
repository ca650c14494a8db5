"""A decomposition, held as factors until the full matrices are asked for."""

from functools import cached_property

import numpy as np

from bgsub.lowrank._residuals import NOISE_WIDTH
from bgsub.lowrank._source import Source

_BLOCK_ENTRIES = 1 << 20


class Decomposition:
    """The result of `decompose` or `pcp`: `matrix = low_rank + sparse` (+ noise).

    `low_rank` and `sparse` are formed on first use. The matrix is referred to, not copied, so leave
    it unchanged until you have read `sparse`.

    Attributes:
        basis: (rows, rank), orthonormal columns.
        coefficients: (rank, columns), with `low_rank = basis @ coefficients`.
        sampled_rows, sampled_columns: sorted indices of the sketch that gave the factors.

    Example:
        >>> import bgsub, numpy as np
        >>> parts = bgsub.decompose(np.outer(np.arange(1, 41), np.ones(60)))
        >>> parts
        Decomposition(shape=(40, 60), rank=1)
        >>> parts.basis.shape, parts.coefficients.shape
        ((40, 1), (1, 60))
    """

    def __init__(
        self,
        source: Source,
        basis: np.ndarray,
        coefficients: np.ndarray,
        noise: float,
        rows: np.ndarray | None = None,
        columns: np.ndarray | None = None,
    ) -> None:
        self.basis = basis
        self.coefficients = coefficients
        self.sampled_rows = np.arange(source.shape[0]) if rows is None else rows
        self.sampled_columns = np.arange(source.shape[1]) if columns is None else columns
        self._source = source
        self._noise = noise

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @cached_property
    def low_rank(self) -> np.ndarray:
        return self.basis @ self.coefficients

    @cached_property
    def sparse(self) -> np.ndarray:
        """`matrix - low_rank`, with zeros where the stated noise explains the difference."""
        height, width = self._source.shape
        sparse = np.empty((height, width))
        step = max(1, _BLOCK_ENTRIES // width)
        for first in range(0, height, step):
            rows = slice(first, first + step)
            block = sparse[rows]
            np.subtract(self._source.rows(rows), self.basis[rows] @ self.coefficients, out=block)
            if self._noise:
                block[np.abs(block) <= NOISE_WIDTH * self._noise] = 0
        return sparse

    def __repr__(self) -> str:
        return f"Decomposition(shape={self._source.shape}, rank={self.rank})"
