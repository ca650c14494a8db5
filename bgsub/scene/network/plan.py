"""Lays a network out for one size of grid: each layer a product of matrices, in one memory.

`down` is 2x2 with a stride of two, `same` is 3x3 or 1x1, and `up` is the reverse of `down`, added
to what that one was given.
"""

from typing import NamedTuple

import numpy as np

from bgsub.scene.network.features import BLOCK, FEATURES, TILE
from bgsub.scene.network.matmul import PLACES, WEIGHT_BITS, WIDEST
from bgsub.scene.network.simd import LANES, ONE

Layer = tuple[str, np.ndarray, np.ndarray]  # its kind, weights and bias
# The columns of `Plan.steps`.
READ_START, READ_ROW, READ_COLUMN, WRITE_START, WRITE_ROW, WRITE_COLUMN = range(6)
ADDS, CELLS, TAPS, SPOTS, WIDTH = range(6, 11)
ROW, COLUMN, READ_AT, WRITE_AT = range(4)  # the rows of `Plan.places`


class _Map(NamedTuple):
    """Where a layer's output lies in the memory, and the cells a side of each place."""

    start: int
    row: int
    column: int
    channel: int
    cells: int


class Plan(NamedTuple):
    shape: tuple[int, int]
    memory: np.ndarray
    features: np.ndarray  # the start of the memory
    shared: list[np.ndarray]  # its maps that are read beyond the open places
    # Room for the open places: the row, the column, and where each is read and written.
    places: np.ndarray
    # A row for each layer: the start, and the step to the next row and column, for reading and for
    # writing; whether to add to what is there; its places' cells a side; its taps and its spots;
    # and how many of those are made in one turn.
    steps: np.ndarray
    # These run through all the layers. Each tap reads two neighbouring values, and each spot is
    # where a place's next lanes are written.
    offsets: np.ndarray  # the taps, and then the spots
    weights: np.ndarray  # (turns, taps, spots of a turn, LANES, 2)
    biases: np.ndarray


def plan_for(layers: list[Layer], shape: tuple[int, int]) -> Plan:
    rows, columns = shape
    size = rows * FEATURES * columns
    source, planned, shared = _Map(0, FEATURES * LANES, 1, LANES, 1), [], set()
    skipped: list[_Map] = []
    for kind, weights, bias in layers:
        if kind == "up":
            target, outputs, taps = skipped.pop(), weights.shape[1], np.arange(len(weights))
            down, right, group = np.indices((2, 2, outputs // LANES)).reshape(3, -1)
            spots = down * target.row + right * target.column + group * LANES
            matrix, bias = weights.transpose(0, 2, 3, 1).reshape(-1, 4 * outputs), np.tile(bias, 4)
            reading, writing, cells = 1, 2, source.cells
        else:
            outputs, inputs, side, _ = weights.shape
            reading, writing = (2 if kind == "down" else 1), 1
            cells = source.cells * reading
            skipped += [source] * (kind == "down")
            if side == 3 or cells > BLOCK:
                shared.add((source.start, (-(-rows // source.cells) + 1) * source.row))
            target = source  # lanes that are read only by their own place are written over
            if (outputs, side) != (LANES, 1):
                pitch = (-(-columns // cells) + 3) * outputs  # with a border of zeros
                target = _Map(size + pitch + outputs, pitch, outputs, 1, cells)
                size += (-(-rows // cells) + 3) * pitch
            down, right, channel = np.indices((side, side, inputs)).reshape(3, -1)
            taps = (down - side // 3) * source.row + (right - side // 3) * source.column
            taps, spots = taps + channel * source.channel, np.arange(0, outputs, LANES)
            matrix = weights.transpose(2, 3, 1, 0).reshape(-1, outputs)
        order = np.argsort(taps)  # so that they come in pairs of neighbours
        width = max(each for each in range(1, WIDEST + 1) if len(spots) % each == 0)
        grouped = matrix[order].reshape(len(taps) // 2, 2, -1, width * LANES).transpose(2, 0, 3, 1)
        step = [source.start, source.row * reading, source.column * reading]
        step += [target.start, target.row * writing, target.column * writing]
        step += [kind == "up", cells, len(taps) // 2, len(spots), width]
        planned.append(([step], np.append(taps[order[::2]], spots), grouped.ravel(), bias))
        source = target
    steps, offsets, matrices, biases = map(np.concatenate, zip(*planned, strict=True))
    memory, fixed = _aligned(size), _aligned(len(matrices))
    fixed[:] = np.round(matrices * 2**WEIGHT_BITS)
    return Plan(
        shape,
        memory,
        memory[: rows * FEATURES * columns].reshape(-1, *TILE),
        [memory[start : start + length] for start, length in shared],
        np.zeros((4, rows * columns // 4 + PLACES), np.int64),
        steps,
        offsets,
        fixed,
        np.round((biases * ONE + 0.5) * 2**WEIGHT_BITS).astype(np.int32),  # the half rounds a sum
    )


def _aligned(size: int) -> np.ndarray:
    """Zeros in which no lanes straddle two cache lines."""
    spare = np.zeros(size + 2 * LANES, np.int16)
    return spare[-spare.ctypes.data // 2 % (2 * LANES) :][:size]
