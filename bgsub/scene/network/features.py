"""The network's input features. Training computes them with this same code.

The numbers here only bring each input into the range of a byte. They are part of the weights, so a
change to any of them needs new training.
"""

from typing import NamedTuple

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.detect.scores import UNIT, Residual
from bgsub.scene.model.cell_history import (
    DARKER_PLANE,
    HISTORY_PLANES,
    LIGHTER_PLANE,
    MOTION_LEVEL,
    MOTION_PLANE,
)
from bgsub.scene.network.simd import LANES, load, squashed, store_pairs

BLOCK = 8  # cells a side, of the blocks in which the network is run or skipped
FEATURES = 22
# The shape of two adjacent blocks' features: rows, pairs of features, columns, and each pair's two.
TILE = BLOCK, FEATURES // 2, LANES, 2
MARGIN = 2  # cells that a feature reads beyond its own
_BACKGROUND, _SCORES, _HISTORY = 3, 6, 7  # where these start among a band's planes
_BAND = _HISTORY + HISTORY_PLANES, BLOCK + 2 * MARGIN  # a band's planes and rows


class NetworkInput(NamedTuple):
    """Everything that the network is given about one frame. The pictures are uint8."""

    seen: np.ndarray  # (3, rows, columns): the frame
    known: np.ndarray  # its background
    scores: np.ndarray  # (1, rows, columns)
    history: np.ndarray  # see `cell_history.history_planes_of`
    contrast: float  # see `Residual.scene_contrast`
    reduced: bool  # a cell is several pixels, so one alone may be an object

    @classmethod
    def of(cls, residual: Residual, reduced: bool) -> "NetworkInput":
        parts = *residual.as_bytes(), residual.scores[None], residual.history_planes
        return cls(*parts, residual.scene_contrast, reduced)

    @property
    def shape(self) -> tuple[int, int]:
        """The pictures' shape, rounded up to a multiple of LANES. Their border is repeated."""
        _, rows, columns = self.scores.shape
        return -(-rows // LANES) * LANES, -(-columns // LANES) * LANES

    def gate(self) -> np.ndarray:
        """Return the blocks to run the network on: uint8 (block rows, block columns), 1 if open.

        A block is open if it is beyond its tolerance, or near it all over. So are neighbours that
        come near it, and the gaps between.
        """
        rows, columns = self.shape
        gate, near, spare = np.empty((3, rows // BLOCK, columns // BLOCK), np.uint8)
        peak = UNIT // 3 if self.reduced else 2 * UNIT
        sums = np.empty((2, columns), np.uint16)
        _open_blocks(self.scores[0], self.history[MOTION_PLANE], peak, sums, near, spare, gate)
        return gate

    def features(self, gate: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Return a TILE for each pair of adjacent blocks of which either is open.

        The result is uint8 (tiles, *TILE). The tiles are packed together, to stay in the cache.
        """
        out = np.empty((gate.size // 2, *TILE), np.uint8) if out is None else out
        band = np.empty((*_BAND, gate.shape[1] * BLOCK + 2 * MARGIN), np.uint8)
        scalars = float(self.contrast), float(self.reduced)
        return out[: _describe(self[:4], *scalars, gate, band, out)]


@kernel
def _open_blocks(
    scores: np.ndarray,
    motion: np.ndarray,
    peak: int,
    sums: np.ndarray,
    near: np.ndarray,
    spare: np.ndarray,
    gate: np.ndarray,
) -> None:
    """Fill in `gate`, as `NetworkInput.gate` describes it. The three before it are scratch space.

    A block is beyond its tolerance if its excess over that, plus any motion, is more than `peak`.
    """
    height, width = scores.shape
    unit, half, level = np.uint8(UNIT), np.uint8(UNIT // 2), np.uint8(MOTION_LEVEL)
    for row in range(len(gate)):
        for line in range(BLOCK):
            y, earlier = min(row * BLOCK + line, height - 1), -np.int64(line > 0)
            for x in range(width):
                score, speed = max(scores[y, x], unit) - unit, max(motion[y, x], level) - level
                sums[0, x] = (sums[0, x] & earlier) + score + speed
            for x in range(width):
                sums[1, x] = (sums[1, x] & earlier) + max(scores[y, x], half) - half
        for column in range(gate.shape[1]):
            over_all = over_half = 0
            for cell in range(BLOCK):
                at = np.uint64(min(column * BLOCK + cell, width - 1))
                over_all, over_half = over_all + sums[0, at], over_half + sums[1, at]
            gate[row, column] = (over_all > peak) | (3 * over_half > BLOCK**2 * UNIT)
            near[row, column] = over_half > 3 * UNIT
    # Add the neighbours that are near. Then close the gaps: dilate, and dilate what is left out.
    for step in range(3):
        flip = np.uint8(step == 2)
        for y in range(len(gate)):
            above, below = max(y - 1, 0), min(y + 1, len(gate) - 1)
            for x in range(gate.shape[1]):
                spare[y, x] = gate[above, x] ^ flip | gate[y, x] ^ flip | gate[below, x] ^ flip
        for y in range(len(gate)):
            for x in range(gate.shape[1]):
                left, right = np.uint64(max(x - 1, 0)), np.uint64(min(x + 1, gate.shape[1] - 1))
                grown = spare[y, left] | spare[y, x] | spare[y, right]
                gate[y, x] = grown ^ flip if step else gate[y, x] | grown & near[y, x]


@kernel
def _copy_band(
    pictures: tuple[np.ndarray, ...], gate: np.ndarray, row: int, band: np.ndarray
) -> tuple[int, int]:
    """Copy a row of blocks into `band`, from its first open pair to its last, with a MARGIN.

    Returns that range, in blocks. Outside the pictures, their border is repeated.
    """
    start = stop = 0
    for x in range(0, gate.shape[1], 2):
        if gate[row, x] | gate[row, x + 1]:
            start, stop = start if stop else x, x + 2
    if not stop:
        return 0, 0
    (_, rows, columns), to = pictures[0].shape, 0
    top, left, right = row * BLOCK, start * BLOCK, stop * BLOCK
    first, end = max(left - MARGIN, 0), min(right + MARGIN, columns)
    for part in pictures:
        for plane in range(len(part)):
            unused = MARGIN * (to >= _SCORES)  # only the frame and its background are read there
            for line in range(unused, band.shape[1] - unused):
                y = min(max(top + line - MARGIN, 0), rows - 1)
                for x in range(left, first + MARGIN):
                    band[to, line, np.uint64(x)] = part[plane, y, 0]
                for x in range(first, end):
                    band[to, line, np.uint64(x + MARGIN)] = part[plane, y, np.uint64(x)]
                for x in range(end, right + MARGIN):
                    band[to, line, np.uint64(x + MARGIN)] = part[plane, y, columns - 1]
            to += 1
    return start, stop


@kernel
def _describe(
    pictures: tuple[np.ndarray, ...],
    contrast: float,
    reduced: float,
    gate: np.ndarray,
    band: np.ndarray,
    out: np.ndarray,
) -> int:
    """Write the features of the open blocks to `out`, and return the number of tiles.

    Each row of blocks is first copied into `band`, which stays in the cache.
    """
    pitch, size = band.shape[2], band.shape[1] * band.shape[2]
    level, pair, tile = 20 * contrast, 2 * LANES, 0
    for row in range(len(gate)):
        left, right = _copy_band(pictures, gate, row, band)
        for turn in range(left // 2 * BLOCK, right // 2 * BLOCK):  # each line of each tile
            x, line = turn // BLOCK * 2, turn % BLOCK
            if not gate[row, np.uint64(x)] | gate[row, np.uint64(x + 1)]:
                continue
            seen_at = (line + MARGIN) * pitch + x * BLOCK + MARGIN
            to, tile = (tile * BLOCK + line) * FEATURES * LANES, tile + (line == BLOCK - 1)
            known_at = seen_at + _BACKGROUND * size
            seen, known = load(band, seen_at), load(band, known_at)
            change, light = seen - known, (seen + 10) / (known + 10)
            brightening = (light - 1) / (light + 1) * 127 + 128
            store_pairs(out, to, squashed(change, level) * 127 + 128, brightening)

            # Colour: what light alone would not have changed, all that changed, and all there is.
            red, blue = load(band, seen_at + size) - 128, load(band, seen_at + 2 * size) - 128
            usual_red = load(band, known_at + size) - 128
            usual_blue = load(band, known_at + 2 * size) - 128
            recoloured = squashed(abs(red - usual_red) + abs(blue - usual_blue), 12) * 255
            red_tint = squashed(red - usual_red * light, 8) * 127 + 128
            blue_tint = squashed(blue - usual_blue * light, 8) * 127 + 128
            store_pairs(out, to + pair, seen, red_tint)
            store_pairs(out, to + 2 * pair, blue_tint, recoloured)
            coloured = squashed(abs(red) + abs(blue), 16) * 255

            # Edges: the frame's, the background's, and those that light does not explain.
            seen_edge = known_edge = new_edge = nothing = seen * 0
            for step in (1, pitch):
                ours = load(band, seen_at + step) - load(band, seen_at - step)
                theirs = load(band, known_at + step) - load(band, known_at - step)
                seen_edge, known_edge = seen_edge + abs(ours), known_edge + abs(theirs)
                new_edge = new_edge + abs(ours - theirs * light)
                for at in (seen_at + size, seen_at + 2 * size):
                    seen_edge = seen_edge + abs(load(band, at + step) - load(band, at - step))
                    at += _BACKGROUND * size
                    known_edge = known_edge + abs(load(band, at + step) - load(band, at - step))
            store_pairs(out, to + 3 * pair, coloured, squashed(seen_edge, level) * 255)
            unexplained = squashed(new_edge, level) * 255
            store_pairs(out, to + 4 * pair, squashed(known_edge, level) * 255, unexplained)

            # A brightness that the background has nearby may only have swayed or blurred.
            low, high, around = known, known, nothing
            for down in range(-MARGIN, MARGIN + 1, MARGIN):
                for right in range(-MARGIN, MARGIN + 1, MARGIN):
                    near = load(band, known_at + down * pitch + right)
                    low, high = min(low, near), max(high, near)
                    around = around + load(band, seen_at + down * pitch + right)
            foreign = squashed(max(max(low - seen, seen - high), 0), level) * 255
            score = squashed(load(band, seen_at + _SCORES * size), 2 * UNIT) * 255
            store_pairs(out, to + 5 * pair, foreign, score)

            for plane in range(0, HISTORY_PLANES, 2):
                at = seen_at + (_HISTORY + plane) * size
                store_pairs(out, to + (12 + plane) * LANES, load(band, at), load(band, at + size))
            scene_contrast = nothing + 255 * min(contrast, 1.0)
            store_pairs(out, to + 9 * pair, scene_contrast, nothing + 255 * reduced)
            # A speck shows as relief, even where the background has it too.
            relief = squashed(seen - around / 9, level) * 127 + 128
            # How often the cell has deviated to the side (lighter or darker) that it is on now.
            lighter = load(band, seen_at + (_HISTORY + LIGHTER_PLANE) * size)
            darker = load(band, seen_at + (_HISTORY + DARKER_PLANE) * size)
            side = min(max(change / 8 + 0.5, 0), 1)
            store_pairs(out, to + 10 * pair, relief, darker + side * (lighter - darker))
    return tile
