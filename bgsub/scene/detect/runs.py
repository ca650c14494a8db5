"""A mask as runs of cells, so that work on its regions costs what their outlines do."""

from typing import NamedTuple

import cv2
import numpy as np

from bgsub._jit import kernel

_USUAL_EDGES = 8192
_EACH_BYTE = np.uint64(0x0101010101010101)


def above(picture: np.ndarray, level: float) -> np.ndarray:
    """A picture of bytes as a mask of 0 and 255."""
    return cv2.threshold(picture, level, 255, cv2.THRESH_BINARY)[1]


def box_around(mask: np.ndarray, margin: int) -> tuple[slice, slice]:
    """The part of the picture that holds all of a mask, and a margin."""
    left, top, width, height = cv2.boundingRect(mask)
    rows = slice(max(top - margin, 0), top + height + margin)
    return rows, slice(max(left - margin, 0), left + width + margin)


def placed(part: np.ndarray, box: tuple[slice, slice], shape: tuple[int, ...]) -> np.ndarray:
    """A mask that was worked out within a box, in the whole picture."""
    whole = np.zeros(shape, np.uint8)
    whole[box] = part
    return whole


class Runs(NamedTuple):
    shape: tuple[int, int]
    table: np.ndarray  # (runs, 4) in reading order: row, first column, end column, and region
    regions: int

    @classmethod
    def of(cls, mask: np.ndarray, diagonal: bool = True) -> "Runs":
        """The regions of a mask of 0 and one other value; `diagonal` neighbours touch."""
        rows, columns = mask.shape
        cells, places = np.asarray(mask, np.uint8).ravel(), np.empty(_USUAL_EDGES, np.int64)
        words = cells[: len(cells) // 8 * 8].view(np.uint64)
        while (count := _find_edges(cells, words, columns, places)) > len(places):
            places = np.empty(count, np.int64)
        places = places[:count]
        table = np.empty((len(places) // 2, 4), np.int64)
        return cls((rows, columns), table, _label(places, columns + 1, int(diagonal), table))

    def boxes(self) -> np.ndarray:
        """(5, regions): each one's top, bottom, left and right (as in slices), and its area."""
        boxes = np.zeros((5, self.regions), np.int64)
        _bound(self.table, boxes)
        return boxes

    def areas(self) -> np.ndarray:
        return self.boxes()[4]

    def totals(self, picture: np.ndarray, above: int = 0) -> np.ndarray:
        """For each region, the sum of what a picture of bytes has above this level."""
        totals = np.zeros(self.regions, np.int64)
        _add_up(self.table, np.ascontiguousarray(picture), above, totals)
        return totals

    def means(self, picture: np.ndarray) -> np.ndarray:
        return self.totals(picture) / np.maximum(self.areas(), 1)

    def where(self, chosen: np.ndarray) -> "Runs":
        """The regions for which `chosen` is true, under the same numbers."""
        return Runs(self.shape, self.table.compress(chosen[self.table[:, 3]], 0), self.regions)

    def within(self, box: tuple[slice, slice]) -> "Runs":
        """The same regions, counted from the corner of a box that holds them all."""
        (top, bottom, _), (left, right, _) = map(slice.indices, box, self.shape)
        return Runs((bottom - top, right - left), self.table - (top, left, left, 0), self.regions)

    def mask(self) -> np.ndarray:
        return self.paint(np.zeros(self.shape, np.uint8), 255)

    def paint(self, mask: np.ndarray, value: int) -> np.ndarray:
        _paint(self.table, value, mask)
        return mask


@kernel
def _find_edges(cells: np.ndarray, words: np.ndarray, columns: int, places: np.ndarray) -> int:
    """Where runs start and end, as if each row had one more cell. Counts even what does not fit."""
    count, last, eight = 0, len(places) - 1, np.uint64(8)
    for row in range(len(cells) // max(columns, 1)):
        at, end, level = np.uint64(row * columns), np.uint64((row + 1) * columns), np.uint8(0)
        while at < end:
            if at % eight == 0:  # pass over eight cells at a time, for as long as they are alike
                word, alike = at // eight, np.uint64(level) * _EACH_BYTE
                while word < end // eight and words[word] == alike:
                    word += np.uint64(1)
                at = word * eight
            if at < end and cells[at] != level:
                level, places[min(count, last)] = cells[at], np.int64(at) + row
                count += 1
            at += np.uint64(1)
        if level:
            places[min(count, last)] = np.int64(end) + row
            count += 1
    return count


@kernel
def _label(places: np.ndarray, pitch: int, reach: int, table: np.ndarray) -> int:
    """Union-find, in the table's last column. Regions are numbered as they appear."""
    above = 0
    for run in range(len(table)):
        start, end = places[2 * run], places[2 * run + 1]
        row = start // pitch
        table[run, 0], table[run, 1], table[run, 2] = row, start - row * pitch, end - row * pitch
        table[run, 3] = run
        while places[2 * above + 1] + pitch + reach <= start:
            above += 1
        other = above
        while other < run and places[2 * other] + pitch < end + reach:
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
        if table[run, 3] == run:
            table[run, 3] = regions
            regions += 1
        else:
            table[run, 3] = table[table[run, 3], 3]
    return regions


@kernel
def _bound(table: np.ndarray, boxes: np.ndarray) -> None:
    for run in range(len(table)):
        row, first, end, region = table[run, 0], table[run, 1], table[run, 2], table[run, 3]
        if not boxes[4, region]:
            boxes[0, region], boxes[2, region] = row, first
        boxes[1, region], boxes[2, region] = row + 1, min(boxes[2, region], first)
        boxes[3, region] = max(boxes[3, region], end)
        boxes[4, region] += end - first


@kernel
def _add_up(table: np.ndarray, picture: np.ndarray, above: int, totals: np.ndarray) -> None:
    for run in range(len(table)):
        total = 0
        for x in range(table[run, 1], table[run, 2]):
            total += max(picture[table[run, 0], np.uint64(x)] - above, 0)
        totals[table[run, 3]] += total


@kernel
def _paint(table: np.ndarray, value: int, mask: np.ndarray) -> None:
    for run in range(len(table)):
        row = table[run, 0]
        for x in range(table[run, 1], table[run, 2]):
            mask[row, np.uint64(x)] = value
