"""A mask's regions as runs of cells, so that work on them costs what their outlines do."""

from typing import NamedTuple

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.simd import WORD, lowest_bit

_USUAL_RUNS = 2000


class Runs(NamedTuple):
    shape: tuple[int, ...]
    table: np.ndarray  # (runs, 4) in reading order: row, first column, end column, and region
    boxes: np.ndarray  # (regions, 5): top, bottom, left and right as in slices, and the area

    @classmethod
    def of(cls, mask: Mask, diagonal: bool = True) -> "Runs":
        """With `diagonal`, cells that meet at a corner are of one region."""
        table = np.empty((_USUAL_RUNS, 4), np.int64)
        while (count := _find_runs(mask.words, table)) > len(table):
            table = np.empty((count, 4), np.int64)
        table, boxes = table[:count], np.zeros((count, 5), np.int64)
        return cls(mask.shape, table, boxes[: _label(table, int(diagonal), boxes)])

    @property
    def regions(self) -> int:
        return len(self.boxes)

    @property
    def areas(self) -> np.ndarray:
        return self.boxes[:, 4]

    def enclosed(self) -> np.ndarray:
        """Which regions keep clear of the picture's border."""
        top, bottom, left, right, _ = self.boxes.T
        return (top * left > 0) & (bottom < self.shape[0]) & (right < self.shape[1])

    def totals(self, picture: np.ndarray, above: int = 0) -> np.ndarray:
        """For each region, the sum of what a picture of bytes has above this level."""
        totals = np.zeros(len(self.boxes))
        _add_up(self.table, np.ascontiguousarray(picture), above, totals)
        return totals

    def means(self, picture: np.ndarray) -> np.ndarray:
        return self.totals(picture) / self.areas

    def touching(self, mask: Mask) -> np.ndarray:
        """Which regions have a cell in this mask."""
        return self.totals(mask.picture()) > 0

    def where(self, chosen: np.ndarray) -> "Runs":
        """The regions for which `chosen` is true, under the same numbers."""
        return Runs(self.shape, self.table.compress(chosen[self.table[:, 3]], 0), self.boxes)

    def mask(self) -> Mask:
        mask = Mask(self.shape)
        _paint(self.table, mask.words)
        return mask


def joined(cells: Mask, seeds: Mask) -> Mask:
    """Return the regions of `cells` that touch the `seeds`."""
    if not seeds:
        return seeds
    regions = Runs.of(cells)
    return regions.where(regions.touching(seeds)).mask()


@kernel
def _find_runs(words: np.ndarray, table: np.ndarray) -> int:
    """Counts even the runs that do not fit. The gap after each row ends its last one."""
    edges, last, one = 0, len(table) - 1, np.uint64(1)
    for y in range(len(words)):
        for word in range(words.shape[1]):
            changes = words[y, word] ^ (words[y, word] << one | np.uint64(edges & 1))
            while changes:
                run = np.uint64(min(edges >> 1, last))
                table[run, 0], table[run, 1 + (edges & 1)] = y, word * WORD + lowest_bit(changes)
                changes &= changes - one
                edges += 1
    return edges >> 1


@kernel
def _label(table: np.ndarray, reach: int, boxes: np.ndarray) -> int:
    """Union-find, in the table's last column. Regions are numbered as they appear."""
    above = 0
    for run in range(len(table)):
        row, start, end = table[run, 0] - 1, table[run, 1] - reach, table[run, 2] + reach
        table[run, 3] = run
        while (table[above, 0] << 32) + table[above, 2] <= (row << 32) + start:
            above += 1
        other = above
        while (table[other, 0] << 32) + table[other, 1] < (row << 32) + end:
            first, second = other, run
            while table[first, 3] != first:
                table[first, 3] = table[table[first, 3], 3]
                first = table[first, 3]
            while table[second, 3] != second:
                second = table[second, 3]
            table[max(first, second), 3] = table[run, 3] = min(first, second)
            other += 1
    regions = 0
    for run in range(len(table)):
        row, start, end = table[run, 0], table[run, 1], table[run, 2]
        if table[run, 3] == run:
            region, boxes[regions, 0], boxes[regions, 2] = regions, row, start
            regions += 1
        else:
            region = table[table[run, 3], 3]
        table[run, 3], boxes[region, 1] = region, row + 1
        boxes[region, 2], boxes[region, 3] = (
            min(boxes[region, 2], start),
            max(boxes[region, 3], end),
        )
        boxes[region, 4] += end - start
    return regions


@kernel
def _add_up(table: np.ndarray, picture: np.ndarray, above: int, totals: np.ndarray) -> None:
    for run in range(len(table)):
        total = 0
        for x in range(table[run, 1], table[run, 2]):
            total += max(picture[table[run, 0], np.uint64(x)] - above, 0)
        totals[table[run, 3]] += total


@kernel
def _paint(table: np.ndarray, words: np.ndarray) -> None:
    every = ~np.uint64(0)
    for run in range(len(table)):
        start, end = table[run, 1], table[run, 2]
        while start < end:
            count = min(end - start, WORD - start % WORD)
            bits = every >> np.uint64(WORD - count) << np.uint64(start % WORD)
            words[table[run, 0], start // WORD] |= bits
            start += count
