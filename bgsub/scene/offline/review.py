"""One pass over the frame pool, which paints the objects out and measures what is left."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.ghosts import ghost_score
from bgsub.scene.detect.mask import DISC, SQUARE, Mask
from bgsub.scene.detect.runs import Runs, joined
from bgsub.scene.detect.scores import UNIT, Residual
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.model.cell_history import CellHistory
from bgsub.scene.model.grid import Grid
from bgsub.scene.model.noise import move_noise
from bgsub.scene.model.view import View, in_light_of
from bgsub.scene.offline.pool import FramePool


class Review(NamedTuple):
    """The result of a pass. `cleaned` and `stationary` have one entry for each frame."""

    cleaned: np.ndarray  # like `FramePool.planes`, with the objects painted out
    stationary: list[Mask]  # covered regions that are ghosts, or unchanged since the last frame
    noise: np.ndarray  # see `View.noise`
    cell_history: CellHistory
    has_lingerer: bool  # much of what was found is in the background too


def _cell_history_of(pool: FramePool, view: View, fits: list[Fit], occupied: Mask) -> CellHistory:
    """Return the cell history of all the frames, without the objects in `occupied` cells."""
    fitter, spacing = Fitter(view), pool.spacing
    cell_history, last = CellHistory.blank(pool.grid.shape), None
    for fit in fits:
        pool.checkpoint()
        residual = pool.residual(fitter, fit)
        now = residual.without(_standing(residual, occupied))
        cell_history, last = cell_history.after(now, last or now, spacing), now
    return cell_history


def review(
    pool: FramePool, view: View, occupied: Mask, empty_scene: bool, earlier: Review | None = None
) -> Review:
    """Detect the objects in every frame. An `earlier` pass's cleaned frames are written over.

    If the view has no cell history, that is measured first.
    """
    fits = pool.fits(view)
    if view.cell_history is None:
        view = replace(view, cell_history=_cell_history_of(pool, view, fits, occupied))
    fitter, stillness, spacing = Fitter(view), view.stillness(), pool.spacing
    cleaned = np.empty_like(pool.planes) if earlier is None else earlier.cleaned
    stationary, last, last_noted, flagged = [], None, None, 0
    absorbed = np.zeros(pool.grid.shape, np.uint8)  # a pool has fewer than 256 frames
    noise, counts = view.noise.copy(), np.ones(pool.grid.shape, np.float32)
    cell_history = CellHistory.blank(pool.grid.shape)
    clip = 1e9 if empty_scene else tuning.NOISE_CLIP  # an empty scene hides nothing
    # Once there is known to be no light to learn, a large residual can only be a missed object.
    robust = earlier is not None and not empty_scene and len(view.basis) == 1

    for fit, clean in zip(fits, cleaned, strict=True):
        pool.checkpoint()
        residual = pool.residual(fitter, fit)
        found = Segmentation.empty(residual) if empty_scene else pool.detect(residual)
        changed, standing = found.changed(), _standing(residual, occupied)
        covered = found.covered if empty_scene else found.covered | changed.closed(DISC)
        stationary.append(_stationary_objects(covered, residual, last, stillness))
        # The network also fires on figures that are part of the background, so count those.
        flagged += (found.objects | found.ghosts).area
        alike = found.objects - Mask.of(residual.contrast, tuning.STILL)
        absorbed += (alike | found.ghosts).picture() & 1
        now = residual[:2]
        hidden = found.hidden(fit.shift) | standing | joined(changed, found.objects).grown(DISC)
        noted = residual.without(standing | found.stationary(stationary[-1]))
        cell_history = cell_history.after(noted, last_noted or noted, spacing)
        last, last_noted = now, noted
        # In a crowded frame, what was missed outweighs what is clear.
        if (found.objects | changed).share <= tuning.CROWDED:
            move_noise(noise, *now, hidden.picture(), counts, clip=clip)
        clean[:] = _cleaned(pool.grid, residual.clipped() if robust else residual, hidden)
    noise = np.array([cv2.blur(plane, (3, 3)) for plane in noise]).clip(0)
    # The filled holes of something that passes are alike too, but not for long in one place.
    lasting = int(absorbed[absorbed > len(cleaned) * tuning.OCCUPIED].sum())
    has_lingerer = lasting > max(tuning.ABSORBED * flagged, cleaned[:, 0].size / 5000)
    return Review(cleaned, stationary, noise, cell_history, has_lingerer)


def _standing(residual: Residual, occupied: Mask) -> Mask:
    """Return the changed regions that touch `occupied` cells, found without the network.

    The network would take a lingering object's cell history for a lamp's.
    """
    return occupied and joined(Mask.of(residual.scores, UNIT).opened(SQUARE), occupied).grown(DISC)


def _stationary_objects(
    covered: Mask, residual: Residual, last: tuple[np.ndarray, ...] | None, stillness: np.ndarray
) -> Mask:
    """Return the covered regions that are ghosts, or nearly unchanged since the `last` frame."""
    if not covered:
        return covered
    regions = Runs.of(covered)
    chosen = ghost_score(regions, covered, *residual[:2]) > tuning.GHOST
    if last is not None:
        still = cv2.absdiff(residual.planes[0], last[0][0]) < stillness
        chosen |= regions.means(still.view(np.uint8)) > 0.85
    return regions.where(chosen).mask()


def _cleaned(grid: Grid, residual: Residual, hidden: Mask) -> np.ndarray:
    """Return the frame with the background, in the frame's light, painted over what is hidden."""
    planes, background = residual[:2]
    if not hidden:
        return planes
    clear = (~hidden).picture()
    if abs(cv2.mean(planes[0], clear)[0] - cv2.mean(background[0], clear)[0]) > 1:
        background = grid.as_planes(in_light_of(planes, background, clear > 0))
    return residual._replace(background=background).without(hidden)[0]
