"""The candidates of the last few seconds, each linked to the likeliest one before and after it.

Links are not exclusive, so the parts of an object that splits or merges share its history. A link
depends on a few frames around it and on no earlier link. That is why a pass that starts in the
middle of a file makes the same tracklets as one that has read it all.
"""

import math

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.tracklets.candidates import (
    BLUE,
    BOTTOM,
    COLUMNS,
    CONTRAST,
    LEFT,
    LOG_AREA,
    LUMA,
    MOST,
    RED,
    RIGHT,
    TOP,
    VERDICT,
    X,
    Y,
)

SLOTS = 256  # frames that are remembered
LONGEST_LINK = 3  # frames: a region may be missing from the two between
BACK, AHEAD = range(2)
BLOCK = 8  # cells a side, of the blocks in which visits by candidates are counted
_MOST_COST = 3.0
_FURTHEST = 6.0  # the furthest that a region may move in a frame, in units of its size

LINK = np.dtype(
    [
        ("frames", np.int32),  # to the other region's frame; 0 if there is none
        ("index", np.int32),  # of the other region, in its frame
        ("cost", np.float32),
    ]
)
FRAME = np.dtype(
    [
        ("seconds", np.float64),
        ("count", np.int64),  # of candidates
        ("verdicts", np.int64),  # how many of them are objects by the frame alone
        ("linked", np.int64),  # how many of those continue an earlier candidate
        ("area", np.float64),  # of all the candidates, in cells
    ]
)


class Window:
    """A ring buffer of recent frames, with their candidates and links.

    Frame `number`, counted from the first that was added, is in slot `number % SLOTS` of each
    array.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.count = shape, 0
        self.frames = np.zeros(SLOTS, FRAME)
        self.counts, self.seconds = self.frames["count"], self.frames["seconds"]
        self.rows = np.zeros((SLOTS, MOST, COLUMNS), np.float32)
        self.links = np.zeros((SLOTS, MOST, 2), LINK)  # BACK and AHEAD
        self.velocities = np.zeros((SLOTS, MOST, 2), np.float32)  # cells a frame, in x and y
        # For each block, a running count of the frames in which a candidate's box touched it.
        # It may wrap around, as only differences are used.
        self.visits = np.zeros((SLOTS, *(-(-side // BLOCK) for side in shape)), np.uint16)

    def add(self, rows: np.ndarray, seconds: float) -> None:
        """Add the next frame's candidates, float32 (count, COLUMNS), and link them back."""
        self.rows[self.count % SLOTS, : len(rows)] = rows
        arrays = self.frames, self.rows, self.links, self.velocities, self.visits
        _add(*arrays, self.count, len(rows), seconds)
        self.count += 1


@kernel
def _add(
    frames: np.ndarray,
    rows: np.ndarray,
    links: np.ndarray,
    velocities: np.ndarray,
    visits: np.ndarray,
    number: int,
    count: int,
    seconds: float,
) -> None:
    slot, last = number % SLOTS, (number - 1) % SLOTS
    frame = frames[slot]
    frame.seconds, frame.count, frame.verdicts, frame.linked, frame.area = seconds, count, 0, 0, 0
    for y in range(visits.shape[1]):
        for x in range(visits.shape[2]):
            visits[slot, y, x] = visits[last, y, x]
    for index in range(count):
        row = rows[slot, index]
        _link(frames, rows, links, velocities, number, index)
        frame.area += math.exp(row[LOG_AREA])
        frame.verdicts += row[VERDICT] > 0
        frame.linked += row[VERDICT] > 0 and links[slot, index, BACK].cost < _MOST_COST / 2
        for y in range(int(row[TOP]) // BLOCK, int(row[BOTTOM] - 1) // BLOCK + 1):
            for x in range(int(row[LEFT]) // BLOCK, int(row[RIGHT] - 1) // BLOCK + 1):
                visits[slot, y, x] = visits[last, y, x] + 1


@kernel
def _link(
    frames: np.ndarray,
    rows: np.ndarray,
    links: np.ndarray,
    velocities: np.ndarray,
    number: int,
    index: int,
) -> None:
    """Give a new candidate its predecessor, and offer it to earlier ones as their successor."""
    slot = number % SLOTS
    now, back, ahead = rows[slot, index], links[slot, index, BACK], links[slot, index, AHEAD]
    back.frames = ahead.frames = 0
    back.cost = ahead.cost = _MOST_COST
    velocities[slot, index, 0] = velocities[slot, index, 1] = 0
    nearest = _MOST_COST
    for gap in range(1, min(LONGEST_LINK, number) + 1):
        earlier = (number - gap) % SLOTS
        for other in range(frames[earlier].count):
            then = rows[earlier, other]
            across, down = now[X] - then[X], now[Y] - then[Y]
            width = (now[RIGHT] - now[LEFT] + then[RIGHT] - then[LEFT]) / 2 + 2
            height = (now[BOTTOM] - now[TOP] + then[BOTTOM] - then[TOP]) / 2 + 2
            if abs(down) > _FURTHEST * gap * height or abs(across) > _FURTHEST * gap * width:
                continue
            recoloured = abs(now[LUMA] - then[LUMA]) + abs(now[RED] - then[RED])
            recoloured += abs(now[BLUE] - then[BLUE])
            unlike = min(3 * recoloured / (now[CONTRAST] + then[CONTRAST] + 20), 1.2)
            unlike += min(0.6 * abs(now[LOG_AREA] - then[LOG_AREA]), 1.5) + 0.4 * (gap - 1)
            cost = unlike + _cost_of_moving(across / width, down / height)
            # The velocity comes from the nearest match, without any prediction.
            if cost < nearest:
                nearest = cost
                velocities[slot, index, 0], velocities[slot, index, 1] = across / gap, down / gap
            across -= gap * velocities[earlier, other, 0]
            down -= gap * velocities[earlier, other, 1]
            cost = min(cost, unlike + 0.1 + _cost_of_moving(across / width, down / height))
            if cost < back.cost:
                back.frames, back.index, back.cost = gap, other, cost
            offered = links[earlier, other, AHEAD]
            if cost < offered.cost:
                offered.frames, offered.index, offered.cost = gap, index, cost


@kernel
def _cost_of_moving(widths: float, heights: float) -> float:
    """Return the link cost of a displacement, given in units of the region's size.

    It grows as a square root, so that a small and fast object can still be followed.
    """
    return 1.2 * math.sqrt(math.sqrt(widths * widths + heights * heights + 0.01))
