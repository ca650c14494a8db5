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
_GOOD_COST = _MOST_COST / 2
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


class Links:
    """A ring buffer of recent frames' regions, and the links between them.

    Frame `number`, counted from the first that was added, is in slot `number % SLOTS` of each
    array. Of a region's row, linking reads LOG_AREA, CONTRAST and the columns from TOP on.
    """

    def __init__(self) -> None:
        self.count = 0  # of frames
        self.counts = np.zeros(SLOTS, np.int64)  # of each frame's regions
        self.rows = np.zeros((SLOTS, MOST, COLUMNS), np.float32)
        self.links = np.zeros((SLOTS, MOST, 2), LINK)  # BACK and AHEAD
        self.velocities = np.zeros((SLOTS, MOST, 2), np.float32)  # cells a frame, in x and y

    def link(self, rows: np.ndarray) -> None:
        """Add the next frame's regions, float32 (at most MOST, COLUMNS), and link them back."""
        slot = self.count % SLOTS
        self.rows[slot, : len(rows)], self.counts[slot] = rows, len(rows)
        _link_frame(self.counts, self.rows, self.links, self.velocities, self.count)
        self.count += 1

    def predecessor(self, index: int) -> tuple[int, int] | None:
        """Return the frame's number and the index of the region that a newest one continues.

        Returns None unless their link is mutual and good.
        """
        number = self.count - 1
        frames, other, cost = self.links[number % SLOTS, index, BACK].item()
        continues = cost < _GOOD_COST and is_mutual(self.links, number, index, BACK)
        return (number - frames, other) if continues else None


class Window(Links):
    """The links of recent frames' candidates, with statistics of each frame."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__()
        self.shape = shape
        self.frames = np.zeros(SLOTS, FRAME)
        self.seconds = self.frames["seconds"]
        # For each block, a running count of the frames in which a candidate's box touched it.
        # It may wrap around, as only differences are used.
        self.visits = np.zeros((SLOTS, *(-(-side // BLOCK) for side in shape)), np.uint16)

    def add(self, rows: np.ndarray, seconds: float) -> None:
        """Link the next frame's candidates, float32 (count, COLUMNS), and take its statistics."""
        self.link(rows)
        _tally(self.frames, self.rows, self.links, self.visits, self.count - 1, len(rows), seconds)


@kernel
def is_mutual(links: np.ndarray, number: int, index: int, direction: int) -> bool:
    """Return whether a region has a link in this direction, to one that links back to it."""
    link = links[number % SLOTS, index, direction]
    reached = number + (2 * direction - 1) * link.frames
    answer = links[reached % SLOTS, link.index, 1 - direction]
    return link.frames > 0 and answer.frames == link.frames and answer.index == index


@kernel
def _tally(
    frames: np.ndarray,
    rows: np.ndarray,
    links: np.ndarray,
    visits: np.ndarray,
    number: int,
    count: int,
    seconds: float,
) -> None:
    """Fill in the FRAME and the visits of frame `number`, which has `count` candidates."""
    slot, last = number % SLOTS, (number - 1) % SLOTS
    frame = frames[slot]
    frame.seconds, frame.count, frame.verdicts, frame.linked, frame.area = seconds, count, 0, 0, 0
    for y in range(visits.shape[1]):
        for x in range(visits.shape[2]):
            visits[slot, y, x] = visits[last, y, x]
    for index in range(count):
        row = rows[slot, index]
        frame.area += math.exp(row[LOG_AREA])
        frame.verdicts += row[VERDICT] > 0
        frame.linked += row[VERDICT] > 0 and links[slot, index, BACK].cost < _GOOD_COST
        for y in range(int(row[TOP]) // BLOCK, int(row[BOTTOM] - 1) // BLOCK + 1):
            for x in range(int(row[LEFT]) // BLOCK, int(row[RIGHT] - 1) // BLOCK + 1):
                visits[slot, y, x] = visits[last, y, x] + 1


@kernel
def _link_frame(
    counts: np.ndarray, rows: np.ndarray, links: np.ndarray, velocities: np.ndarray, number: int
) -> None:
    """Link each candidate of frame `number` with those of earlier frames."""
    for index in range(counts[number % SLOTS]):
        _link(counts, rows, links, velocities, number, index)


@kernel
def _link(
    counts: np.ndarray,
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
        for other in range(counts[earlier]):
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
