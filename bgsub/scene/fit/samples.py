"""Which cells a frame is fitted on. Each is read with a neighbour, so that edges can be checked."""

from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.lowrank import informative_columns
from bgsub.scene.model.grid import GREY
from bgsub.scene.model.view import View


def uniform_samples(shape: tuple[int, ...], count: int) -> np.ndarray:
    """Return evenly spread cells as flat indices, int64 (count,).

    They follow a low-discrepancy sequence, so any prefix is evenly spread too.
    """
    places = (0.5 + np.arange(count)[:, None] * [0.7548776662, 0.5698402910]) % 1
    rows, columns = (places * shape).astype(np.int64).T
    return rows * shape[1] + columns


def informative_samples(basis: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Choose a view's `samples`: a quarter by the paper's Algorithm 2, and the rest uniformly.

    Informative cells crowd where a mode is strong, and one object could cover them all.
    """
    shape, count = basis.shape[2:], tuning.FRAME_PAIRS
    candidates = uniform_samples(shape, 8 * count)
    rows = basis[:, 0].reshape(len(basis), -1)[:, candidates]
    rows = rows / np.sqrt(noise[0].ravel()[candidates] + tuning.LEAST_NOISE**2)
    axes = np.linalg.svd(rows, full_matrices=False)[2]
    chosen = informative_columns(axes, repeats=max(count // 4 // len(basis), 1))
    return np.concatenate([candidates[chosen], uniform_samples(shape, count - len(chosen))])


def paired(samples: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return each sample and a diagonal neighbour as flat indices, int64 (2, count).

    The neighbour lies PAIR_STEP cells down and to the right, or the other way at the border.
    """
    places = np.array(np.divmod(samples, shape[1]))
    step = np.where(places + tuning.PAIR_STEP < np.array(shape)[:, None], 1, -1) * tuning.PAIR_STEP
    rows, columns = (places + step).clip(0)
    return np.stack([samples, rows * shape[1] + columns])


def regions_of(samples: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """Return each sample's region in a 4x4 split of the picture, one-hot float32 (count, 16)."""
    height, width = picture.shape
    rows, columns = np.divmod(samples, width)
    return np.eye(16, dtype=np.float32)[rows * 4 // height * 4 + columns * 4 // width]


def best_regions(agreement: np.ndarray) -> np.ndarray:
    """Average the best 3 of the 16 regions on the last axis. Few objects can cover them all."""
    return np.sort(agreement, axis=-1)[..., -3:].mean(axis=-1)


class Reading(NamedTuple):
    """A view and a frame at some pairs of cells, in standard deviations of those cells' noise."""

    modes: np.ndarray  # float32 (rank, 2 * 3 * pairs)
    values: np.ndarray  # float32 (2, 3, pairs): the frame, centred
    deviations: np.ndarray  # float32 (2, 3, pairs): the noise itself, in levels

    def expected(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the background for these coefficients, shaped like `values`."""
        return np.dot(coefficients, self.modes).reshape(self.values.shape)


class Probe:
    """Samples frames at fixed pairs of cells, and caches the view's modes and noise there."""

    def __init__(self, view: View, pairs: np.ndarray) -> None:
        plane = np.arange(3)[:, None] * view.noise[0].size
        self._cells, self._noise_cells = pairs[:, None] + plane, pairs[:, None] + plane[[0, 1, 1]]
        self._zeros = np.zeros(self._cells.shape, np.float32)
        self._zeros[:, 1:] = GREY
        self.follow(view)

    def follow(self, view: View) -> None:
        """Reload the cached modes and noise from `view`."""
        variances = view.noise.take(self._noise_cells, mode="clip")
        self._deviations = np.sqrt(variances + np.float32(tuning.LEAST_NOISE**2))
        modes = view.basis.reshape(len(view.basis), -1).take(self._cells.ravel(), 1, mode="clip")
        self._modes = modes / self._deviations.ravel()

    def read(self, planes: np.ndarray) -> Reading:
        """Return the frame's centred values at the probe's cells, in deviations of their noise."""
        values = planes.take(self._cells, mode="clip").astype(np.float32)
        values -= self._zeros
        values /= self._deviations
        return Reading(self._modes, values, self._deviations)
