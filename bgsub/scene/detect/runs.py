"""Connected components as runs of cells, so that their cost follows their outlines' length."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from bgsub._jit import kernel
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.simd import WORD, lowest_bit

RUN_ROW, RUN_START, RUN_END, RUN_REGION = range(4)  # the columns of `Runs.table`
BOX_TOP, BOX_BOTTOM, BOX_LEFT, BOX_RIGHT, BOX_AREA = range(5)  # and of `Runs.boxes`
_USUAL_RUNS = 2000


class Runs(NamedTuple):
    """A mask's connected regions, run-length encoded. Positions are in cells."""

    shape: tuple[int, ...]
    table: np.ndarray  # int64 (runs, 4) in reading order: row, first and end column, and region
    boxes: np.ndarray  # int64 (regions, 5): top, bottom, left and right as in slices, and area

    @classmethod
    def of(cls, mask: Mask, diagonal: bool = True) -> "Runs":
        """Label a mask's regions, with 8-connectivity if `diagonal`, and otherwise 4."""
        table = np.empty((_USUAL_RUNS, 4), np.int64)
        while (count := _find_runs(mask.words, table)) > len(table):
            table = np.empty((count, 4), np.int64)
        table, boxes = table[:count], np.zeros((count, 5), np.int64)
        return cls(mask.shape, table, boxes[: _label(table, int(diagonal), boxes)])

    @property
    def regions(self) -> int:
        """The number of regions."""
        return len(self.boxes)

    @property
    def areas(self) -> np.ndarray:
        return self.boxes[:, BOX_AREA]

    def enclosed(self) -> np.ndarray:
        """Return which regions do not touch the picture's border, as bool (regions,)."""
        top, bottom, left, right, _ = self.boxes.T
        return (top * left > 0) & (bottom < self.shape[0]) & (right < self.shape[1])

    def totals(self, picture: np.ndarray, above: int = 0) -> np.ndarray:
        """Sum a uint8 picture's excess over `above` in each region, as float64 (regions,)."""
        totals = np.zeros(len(self.boxes))
        _add_up(self.table, np.ascontiguousarray(picture), above, totals)
        return totals

    def means(self, picture: np.ndarray) -> np.ndarray:
        """Return the mean of a uint8 picture in each region."""
        return self.totals(picture) / self.areas

    def touching(self, mask: Mask) -> np.ndarray:
        """Return which regions have a cell in `mask`, as bool (regions,)."""
        touched = np.zeros(len(self.boxes), bool)
        _mark_touched(self.table, mask.words, touched)
        return touched

    def where(self, chosen: np.ndarray) -> "Runs":
        """Keep the runs of the `chosen` regions, bool (regions,). Numbers and boxes stay."""
        return Runs(
            self.shape, self.table.compress(chosen[self.table[:, RUN_REGION]], 0), self.boxes
        )

    def mask(self) -> Mask:
        """Return the regions as one mask."""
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
    """Fill `table` with a mask's runs, and return their count, even if they did not all fit.

    The gap after each row ends its last run.
    """
    edges, last, one = 0, len(table) - 1, np.uint64(1)
    for y in range(len(words)):
        for word in range(words.shape[1]):
            changes = words[y, word] ^ (words[y, word] << one | np.uint64(edges & 1))
            while changes:
                run = np.uint64(min(edges >> 1, last))
                x = word * WORD + lowest_bit(changes)
                table[run, RUN_ROW], table[run, RUN_START + (edges & 1)] = y, x
                changes &= changes - one
                edges += 1
    return edges >> 1


@kernel
def _label(table: np.ndarray, reach: int, boxes: np.ndarray) -> int:
    """Label the runs by union-find, fill in `boxes`, and return the number of regions.

    Labels go in the table's last column, numbered in order of appearance.
    """
    above = 0
    for run in range(len(table)):
        row = table[run, RUN_ROW] - 1
        start, end = table[run, RUN_START] - reach, table[run, RUN_END] + reach
        table[run, RUN_REGION] = run
        while (table[above, RUN_ROW] << 32) + table[above, RUN_END] <= (row << 32) + start:
            above += 1
        other = above
        while (table[other, RUN_ROW] << 32) + table[other, RUN_START] < (row << 32) + end:
            first, second = other, run
            while table[first, RUN_REGION] != first:
                table[first, RUN_REGION] = table[table[first, RUN_REGION], RUN_REGION]
                first = table[first, RUN_REGION]
            while table[second, RUN_REGION] != second:
                second = table[second, RUN_REGION]
            table[max(first, second), RUN_REGION] = table[run, RUN_REGION] = min(first, second)
            other += 1
    regions = 0
    for run in range(len(table)):
        row, start, end = table[run, RUN_ROW], table[run, RUN_START], table[run, RUN_END]
        if table[run, RUN_REGION] == run:
            region, boxes[regions, BOX_TOP], boxes[regions, BOX_LEFT] = regions, row, start
            regions += 1
        else:
            region = table[table[run, RUN_REGION], RUN_REGION]
        table[run, RUN_REGION], boxes[region, BOX_BOTTOM] = region, row + 1
        boxes[region, BOX_LEFT] = min(boxes[region, BOX_LEFT], start)
        boxes[region, BOX_RIGHT] = max(boxes[region, BOX_RIGHT], end)
        boxes[region, BOX_AREA] += end - start
    return regions


@kernel
def _add_up(table: np.ndarray, picture: np.ndarray, above: int, totals: np.ndarray) -> None:
    """Add each run's excess of `picture` over `above` to its region's total."""
    for run in range(len(table)):
        total = 0
        for x in range(table[run, RUN_START], table[run, RUN_END]):
            total += max(picture[table[run, RUN_ROW], np.uint64(x)] - above, 0)
        totals[table[run, RUN_REGION]] += total


@register_jitable(inline="always")
def _first_bits(start: int, end: int) -> np.uint64:
    """Return the bits of the cells from `start` to `end` that are in the word of `start`."""
    count = min(end - start, WORD - start % WORD)
    return ~np.uint64(0) >> np.uint64(WORD - count) << np.uint64(start % WORD)


@kernel
def _paint(table: np.ndarray, words: np.ndarray) -> None:
    """Set the bits of each run in a mask's `words`."""
    for run in range(len(table)):
        start, end = table[run, RUN_START], table[run, RUN_END]
        while start < end:
            words[table[run, RUN_ROW], start // WORD] |= _first_bits(start, end)
            start += WORD - start % WORD


@kernel
def _mark_touched(table: np.ndarray, words: np.ndarray, touched: np.ndarray) -> None:
    """Mark each region as `touched` if one of its runs has a bit in a mask's `words`."""
    for run in range(len(table)):
        start, end = table[run, RUN_START], table[run, RUN_END]
        while start < end:
            if words[table[run, RUN_ROW], start // WORD] & _first_bits(start, end):
                touched[table[run, RUN_REGION]] = True
            start += WORD - start % WORD
