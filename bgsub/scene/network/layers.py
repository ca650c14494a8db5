"""Runs the network in the open blocks alone. Elsewhere every layer is zero, as in training.

The weights' file gives the layers, in order. `down` is 2x2 with a stride of two, `same` is 3x3 or
1x1, and `up` is the reverse of `down`, added to what that one was given. All of it is in whole
numbers, which is twice as fast as floats, and the same on every processor.
"""

import functools
import threading
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.network.features import BLOCK, FEATURES, Evidence
from bgsub.scene.network.lanes import LANES, ONE, WEIGHT_BITS, load, settle, weigh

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
            plan = self._each_thread.plan = _plan(self.layers, evidence.shape)
        evidence.features(gate, plan.features)
        odds = np.zeros((len(CLASSES), *plan.shape), np.uint8)
        for part in plan.shared:
            part.fill(0)
        places = {
            cells: each[: _open_places(gate, cells, each)] for cells, each in plan.places.items()
        }
        for cells, steps, *arrays in plan.layers:
            _convolve(plan.memory, places[cells], steps, *arrays)
        _read_out(plan.memory, places[cells], steps, odds)
        return odds


@functools.cache
def shipped() -> Network:
    return Network(WEIGHTS)


class _Map(NamedTuple):
    """Where a layer's output lies in the memory, and the cells a side of each place."""

    start: int
    row: int
    column: int
    channel: int
    cells: int


class _Plan(NamedTuple):
    shape: tuple[int, int]
    memory: np.ndarray
    features: np.ndarray  # the start of the memory
    shared: list[np.ndarray]  # its maps that are read beyond the open places
    places: dict[int, np.ndarray]  # room for the open ones, by their size in cells
    layers: list[tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]


def _plan(layers: list[tuple[str, np.ndarray, np.ndarray]], shape: tuple[int, int]) -> _Plan:
    """Each layer as a product of matrices, which reads at `taps` and writes at `spots`."""
    rows, columns = shape
    size = rows * FEATURES * columns
    source, planned, shared = _Map(0, FEATURES * columns, 1, columns, 1), [], set()
    skipped: list[_Map] = []
    for number, (kind, weights, bias) in enumerate(layers):
        if kind == "up":
            target, outputs = skipped.pop(), weights.shape[1]
            taps = np.arange(len(weights))
            down, right, group = np.indices((2, 2, outputs // LANES)).reshape(3, -1)
            spots = down * target.row + right * target.column + group * LANES
            matrix, bias = weights.transpose(0, 2, 3, 1).reshape(-1, 4 * outputs), np.tile(bias, 4)
            reading, writing, cells = 1, 2, source.cells
        else:
            outputs, inputs, side, _ = weights.shape
            reading, writing = (2 if kind == "down" else 1), 1
            cells = source.cells * reading
            skipped += [source] * (kind == "down")
            pitch = (-(-columns // cells) + 3) * outputs  # with a border of zeros
            if side == 3 or cells > BLOCK:
                shared.add(
                    (
                        source.start,
                        source.start + -(-rows // source.cells) * source.row + source.row,
                    )
                )
            target = source  # lanes that are read only by their own place are written over
            if (inputs, outputs, side) != (LANES, LANES, 1):
                target = _Map(size + pitch + outputs, pitch, outputs, 1, cells)
                size += (-(-rows // cells) + 3) * pitch
            down, right, channel = np.indices((side, side, inputs)).reshape(3, -1)
            taps = (down - side // 3) * source.row + (right - side // 3) * source.column
            taps, spots = taps + channel * source.channel, np.arange(0, outputs, LANES)
            matrix = weights.transpose(2, 3, 1, 0).reshape(-1, outputs)
        order = np.argsort(taps)  # so that they come in pairs of neighbours
        grouped = matrix[order].reshape(len(taps) // 2, 2, -1, LANES).transpose(2, 0, 3, 1)
        fixed = _aligned(grouped.shape)
        fixed[:] = np.round(grouped * 2**WEIGHT_BITS)
        sums = np.round((bias * ONE + 0.5) * 2**WEIGHT_BITS).astype(np.int32)  # the half rounds
        steps = [source.start, source.row * reading, source.column * reading]
        steps += [target.start, target.row * writing, target.column * writing]
        steps += [kind == "up", number < len(layers) - 1]
        planned.append((cells, np.array(steps), taps[order[::2]], spots, fixed, sums))
        source = target
    memory = _aligned((size,))
    features = memory[: rows * FEATURES * columns].reshape(rows, FEATURES, columns)
    places = {
        cells: np.zeros((-(-rows // cells) * -(-columns // cells), 2), np.int64)
        for cells, *_ in planned
    }
    return _Plan(
        shape, memory, features, [memory[start:end] for start, end in shared], places, planned
    )


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Zeros in which no lanes straddle two cache lines."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 2 * LANES, np.int16)
    return spare[-spare.ctypes.data // 2 % (2 * LANES) :][:size].reshape(shape)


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
    memory: np.ndarray,
    places: np.ndarray,
    steps: np.ndarray,
    taps: np.ndarray,
    spots: np.ndarray,
    weights: np.ndarray,
    bias: np.ndarray,
) -> None:
    """`weights` are (spots, taps, LANES, 2), as each tap reads two neighbouring values.

    `steps` are the start, and the step to the next row and column, for reading and for writing;
    and whether to add to what is there, and to rectify. Six places' sums fill the registers.
    """
    source, target = (steps[0], steps[1], steps[2]), (steps[3], steps[4], steps[5])
    kept, floor = np.int32(-steps[6]), np.int32(0 if steps[7] else -(2**15))
    for first in range(0, len(places), 6):
        from0, from1, from2, from3, from4, from5 = _six(places, first, source)
        to = _six(places, first, target)
        for group in range(len(spots)):
            a = b = c = d = e = f = load(bias, group * LANES)
            for k in range(len(taps)):
                tap, at = taps[k], (group * len(taps) + k) * 2 * LANES
                a = weigh(weights, at, memory, from0, tap, a)
                b = weigh(weights, at, memory, from1, tap, b)
                c = weigh(weights, at, memory, from2, tap, c)
                d = weigh(weights, at, memory, from3, tap, d)
                e = weigh(weights, at, memory, from4, tap, e)
                f = weigh(weights, at, memory, from5, tap, f)
            spot, left = spots[group], len(places) - first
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


@kernel
def _read_out(memory: np.ndarray, places: np.ndarray, steps: np.ndarray, odds: np.ndarray) -> None:
    """The last layer has, for each class, the logits of its place's two by two cells."""
    flat, pitch, step = odds.reshape(-1), odds.shape[2], ONE // PER_LOGIT
    for i in range(len(places)):
        y, x = places[i, 0], places[i, 1]
        at, cell = steps[3] + y * steps[4] + x * steps[5], 2 * (y * pitch + x)
        for k in range(4 * len(CLASSES)):
            to = (k >> 2) * odds.shape[1] * pitch + cell + (k >> 1 & 1) * pitch + (k & 1)
            logit = (memory[np.uint64(at + k)] + step // 2) // step
            flat[np.uint64(to)] = min(max(logit + EVEN, 0), 255)
