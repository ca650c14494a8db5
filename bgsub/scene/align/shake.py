"""Camera shake: find the whole-pixel shift that lays a frame over the background."""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel

_CELLS = 12  # tiles each way; landmarks are spread over them, so no object can outvote the scene
_Y, _X, _DOWN, _RIGHT = range(4)  # the columns of `Landmarks.places`


class Landmarks:
    """The strongest horizontal and vertical edge in each tile of a grey picture.

    Pictures are (rows, columns), in levels. `places` is int64 (count, 4), in cells, and `contrasts`
    is float32 (count,), the signed step across each edge in levels.
    """

    def __init__(self, grey: np.ndarray) -> None:
        height, width = grey.shape
        self.reach = min(tuning.SHAKE, min(height, width) // 10)
        margin = self.reach + 1
        tall, wide = (height - 2 * margin) // _CELLS, (width - 2 * margin) // _CELLS
        self.places = np.zeros((0, 4), np.int64)  # y, x, and the unit step across the edge
        self.contrasts: np.ndarray = np.zeros(0, np.float32)
        if min(tall, wide, self.reach) < 2:
            return
        places, contrasts = [], []
        row, column = np.divmod(np.arange(_CELLS**2), _CELLS)
        for down, right in ((0, 1), (1, 0)):
            edges = cv2.Sobel(grey, cv2.CV_32F, right, down, ksize=1)
            inner = edges[margin : margin + tall * _CELLS, margin : margin + wide * _CELLS]
            cells = inner.reshape(_CELLS, tall, _CELLS, wide).swapaxes(1, 2)
            y, x = np.divmod(abs(cells).reshape(_CELLS**2, -1).argmax(axis=1), wide)
            y, x = y + row * tall + margin, x + column * wide + margin
            places.append(np.stack([y, x, 0 * y + down, 0 * y + right], axis=1))
            contrasts.append(edges[y, x])
        strong = abs(np.concatenate(contrasts)) > tuning.CLEAR_EDGE / 2
        if strong.mean() > 0.25:  # in a bare scene the only edges may belong to what moves
            self.places = np.concatenate(places)[strong]
            self.contrasts = np.concatenate(contrasts)[strong]

    def may_have_moved(self, grey: np.ndarray) -> bool:
        """Return False if the landmarks clearly stayed in place, or if there are none.

        If part of the picture stayed, whatever moved was an object and not the camera.
        """
        if not len(self.places):
            return False
        around = self._votes(grey, 2)
        return bool(around.argmax() != 12 or around[2, 2] <= around[::2, ::2].sum() / 9 + 0.08)

    def find_shift(self, grey: np.ndarray) -> tuple[int, int]:
        """Return how many cells (down, right) the scene has moved, or (0, 0) when in doubt."""
        if not self.may_have_moved(grey):
            return 0, 0
        votes = self._votes(grey, self.reach)
        down, right = divmod(int(votes.argmax()), len(votes))
        if votes[down, right] < max(0.2, 1.1 * votes[self.reach, self.reach]):
            return 0, 0
        return down - self.reach, right - self.reach

    def _votes(self, grey: np.ndarray, reach: int) -> np.ndarray:
        """Return a square map of a score for each shift up to `reach`, centred on no shift."""
        votes = np.zeros((2 * reach + 1,) * 2, np.float32)
        _vote(grey, self.places, self.contrasts, votes)
        return votes


@kernel
def _vote(grey: np.ndarray, places: np.ndarray, contrasts: np.ndarray, votes: np.ndarray) -> None:
    """Score each shift by the share of the landmarks that find an edge like their own.

    `votes` is a square of float32 zeros, with no shift at its centre.
    """
    size = len(votes)
    one = np.float32(1)
    for index in range(len(places)):
        top, left = places[index, _Y] - size // 2, places[index, _X] - size // 2
        down, right = places[index, _DOWN], places[index, _RIGHT]
        scale = one / contrasts[index]
        for y in range(size):
            for x in range(size):
                after = np.float32(grey[top + y + down, np.uint64(left + right + x)])
                before = np.float32(grey[top + y - down, np.uint64(left - right + x)])
                votes[y, x] += max(-one, min(one, (after - before) * scale))
    for y in range(size):
        for x in range(size):
            # Along a straight edge or a repeating pattern many shifts fit: take the least.
            distance = abs(y - size // 2) + abs(x - size // 2)
            votes[y, x] = votes[y, x] / len(places) - 0.003 * distance


def far_shift(known: np.ndarray, grey: np.ndarray) -> tuple[int, int]:
    """Return the likeliest shift of any size, by phase correlation. It costs as much as a mask."""
    ours, theirs = (np.fft.rfft2(each.astype(np.float32)) for each in (grey, known))
    cross = ours * theirs.conj()
    # Half whitened: blur leaves only noise in the finest detail.
    peaks = np.fft.irfft2(cross / (np.sqrt(abs(cross)) + 1), grey.shape)
    half = np.array(grey.shape) // 2
    down, right = (np.unravel_index(peaks.argmax(), grey.shape) + half) % grey.shape - half
    return int(down), int(right)


def shifted(picture: np.ndarray, down: int, right: int) -> np.ndarray:
    """Move a picture, or a stack of planes, by whole pixels, repeating its border."""
    if not (down or right):
        return picture
    if picture.ndim > 2:
        return np.stack([shifted(plane, down, right) for plane in picture])
    height, width = picture.shape
    kept = picture[max(-down, 0) : height - max(down, 0), max(-right, 0) : width - max(right, 0)]
    border = max(down, 0), max(-down, 0), max(right, 0), max(-right, 0)
    return cv2.copyMakeBorder(kept, *border, cv2.BORDER_REPLICATE)


def mark_unseen(picture: np.ndarray, shift: tuple[int, int], value: int) -> None:
    """Set to `value` the cells of the background that a frame moved by `shift` does not show."""
    for lines, step in (picture, shift[0]), (picture.T, shift[1]):
        if step:
            lines[slice(-step, None) if step > 0 else slice(-step)] = value
