"""Which cells a frame is fitted on. Each is read with a neighbour, so that edges can be checked."""

from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.lowrank import informative_columns
from bgsub.scene.model.grid import GREY
from bgsub.scene.model.view import View


def uniform_samples(shape: tuple[int, ...], count: int) -> np.ndarray:
    """Flat indices of cells, by a low-discrepancy sequence: any first few are evenly spread too."""
    places = (0.5 + np.arange(count)[:, None] * [0.7548776662, 0.5698402910]) % 1
    rows, columns = (places * shape).astype(np.int64).T
    return rows * shape[1] + columns


def informative_samples(basis: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """A quarter by Algorithm 2, and the rest uniform.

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
    """(2, count): each sample, and its neighbour down and to the right, or up at the border."""
    places = np.array(np.divmod(samples, shape[1]))
    step = np.where(places + tuning.PAIR_STEP < np.array(shape)[:, None], 1, -1) * tuning.PAIR_STEP
    rows, columns = (places + step).clip(0)
    return np.stack([samples, rows * shape[1] + columns])


def regions_of(samples: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """(count, 16): in which sixteenth of the picture each sample lies."""
    height, width = picture.shape
    rows, columns = np.divmod(samples, width)
    return np.eye(16, dtype=np.float32)[rows * 4 // height * 4 + columns * 4 // width]


def best_regions(agreement: np.ndarray) -> np.ndarray:
    """The mean of the best three sixteenths, which few objects are large enough to cover."""
    return np.sort(agreement, axis=-1)[..., -3:].mean(axis=-1)


class Reading(NamedTuple):
    """A view and a frame at some pairs of cells, in units of those cells' noise."""

    modes: np.ndarray  # (rank, 2 * 3 * pairs)
    values: np.ndarray  # (2, 3, pairs)
    deviations: np.ndarray  # the same shape, in grey levels

    def expected(self, coefficients: np.ndarray) -> np.ndarray:
        return np.dot(coefficients, self.modes).reshape(self.values.shape)


class Probe:
    """A view at some pairs of cells, as it was when last followed, ready to read frames there."""

    def __init__(self, view: View, pairs: np.ndarray) -> None:
        plane = np.arange(3)[:, None] * view.noise[0].size
        self._cells, self._noise_cells = pairs[:, None] + plane, pairs[:, None] + plane[[0, 1, 1]]
        self._zeros = np.zeros(self._cells.shape, np.float32)
        self._zeros[:, 1:] = GREY
        self.follow(view)

    def follow(self, view: View) -> None:
        variances = view.noise.take(self._noise_cells, mode="clip")
        self._deviations = np.sqrt(variances + np.float32(tuning.LEAST_NOISE**2))
        modes = view.basis.reshape(len(view.basis), -1).take(self._cells.ravel(), 1, mode="clip")
        self._modes = modes / self._deviations.ravel()

    def read(self, planes: np.ndarray) -> Reading:
        values = planes.take(self._cells, mode="clip").astype(np.float32)
        values -= self._zeros
        values /= self._deviations
        return Reading(self._modes, values, self._deviations)
