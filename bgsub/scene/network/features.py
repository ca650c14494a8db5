"""The network's input features. Training computes them with this same code.

The numbers here only bring each input into the range of a byte. They are part of the weights, so a
change to any of them needs new training.
"""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numba.extending import register_jitable

from bgsub._jit import kernel
from bgsub.scene.detect.scores import UNIT, Residual
from bgsub.scene.model.cell_history import (
    DARKER_PLANE,
    HISTORY_PLANES,
    LIGHTER_PLANE,
    MOTION_LEVEL,
    MOTION_PLANE,
)
from bgsub.scene.network.simd import LANES, load, store, store_pairs

BLOCK = 8  # cells a side, of the blocks in which the network is run or skipped
FEATURES = 22
# The shape of two adjacent blocks' features: rows, pairs of features, columns, and each pair's two.
TILE = BLOCK, FEATURES // 2, LANES, 2
MARGIN = 2  # cells that a feature reads beyond its own
_BACKGROUND, _SCORES, _HISTORY = 3, 6, 7  # where these start in `NetworkInput.planes`
_MOTION = _HISTORY + MOTION_PLANE
_AROUND = np.ones((3, 3), np.uint8)


class NetworkInput(NamedTuple):
    """Everything that the network is given about one frame."""

    # uint8 (13, rows, columns), padded to a multiple of LANES and then by MARGIN on each side: the
    # frame's three planes, the background's three, the scores, and the six of
    # `cell_history.history_planes_of`.
    planes: np.ndarray
    contrast: float  # see `Residual.scene_contrast`
    reduced: bool  # a cell is several pixels, so one alone may be an object

    @classmethod
    def of(cls, residual: Residual, reduced: bool) -> "NetworkInput":
        parts = *residual[:2], residual.scores[None], residual.history_planes
        rows, columns = (-(-side // LANES) * LANES + 2 * MARGIN for side in residual.scores.shape)
        planes, first = np.empty((sum(map(len, parts)), rows, columns), np.uint8), 0
        for part in parts:
            levels = part if part.dtype == np.uint8 else (part + 0.5).clip(0, 255).astype(np.uint8)
            _pad(levels, planes[first : (first := first + len(part))])
        return cls(planes, residual.scene_contrast, reduced)

    @property
    def shape(self) -> tuple[int, int]:
        return self.planes.shape[1] - 2 * MARGIN, self.planes.shape[2] - 2 * MARGIN

    def gate(self) -> np.ndarray:
        """Return the blocks to run the network on: uint8 (block rows, block columns), 1 if open.

        A block is open if it is beyond its tolerance, or near it all over. So are neighbours that
        come near it, and the gaps between.
        """
        rows, columns = self.shape
        beyond, near = sums = np.empty((2, rows // BLOCK, columns // BLOCK), np.float32)
        _add_excess(self.planes, sums, np.empty(2 * LANES, np.float32))
        peaked = beyond > (UNIT / 3 if self.reduced else 2 * UNIT)
        sure = (peaked | (near > BLOCK**2 * UNIT / 3)).view(np.uint8)
        beside = cv2.dilate(sure, _AROUND) * (near > 3 * UNIT)
        return cv2.morphologyEx(cv2.max(sure, beside), cv2.MORPH_CLOSE, _AROUND)

    def features(self, gate: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Return a TILE for each pair of adjacent blocks of which either is open.

        The result is uint8 (tiles, *TILE). The tiles are packed together, to stay in the cache.
        """
        out = np.empty((gate.size // 2, *TILE), np.uint8) if out is None else out
        return out[: _describe(self.planes, float(self.contrast), float(self.reduced), gate, out)]


@kernel
def _pad(planes: np.ndarray, padded: np.ndarray) -> None:
    """Copy `planes` into `padded`, repeating their border."""
    count, rows, columns = planes.shape
    for plane in range(count):
        for y in range(padded.shape[1]):
            row = min(max(y - MARGIN, 0), rows - 1)
            for x in range(MARGIN):
                padded[plane, y, x] = planes[plane, row, 0]
            for x in range(columns):
                padded[plane, y, np.uint64(x + MARGIN)] = planes[plane, row, x]
            for x in range(columns + MARGIN, padded.shape[2]):
                padded[plane, y, np.uint64(x)] = planes[plane, row, columns - 1]


@kernel
def _add_excess(planes: np.ndarray, sums: np.ndarray, scratch: np.ndarray) -> None:
    """Sum each block's excess scores into `sums`, float32 (2, block rows, block columns).

    The first is the excess over the tolerance, plus any motion. The second is over half of it.
    """
    pitch, size = planes.shape[2], planes.shape[1] * planes.shape[2]
    _, rows, columns = sums.shape
    for row in range(rows):
        for x in range(0, columns, 2):
            at = (row * pitch + x) * BLOCK + MARGIN * (pitch + 1)
            beyond = near = load(planes, at) * 0
            for cell in range(at, at + BLOCK * pitch, pitch):
                score = load(planes, _SCORES * size + cell)
                speed = load(planes, _MOTION * size + cell)
                beyond = beyond + max(score - UNIT, 0) + max(speed - MOTION_LEVEL, 0)
                near = near + max(score - UNIT // 2, 0)
            store(scratch, 0, beyond)
            store(scratch, LANES, near)
            for part in range(4):
                total = np.float32(0)
                for lane in range(BLOCK):
                    total += scratch[part * BLOCK + lane]
                sums[part >> 1, row, np.uint64(x + (part & 1))] = total


@register_jitable(inline="always")
def _unsigned(size: Any, half: Any) -> Any:
    """Squash a size of 0 or more into 0..255. A size of `half` is in the middle."""
    return size / (size + half) * 255


@register_jitable(inline="always")
def _signed(value: Any, half: Any) -> Any:
    """Squash a value into 1..255. Zero is at 128, and `half` is halfway from there to the top."""
    return value / (abs(value) + half) * 127 + 128


@kernel
def _describe(
    planes: np.ndarray, contrast: float, reduced: float, gate: np.ndarray, out: np.ndarray
) -> int:
    """Write the features of the open blocks to `out`, and return the number of tiles."""
    pitch, size = planes.shape[2], planes.shape[1] * planes.shape[2]
    level, first, tile, pair = 20 * contrast, 0, 0, 2 * LANES
    for y in range(len(gate) * BLOCK):
        row, line = np.uint64(y // BLOCK), y % BLOCK
        if line == 0:
            first = tile
        tile = first  # each line of a row of blocks goes through the same tiles
        for x in range(0, gate.shape[1], 2):
            if not gate[row, np.uint64(x)] | gate[row, np.uint64(x + 1)]:
                continue
            seen_at = (y + MARGIN) * pitch + x * BLOCK + MARGIN
            to, tile = (tile * BLOCK + line) * FEATURES * LANES, tile + 1
            known_at = seen_at + _BACKGROUND * size
            seen, known = load(planes, seen_at), load(planes, known_at)
            change, light = seen - known, (seen + 10) / (known + 10)
            brightening = (light - 1) / (light + 1) * 127 + 128
            store_pairs(out, to, _signed(change, level), brightening)

            # Colour: what light alone would not have changed, all that changed, and all there is.
            red, blue = load(planes, seen_at + size) - 128, load(planes, seen_at + 2 * size) - 128
            usual_red = load(planes, known_at + size) - 128
            usual_blue = load(planes, known_at + 2 * size) - 128
            recoloured = _unsigned(abs(red - usual_red) + abs(blue - usual_blue), 12)
            store_pairs(out, to + pair, seen, _signed(red - usual_red * light, 8))
            store_pairs(out, to + 2 * pair, _signed(blue - usual_blue * light, 8), recoloured)
            coloured = _unsigned(abs(red) + abs(blue), 16)

            # Edges: the frame's, the background's, and those that light does not explain.
            seen_edge = known_edge = new_edge = nothing = seen * 0
            for step in (1, pitch):
                ours = load(planes, seen_at + step) - load(planes, seen_at - step)
                theirs = load(planes, known_at + step) - load(planes, known_at - step)
                seen_edge, known_edge = seen_edge + abs(ours), known_edge + abs(theirs)
                new_edge = new_edge + abs(ours - theirs * light)
                for at in (seen_at + size, seen_at + 2 * size):
                    seen_edge = seen_edge + abs(load(planes, at + step) - load(planes, at - step))
                    at += _BACKGROUND * size
                    known_edge = known_edge + abs(load(planes, at + step) - load(planes, at - step))
            store_pairs(out, to + 3 * pair, coloured, _unsigned(seen_edge, level))
            store_pairs(
                out, to + 4 * pair, _unsigned(known_edge, level), _unsigned(new_edge, level)
            )

            # A brightness that the background has nearby may only have swayed or blurred.
            low, high, around = known, known, nothing
            for down in range(-MARGIN, MARGIN + 1, MARGIN):
                for right in range(-MARGIN, MARGIN + 1, MARGIN):
                    near = load(planes, known_at + down * pitch + right)
                    low, high = min(low, near), max(high, near)
                    around = around + load(planes, seen_at + down * pitch + right)
            foreign = _unsigned(max(max(low - seen, seen - high), 0), level)
            score = _unsigned(load(planes, seen_at + _SCORES * size), 2 * UNIT)
            store_pairs(out, to + 5 * pair, foreign, score)

            for plane in range(0, HISTORY_PLANES, 2):
                at = seen_at + (_HISTORY + plane) * size
                store_pairs(
                    out, to + (12 + plane) * LANES, load(planes, at), load(planes, at + size)
                )
            scene_contrast = nothing + 255 * min(contrast, 1.0)
            store_pairs(out, to + 9 * pair, scene_contrast, nothing + 255 * reduced)
            # A speck shows as relief, even where the background has it too.
            relief = _signed(seen - around / 9, level)
            # How often the cell has deviated to the side (lighter or darker) that it is on now.
            lighter = load(planes, seen_at + (_HISTORY + LIGHTER_PLANE) * size)
            darker = load(planes, seen_at + (_HISTORY + DARKER_PLANE) * size)
            side = min(max(change / 8 + 0.5, 0), 1)
            store_pairs(out, to + 10 * pair, relief, darker + side * (lighter - darker))
    return tile
