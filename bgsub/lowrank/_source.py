"""Reading chosen rows and columns of a matrix that may not fit in memory."""

from typing import Any

import numpy as np

from bgsub.lowrank._checks import check_shape, real_array


class Source:
    """Reads rows and columns of anything with NumPy's indexing, checking entries as it goes."""

    def __init__(self, matrix: Any) -> None:
        if hasattr(matrix, "tocsr"):  # not every sparse format can be indexed
            matrix = matrix.tocsr()
        elif hasattr(matrix, "iloc") or not (
            hasattr(matrix, "shape") and hasattr(matrix, "__getitem__")
        ):
            matrix = real_array(matrix, "matrix")
        self.shape: tuple[int, ...] = tuple(matrix.shape)
        check_shape(self.shape, "matrix")
        self._matrix = matrix

    def rows(self, indices: np.ndarray | slice) -> np.ndarray:
        return real_array(self._matrix[indices, :], "matrix")

    def columns(self, indices: np.ndarray) -> np.ndarray:
        return real_array(self._matrix[:, indices], "matrix")
