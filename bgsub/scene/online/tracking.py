"""Tracking a background from frame to frame by the paper's Algorithm 5, without its objects."""

from dataclasses import replace

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.align.shake import shifted
from bgsub.scene.detect.detector import Segmentation, unseen
from bgsub.scene.detect.mask import Mask, square
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.fit.samples import uniform_samples
from bgsub.scene.model.cell_history import CellHistory
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import Grid, centred
from bgsub.scene.model.model import Model
from bgsub.scene.model.noise import move_noise
from bgsub.scene.model.swarm import ground_of
from bgsub.scene.model.view import View, in_light_of
from bgsub.scene.online.cells import CellTimers
from bgsub.scene.online.clock import Clock
from bgsub.scene.online.revealed import revealed_background
from bgsub.scene.online.subspace import Subspace
from bgsub.scene.tracklets.proposal import Proposal, Select

_DETAIL_BANDS = 16
_EDGE_UPDATES = 8  # updates between recomputations of the background's edges


class OnlineBackground:
    """Masks a fixed camera's live frames, and updates the background from them."""

    def __init__(self, model: Model, guessed: bool = False, trusted: bool = True) -> None:
        """Start from a model.

        One that was `guessed` from a single frame has no noise estimate yet, and adapts faster.
        `starting_from` explains `trusted`.
        """
        view = _merged(model.views)
        self.grid = model.grid
        self._subspace = Subspace(view.basis, view.states)
        self._fitter = Fitter(replace(view, basis=self._subspace.basis))
        self._noise_counts = np.full(self.grid.shape, 2 if guessed else 100, np.float32)
        self._cells = CellTimers(self.grid.as_planes(view.planes())[0], trusted)
        self._last_sample: tuple[np.ndarray, ...] | None = None  # at the last update
        self._clock, self._guessed = Clock(), guessed
        self._stable_seconds = 0.0
        self._last: tuple[Fit, Segmentation] | None = None
        self._state = view.states[0]  # a frozen background keeps the light in which it froze

    @classmethod
    def starting_from(
        cls, pixels: np.ndarray, grid: Grid, trusted: bool = False
    ) -> "OnlineBackground":
        """Start with one frame as the background, which later frames correct.

        A `trusted` frame is repainted where an outline shows a ghost, but not where another
        appearance merely lasts longer.
        """
        planes, detail = grid.planes(pixels), Detail(grid)
        detail.learn(pixels, planes, np.ones(grid.shape, np.float32))
        noise, none = np.ones((2, *grid.shape), np.float32), np.zeros(0, np.int64)
        picture = centred(ground_of(planes)) if grid.swarm_noise else grid.exact(pixels)
        basis, states = picture[None], np.ones((1, 1), np.float32)
        view = View(
            basis, states, noise, none, detail.ratios, cell_history=CellHistory.blank(grid.shape)
        )
        return cls(Model(grid, (view,), none), guessed=True, trusted=trusted)

    def mask(
        self,
        pixels: np.ndarray,
        style: MaskStyle,
        elapsed: float,
        rate: float,
        hold: float,
        known: np.ndarray | None = None,
        select: Select | None = None,
    ) -> np.ndarray:
        """Return the next frame's mask, uint8 (height, width), and learn from the frame.

        `elapsed` is the seconds since the last frame. `rate` is the learning rate per frame: 0
        learns nothing, and a negative one goes by `elapsed`. Whatever stays for `hold` seconds
        joins the background. Nothing is learned where `known`, (height, width), marks foreground.
        Without `select`, the frame is judged alone.
        """
        planes = self.grid.planes(pixels)
        fit, disturbed = self._fit(planes)
        found = style.detect(style.residual(self._fitter, fit), self.grid)
        knocked = rate != 0 and self._clock.has_stayed(fit.shift, elapsed)
        if knocked or (rate != 0 and self._is_lost(fit, found, disturbed)):
            fit = self._start_afresh(pixels, planes, fit, found if knocked else None)
            found = style.detect(style.residual(self._fitter, fit), self.grid)
        # The frame that the model came from would seem free of noise.
        is_itself = self._guessed and self._last is None
        self._last = fit, found
        self._stable_seconds = (
            0 if disturbed or fit.shift != (0, 0) else self._stable_seconds + elapsed
        )
        objects = found.objects
        if select:
            objects = select(Proposal.of(pixels, found, fit.shift, self._detail, style))
        mask = style.full_mask(pixels, found._replace(objects=objects), fit.shift, self._detail)
        if rate and not is_itself and (span := self._clock.due(elapsed, rate)):
            spared = _cells_of(known, self.grid)
            found = found._replace(objects=found.objects | spared)
            # A gap in the stream is not that much more evidence.
            weight = min(span / tuning.WINDOW_SECONDS, 0.2)
            if rate > 0:
                weight, hold = 1 - (1 - rate) ** (span / elapsed), min(hold, elapsed / rate)
            self._note(found, span)
            self._update(pixels, fit, found, weight)
            self._repaint(fit, found, span, hold, spared)
            self._follow_subspace()
            # The basis may have gained or lost a mode.
            self._last = fit._replace(coefficients=self._subspace.coefficients), found
        if rate:
            self._state = self._subspace.coefficients
        return mask

    @property
    def found(self) -> Segmentation:
        """What the last call of `mask` found, on the grid."""
        assert self._last
        return self._last[1]

    def model(self) -> Model:
        """Return the current background as a `Model`, which shares this object's arrays."""
        states = np.vstack([self._state, self._subspace.states[-31:]])
        return Model(self.grid, (replace(self._fitter.view, states=states),), np.zeros(0, np.int64))

    @property
    def _detail(self) -> Detail:
        return Detail(self.grid, self._fitter.view.detail)

    def _fit(self, planes: np.ndarray) -> tuple[Fit, bool]:
        """Return the fit, and whether it explains far less than the last frame's did."""
        subspace = self._subspace
        fit = self._fitter.fit(planes, subspace.coefficients[None])
        disturbed = self._last is None or fit.explained < tuning.SAME_VIEW * self._last[0].explained
        if disturbed and len(subspace.states) > 1:
            fit = self._fitter.fit(planes, np.vstack([subspace.coefficients, subspace.states]))
        subspace.coefficients = fit.coefficients
        return fit, disturbed and self._last is not None

    def _is_lost(self, fit: Fit, found: Segmentation, disturbed: bool) -> bool:
        """Return whether the frame shows a view that the background does not have.

        A crowd leaves some of the scene as it was. A new view leaves none, and either comes at once
        or comes to rest.
        """
        # A swarm's edges are all specks.
        least = tuning.CROWDED if self.grid.swarm_noise else 1 / 50
        if fit.explained > tuning.SAME_VIEW or (share := found.changed().share) < least:
            return False
        if disturbed and self._last:
            last_fit, last_found = self._last
            sudden = self._stable_seconds > tuning.STILL_SECONDS or _is_switched(fit, last_fit)
            if sudden and last_found.objects.share < tuning.CROWDED:
                return self._fitter.intact(fit) < tuning.SAME_VIEW * self._fitter.intact(last_fit)
        still = (self._cells.still_for(2) & found.changed()).share / share
        settled = self._clock.seconds > tuning.STILL_SECONDS  # or nothing is known to be lost
        settled &= self._stable_seconds > min(tuning.UPDATE_SECONDS)  # shake widens what is "still"
        return still > 0.9 and settled and self._fitter.intact(fit) < 2 * tuning.LEAST_EXPLAINED

    def _start_afresh(
        self, pixels: np.ndarray, planes: np.ndarray, fit: Fit, found: Segmentation | None
    ) -> Fit:
        """Add the frame as a new state of the scene, and return its fit.

        The objects `found` in it, or else those of the frame before, are left out.
        """
        state = ground_of(planes) if self.grid.swarm_noise else planes
        hidden = np.zeros(self.grid.shape, bool)
        if found is None:  # objects in this frame join the background, until they move away
            self._cells = CellTimers(planes[0], trusted=False)
        if found := found or (self._last and self._last[1]):
            hidden = shifted(found.objects.grown(square(4)).picture(), *fit.shift) > 0
            hidden &= hidden.mean() < 0.3
        if found and hidden.any():
            old = in_light_of(planes, shifted(found.residual.background, *fit.shift), ~hidden)
            state = np.where(hidden, self.grid.as_planes(old), state)
        self._subspace.add_state(state)
        self._follow_subspace()
        self._fitter.refresh(state[0])
        self._detail.learn(pixels, planes, ~hidden)
        return Fit(planes, (0, 0), self._subspace.coefficients, 1.0)

    def _follow_subspace(self) -> None:
        """Give the fitter the tracked subspace's present basis."""
        self._fitter.follow(replace(self._fitter.view, basis=self._subspace.basis))

    def _note(self, found: Segmentation, span: float) -> None:
        """Add this frame to the cell history, `span` seconds after the last update."""
        view = self._fitter.view
        now = found.residual.without(found.stationary(self._cells.still_for(2)))
        assert view.cell_history is not None
        fading = view.cell_history._replace(
            seconds=min(view.cell_history.seconds, tuning.HISTORY_SECONDS)
        )
        self._fitter.view = replace(
            view, cell_history=fading.after(now, self._last_sample or now, span)
        )
        self._last_sample = now

    def _update(self, pixels: np.ndarray, fit: Fit, found: Segmentation, weight: float) -> None:
        """Learn the noise, the basis and the detail from the clear part of a frame."""
        planes, background = found.residual[:2]
        hidden, noise = found.hidden(fit.shift).picture(), self._fitter.view.noise
        if found.objects.share > tuning.CROWDED:
            return
        if self._clock.updates % _EDGE_UPDATES == 0:
            self._fitter.refresh(background[0])
        memory = 1 / (tuning.NOISE_RATE * weight)
        move_noise(noise, planes, background, hidden, self._noise_counts, memory)
        if self._fitter.novelty(fit, hidden) > tuning.NOVEL:
            self._subspace.add_state(np.where(hidden, background, planes))
        else:
            self._subspace.refit(planes, hidden, weight)
        if self.grid.factor > 1:
            band = slice(self._clock.updates % _DETAIL_BANDS, None, _DETAIL_BANDS)
            self._detail.learn(pixels, planes, (hidden[band] == 0) / np.float32(2), fit.shift, band)

    def _repaint(
        self, fit: Fit, found: Segmentation, span: float, hold: float, spared: Mask
    ) -> None:
        """Paint ghosts and overdue objects into the background, except in the `spared` cells."""
        cells = self._cells
        cells.follow(found, self._fitter.view.noise[0], span)
        young = self._guessed and self._clock.seconds < tuning.STILL_SECONDS
        repairs = [(cells.ghosts(found) | cells.overdue(found.covered, hold, spared), fit.planes)]
        if young and 0 < found.changed().share < tuning.CROWDED:
            revealed, ground = revealed_background(found)
            repairs.insert(0, (revealed, self.grid.as_planes(ground)))
        for region, planes in repairs:
            if region := region - spared - unseen(region.shape, fit.shift):
                self._subspace.repaint(region.picture() > 0, planes)


