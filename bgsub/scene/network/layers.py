"""Running the network on the open blocks only. Elsewhere every layer is zero, as in training.

It uses 8-bit integers, which are faster than floats, and give the same result on every processor.
"""

import functools
import threading
from pathlib import Path

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.network.features import BLOCK, NetworkInput
from bgsub.scene.network.matmul import PLACES, TAP, TAPS_IN_A_SUM, multiply_tile
from bgsub.scene.network.plan import (
    ADDS,
    CELLS,
    COLUMN,
    READ_AT,
    READ_COLUMN,
    READ_ROW,
    READ_START,
    ROW,
    SPOTS,
    TAPS,
    WIDTH,
    WRITE_AT,
    WRITE_COLUMN,
    WRITE_ROW,
    WRITE_START,
    Layer,
    plan_for,
)
from bgsub.scene.network.simd import LANES

WEIGHTS = Path(__file__).with_name("weights.npz")
CLASSES = "object", "shadow", "ghost"
ZERO_LOGIT, PER_LOGIT = 128, 16  # as a byte, a logit is ZERO_LOGIT + PER_LOGIT * logit


class Network:
    """The network's weights and thresholds. Threads may share it, as each has its own `Plan`."""

    def __init__(self, path: Path) -> None:
        with np.load(path) as stored:
            self.thresholds = {name: int(stored[name]) for name in ("outline", "sure")}
            self.layers = [
                Layer(name[3:], stored[name], stored[f"scales_{name}"], stored[f"biases_{name}"])
                for name in sorted(name for name in stored if name[0].isdigit())
            ]
        self._each_thread = threading.local()

    def logits(self, evidence: NetworkInput) -> np.ndarray | None:
        """Return the logits of the CLASSES, or None if no block is open.

        They are uint8 (3, *evidence.shape), encoded by ZERO_LOGIT and PER_LOGIT.
        """
        gate = evidence.gate()
        if not np.count_nonzero(gate):
            return None
        plan = getattr(self._each_thread, "plan", None)
        if plan is None or plan.shape != evidence.shape:
            plan = self._each_thread.plan = plan_for(self.layers, evidence.shape)
        evidence.features(gate, plan.features)
        logits = np.zeros((len(CLASSES), *plan.shape), np.uint8)
        count = _convolve(gate, plan.memory, *plan.tables)
        _read_out(plan.memory.view("u2"), plan.places, count, logits.view("u2"))
        return logits


@functools.cache
def shipped() -> Network:
    """Return the network with the weights that come with bgsub."""
    return Network(WEIGHTS)


@kernel
def _open_places(gate: np.ndarray, cells: int, places: np.ndarray) -> int:
    """List the open positions of a layer in `places`, and return their count.

    A position is `cells` cells a side. It is open if it overlaps an open block.
    """
    count, (rows, columns) = 0, gate.shape
    blocks, each = max(cells // BLOCK, 1), max(BLOCK // cells, 1)
    for row in range((rows + blocks - 1) // blocks):
        for column in range((columns + blocks - 1) // blocks):
            is_open = 0
            for y in range(row * blocks, min((row + 1) * blocks, rows)):
                for x in range(column * blocks, min((column + 1) * blocks, columns)):
                    is_open |= gate[np.uint64(y), np.uint64(x)]
            for y in range(row * each, (row + is_open) * each):
                for x in range(column * each, (column + 1) * each):
                    places[ROW, np.uint64(count)], places[COLUMN, np.uint64(count)] = y, x
                    count += 1
    return count


@kernel
def _convolve(
    gate: np.ndarray,
    memory: np.ndarray,
    shared: np.ndarray,
    places: np.ndarray,
    steps: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    scales: np.ndarray,
    biases: np.ndarray,
) -> int:
    """Run all the layers of a `Plan`, and return the last one's number of open positions."""
    for each in range(len(shared)):
        for at in range(shared[each, 0], shared[each, 1]):
            memory[np.uint64(at)] = 0
    arrays = memory, places, places, offsets, offsets, weights, scales, biases
    room = places.shape[1]
    taps = weight = scale = bias = count = cells = 0
    for layer in range(len(steps)):
        step = steps[layer]
        if cells != step[CELLS]:
            count, cells = _open_places(gate, step[CELLS], places), step[CELLS]
        for i in range(count):
            y, x = places[ROW, i], places[COLUMN, i]
            places[READ_AT, i] = step[READ_START] + y * step[READ_ROW] + x * step[READ_COLUMN]
            places[WRITE_AT, i] = step[WRITE_START] + y * step[WRITE_ROW] + x * step[WRITE_COLUMN]
        if layer == 0:  # it reads the features, which have a tile for each open pair of blocks
            tile = last_pair = -1
            for i in range(count):
                y, x = places[ROW, i], places[COLUMN, i]
                pair = (y >> 2) * gate.shape[1] + (x >> 3)  # four rows of eight places
                tile, last_pair = tile + (pair != last_pair), pair
                row = tile * 4 + (y & 3)
                places[READ_AT, i] = row * step[READ_ROW] + (x & 7) * step[READ_COLUMN]
        for i in range(count, count + PLACES):  # pad the last batch; it overwrites spent features
            places[READ_AT, i], places[WRITE_AT, i] = places[READ_AT, 0], 0
        reads, groups, width = step[TAPS], step[SPOTS], step[WIDTH]
        sums = 2 * ((reads + TAPS_IN_A_SUM - 1) // TAPS_IN_A_SUM)
        for first in range(READ_AT * room, READ_AT * room + count, PLACES):
            for group in range(0, groups, width):
                column, spot = group * LANES, taps + reads + group
                matrix, factors = weight + column * reads * TAP, scale + column * sums
                starts = 0, first, first + room, taps, spot, matrix, factors, bias + column
                multiply_tile(arrays, starts, width, reads, -step[ADDS])
        outputs = groups * LANES
        weight, scale = weight + outputs * reads * TAP, scale + outputs * sums
        taps, bias = taps + reads + groups, bias + outputs
    return count


@kernel
def _read_out(memory: np.ndarray, places: np.ndarray, count: int, logits: np.ndarray) -> None:
    """Copy the last layer's output, 2x2 logits for each class and position, into `logits`.

    Both `memory` and `logits` are viewed as uint16, so that two cells move at a time.
    """
    flat, (_, rows, pitch) = logits.reshape(-1), logits.shape
    for i in range(count):
        y, x, at = places[ROW, i], places[COLUMN, i], places[WRITE_AT, i] >> 1
        for k in range(2 * len(CLASSES)):
            to = ((k >> 1) * rows + 2 * y + (k & 1)) * pitch + x
            flat[np.uint64(to)] = memory[np.uint64(at + k)]
