"""One pass over the stock of frames: paint the objects out, and measure what is left."""

from contextlib import closing
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.align.shake import unseen
from bgsub.scene.detect.detector import Detection, detect
from bgsub.scene.detect.restless import Habits, foreign_regions
from bgsub.scene.detect.runs import Runs, above
from bgsub.scene.detect.scores import UNIT, residual_of
from bgsub.scene.detect.shadows import DISC, SQUARE
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.model.noise import move_noise
from bgsub.scene.model.view import View, in_light_of
from bgsub.scene.offline.pool import Pool


class Review(NamedTuple):
    """The first four have one entry for each frame."""

    cleaned: np.ndarray
    covered: np.ndarray
    resting: np.ndarray  # the covered regions that are ghosts, or have not stirred since the last
    sudden: np.ndarray  # the covered cells that did not get there by slow drift
    noise: np.ndarray
    flickering: np.ndarray


def review(pool: Pool, view: View, earlier: Review | None, empty_scene: bool) -> Review:
    """A first pass goes backwards and a later one forwards, so drift is seen from both sides."""
    fitter, stillness, count = Fitter(view, fixed=True), view.stillness(), len(pool.planes)
    cleaned, (covered, resting, sudden) = (
        np.empty_like(pool.planes),
        np.zeros((3, count, *pool.grid.shape), np.uint8),
    )
    periods = 1 if empty_scene else min(tuning.PERIODS, max(count // 4, 1))
    noises, counts = (
        np.zeros((periods, *view.noise.shape), "f"),
        np.ones((periods, *pool.grid.shape), "f"),
    )
    noises[:] = view.noise
    # What fits in no frame at all is the model's own error.
    error = covered[0].copy() if earlier is None else earlier.covered.min(axis=0)
    flickering = covered[0].copy() if earlier is None else _flickering(pool, earlier.covered)
    stayed: np.ndarray = np.zeros(pool.grid.shape, np.float32)
    before = light = None
    was_sudden = sudden[0]
    drift = np.zeros(pool.planes.shape[1:], np.float32)  # the residual, where it has crept
    spacing, trusted = np.float32(pool.spacing), pool.trust > 0.5

    def look_at(index: int) -> tuple[int, Fit, Detection]:
        fit = fitter.fit(pool.planes[index])
        residual, nothing = residual_of(fitter, fit), covered[index]
        found = Detection(residual, nothing, nothing) if empty_scene else detect(residual)
        if pool.grid.factor > 1 and not empty_scene:  # what is too small for the grid is no noise
            specks = above(residual.scores, tuning.SEED * UNIT)
            found = found._replace(
                objects=found.objects | specks & ~found.covered, covered=found.covered | specks
            )
        return index, fit, found

    with closing(pool.each(look_at, range(count)[:: -1 if earlier is None else 1])) as looks:
        for index, fit, found in looks:
            pool.checkpoint()
            planes, background = cleaned[index], found.residual.background
            planes[:], covered[index] = fit.planes, found.covered
            suspect = found.covered & ~(flickering | error)
            if earlier is not None:
                suspect &= earlier.sudden[index] | ~earlier.covered[index]
            light, last_light = background[0, ::4, ::4].astype(np.float32), light
            rise = light - (light if last_light is None else last_light)
            if abs(rise).sum() > tuning.SWITCH * light.sum():
                # What comes with a switch, and goes the same way, is part of it. But a camera's
                # exposure goes the other way from whoever walks in, and no lamp leaves black.
                against = (planes[0] > background[0]) != (rise.sum() > 0)
                black = planes[0] < background[0] * np.float32(tuning.DARKEST)
                suspect *= (was_sudden > 0) | against | black
            was_sudden = sudden[index]
            flat = (each.reshape(3, -1) for each in (planes, background, drift))
            _follow_drift(*flat, stillness.ravel(), suspect.ravel(), sudden[index].ravel())
            kept_out = foreign_regions(found, sudden[index])
            resting[index] = found.ghosts()
            if before is not None and cv2.hasNonZero(found.covered):
                resting[index] |= _resting(found.covered, cv2.absdiff(planes[0], before), stillness)
            before = fit.planes[0]
            # A dark bag beside a dark wall has no new colour, but it is solid, and it stays.
            stayed = cv2.copyTo(stayed + spacing, sudden[index])
            if stayed.max() > 2 * tuning.REST_SECONDS:
                solid = resting[index] * (stayed > 2 * tuning.REST_SECONDS)
                kept_out = kept_out | cv2.morphologyEx(solid, cv2.MORPH_OPEN, DISC)

            kept_out = cv2.dilate(kept_out, SQUARE, iterations=4)
            kept_out[unseen(fit.shift[0])] = kept_out[:, unseen(fit.shift[1])] = 255
            period = index * periods // count
            # In a crowded frame, what was missed outweighs what is clear.
            if cv2.countNonZero(found.covered) <= tuning.CROWDED * kept_out.size:
                move_noise(noises[period], planes, background, kept_out, counts[period])
            hidden: np.ndarray = kept_out if trusted else found.hidden(fit.shift)
            if abs(cv2.mean(planes[0], ~hidden)[0] - cv2.mean(background[0], ~hidden)[0]) > 1:
                background = pool.grid.as_planes(in_light_of(planes, background, hidden == 0))
            for plane, known in zip(planes, background, strict=True):
                cv2.copyTo(known, hidden, plane)
    smooth = np.array([[cv2.blur(plane, (3, 3)) for plane in noise] for noise in noises])
    return Review(cleaned, covered, resting, sudden, _second_largest(smooth).clip(0), flickering)


@kernel
def _follow_drift(
    planes: np.ndarray,
    background: np.ndarray,
    drift: np.ndarray,
    stillness: np.ndarray,
    suspect: np.ndarray,
    sudden: np.ndarray,
) -> None:
    """Mark the suspect cells whose residual has jumped from `drift`. Elsewhere that follows it."""
    for i in range(len(sudden)):
        luma = np.float32(planes[0, i]) - np.float32(background[0, i]) - drift[0, i]
        red = np.float32(planes[1, i]) - np.float32(background[1, i]) - drift[1, i]
        blue = np.float32(planes[2, i]) - np.float32(background[2, i]) - drift[2, i]
        tinted = abs(red) + abs(blue) > np.float32(tuning.TINT)
        sudden[i] = suspect[i] * ((abs(luma) > np.float32(stillness[i])) | tinted)
    for plane in range(len(planes)):
        for i in range(len(sudden)):
            offset = np.float32(planes[plane, i]) - np.float32(background[plane, i])
            drift[plane, i] += np.float32(sudden[i] == 0) * (offset - drift[plane, i])


def _flickering(pool: Pool, covered: np.ndarray) -> np.ndarray:
    """Places of habit that are seldom quiet, unlike an animal's favourite corner."""
    habits = Habits(pool.grid.shape)
    for count, (mask, planes) in enumerate(zip(covered, pool.planes, strict=True), 1):
        habits.see(mask, planes[0], 1 / count)
    places = habits.places()
    busy = np.mean([places.means(mask) > 255 * tuning.HABIT for mask in covered], axis=0) > 0.8
    return places.where(busy & (pool.spacing * len(covered) > 3 * tuning.REST_SECONDS)).mask()


def _resting(covered: np.ndarray, change: np.ndarray, stillness: np.ndarray) -> np.ndarray:
    regions = Runs.of(covered)
    return regions.where(regions.means((change < stillness).view(np.uint8)) > 0.85).mask()


def _second_largest(stack: np.ndarray) -> np.ndarray:
    largest, second = stack[0], stack[0] * (len(stack) == 1)
    for each in stack[1:]:
        second, largest = np.maximum(second, np.minimum(largest, each)), np.maximum(largest, each)
    return second
