"""Choosing the frames that show the background at each place, even if it is mostly hidden.

Objects come in one piece. So where a block shows the background, its neighbour nearly always does
too, however rarely that happens. The choice starts from the blocks on which all frames agree, and
extends to their neighbours. An appearance that was seen to move has next to no say in it.
"""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.offline.voting import ForegroundVotes

_CELL = 6  # cells a side, of a block
_SLOPE_X, _SLOPE_Y = 3, 4  # in an appearance, after the means of the three planes


def background_frames(pictures: np.ndarray, foreground: ForegroundVotes) -> np.ndarray:
    """Say which cells of `pictures` (count, 3, rows, columns) show the background, as booleans
    (count, rows, columns)."""
    count, _, height, width = pictures.shape
    if min(height, width) < 2 * _CELL:
        return np.ones((count, height, width), bool)
    size = -(-width // _CELL), -(-height // _CELL)
    margins = 0, -height % _CELL, 0, -width % _CELL, cv2.BORDER_REPLICATE
    double = 2 * size[0], 2 * size[1]
    means = np.empty((5, count, *size[::-1]), np.float32)
    for index, picture in enumerate(pictures):
        for number, plane in enumerate(picture):
            whole = cv2.copyMakeBorder(plane, *margins).astype(np.float32)
            halves = cv2.resize(whole, double, interpolation=cv2.INTER_AREA)
            means[number, index] = 2 * cv2.resize(halves, size, interpolation=cv2.INTER_AREA)
            if number == 0:  # slopes within the block, so a neighbour's outline is left out
                across, down = halves[:, 1::2] - halves[:, ::2], halves[1::2] - halves[::2]
                means[_SLOPE_X, index] = (across[::2] + across[1::2]) / 2
                means[_SLOPE_Y, index] = (down[:, ::2] + down[:, 1::2]) / 2
    appearances = cv2.transpose(means.reshape(5 * count, -1)).reshape(-1, 5, count)
    colours, slopes = appearances[:, :_SLOPE_X], appearances[:, _SLOPE_X:]
    likeness = np.empty((len(appearances), count, count), np.uint8)
    _compare(appearances, likeness)

    credit = _credit(likeness, foreground.votes, size)
    shown = _grow(colours, likeness, credit, _seeds(slopes, likeness), size[::-1]) > 0.5
    # In water or dense traffic few frames are alike, and those would be a bad sample. All of them
    # are a good one, unless the scene is mostly hidden or somebody lingers nearby.
    if foreground.votes.mean() < tuning.CROWDED:
        occupied = cv2.resize(foreground.occupied.picture(), size, interpolation=cv2.INTER_AREA)
        eligible = (credit > 0.2) | (cv2.dilate(occupied, np.ones((9, 9))).reshape(-1, 1) == 0)
        scattered = shown.sum(axis=1) < eligible.sum(axis=1) / 4
        shown[scattered] = eligible[scattered]
    shown = shown.T.reshape(count, *size[::-1])
    return shown.repeat(_CELL, axis=1).repeat(_CELL, axis=2)[:, :height, :width]


@kernel
def _compare(appearances: np.ndarray, likeness: np.ndarray) -> None:
    """Score how alike each block is in each two pictures, from 0 to 255 for the same.

    `appearances` is float32 (blocks, 5, count), and `likeness` is uint8 (blocks, count, count).
    """
    for cell in range(len(appearances)):
        for first in range(appearances.shape[2]):
            for second in range(appearances.shape[2]):
                distance = np.float32(0)
                for part in range(5):
                    distance += abs(
                        appearances[cell, part, first] - appearances[cell, part, second]
                    )
                square = (distance / np.float32(3 * tuning.ALIKE)) ** 2
                likeness[cell, first, second] = np.int32(np.float32(255) / (1 + square * square))


def _credit(likeness: np.ndarray, votes: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Weigh each block of each picture, from 0 to 1, by how seldom its appearance was an object.

    Pictures that are alike share their votes, so an object stays one when a pass has lost it.

    The result is float32 (blocks, count).
    """
    by_block = np.array([cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in votes])
    by_block = by_block.reshape(len(votes), -1).T
    rates = np.einsum("bij,bj->bi", likeness, by_block) / likeness.sum(axis=2, dtype=np.float32)
    # The passes are unreliable in a scene that is mostly hidden.
    logits = tuning.VOTE_LOGITS * (1 - float(votes.mean())) ** 3
    return np.exp(logits * (rates.min(axis=1, keepdims=True) - rates))


def _seeds(slopes: np.ndarray, likeness: np.ndarray) -> np.ndarray:
    """Return the indices of the blocks to start from: those with one appearance and an edge.

    A plain block is no seed, as it might show plain objects in every frame.
    """
    steadiness = abs(slopes.mean(axis=2)).sum(axis=1) / (abs(slopes).mean(axis=2).sum(axis=1) + 2)
    commonest = likeness.sum(axis=1, dtype=np.uint16).max(axis=1) / (255 * likeness.shape[1])
    merit = steadiness.ravel() * commonest**4
    return np.flatnonzero(merit >= min(0.6, np.quantile(merit, 0.99)))


def _grow(
    colours: np.ndarray,
    likeness: np.ndarray,
    credit: np.ndarray,
    seeds: np.ndarray,
    shape: tuple[int, int],
) -> np.ndarray:
    """Choose each block's background appearance, by region growing from the `seeds`.

    Returns how like that choice each picture is, as float32 (blocks, count), from 0 to 1.
    """
    cells, _, count = colours.shape
    shown = np.zeros((cells, count), np.float32)
    weights = np.full((cells, count), 1e-6, np.float32)
    choice, certainty = np.zeros(cells, np.int64), np.zeros(cells, np.float32)
    settled = np.zeros(cells, bool)

    def weigh(chosen: np.ndarray) -> None:
        """Set the `choice` and `certainty` of the chosen blocks, by a vote of the pictures."""
        cast = weights[chosen] * credit[chosen]
        support = (likeness[chosen] @ cast[..., None])[..., 0]
        choice[chosen] = support.argmax(axis=1)
        # The added 1 is a vote against. A rare appearance agrees with itself too easily, and a
        # wrong choice would then spread ahead of the right ones.
        certainty[chosen] = support.max(axis=1) / (cast.sum(axis=1) + 1)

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
            weights[target] += shown[source] / (1 + step / (2 * tuning.ALIKE)) ** 2
            reached.append(target[~settled[target]])
        weigh(np.unique(np.concatenate(reached)))
        waiting = np.flatnonzero(certainty > 0)
        bar = np.quantile(certainty[waiting], 0.8) if len(waiting) else 0
        newest = waiting[certainty[waiting] >= bar]
    return shown
