"""Read samples from disk, augment them, and batch them as the network's inputs."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.network.features import BLOCK, FEATURES, NetworkInput

SIDE = 128  # cells of a crop
# A block's cells in Z-order (Morton order): by quarter, by quarter of that, and by cell.
NESTED = np.arange(BLOCK**2).reshape((2,) * 6).transpose(0, 3, 1, 4, 2, 5).ravel()
_IN_A_ROW = 2  # opening a file costs as much as a sample
_AHEAD = 24  # files, so that training never waits for the disk
Sample = tuple[NetworkInput, np.ndarray]


def _read(path: Path, shares: np.ndarray) -> list[np.void]:
    """Read the samples at these fractions of the way through a file."""
    with open(path, "rb") as file:
        np.lib.format.read_magic(file)
        (count,), _, dtype = np.lib.format.read_array_header_1_0(file)
        first, samples = file.tell(), []
        for share in shares:
            file.seek(first + int(share * count) * dtype.itemsize)
            samples.append(np.frombuffer(file.read(dtype.itemsize), dtype)[0])
    return samples


def _stream(folder: Path, random: np.random.Generator) -> Iterator[Sample]:
    """Yield a few samples from each video in turn, for ever, including videos added meanwhile."""
    reader, ahead = ThreadPoolExecutor(1), deque[Future[list[np.void]]]()
    while paths := sorted(folder.glob("*.npy")):
        for place in random.permutation(len(paths)):
            ahead.append(reader.submit(_read, paths[place], random.random(_IN_A_ROW)))
            if len(ahead) > _AHEAD:
                for sample in ahead.popleft().result():
                    yield _cropped(sample, random)
    raise SystemExit(f"{folder} has no samples: run `python -m training draw` first")


def _cropped(sample: np.void, random: np.random.Generator) -> Sample:
    """Return a random crop, at times mirrored or with its chroma swapped or inverted."""
    planes, contrast, reduced, labels = sample.item()
    top, left = (random.integers(0, side - SIDE + 1) for side in labels.shape)
    mirror, swap, invert = random.random(3) < (0.5, 0.5, 0.3)
    planes, labels = (
        each[..., top : top + SIDE, left : left + SIDE][..., :: -1 if mirror else 1].copy()
        for each in (planes, labels)
    )
    colours = planes[:6].reshape(2, 3, -1)[:, 1:]
    if swap:
        colours[:] = colours[:, ::-1].copy()
    if invert:
        np.negative(np.maximum(colours, 1), colours)  # bytes wrap, so this mirrors about 128
    return NetworkInput(planes[:3], planes[3:6], planes[6:7], planes[7:], contrast, reduced), labels


def open_blocks(planes: np.ndarray, gate: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Gather the blocks that `gate` marks into (blocks, cells, channels), at the start of `out`.

    `planes` is (rows, channels, columns).
    """
    shape = np.count_nonzero(gate), BLOCK**2, planes.shape[1]
    out = np.empty(shape, planes.dtype) if out is None else out[: shape[0]]
    _gather(planes, np.argwhere(gate) * BLOCK, NESTED, out)
    return out


def open_features(
    evidence: NetworkInput, gate: np.ndarray, out: np.ndarray | None = None
) -> np.ndarray:
    """Return the features of the blocks that `gate` marks, as (blocks, cells, channels).

    The feature tiles, stacked vertically, are treated as a picture two blocks wide.
    """
    pairs, tiles = gate.reshape(-1, 2), evidence.features(gate)
    planes = tiles.swapaxes(-1, -2).reshape(-1, FEATURES, 2 * BLOCK)
    return open_blocks(planes, pairs[pairs.any(axis=1)], out)


@kernel
def _gather(planes: np.ndarray, corners: np.ndarray, order: np.ndarray, out: np.ndarray) -> None:
    for block in range(len(out)):
        for cell in range(len(order)):
            y = np.uint64(corners[block, 0] + order[cell] // BLOCK)
            x = np.uint64(corners[block, 1] + order[cell] % BLOCK)
            for channel in range(out.shape[2]):
                out[block, cell, channel] = planes[y, channel, x]


def batches(
    folder: Path, size: int, seed: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield batches: the open blocks' features, each sample's gate, and the blocks' labels.

    The features are written over by the next batch.
    """
    stream = _stream(folder, np.random.default_rng(seed))
    features = np.empty((size * (SIDE // BLOCK) ** 2, BLOCK**2, FEATURES), np.uint8)
    while True:
        count, gates, labels = 0, [], []
        for evidence, label in islice(stream, size):
            gates.append(gate := evidence.gate())
            count += len(open_features(evidence, gate, features[count:]))
            labels.append(open_blocks(label[:, None], gate)[..., 0])
        yield features[:count], np.array(gates, np.float32), np.concatenate(labels)
