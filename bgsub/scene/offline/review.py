"""One pass over the stock of frames: paint the objects out, and measure what is left."""

from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.detector import Detection
from bgsub.scene.detect.ghosts import ghostliness
from bgsub.scene.detect.mask import DISC, Mask
from bgsub.scene.detect.runs import Runs
from bgsub.scene.detect.scores import Residual
from bgsub.scene.fit.fitter import Fitter
from bgsub.scene.model.grid import Grid
from bgsub.scene.model.noise import move_noise
from bgsub.scene.model.record import Record
from bgsub.scene.model.view import View, in_light_of
from bgsub.scene.offline.pool import Pool


class Review(NamedTuple):
    """The first three have one entry for each frame."""

    cleaned: np.ndarray
    covered: list[Mask]
    resting: list[Mask]  # the covered regions that are ghosts, or have not stirred since the last
    noise: np.ndarray
    record: Record


def record_of(pool: Pool, view: View) -> Record:
    fitter, record, last = Fitter(view), Record.blank(pool.grid.shape), None
    for planes in pool.planes:
        pool.checkpoint()
        now = pool.residual(fitter, fitter.fit(planes))[:2]
        record, last = record.after(now, last or now, pool.spacing), now
    return record


def review(pool: Pool, view: View, empty_scene: bool, earlier: Review | None = None) -> Review:
    """An `earlier` pass's cleaned frames are written over."""
    fitter, stillness = Fitter(view), view.stillness()
    cleaned = np.empty_like(pool.planes) if earlier is None else earlier.cleaned
    # What hardly ever fits is the background's own error.
    misfits = np.zeros_like(stillness)
    for mask in earlier.covered if earlier else ():
        misfits += mask.picture() & 1
    excused = Mask.of(misfits, len(cleaned) * 0.95).grown(DISC)
    covered, resting, last, last_noted = [], [], None, None
    noise, counts = view.noise.copy(), np.ones(pool.grid.shape, np.float32)
    record = Record.blank(pool.grid.shape)
    clip = 1e9 if empty_scene else tuning.NOISE_CLIP  # an empty scene hides nothing

    for planes, clean in zip(pool.planes, cleaned, strict=True):
        pool.checkpoint()
        fit = fitter.fit(planes)
        residual = pool.residual(fitter, fit)
        found = Detection.empty(residual) if empty_scene else pool.detect(residual)
        changed = found.changed()
        covered.append(found.covered if empty_scene else found.covered | changed.closed(DISC))
        resting.append(_at_rest(covered[-1], residual, last, stillness))
        now, hidden = residual[:2], found.hidden(fit.shift) - excused
        noted = found.for_the_record(resting[-1])
        record = record.after(noted, last_noted or noted, pool.spacing)
        last, last_noted = now, noted
        # In a crowded frame, what was missed outweighs what is clear.
        if (found.objects | changed).share <= tuning.CROWDED:
            move_noise(noise, *now, hidden.picture(), counts, clip=clip)
        _paint_out(pool.grid, residual, hidden, clean)
    noise = np.array([cv2.blur(plane, (3, 3)) for plane in noise]).clip(0)
    return Review(cleaned, covered, resting, noise, record)


def _at_rest(
    covered: Mask, residual: Residual, last: tuple[np.ndarray, ...] | None, stillness: np.ndarray
) -> Mask:
    if not covered:
        return covered
    regions = Runs.of(covered)
    chosen = ghostliness(regions, covered, *residual[:2]) > tuning.GHOST
    if last is not None:
        still = cv2.absdiff(residual.planes[0], last[0][0]) < stillness
        chosen |= regions.means(still.view(np.uint8)) > 0.85
    return regions.where(chosen).mask()


def _paint_out(grid: Grid, residual: Residual, hidden: Mask, cleaned: np.ndarray) -> None:
    planes, background = residual[:2]
    cleaned[:] = planes
    if not hidden:
        return
    clear, cells = (~hidden).picture(), hidden.picture()
    if abs(cv2.mean(planes[0], clear)[0] - cv2.mean(background[0], clear)[0]) > 1:
        background = grid.as_planes(in_light_of(planes, background, clear > 0))
    for plane, known in zip(cleaned, background, strict=True):
        cv2.copyTo(known, cells, plane)
