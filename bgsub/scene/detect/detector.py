"""From a residual to whole objects, on the working grid. Files and live video both come here."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.align.shake import mark_unseen
from bgsub.scene.detect import shadows
from bgsub.scene.detect.ghosts import ghostliness
from bgsub.scene.detect.runs import Runs, above, box_around, placed
from bgsub.scene.detect.scores import UNIT, Residual
from bgsub.scene.detect.shadows import DISC, SQUARE

_MARGIN = 6  # cells: further than anything that is done to an object reaches


class Detection(NamedTuple):
    """Masks of 0 and 255."""

    residual: Residual
    objects: np.ndarray
    covered: np.ndarray  # objects, their shadows and ghosts: what the background must not learn
    shadows: np.ndarray | None = None

    def ghosts(self) -> np.ndarray:
        seen = self.objects if self.shadows is None else self.objects | self.shadows
        return cv2.subtract(self.covered, seen)

    def hidden(self, shift: tuple[int, int]) -> np.ndarray:
        """What not to learn from: whatever is covered, with a margin, or out of view."""
        hidden = cv2.dilate(self.covered, SQUARE, iterations=2)
        mark_unseen(hidden, shift, 255)
        return hidden


def detect(
    residual: Residual, least_strength: float = tuning.STRENGTH, halo: float = tuning.HALO
) -> Detection:
    scores = residual.scores
    if scores.max() <= tuning.SEED * UNIT:
        nothing = np.zeros_like(scores)
        return Detection(residual, nothing, nothing)
    changed, evidence = _changed_cells(residual, halo)

    @functools.cache
    def clutter() -> np.ndarray:
        """The share of the cells nearby that exceed their tolerance alone."""
        specks = cv2.subtract(above(evidence, UNIT), cv2.dilate(changed, DISC))
        return cv2.boxFilter(specks, cv2.CV_8U, (tuning.CLUTTER_WINDOW,) * 2)

    regions = _strong_regions(changed, scores, least_strength, clutter)
    strong = regions.mask()
    if not len(regions.table):
        return Detection(residual, strong, strong)

    # All that follows concerns these regions alone, and most of a picture is quiet.
    box = box_around(strong, _MARGIN)
    part = Residual(*(np.ascontiguousarray(each[..., *box]) for each in residual))

    def weigh(cells: np.ndarray) -> Runs:
        return _strong_regions(cells, part.scores, least_strength, lambda: clutter()[box])

    masks = _told_apart(regions.within(box), part, weigh, scores.size)
    objects, covered = (placed(mask, box, scores.shape) for mask in masks[:2])
    shade = None if masks[2] is None else placed(masks[2], box, scores.shape)
    return Detection(residual, objects, covered, shade)


def _told_apart(
    regions: Runs, residual: Residual, weigh: Callable[[np.ndarray], Runs], picture_area: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """A detection's three masks: the regions as objects, light, shadows and ghosts."""
    changed, scores, cast = regions.mask(), residual.scores, None
    ratios = shadows.light_ratios(regions, residual)
    shade = shadows.relit(changed, ratios, residual)
    if shade is not None:
        whole, regions = regions, weigh(cv2.subtract(changed, shade))
        changed, shade = regions.mask(), shadows.darker(shade, residual)
        cast = whole.where(whole.totals(changed) > 0).mask() & shade  # light is there to be learned
    # In a region that spans the picture, objects and ghosts have run together.
    ghosts = ghostliness(regions, changed, residual.planes, residual.background) > tuning.GHOST
    ghosts &= regions.areas() < picture_area / 4
    objects = covered = _filled(changed, scores)
    if ghosts.any():
        regions = regions.where(~ghosts)
        objects = _filled(regions.mask(), scores)
    flat = shadows.on_the_ground(regions, objects, ratios)
    if flat is not None:
        objects, shade = cv2.subtract(objects, flat), flat if shade is None else shade | flat
    return objects, covered if cast is None else covered | cast, shade


def _changed_cells(residual: Residual, halo: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells whose neighbourhood exceeds its tolerance, and each one's own evidence."""
    nearby = cv2.dilate(residual.contrast, SQUARE, iterations=tuning.HALO_WINDOW // 2)
    sharp = cv2.divide(residual.contrast, nearby, scale=UNIT / halo)
    evidence = cv2.min(sharp, residual.scores)
    changed = above(cv2.blur(evidence, (3, 3)), UNIT)
    changed &= above(evidence, UNIT * 2 // 3)
    return cv2.morphologyEx(changed, cv2.MORPH_CLOSE, DISC), evidence


def _strong_regions(
    changed: np.ndarray,
    scores: np.ndarray,
    least_strength: float,
    clutter: Callable[[], np.ndarray],
) -> Runs:
    """The regions that are strong enough. Among sparkles or leaves that takes more."""
    regions = Runs.of(changed)
    strengths = regions.totals(scores, int(tuning.SEED * UNIT)) / (UNIT * least_strength)
    # Lone cells are never more than about a twentieth of any area.
    if np.any((strengths > 1) & (strengths < tuning.CLUTTER / 20)):
        strengths /= 1 + regions.means(clutter()) * (tuning.CLUTTER / 255)
    return regions.where(strengths > 1)


def _filled(mask: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """With its small holes filled, unless the scene shows through them."""
    gaps = Runs.of(~mask, diagonal=False)
    if gaps.regions < 2:
        return mask
    top, bottom, left, right, areas = gaps.boxes()
    enclosed = (top > 0) & (left > 0) & (bottom < mask.shape[0]) & (right < mask.shape[1])
    small = areas < tuning.HOLE * cv2.countNonZero(mask)
    opaque = (gaps.totals(scores) > tuning.SEE_THROUGH * UNIT * areas) | (areas < DISC.size * 4)
    return gaps.where(enclosed & small & opaque).paint(mask, 255)
