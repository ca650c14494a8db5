"""The paper's fit: a frame's coefficients, by L1 on a few of its cells."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.lowrank._streaming import fit_column, polish_column
from bgsub.scene.align.shake import Landmarks, shifted
from bgsub.scene.fit.conditions import Conditions, Tiles
from bgsub.scene.fit.samples import Probe, best_regions, paired, regions_of
from bgsub.scene.model.view import View, edge_heights


class Fit(NamedTuple):
    planes: np.ndarray  # the frame, laid over the background
    shift: tuple[int, int]  # how far (down, right) the scene had moved in the frame
    coefficients: np.ndarray
    explained: float  # the share of the frame's edges that the background accounts for


class Fitter:
    def __init__(self, view: View) -> None:
        shape = view.noise.shape[1:]
        self._pairs, self._tiles = paired(view.samples, shape), Tiles(shape)
        self.follow(view)
        # A dark state of the scene shows few of its edges.
        levels = view.states @ view.basis[:, 0, ::4, ::4].mean(axis=(1, 2))
        self.refresh(view.planes(view.states[np.argmax(levels >= levels.max() / 2)])[0])

    def follow(self, view: View) -> None:
        """Go on with another view of the same shape, or with the same one after a change."""
        self.view = view
        self._probe, self._tile_probe = Probe(view, self._pairs), Probe(view, self._tiles.pairs)

    def refresh(self, luma: np.ndarray) -> None:
        """Take the scene's edges from this picture of it."""
        self._luma, self.edges = luma, edge_heights(luma)
        vars(self).pop("_landmarks", None)

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks(self._luma)

    def fit(self, planes: np.ndarray, states: np.ndarray | None = None, shake: bool = True) -> Fit:
        """`states` holds likely coefficients, a row each; by default the view's."""
        states = self.view.states if states is None else states
        still = self._fit(planes, (0, 0), states)
        shift = self._landmarks.find_shift(planes[0]) if shake else (0, 0)
        if shift == (0, 0):
            return still
        # Landmarks can be few, or hidden, so their shift has to fit better than none.
        moved = self._fit(shifted(planes, -shift[0], -shift[1]), shift, states)
        return max(still, moved, key=lambda fit: fit.explained)

    def conditions(self, fit: Fit) -> Conditions:
        reading = self._tile_probe.read(fit.planes)
        return self._tiles.conditions(reading, fit.coefficients, self.edges)

    def intact(self, fit: Fit) -> float:
        """Like `explained`, but where the picture agrees best: an object spares some of it."""
        pairs = self._tiles.pairs
        reading = self._tile_probe.read(fit.planes)
        expected, regions = reading.expected(fit.coefficients), regions_of(pairs[0], self.edges)
        ours, ideal, seen = (
            _support(first, second, reading.deviations) @ regions
            for first, second in (
                (expected, reading.values),
                (expected,) * 2,
                (reading.values,) * 2,
            )
        )
        return float(best_regions(ours / (np.maximum(ideal, seen) + 1)))

    def novelty(self, fit: Fit, hidden: np.ndarray) -> float:
        """The residual, in grey levels, that clear neighbours share: light, not noise."""
        clear = ~hidden.ravel()[self._pairs].any(axis=0)
        if np.count_nonzero(clear) < len(clear) / 3:
            return 0.0
        reading = self._probe.read(fit.planes)
        residual = reading.values - reading.expected(fit.coefficients)
        near, far = (residual * reading.deviations).clip(-2 * tuning.CLIP, 2 * tuning.CLIP)
        weights = clear / (reading.deviations[0] * reading.deviations[1])
        return float(np.sqrt(max((near * far * weights).sum() / weights[0].sum(), 0)))

    def _fit(self, planes: np.ndarray, shift: tuple[int, int], states: np.ndarray) -> Fit:
        """L1 follows whatever covers half of the samples. So the likeliest known state is refitted
        too, and the fit that explains more edges wins: an object has none of the scene's."""
        reading = self._probe.read(planes)
        modes, column = reading.modes, reading.values.ravel()

        def support(coefficients: np.ndarray) -> float:
            expected = reading.expected(coefficients)
            return float(_support(expected, reading.values, reading.deviations).sum())

        state = max(states, key=support) if len(states) > 1 else states[0]
        known = polish_column(modes, column, state)
        fresh = polish_column(modes, column, fit_column(modes, column, known))
        most, best = max((support(known), known), (support(fresh), fresh), key=lambda pair: pair[0])
        explained = most / float(_support(reading.values, reading.values, reading.deviations).sum())
        return Fit(planes, shift, best if explained > tuning.LEAST_EXPLAINED else state, explained)


def _support(expected: np.ndarray, values: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """For each pair: whether it fits, times the worth of the edge that both pictures have there."""
    support = np.empty(values.shape[2], np.float32)
    _weigh_pairs(expected, values, deviations, support)
    return support


@kernel
def _weigh_pairs(
    expected: np.ndarray, values: np.ndarray, deviations: np.ndarray, support: np.ndarray
) -> None:
    one = np.float32(1)
    for i in range(len(support)):
        near, far = expected[0, 0, i], expected[1, 0, i]
        misfit = max(abs(values[0, 0, i] - near), abs(values[1, 0, i] - far))
        tint = abs(values[0, 1, i] - expected[0, 1, i]) + abs(values[0, 2, i] - expected[0, 2, i])
        misfit = max(misfit, tint * np.float32(0.7))
        step = near * deviations[0, 0, i] - far * deviations[1, 0, i]
        seen = values[0, 0, i] * deviations[0, 0, i] - values[1, 0, i] * deviations[1, 0, i]
        edge = min(abs(step), abs(seen)) * np.float32(step * seen > 0)
        # A plain pair counts a little, for scenes that have nothing else.
        worth = min((edge + np.float32(0.4)) / np.float32(tuning.CLEAR_EDGE), one)
        support[i] = worth * max(one - (misfit / np.float32(4)) ** 2, np.float32(0))
