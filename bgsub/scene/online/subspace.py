"""A basis that changes: refitted, given new modes, and repainted where it was wrong."""

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.lowrank._streaming import FadingWindow, update_basis
from bgsub.scene.model.grid import GREY, centred

_MIDDLES = np.array([0, GREY, GREY], np.float32)


class Subspace:
    """The basis, the current frame's coefficients in it, and those of remembered states.

    `basis` and `states` are shaped as in `View`. `coefficients` is float32 (rank,).
    """

    def __init__(self, basis: np.ndarray, states: np.ndarray) -> None:
        self.basis = basis.copy()
        self.states = states.copy()
        self.coefficients = states[0].copy()
        self._max_rank = max(tuning.LIVE_MODES, len(basis) + 1)
        self._window = FadingWindow(states)

    def picture(self) -> np.ndarray:
        """Return the current background, as centred planes."""
        return np.tensordot(self.coefficients, self.basis, 1)

    def refit(self, planes: np.ndarray, hidden: np.ndarray, rate: float) -> None:
        """Apply the paper's Algorithm 5 where `hidden`, uint8 (rows, columns), is 0."""
        gains = self._window.gains(self.coefficients, rate)
        modes, column = self.basis.reshape(len(gains), 3, -1), planes.reshape(3, -1)
        update_basis(modes, column, _MIDDLES, self.coefficients, gains, hidden.ravel(), tuning.CLIP)

    def add_state(self, planes: np.ndarray) -> None:
        """Add a mode, so that the basis spans this frame, and make that the current state."""
        if len(self.basis) >= self._max_rank:
            self._drop_least_used()
        rank = len(self.basis)
        self.basis = np.concatenate([self.basis, (centred(planes) - self.picture())[None]])
        self.coefficients = np.append(self.coefficients, np.float32(1))
        self._window.rebase(np.eye(rank + 1, rank))
        self._window.pin(self.coefficients)
        earlier = np.pad(self.states[1 - 2 * tuning.LIVE_MODES :], ((0, 0), (0, 1)))
        self.states = np.vstack([earlier, self.coefficients])

    def repaint(self, region: np.ndarray, planes: np.ndarray) -> None:
        """Make the background match `planes` in `region`, bool (rows, columns)."""
        modes = self._thumbnails()
        present = self.coefficients @ modes
        if present @ present < modes.shape[1]:  # a black background has no brightness to scale
            self.add_state(np.where(region, planes, self.picture() + _MIDDLES[:, None, None]))
            return
        shares = modes @ present / (present @ present)
        places = np.flatnonzero(region)
        seen = planes.reshape(3, -1)[:, places] - _MIDDLES[:, None]
        basis = self.basis.reshape(len(shares), 3, -1)
        if (self.states @ shares).max() < 2:
            basis[:, :, places] = shares[:, None, None] * seen
        else:  # what shows in the dark says little about the same place when lit
            gains = self._window.gains(self.coefficients, 0.0)
            residual = seen - np.tensordot(self.coefficients, basis[:, :, places], 1)
            basis[:, :, places] += (gains / (gains @ self.coefficients))[:, None, None] * residual

    def _thumbnails(self) -> np.ndarray:
        """Return the modes, subsampled and flattened, as float64 (rank, values)."""
        step = 1 + min(self.basis.shape[2:]) // 32
        return self.basis[:, :, ::step, ::step].reshape(len(self.basis), -1).astype(np.float64)

    def _drop_least_used(self) -> None:
        """Lower the rank by one, removing the direction that the coefficients use least."""
        modes = self._thumbnails()
        squares, axes = np.linalg.eigh(modes @ modes.T / modes.shape[1])
        lengths = np.sqrt(np.maximum(squares, squares[-1] * 1e-12) + 1e-12)
        to_unit = lengths[:, None] * axes.T
        use = self._window.pinned + self._window.recent / 10
        kept = np.linalg.eigh(to_unit @ use @ to_unit.T)[1][:, :0:-1]
        change = kept.T @ to_unit
        self.basis = np.tensordot((axes / lengths @ kept).T.astype(np.float32), self.basis, 1)
        self._window.rebase(change)
        self.coefficients = (change @ self.coefficients).astype(np.float32)
        self.states = (self.states @ change.T).astype(np.float32)
