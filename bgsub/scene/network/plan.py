"""Laying the network out for one grid size, as matrix products within one buffer.

A `down` layer is a 2x2 convolution with a stride of two, and `same` is 3x3 or 1x1. `up` is the
transpose of `down`, and is added to that layer's input (a skip connection).
"""

from typing import NamedTuple

import numpy as np

from bgsub.scene.network.features import BLOCK, FEATURES, TILE
from bgsub.scene.network.matmul import PLACES, TAP, WIDEST
from bgsub.scene.network.simd import LANES

# The columns of `Plan.steps`.
READ_START, READ_ROW, READ_COLUMN, WRITE_START, WRITE_ROW, WRITE_COLUMN = range(6)
ADDS, CELLS, TAPS, SPOTS, WIDTH = range(6, 11)
ROW, COLUMN, READ_AT, WRITE_AT = range(4)  # the rows of `Plan.places`
_CACHE_LINE = 64  # bytes


class Layer(NamedTuple):
    """A layer in integers, as a matrix with a row for each input and a column for each output.

    The rows go by the kernel's row, its column and the channel, except in the first layer, where
    they follow a TILE. The columns of an `up` layer go by row, column and channel too.
    """

    kind: str
    weights: np.ndarray  # int8 (inputs, outputs)
    scales: np.ndarray  # int16 (sums, outputs): a factor on each partial sum, in 2**-SCALE_BITS
    biases: np.ndarray  # int32 (outputs,), in the same units


class _Map(NamedTuple):
    """A feature map in the buffer: its offset, its strides, and a position's side in cells."""

    start: int
    row: int
    column: int
    cells: int


class Plan(NamedTuple):
    """The buffers and tables with which `layers._convolve` runs the network on one grid size."""

    shape: tuple[int, int]
    memory: np.ndarray  # uint8 (size,): all the feature maps
    features: np.ndarray  # uint8 (tiles, *TILE): a view of the start of `memory`
    # int64 (maps, 2): the start and end of each map that is read beyond the open positions, and so
    # must be cleared.
    shared: np.ndarray
    # int64 (4, capacity): each open position's row and column, and where it is read and written.
    places: np.ndarray
    # int64 (layers, 11): the offset, row stride and column stride for reading and for writing;
    # whether to add to the output; a position's side in cells; the numbers of taps and of spots;
    # and the spots computed in one call.
    steps: np.ndarray
    # The rest hold all the layers in turn. A tap is the offset of TAP adjacent input values, and a
    # spot is the offset of a group of LANES output channels.
    offsets: np.ndarray  # int64, flat: each layer's taps, and then its spots
    weights: np.ndarray  # int8, flat: per layer (calls, taps, spots of a call, LANES, TAP)
    scales: np.ndarray  # int16, flat: per layer (calls, pairs of sums, spots of a call, LANES, 2)
    biases: np.ndarray  # int32, flat

    @property
    def tables(self) -> tuple[np.ndarray, ...]:
        """The arrays from `shared` on, in order."""
        return self[3:]


def plan_for(layers: list[Layer], shape: tuple[int, int]) -> Plan:
    """Lay out `layers` for an input of `shape`, which is `NetworkInput.shape`."""
    rows, columns = shape
    size = rows * FEATURES * columns
    source, planned, shared = _Map(0, FEATURES * LANES, TILE[-1], 1), [], set()
    skipped: list[_Map] = []
    for kind, weights, scales, biases in layers:
        inputs, outputs = weights.shape
        if kind == "up":
            target, taps = skipped.pop(), np.arange(0, inputs, TAP)
            spots = (np.c_[[0, target.row]] + np.arange(0, outputs // 2, LANES)).ravel()
            reading, writing, cells = 1, 2, source.cells
        else:
            side = 2 if kind == "down" else 1 if inputs <= source.column else 3
            reading, writing = (2 if kind == "down" else 1), 1
            cells = source.cells * reading
            skipped += [source] * (kind == "down")
            if side == 3 or cells > BLOCK:
                shared.add((source.start, (-(-rows // source.cells) + 1) * source.row))
            target = source  # a 1x1 layer of LANES channels overwrites its input
            if (outputs, side) != (LANES, 1):
                pitch = (-(-columns // cells) + 3) * outputs  # with a border of zeros
                target = _Map(size + pitch + outputs, pitch, outputs, cells)
                size += (-(-rows // cells) + 3) * pitch
            down, along = np.indices((side, inputs // side // TAP)).reshape(2, -1)
            along *= TAP if source.cells > 1 else TILE[-2] * TILE[-1]
            taps = (down - side // 3) * source.row - side // 3 * source.column + along
            spots = np.arange(0, outputs, LANES)
        width = max(each for each in range(1, WIDEST + 1) if len(spots) % each == 0)
        factors = _by_call(weights, TAP, width), _by_call(scales, 2, width)
        step = [source.start, source.row * reading, source.column * reading]
        step += [target.start, target.row * writing, target.column * writing]
        step += [kind == "up", cells, len(taps), len(spots), width]
        planned.append(([step], np.append(taps, spots), *factors, biases))
        source = target
    steps, offsets, weights, scales, biases = map(np.concatenate, zip(*planned, strict=True))
    memory = _aligned(np.zeros(size, np.uint8))
    return Plan(
        shape,
        memory,
        memory[: rows * FEATURES * columns].reshape(-1, *TILE),
        np.array([(start, start + length) for start, length in shared]),
        np.zeros((4, rows * columns // 4 + PLACES), np.int64),
        steps,
        offsets,
        _aligned(weights),
        scales,
        biases,
    )


def _by_call(matrix: np.ndarray, rows: int, width: int) -> np.ndarray:
    """Flatten a matrix in the order in which it is read: `rows` at a time, for `width` spots."""
    return (
        matrix.reshape(len(matrix) // rows, rows, -1, width * LANES).transpose(2, 0, 3, 1).ravel()
    )


def _aligned(values: np.ndarray) -> np.ndarray:
    """Return a copy of these bytes, aligned so that no vector straddles two cache lines."""
    spare = np.empty(len(values) + _CACHE_LINE, values.dtype)
    aligned = spare[-spare.ctypes.data % _CACHE_LINE :][: len(values)]
    aligned[:] = values
    return aligned
