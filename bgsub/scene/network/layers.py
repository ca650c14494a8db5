"""Runs the network in the open blocks alone. Elsewhere every layer is zero, as in training.

It works in whole numbers, which are faster than floats, and the same on every processor.
"""

import functools
import threading
from pathlib import Path

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.network.features import BLOCK, Evidence
from bgsub.scene.network.lanes import LANES, ONE, load, settle, store_bytes, weigh
from bgsub.scene.network.plan import plan_for

WEIGHTS = Path(__file__).with_name("weights.npz")
CLASSES = "object", "shadow", "ghost"
EVEN, PER_LOGIT = 128, 16  # odds are bytes: this one for a half, and this many to a logit


class Network:
    def __init__(self, path: Path) -> None:
        with np.load(path) as stored:
            self.thresholds = {name: int(stored[name]) for name in ("outline", "sure")}
            self.layers = [
                (name.split("_")[1], stored[name].astype(np.float32), stored[f"bias_{name}"])
                for name in sorted(name for name in stored if name[0].isdigit())
            ]
        self._each_thread = threading.local()

    def odds(self, evidence: Evidence) -> np.ndarray | None:
        """For each of the CLASSES and each cell; None if no block is worth a look."""
        gate = evidence.gate()
        if not np.count_nonzero(gate):
            return None
        plan = getattr(self._each_thread, "plan", None)
        if plan is None or plan.shape != evidence.shape:
            plan = self._each_thread.plan = plan_for(self.layers, evidence.shape)
        evidence.features(gate, plan.features)
        odds = np.zeros((len(CLASSES), *plan.shape), np.uint8)
        for part in plan.shared:
            part.fill(0)
        places = plan.places[: _convolve(gate, plan.memory, *plan[4:])]
        _read_out(plan.memory, places, plan.steps[-1], np.empty(8, "u2"), odds.view("u2"))
        return odds


@functools.cache
def shipped() -> Network:
    return Network(WEIGHTS)


@kernel
def _open_places(gate: np.ndarray, cells: int, places: np.ndarray) -> int:
    """The row and column of each place of this size that has an open block, or lies in one."""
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
                    places[np.uint64(count), 0], places[np.uint64(count), 1] = y, x
                    count += 1
    return count


@kernel
def _six(places: np.ndarray, first: int, steps: tuple[int, int, int]) -> tuple[int, ...]:
    """Where the next six places lie. The very last is repeated, to fill its turn."""

    def index(step: int) -> int:
        at = np.uint64(min(first + step, len(places) - 1))
        return steps[0] + places[at, 0] * steps[1] + places[at, 1] * steps[2]

    return index(0), index(1), index(2), index(3), index(4), index(5)


@kernel
def _convolve(
    gate: np.ndarray,
    memory: np.ndarray,
    room: np.ndarray,
    steps: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    biases: np.ndarray,
) -> int:
    """All the layers of a `Plan`. Returns how many places the last one has, which are in `room`."""
    taps = first_weight = first_bias = count = cells = 0
    for layer in range(len(steps)):
        step = steps[layer]
        if cells != step[7]:
            count, cells = _open_places(gate, step[7], room), step[7]
        source, target, places = (
            (step[0], step[1], step[2]),
            (step[3], step[4], step[5]),
            room[:count],
        )
        kept, floor = np.int32(-step[6]), np.int32(0 if layer < len(steps) - 1 else -(2**15))
        spots, groups = taps + step[8], step[9]
        for first in range(0, count, 6):  # six places' sums fill the registers
            from0, from1, from2, from3, from4, from5 = _six(places, first, source)
            to, at, left = _six(places, first, target), first_weight, count - first
            for group in range(groups):
                a = b = c = d = e = f = load(biases, first_bias + group * LANES)
                for k in range(taps, spots):
                    tap = offsets[np.uint64(k)]
                    a = weigh(weights, at, memory, from0, tap, a)
                    b = weigh(weights, at, memory, from1, tap, b)
                    c = weigh(weights, at, memory, from2, tap, c)
                    d = weigh(weights, at, memory, from3, tap, d)
                    e = weigh(weights, at, memory, from4, tap, e)
                    f = weigh(weights, at, memory, from5, tap, f)
                    at += 2 * LANES
                spot = offsets[np.uint64(spots + group)]
                settle(memory, to[0] + spot, a, kept, floor)
                if left > 1:
                    settle(memory, to[1] + spot, b, kept, floor)
                if left > 2:
                    settle(memory, to[2] + spot, c, kept, floor)
                if left > 3:
                    settle(memory, to[3] + spot, d, kept, floor)
                if left > 4:
                    settle(memory, to[4] + spot, e, kept, floor)
                if left > 5:
                    settle(memory, to[5] + spot, f, kept, floor)
        first_weight += groups * (spots - taps) * 2 * LANES
        taps, first_bias = spots + groups, first_bias + groups * LANES
    return count


@kernel
def _read_out(
    memory: np.ndarray, places: np.ndarray, step: np.ndarray, levels: np.ndarray, pairs: np.ndarray
) -> None:
    """The last layer has, for each class, the logits of its place's two by two cells.

    `pairs` are the odds, two cells at a time, and `levels` is scratch space for eight such pairs.
    """
    flat, (_, rows, pitch) = pairs.reshape(-1), pairs.shape
    for i in range(len(places)):
        y, x = places[i, 0], places[i, 1]
        logits = load(memory, step[3] + y * step[4] + x * step[5]) * (PER_LOGIT / ONE)
        store_bytes(levels, 0, logits + (EVEN + 0.5))
        for k in range(2 * len(CLASSES)):
            flat[np.uint64(((k >> 1) * rows + 2 * y + (k & 1)) * pitch + x)] = levels[k]