def _cells_of(mask: np.ndarray | None, grid: Grid) -> Mask:
    """Return the cells that a full-size mask touches."""
    if mask is None:
        return Mask(grid.shape)
    shares = cv2.resize(mask * np.float32(1), grid.shape[::-1], interpolation=cv2.INTER_AREA)
    return Mask.of(shares > 0)


def _is_switched(fit: Fit, last: Fit) -> bool:
    """Return whether the mean brightness jumped between two frames, as when a light is switched."""
    now, then = (cv2.mean(each.planes[0])[0] + tuning.FLARE for each in (fit, last))
    return abs(now / then - 1) > tuning.SMOOTH


def _merged(views: tuple[View, ...]) -> View:
    """Merge views into one for live learning, with the modes and states of them all."""
    basis = np.concatenate([view.basis for view in views])
    states, first = [], 0
    for view in views:
        states.append(np.pad(view.states, ((0, 0), (first, len(basis) - first - len(view.basis)))))
        first += len(view.basis)
    noise = np.max([view.noise for view in views], axis=0)
    samples = uniform_samples(basis.shape[2:], tuning.FRAME_PAIRS)
    cell_history = views[0].cell_history or CellHistory.of_noise(noise[0])
    cell_history = cell_history._replace(shares=cell_history.shares.copy())
    return View(
        basis, np.vstack(states), noise, samples, views[0].detail.copy(), cell_history=cell_history
    )
