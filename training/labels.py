"""The ground-truth label of each cell of a sample. Ambiguous cells are marked UNKNOWN."""

from collections.abc import Sequence

import cv2
import numpy as np

from bgsub.scene.align.shake import mark_unseen, shifted
from bgsub.scene.detect.scores import UNIT, Residual
from bgsub.scene.model.cell_history import MOTION_LEVEL, MOTION_PLANE
from training.synthetic.video import Video

OBJECT, SHADOW, GHOST, UNKNOWN = 1, 2, 4, 8  # bits; the first three are the network's classes
CLEAR = 16  # far enough from any object to be a false alarm
SMALL = 32  # on or beside an object of a few cells
_AROUND = np.ones((3, 3), np.uint8)


def labels_of(
    video: Video, truth: Sequence[np.ndarray], residual: Residual, shift: tuple[int, int]
) -> np.ndarray:
    """Return each cell's label bits. `truth` is the frame's coverage and shadow strength."""
    cover, shade = (shifted(each, -shift[0], -shift[1]) for each in truth)
    # An object smaller than a cell is labelled in the cells that hold most of it.
    objects = (cover > 0.45 * cv2.dilate(cover, _AROUND, iterations=2)) & (cover > 25)
    labels = objects * np.uint8(OBJECT)
    labels[~objects & (shade > max(0.5 * shade.max(), 25))] = SHADOW
    if not video.moving:
        labels[_ghosts(video, residual) & ~objects] = GHOST

    # An object is UNKNOWN if it hardly shows: it has barely moved, or matches the background.
    count, regions = cv2.connectedComponents(objects.view(np.uint8))
    shows = (residual.scores > 1.25 * UNIT) | (residual.history_planes[MOTION_PLANE] > MOTION_LEVEL)
    areas, showing = (
        np.bincount(regions[cells], minlength=count) for cells in (objects, objects & shows)
    )
    hidden = (showing < 0.18 * areas)[regions]
    # So is the interior of any large part of an object that does not show.
    solid = cv2.blur((objects & shows) * np.uint8(255), (15, 15)) > 12
    hidden |= objects & ~solid & ~shows & (areas > 100)[regions]
    unknown = cv2.dilate(hidden.view(np.uint8), _AROUND) * (not video.swarm)  # its specks are alike
    mark_unseen(unknown, shift, 1)
    if not objects.any():  # alone on plain ground, a shadow is as likely a dark animal
        relief = cv2.morphologyEx(residual.background[0], cv2.MORPH_GRADIENT, _AROUND)
        unknown |= (labels == SHADOW) & (cv2.blur(relief, (9, 9)) < 14)
    return labels | unknown * np.uint8(UNKNOWN) | _surroundings(objects.view(np.uint8), unknown)


def _surroundings(objects: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """Return the CLEAR and SMALL bits of each cell."""
    clear = cv2.dilate(objects | unknown, np.ones((11, 11), np.uint8)) == 0
    crowding = cv2.boxFilter(objects, -1, (11, 11), normalize=False)
    small = cv2.dilate(objects, _AROUND) * (crowding < 20)
    return clear * np.uint8(CLEAR) | small * np.uint8(SMALL)


def _ghosts(video: Video, residual: Residual) -> np.ndarray:
    """Return where the learned background resembles an earlier object, not the empty scene."""
    ghosts = np.zeros(residual.scores.shape, bool)
    places = np.flatnonzero((residual.scores > UNIT) & video.covers.any(axis=0))
    if not len(places):
        return ghosts
    times = np.union1d(np.linspace(0, len(video.frames) - 1, 14).astype(int), range(2))
    colours = np.array([video.frames[at].reshape(-1, 3).take(places, 0) for at in times])
    colours = cv2.cvtColor(colours, cv2.COLOR_BGR2YCrCb).astype(np.float32)
    seen, known = (each.reshape(3, -1).T[places].astype(np.float32) for each in residual[:2])
    # From 0 for a colour like the current frame's, to 1 for one like the background's.
    likeness = np.einsum("tpc,pc->tp", colours - seen, known - seen)
    likeness /= np.square(known - seen).sum(axis=1) + 1
    covers = video.covers[times].reshape(len(times), -1)[:, places]
    clear = covers < 20
    usual = (likeness.clip(0, 1) * clear).sum(axis=0) / np.maximum(clear.sum(axis=0), 1)
    ghosts.flat[places] = ((likeness > 0.6) & (covers > 100)).any(axis=0) & (usual < 0.35)
    return ghosts
