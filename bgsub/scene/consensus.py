"""Which frames show the background at each place, when it may be hidden most of the time.

Objects come in one piece. So where a cell shows the background, its neighbour nearly always does
too, however rarely that happens. The choice grows outwards from cells that are never in doubt.
"""

import cv2
import numpy as np

_CELL = 4
_ALIKE = 8.0  # grey levels at which two looks of a cell count as half the same
_STEP = 16.0  # grey levels between neighbouring cells that begin to suggest an outline


def background_frames(pictures: np.ndarray) -> np.ndarray:
    """For pictures (count, 3, rows, columns), booleans (count, rows, columns)."""
    count, _, height, width = pictures.shape
    if min(height, width) < _CELL:
        return np.ones((count, height, width), bool)
    size = -(-width // _CELL), -(-height // _CELL)

    def per_cell(stack: np.ndarray) -> np.ndarray:
        """Cell means, as (cell, plane, picture)."""
        planes = stack.reshape(-1, height, width)
        small = [cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in planes]
        return np.ascontiguousarray(np.reshape(small, (count, stack.shape[1], -1)).T)

    colours = per_cell(pictures)
    slopes = per_cell(np.stack(np.gradient(pictures[:, 1], axis=(1, 2)), axis=1) * 2)
    looks = np.concatenate([colours, slopes], axis=1)
    texture = abs(slopes).sum(axis=1)
    texture = texture / (texture + 5)
    likeness = np.empty((len(colours), count, count), np.uint8)
    for first in range(0, len(colours), 256):
        part = looks[first : first + 256]
        distance = abs(part[..., None] - part[..., None, :]).sum(axis=1) / (3 * _ALIKE)
        likeness[first : first + 256] = 255 / (1 + distance**4)

    shown = _grow(colours, likeness, _seeds(slopes, likeness), texture, size[::-1])
    shown = shown.T.reshape(count, *size[::-1]) > 0.5
    return shown.repeat(_CELL, axis=1).repeat(_CELL, axis=2)[:, :height, :width]


def _seeds(slopes: np.ndarray, likeness: np.ndarray) -> np.ndarray:
    """Cells that keep one look and a steady edge. A plain cell might be a plain, busy object."""
    steadiness = abs(slopes.mean(axis=2)).sum(axis=1) / (abs(slopes).mean(axis=2).sum(axis=1) + 2)
    merit = steadiness.ravel() * (likeness.mean(axis=2, dtype=np.float32).max(axis=1) / 255) ** 4
    return np.flatnonzero(merit >= min(0.6, np.quantile(merit, 0.99)))


def _grow(
    colours: np.ndarray,
    likeness: np.ndarray,
    seeds: np.ndarray,
    texture: np.ndarray,
    shape: tuple[int, int],
) -> np.ndarray:
    """Per cell and picture, how like the chosen look it is, from 0 to 1."""
    cells, _, count = colours.shape
    shown = np.zeros((cells, count), np.float32)
    weights = np.full((cells, count), 1e-6, np.float32)
    choice, certainty = np.zeros(cells, np.int64), np.zeros(cells, np.float32)
    settled = np.zeros(cells, bool)

    def weigh(chosen: np.ndarray) -> None:
        support = (likeness[chosen] @ weights[chosen, :, None])[..., 0]
        # A plain look is easily repeated by chance, a textured one is not.
        support *= 1 + texture[chosen]
        choice[chosen] = support.argmax(axis=1)
        certainty[chosen] = support.max(axis=1) / weights[chosen].sum(axis=1)

    weigh(seeds)
    newest = seeds
    while len(newest):
        settled[newest], certainty[newest] = True, 0
        shown[newest] = likeness[newest, choice[newest]] / np.float32(255)
        rows, columns = np.divmod(newest, shape[1])
        reached = []
        for down, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
            y, x = rows + down, columns + right
            inside = (y >= 0) & (y < shape[0]) & (x >= 0) & (x < shape[1])
            source, target = newest[inside], (y * shape[1] + x)[inside]
            # An edge between the two may be the outline of somebody who lingers.
            step = abs(colours[source] - colours[target]).mean(axis=1)
            weights[target] += shown[source] / (1 + step / _STEP) ** 2
            reached.append(target[~settled[target]])
        weigh(np.unique(np.concatenate(reached)))
        waiting = np.flatnonzero(certainty > 0)
        bar = min(230, float(np.quantile(certainty[waiting], 0.8))) if len(waiting) else 0
        newest = waiting[certainty[waiting] >= bar]
    return shown
