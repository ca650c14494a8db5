"""Telling ghosts from objects. A ghost's outline is an edge in the background only."""

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import RUN_END, RUN_REGION, RUN_ROW, RUN_START, Runs

_IN_VIEW, _HIDDEN, _LOST, _CHANGED = range(4)  # the sums over a region's outline


def ghost_score(
    regions: Runs, covered: Mask, planes: np.ndarray, background: np.ndarray
) -> np.ndarray:
    """Score each region from -1 (a new object) to 1 (a ghost), less a margin for chance.

    Returns float32 (regions,). Parts of an outline that border on `covered` cells do not count.
    """
    sums = np.zeros((4, regions.regions), np.float32)
    _follow_outlines(
        regions.table, regions.mask().picture(), covered.picture(), planes, background, sums
    )
    length, hidden, lost, changed = sums
    # An outline that is short, or partly hidden, may follow an edge of the scene by chance.
    in_view = length / (length + hidden + 1)
    return lost / (changed + 1) * in_view - tuning.CHANCE / np.sqrt(length + 1)


@kernel
def _follow_outlines(
    table: np.ndarray,
    mask: np.ndarray,
    covered: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add up each region's outline into `sums`, float32 (4, regions).

    The rows are its visible and hidden length, in cells, and the edge strength lost and changed
    across it, in levels.
    """
    height, width = mask.shape
    for run in range(len(table)):
        y, first, end = table[run, RUN_ROW], table[run, RUN_START], table[run, RUN_END]
        region = table[run, RUN_REGION]
        if not 1 < y < height - 2:
            continue
        for side in range(4):
            down, right = (side == 0) - (side == 1), (side == 2) - (side == 3)
            start, stop = end - 1 if side == 2 else first, first + 1 if side == 3 else end
            for x in range(max(start, 2), min(stop, width - 2)):
                if mask[y + down, np.uint64(x + right)]:
                    continue
                y2, x2 = np.uint64(y + 2 * down), np.uint64(x + 2 * right)
                if covered[y + down, np.uint64(x + right)] & covered[y2, x2]:
                    sums[_HIDDEN, region] += 1
                    continue
                # Edges are blurred, so compare one cell further in with one further out.
                inset = 1 if mask[y - down, np.uint64(x - right)] else 0
                y1, x1 = np.uint64(y - down * inset), np.uint64(x - right * inset)
                lost = changed = np.float32(0)
                for plane in range(len(planes)):
                    seen = np.float32(planes[plane, y1, x1]) - np.float32(planes[plane, y2, x2])
                    known = np.float32(background[plane, y1, x1])
                    known -= np.float32(background[plane, y2, x2])
                    lost += abs(known) - abs(seen)
                    changed += abs(known - seen)
                sums[_IN_VIEW, region] += 1
                sums[_LOST, region] += lost
                sums[_CHANGED, region] += changed
