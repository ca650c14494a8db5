"""Estimating a frame's local light and its contrast from sampled cells."""

from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.fit.samples import Reading, paired, uniform_samples


class Conditions(NamedTuple):
    gains: np.ndarray  # float32 (tile rows, tile columns): factors on the fitted background
    contrast: float  # as a share of FULL_CONTRAST


class Tiles:
    """Fits a gain in every tile, since a cloud or a lamp lights one part of a scene at a time."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        # Sorted into memory order, which is the quickest to read.
        self.pairs = paired(np.sort(uniform_samples(shape, tuning.TILE_PAIRS)), shape)
        down, across = self._shape = [max(round(size / tuning.TILE), 1) for size in shape]
        rows, columns = np.divmod(self.pairs[0], shape[1])
        self._places = rows * down // shape[0] * across + columns * across // shape[1]

    def conditions(self, reading: Reading, coefficients: np.ndarray) -> Conditions:
        """Estimate the gains and the contrast from a `reading` at `self.pairs`."""
        expected, count = reading.expected(coefficients), len(self._places)
        fields = np.ones((5, self._shape[0] * self._shape[1]), np.float32)
        terms = np.empty((3, count), np.float32)
        flat = expected.reshape(6, -1), reading.values.reshape(6, -1)
        _fit_gains(*flat, self._places, self._shape[1], fields[:2], fields[2:], terms)

        near, far = expected[:, 0] * reading.deviations[:, 0]
        steps = abs(near - far) * fields[0].take(self._places)
        steps.sort()
        # A bare arena has few edges, but on a clear day those are strong.
        step = max(steps.item(-count // 20), steps.item(-count // 100) / 2)
        contrast = min(max(step / tuning.FULL_CONTRAST, tuning.LEAST_CONTRAST), 1.0)
        return Conditions(fields[0].reshape(self._shape), contrast)


@kernel
def _fit_gains(
    expected: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
    across: int,
    gains: np.ndarray,
    sums: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Fit each tile's gain by iteratively reweighted least squares, into `gains[0]`.

    Each round uses the pairs that the last one nearly explains, so the gain follows a soft gradient
    of light and stops at an object's outline. `expected` and `values` are float32 (6, pairs), in
    standard deviations of noise. `places` is each pair's tile, and a row has `across` tiles. `sums`
    and `terms` are scratch space.
    """
    reach, stiffness = np.float32(tuning.TILE_REACH), np.float32(tuning.TILE_PRIOR**-2 / 4)
    for _ in range(tuning.TILE_ROUNDS):
        _smooth(gains, across)
        for i in range(len(places)):
            terms[2, i] = gains[0, np.uint64(places[i])]
        for i in range(len(places)):
            misfit, pull, mass = np.float32(1), np.float32(0), np.float32(0)
            # In water, three deviations would take in an object too.
            leeway = min(np.float32(1) + (expected[0, i] / np.float32(4)) ** 2, np.float32(9))
            for j in range(6):
                residual = values[j, i] - terms[2, i] * expected[j, i]
                misfit += residual**2 / (leeway + (reach * expected[j, i]) ** 2) * np.float32(0.5)
                pull += residual * expected[j, i]
                mass += expected[j, i] ** 2
            # Outliers get zero weight, or a large object would pull the gain towards itself.
            weight = max(np.float32(1) / misfit - np.float32(0.05), np.float32(0)) ** 2
            terms[0, i], terms[1, i] = pull * weight, mass * weight
        for tile in range(sums.shape[1]):
            sums[0, tile] = sums[1, tile] = 0
        for i in range(len(places)):
            sums[0, np.uint64(places[i])] += terms[0, i]
            sums[1, np.uint64(places[i])] += terms[1, i]
        _smooth(sums, across)
        for tile in range(sums.shape[1]):
            gains[0, tile] += sums[0, tile] / (sums[1, tile] + stiffness)


@kernel
def _smooth(fields: np.ndarray, across: int) -> None:
    """Blur each of `fields`, float32 (count, tiles), by 3x3. The last one is scratch space."""
    last, count, two = len(fields) - 1, fields.shape[1], np.float32(2)
    for field in range(last):
        for row in range(0, count, across):
            above, below = max(row - across, 0), min(row + across, count - across)
            for x in range(across):
                total = fields[field, above + x] + fields[field, below + x]
                fields[last, row + x] = total + two * fields[field, row + x]
        for row in range(0, count, across):
            for x in range(across):
                total = (
                    fields[last, row + max(x - 1, 0)] + fields[last, row + min(x + 1, across - 1)]
                )
                fields[field, row + x] = (total + two * fields[last, row + x]) / np.float32(16)
