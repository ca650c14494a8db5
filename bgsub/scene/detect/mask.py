"""A mask as one bit for each cell, so that combining, growing and shrinking cost little."""

import functools
from typing import NamedTuple

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.detect.simd import WORD, store_word, word_above

_GAP = 8  # unset bits after each row, so that nothing grows from one row into the next


class StructuringElement(NamedTuple):
    """The shape by which a mask is dilated or eroded.

    It is a rectangle that reaches `across` and `down` cells from its centre, and whose middle
    column reaches `tips` cells.
    """

    across: int
    down: int
    tips: int


def square(reach: int) -> StructuringElement:
    """Return the square structuring element whose side is 2 * `reach` + 1."""
    return StructuringElement(reach, reach, reach)


SQUARE, DISC = square(1), StructuringElement(2, 1, 2)


class Mask:
    """An immutable binary mask. `a - b` has the cells of `a` that are not in `b`.

    `words` is uint64 (rows, words per row), with the leftmost cell in the lowest bit.
    """

    __slots__ = "shape", "words"

    def __init__(self, shape: tuple[int, ...], words: np.ndarray | None = None) -> None:
        self.shape = shape
        self.words = np.zeros(_all_set(shape).shape, np.uint64) if words is None else words

    @classmethod
    def of(cls, picture: np.ndarray, above: float = 0) -> "Mask":
        """Return where a picture, uint8 or bool (rows, columns), is above this level."""
        cells, valid = picture.ravel().view(np.uint8), _all_set(picture.shape)
        if len(cells) < WORD:
            cells = np.resize(cells, WORD)
        words = np.zeros(valid.shape, np.uint64)
        _pack(cells, picture.shape[1], int(above), valid, words)
        return cls(picture.shape, words)

    def picture(self) -> np.ndarray:
        """Return the mask as uint8 (rows, columns), 0 or 255."""
        rows, columns = self.shape
        cells = np.empty(rows * columns + WORD, np.uint8)
        _unpack(self.words, columns, cells)
        return cells[:-WORD].reshape(rows, columns)

    def __bool__(self) -> bool:
        return bool(np.count_nonzero(self.words))

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(self.shape, self.words & other.words)

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(self.shape, self.words | other.words)

    def __sub__(self, other: "Mask") -> "Mask":
        return Mask(self.shape, self.words & ~other.words)

    def __invert__(self) -> "Mask":
        return Mask(self.shape, self.words ^ _all_set(self.shape))

    @property
    def area(self) -> int:
        return int(np.add.reduce(np.bitwise_count(self.words), None, np.uint32))

    @property
    def share(self) -> float:
        """The fraction of the cells that are set."""
        return self.area / (self.shape[0] * self.shape[1])

    def grown(self, brush: StructuringElement) -> "Mask":
        """Return the dilation."""
        return self._brushed(brush, 0, 1)

    def shrunk(self, brush: StructuringElement) -> "Mask":
        """Return the erosion. The picture's border takes nothing away."""
        return self._brushed(brush, 1, 2)

    def closed(self, brush: StructuringElement) -> "Mask":
        """Return the morphological closing: a dilation and then an erosion."""
        return self._brushed(brush, 0, 2)

    def opened(self, brush: StructuringElement) -> "Mask":
        """Return the morphological opening: an erosion and then a dilation."""
        return self._brushed(brush, 1, 3)

    def _brushed(self, brush: StructuringElement, first: int, end: int) -> "Mask":
        """Return the mask after steps `first` to `end` - 1. Even steps dilate; odd ones erode."""
        words, pitch = self.words.copy(), self.words.shape[1]
        scratch = np.zeros((2, words.size + 2 * (brush.tips * pitch + 1)), np.uint64)
        _brush(words.ravel(), _all_set(self.shape).ravel(), pitch, *brush, first, end, scratch)
        return Mask(self.shape, words)


@functools.lru_cache(64)
def _all_set(shape: tuple[int, int]) -> np.ndarray:
    """Return the words of a mask in which every cell is set, and no padding bit."""
    rows, columns = shape
    row = np.arange(-(-(columns + _GAP) // WORD) * WORD) < columns
    return np.tile(np.packbits(row, bitorder="little").view(np.uint64), (rows, 1))


@kernel
def _pack(
    cells: np.ndarray, columns: int, level: int, valid: np.ndarray, words: np.ndarray
) -> None:
    """Fill `words` with a bit for each cell, set if the cell is above `level`."""
    for y in range(len(words)):
        for word in range((columns + WORD - 1) // WORD):
            start = y * columns + word * WORD
            excess = max(start + WORD - len(cells), 0)  # never read past the last cell
            bits = word_above(cells, start - excess, level) >> np.uint64(excess)
            words[y, word] = bits & valid[0, word]


@kernel
def _unpack(words: np.ndarray, columns: int, cells: np.ndarray) -> None:
    """Expand bits to bytes. A row's last word spills into the next row, which overwrites it."""
    for y in range(len(words)):
        for word in range((columns + WORD - 1) // WORD):
            store_word(cells, y * columns + word * WORD, words[y, word])


@kernel
def _brush(
    words: np.ndarray,
    valid: np.ndarray,
    pitch: int,
    across: int,
    down: int,
    tips: int,
    first: int,
    end: int,
    scratch: np.ndarray,
) -> None:
    """Run steps `first` to `end` - 1 in place. Even steps dilate, and odd ones erode."""
    margin, one = tips * pitch + 1, np.uint64(1)
    for turn in range(first, end):
        flip = np.uint64(-(turn & 1))
        for i in range(len(words)):
            at = np.uint64(i + margin)
            scratch[0, at] = scratch[1, at] = (words[i] ^ flip) & valid[i]
        for step in range(1, across + 1):
            near, far = np.uint64(step), np.uint64(WORD - step)
            for i in range(len(words)):
                at = np.uint64(i + margin)
                carried = scratch[0, at - one] >> far | scratch[0, at + one] << far
                scratch[1, at] |= scratch[0, at] << near | scratch[0, at] >> near | carried
        for step in range(-tips, tips + 1):
            source, start = np.int64(abs(step) <= down), margin + step * pitch
            for i in range(len(words)):
                words[i] = (
                    ((words[i] ^ flip) | scratch[source, np.uint64(start + i)]) ^ flip
                ) & valid[i]
