"""A basis that changes: refitted, given new modes, and repainted where it was wrong."""

import numpy as np

from bgsub.lowrank._streaming import FadingWindow, update_basis
from bgsub.scene.shake import shifted

_RANK = 6
_STATES = 8
_ALIKE = 0.15  # relative difference under which two states are the same light
_CLIP = 12.0  # grey levels of residual beyond which a pixel pulls no harder


class Subspace:
    """The basis, the present frame's coefficients in it, and those of remembered states."""

    def __init__(self, basis: np.ndarray, states: np.ndarray) -> None:
        self.basis = basis.copy()
        self.states = states.copy()
        self.coefficients = states[0].copy()
        self._max_rank = max(_RANK, len(basis) + 1)
        self._window = FadingWindow(states)

    def picture(self) -> np.ndarray:
        return np.tensordot(self.coefficients, self.basis, 1)

    def refit(self, planes: np.ndarray, hidden: np.ndarray, rate: float) -> None:
        """Algorithm 5's update, from the pixels of this frame that are not `hidden`."""
        gains = self._window.gains(self.coefficients, rate)
        modes = self.basis.reshape(len(gains), -1)
        update_basis(modes, planes.ravel(), self.coefficients, gains, hidden.ravel(), _CLIP)

    def add_state(self, planes: np.ndarray) -> None:
        """Bring a picture into the span, as the present state. Refitting alone adds no mode."""
        if len(self.basis) >= self._max_rank:
            self._drop_least_used()
        rank = len(self.basis)
        self.basis = np.concatenate([self.basis, (planes - self.picture())[None]])
        self.coefficients = np.append(self.coefficients, np.float32(1))
        self._window.rebase(np.eye(rank + 1, rank))
        self._window.pin(self.coefficients)
        earlier = np.pad(self.states[1 - _STATES :], ((0, 0), (0, 1)))
        self.states = np.vstack([earlier, self.coefficients])

    def repaint(self, region: np.ndarray, planes: np.ndarray, every_state: bool = True) -> None:
        """Make the background show, in `region`, what `planes` shows.

        Without `every_state`, it does so only under the present light.
        """
        modes = self._thumbnails()
        present = self.coefficients @ modes
        if present @ present < modes.shape[1]:  # a black background has no brightness to scale
            self.add_state(np.where(region, planes, self.picture()))
            return
        shares = modes @ present / (present @ present)
        places = np.flatnonzero(region)
        seen = planes.reshape(3, -1)[:, places]
        basis = self.basis.reshape(len(shares), 3, -1)
        # What shows in the dark says little about the same place when lit.
        others = self.states @ modes
        alike = abs(others - present).mean(axis=1).max() < _ALIKE * abs(present).mean()
        if alike or (every_state and (self.states @ shares).max() < 2):
            basis[:, :, places] = shares[:, None, None] * seen
        else:
            gains = self._window.gains(self.coefficients, 0.0)
            residual = seen - np.tensordot(self.coefficients, basis[:, :, places], 1)
            basis[:, :, places] += (gains / (gains @ self.coefficients))[:, None, None] * residual

    def move(self, down: int, right: int) -> None:
        self.basis = shifted(self.basis, down, right)

    def _thumbnails(self) -> np.ndarray:
        step = 1 + min(self.basis.shape[2:]) // 32
        return self.basis[:, :, ::step, ::step].reshape(len(self.basis), -1).astype(np.float64)

    def _drop_least_used(self) -> None:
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
