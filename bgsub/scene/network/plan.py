"""Laying the network out for one grid size, as matrix products within one buffer.

A `down` layer is a 2x2 convolution with a stride of two, and `same` is 3x3 or 1x1. `up` is the
transpose of `down`, and is added to that layer's input (a skip connection).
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
    """A feature map in the buffer: its offset, its strides, and a position's side in cells."""

    start: int
    row: int
    column: int
    channel: int
    cells: int


class Plan(NamedTuple):
    """The buffers and tables with which `layers._convolve` runs the network on one grid size."""

    shape: tuple[int, int]
    memory: np.ndarray  # int16 (size,): all the feature maps, in units of 1 / ONE
    features: np.ndarray  # int16 (tiles, *TILE): a view of the start of `memory`
    shared: list[np.ndarray]  # maps that are read beyond the open positions, so must be cleared
    # int64 (4, capacity): each open position's row and column, and where it is read and written.
    places: np.ndarray
    # int64 (layers, 11): the offset, row stride and column stride for reading and for writing;
    # whether to add to the output; a position's side in cells; the numbers of taps and of spots;
    # and the spots computed in one call.
    steps: np.ndarray
    # The rest hold all the layers in turn. A tap is the offset of two adjacent input values, and a
    # spot is the offset of a group of LANES output channels.
    offsets: np.ndarray  # int64, flat: each layer's taps, and then its spots
    # int16, flat: per layer (calls, taps, spots of a call, LANES, 2), in units of 2**-WEIGHT_BITS.
    weights: np.ndarray
    biases: np.ndarray  # int32, flat, in units of 2**-WEIGHT_BITS / ONE


def plan_for(layers: list[Layer], shape: tuple[int, int]) -> Plan:
    """Lay out `layers` for an input of `shape`, which is `NetworkInput.shape`."""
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
            target = source  # a 1x1 layer of LANES channels overwrites its input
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
    """Return int16 zeros, aligned so that no vector straddles two cache lines."""
    spare = np.zeros(size + 2 * LANES, np.int16)
    return spare[-spare.ctypes.data // 2 % (2 * LANES) :][:size]
