"""The paper's fit: a frame's coefficients, by L1 on a few of its cells."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.lowrank._streaming import fit_column
from bgsub.scene.align.shake import Landmarks, far_shift, shifted
from bgsub.scene.fit.conditions import Conditions, Tiles
from bgsub.scene.fit.samples import Probe, Reading, best_regions, paired, regions_of
from bgsub.scene.model.cell_history import CellHistory, history_planes_of
from bgsub.scene.model.view import View, edge_heights


class Fit(NamedTuple):
    """The result of fitting a view to one frame."""

    planes: np.ndarray  # the frame, aligned with the background
    shift: tuple[int, int]  # how far (down, right) the scene had moved in the frame
    coefficients: np.ndarray  # float32 (rank,)
    explained: float  # the share of the frame's edges that the background accounts for


class Fitter:
    """Fits one view to frames, and corrects for camera shake."""

    def __init__(self, view: View) -> None:
        shape = view.noise.shape[1:]
        self._pairs, self._tiles = paired(view.samples, shape), Tiles(shape)
        self._probe, self._tile_probe = Probe(view, self._pairs), Probe(view, self._tiles.pairs)
        self.view = view
        # Take the edges from a bright state, as a dark one shows few of them.
        levels = view.states @ view.basis[:, 0, ::4, ::4].mean(axis=(1, 2))
        self.refresh(view.planes(view.states[np.argmax(levels >= levels.max() / 2)])[0])

    def follow(self, view: View) -> None:
        """Switch to another view of the same shape, or reload this one after it has changed."""
        self.view = view
        self._probe.follow(view)
        self._tile_probe.follow(view)
        vars(self).pop("history_planes", None)

    @cached_property
    def history_planes(self) -> np.ndarray:
        """The view's noise and cell history, encoded as input planes of the network."""
        noise = self.view.noise[0]
        return history_planes_of(noise, self.view.cell_history or CellHistory.of_noise(noise))

    def refresh(self, luma: np.ndarray) -> None:
        """Recompute the scene's edges and landmarks from `luma`, (rows, columns) in levels."""
        self._luma, self.edges = luma, edge_heights(luma)
        vars(self).pop("_landmarks", None)

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks(self._luma)

    def fit(self, planes: np.ndarray, states: np.ndarray | None = None, shake: bool = True) -> Fit:
        """Find a frame's coefficients and, with `shake`, its shift.

        `states` holds likely coefficients, float32 (count, rank); by default the view's.
        """
        states = self.view.states if states is None else states
        best = self._fit(planes, (0, 0), states)
        if not (shake and self._landmarks.may_have_moved(planes[0])):
            return best
        # Landmarks can be few, or hidden, so their shift has to fit better than none.
        if (shift := self._landmarks.find_shift(planes[0])) != (0, 0):
            best = max(best, self._fit(planes, shift, states), key=lambda fit: fit.explained)
        if best.explained < tuning.SAME_VIEW:  # a jolt blurs landmarks, and a slip is out of reach
            far = self._fit(planes, far_shift(self._luma, planes[0]), states)
            best = far if far.explained > max(best.explained, 2 * tuning.LEAST_EXPLAINED) else best
        return best

    def conditions(self, fit: Fit) -> Conditions:
        """Estimate a fitted frame's contrast, and the gain of its light in each tile."""
        reading = self._tile_probe.read(fit.planes)
        return self._tiles.conditions(reading, fit.coefficients)

    def intact(self, fit: Fit) -> float:
        """Return a share like `Fit.explained`, but in the parts of the picture that agree best.

        An object leaves some of the scene intact, and a change of view does not.
        """
        pairs = self._tiles.pairs
        reading = self._tile_probe.read(fit.planes)
        perfect = reading._replace(values=reading.expected(fit.coefficients))
        regions = regions_of(pairs[0], self.edges)
        ours, seen = _support(reading, fit.coefficients[None]) @ regions
        ideal = _support(perfect, fit.coefficients[None])[0] @ regions
        return float(best_regions(ours / (np.maximum(ideal, seen) + 1)))

    def novelty(self, fit: Fit, hidden: np.ndarray) -> float:
        """Return the residual that both cells of a pair share, in levels: light, and not noise.

        Pairs with a cell in `hidden`, uint8 (rows, columns), are left out.
        """
        clear = ~hidden.ravel()[self._pairs].any(axis=0)
        if np.count_nonzero(clear) < len(clear) / 3:
            return 0.0
        reading = self._probe.read(fit.planes)
        residual = reading.values - reading.expected(fit.coefficients)
        near, far = (residual * reading.deviations).clip(-2 * tuning.CLIP, 2 * tuning.CLIP)
        weights = clear / (reading.deviations[0] * reading.deviations[1])
        return float(np.sqrt(max((near * far * weights).sum() / weights[0].sum(), 0)))

    def _fit(self, planes: np.ndarray, shift: tuple[int, int], states: np.ndarray) -> Fit:
        """Fit the frame at one shift.

        L1 follows whatever covers half of the samples. So the likeliest known state is refitted
        too, and the fit that explains more edges wins, as an object has none of the scene's.
        """
        planes = shifted(planes, -shift[0], -shift[1])
        reading = self._probe.read(planes)
        state = states[0]
        if len(states) > 1:
            state = states[_support(reading, states)[:-1].sum(axis=1).argmax()]
        fits = fit_column(reading.modes, reading.values.ravel(), state)[::2]
        known, fresh, seen = np.add.reduce(_support(reading, fits), 1).tolist()
        explained = max(known, fresh) / seen
        best = fits[int(fresh > known)]
        return Fit(planes, shift, best if explained > tuning.LEAST_EXPLAINED else state, explained)


def _support(reading: Reading, states: np.ndarray) -> np.ndarray:
    """Score how well each state explains each pair, as float32 (states + 1, pairs), 0 to 1.

    A score is the closeness of the fit times the strength of the edge that both pictures have
    there. The last row scores the frame against itself.
    """
    pictures = np.empty((len(states) + 1, *reading.values.shape), np.float32)
    pictures[:-1].reshape(len(states), -1)[:] = np.dot(states, reading.modes)
    pictures[-1] = reading.values
    support = np.empty((len(pictures), pictures.shape[3]), np.float32)
    _weigh_pairs(pictures, reading.values, reading.deviations, support)
    return support


@kernel
def _weigh_pairs(
    pictures: np.ndarray, values: np.ndarray, deviations: np.ndarray, support: np.ndarray
) -> None:
    """Fill `support` with how well each picture explains each pair, as `_support` describes."""
    one = np.float32(1)
    for k in range(len(support)):
        for i in range(support.shape[1]):
            near, far = pictures[k, 0, 0, i], pictures[k, 1, 0, i]
            misfit = max(abs(values[0, 0, i] - near), abs(values[1, 0, i] - far))
            tint = abs(values[0, 1, i] - pictures[k, 0, 1, i])
            tint += abs(values[0, 2, i] - pictures[k, 0, 2, i])
            misfit = max(misfit, tint * np.float32(0.7))
            step = near * deviations[0, 0, i] - far * deviations[1, 0, i]
            seen = values[0, 0, i] * deviations[0, 0, i] - values[1, 0, i] * deviations[1, 0, i]
            edge = min(abs(step), abs(seen)) * np.float32(step * seen > 0)
            # A plain pair counts a little, for scenes that have nothing else.
            worth = min((edge + np.float32(0.4)) / np.float32(tuning.CLEAR_EDGE), one)
            support[k, i] = worth * max(one - (misfit / np.float32(4)) ** 2, np.float32(0))
