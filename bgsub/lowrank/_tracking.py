"""Algorithm 5: decomposing columns as they arrive, while their subspace drifts."""

import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from bgsub._errors import InputError
from bgsub.lowrank._checks import count, generator, level, real_array, real_matrix
from bgsub.lowrank._l1 import fit_rows, orthonormalise
from bgsub.lowrank._residuals import EXACT, deviation
from bgsub.lowrank._sampling import informative_columns
from bgsub.lowrank._sketch import SketchSolver

_LOST = 0.05  # residual, as a share of the data, at which learning afresh is worth a try


class SubspaceTracker:
    """Split each new column by an L1 fit on a few rows, and keep refitting the basis.

    Args:
        first_columns: (rows, columns) to learn the first basis from; give `5 * max_rank` or more.
        max_rank: an upper bound; the rank is found.
        update_every: columns between refits of the basis (the paper's n_u).
        window: how many recent columns a refit uses, and all that is kept; by default
            `5 * max_rank`, and at least 20. Shorter follows faster, longer averages more noise.
        rows: about how many informative rows a column is fitted on; by default `20 * max_rank`.
        noise: standard deviation of dense noise in each entry.
        seed: the same seed gives the same result.

    Beyond the paper: when a whole window fits badly it is decomposed afresh, so the tracker
    recovers from a jump and the rank can grow.

    Raises:
        BgsubError: `first_columns` is not a real, finite matrix, `window` or `rows` does not
            exceed `max_rank`, or another argument is invalid.

    Example:
        >>> import numpy as np
        >>> from bgsub.lowrank import SubspaceTracker
        >>> random = np.random.default_rng(0)
        >>> first_columns = random.normal(size=(100, 2)) @ random.normal(size=(2, 30))
        >>> SubspaceTracker(first_columns, max_rank=3).basis.shape
        (100, 2)
    """

    def __init__(
        self,
        first_columns: ArrayLike,
        *,
        max_rank: int = 10,
        update_every: int = 4,
        window: int | None = None,
        rows: int | None = None,
        noise: float = 0.0,
        seed: int | np.random.Generator | None = 0,
    ) -> None:
        first = real_matrix(first_columns, "first_columns")
        max_rank = count(max_rank, "max_rank")
        self._update_every = count(update_every, "update_every")
        self._window = max(20, 5 * max_rank) if window is None else count(window, "window")
        self._row_count = 20 * max_rank if rows is None else count(rows, "rows")
        for name, size in ("window", self._window), ("rows", self._row_count):
            if size <= max_rank:
                raise InputError(f"{name} must exceed max_rank={max_rank}, but is {size}")
        self._noise = level(noise, "noise")
        self._random = generator(seed)
        self._solver = SketchSolver(max_rank, self._noise or None, refine=True)
        self._columns = deque((c.copy() for c in first.T[-self._window :]), self._window)
        self._seen = self._learned_at = 0
        basis, coefficients = self._learn(first)
        self._adopt(basis, coefficients[:, -self._window :])

    @property
    def basis(self) -> np.ndarray:
        """The current column space: (rows, rank), orthonormal."""
        return self._basis.copy()

    def update(self, column: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Split the next column, and refit the basis if that is due.

        Args:
            column: a vector with one entry for each row of the basis.

        Returns:
            The column's low-rank part, and the rest of it.

        Raises:
            BgsubError: the column has the wrong shape, or is not real and finite.

        Example:
            >>> import numpy as np
            >>> from bgsub.lowrank import SubspaceTracker
            >>> tracker = SubspaceTracker(np.ones((5, 20)), max_rank=1)
            >>> low_rank, rest = tracker.update([2, 2, 9, 2, 2])
            >>> print(low_rank.round(2), rest[2].round(2))
            [2. 2. 2. 2. 2.] 7.0
        """
        data = real_array(column, "column")
        if data.shape != (len(self._basis),):
            raise InputError(f"column must have shape ({len(self._basis)},), not {data.shape}")
        fit = fit_rows(self._basis[self._rows], data[None, self._rows], self._noise, EXACT)[0]
        low_rank = self._basis @ fit
        self._columns.append(data.copy())
        self._coefficients.append(fit)
        self._seen += 1
        if self._seen % self._update_every == 0:
            self._refit()
        return low_rank, data - low_rank

    def _learn(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Decompose `data` from scratch, and return an orthonormal basis and its coefficients."""
        factors = self._solver.factor(data)
        basis, _ = orthonormalise(factors.left)
        return basis, (basis.T @ factors.left) @ factors.right.T

    def _adopt(self, basis: np.ndarray, coefficients: np.ndarray) -> None:
        """Store a new basis and the window's coefficients, and pick the rows to fit on."""
        self._basis = basis
        self._coefficients = deque(coefficients.T, self._window)
        self._rows = np.arange(len(basis))
        if basis.size and self._row_count < len(basis):
            repeats = -(-self._row_count // basis.shape[1])
            self._rows = informative_columns(basis.T, repeats=repeats, seed=self._random)

    def _refit(self) -> None:
        """Refit the basis to the window, or learn it afresh if the window fits badly."""
        data, coefficients = np.array(self._columns).T, np.array(self._coefficients).T
        residual = data - self._basis @ coefficients
        scatter = deviation(residual)
        lost = scatter > max(_LOST * deviation(data), 2 * self._noise)
        if lost and self._seen - self._learned_at >= self._window:
            self._learned_at = self._seen
            basis, fresh = self._learn(data)
            if deviation(data - basis @ fresh) < 0.25 * scatter:
                self._adopt(basis, fresh)
                return

        # Only directions that the window excites can be refitted; the others stay as they are.
        directions, strengths, _ = np.linalg.svd(coefficients, full_matrices=False)
        weakest = max(scatter * math.sqrt(len(data)), 1e-3 * strengths.max(initial=0))
        excited = directions[:, strengths > weakest]
        change = fit_rows(coefficients.T @ excited, residual, self._noise, 1e-3)
        basis, triangle = np.linalg.qr(self._basis + change @ excited.T)
        self._adopt(basis, triangle @ coefficients)
