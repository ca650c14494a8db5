"""Samples from the disk, as the network's inputs."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.network.features import BLOCK, FEATURES, MARGIN, Evidence

SIDE = 128  # cells of a crop
# A block's cells by quarter, by quarter of that, and by cell.
NESTED = np.arange(BLOCK**2).reshape((2,) * 6).transpose(0, 3, 1, 4, 2, 5).ravel()
_IN_A_ROW = 2  # opening a file costs as much as a sample
Sample = tuple[Evidence, np.ndarray]


def _stream(folder: Path, random: np.random.Generator) -> Iterator[Sample]:
    """A few samples from each video in turn. Videos that are drawn meanwhile are taken in."""
    while paths := sorted(folder.glob("*.npy")):
        for place in random.permutation(len(paths)):
            samples = np.asarray(np.load(paths[place], mmap_mode="r"))
            for index in random.integers(len(samples), size=_IN_A_ROW):
                *evidence, labels = samples[index]
                yield _cropped(Evidence(*evidence), labels, random)
    raise SystemExit(f"{folder} has no samples: run `python -m training draw` first")


def _cropped(evidence: Evidence, labels: np.ndarray, random: np.random.Generator) -> Sample:
    """Anywhere, and perhaps mirrored or in other colours."""
    top, left = (random.integers(0, side - SIDE + 1) for side in labels.shape)
    mirror, swap, invert = random.random(3) < (0.5, 0.5, 0.3)
    way, padded = np.s_[..., :: -1 if mirror else 1], SIDE + 2 * MARGIN
    planes = evidence.planes[:, top : top + padded, left : left + padded][way].copy()
    colours = planes[:6].reshape(2, 3, -1)[:, 1:]
    if swap:
        colours[:] = colours[:, ::-1].copy()
    if invert:
        np.negative(np.maximum(colours, 1), colours)  # bytes wrap, so this is about grey
    return evidence._replace(planes=planes), labels[top : top + SIDE, left : left + SIDE][
        way
    ].copy()


def open_blocks(planes: np.ndarray, gate: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """From (rows, channels, columns) to (blocks, cells, channels), at the start of `out`."""
    shape = np.count_nonzero(gate), BLOCK**2, planes.shape[1]
    out = np.empty(shape, planes.dtype) if out is None else out[: shape[0]]
    _gather(planes, np.argwhere(gate) * BLOCK, NESTED, out)
    return out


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
    """The open blocks' features, each sample's gate, and the open blocks' labels.

    The features are written over by the next batch.
    """
    stream = _stream(folder, np.random.default_rng(seed))
    scratch = np.zeros((SIDE, FEATURES, SIDE), np.int16)
    features = np.empty((size * (SIDE // BLOCK) ** 2, BLOCK**2, FEATURES), np.int16)
    while True:
        count, gates, labels = 0, [], []
        for evidence, label in islice(stream, size):
            gates.append(gate := evidence.gate())
            count += len(open_blocks(evidence.features(gate, scratch), gate, features[count:]))
            labels.append(open_blocks(label[:, None], gate)[..., 0])
        yield features[:count], np.array(gates, np.float32), np.concatenate(labels)
