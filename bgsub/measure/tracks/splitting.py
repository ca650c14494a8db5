"""Splitting a blob that is two objects of unlike colours, which never come apart.

One object can have two colours too. So the halves are split only if they slide along each other
while each keeps its size, as two cars abreast do, and a coat and its trousers do not.
The halves are followed from frame to frame as tracklets are (`scene/tracklets/links.py`).
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import cv2
import numpy as np

from bgsub.measure.tracks.blobs import (
    BOTTOM_RIGHT,
    TOP_LEFT,
    Blob,
    box_areas,
    part_of,
    shared_areas,
)
from bgsub.scene.tracklets import candidates
from bgsub.scene.tracklets.links import LONGEST_LINK, Links

_LEAST_AREA = 300  # pixels
_UNLIKE = 50.0  # grey levels between the halves' colours
_LEAST_SHARE = 0.2  # of the blob, in the smaller half
_MOST_OVERLAP = 0.55  # of the smaller half's box, with the other's
_STRAYS = 0.04  # of a half's points, on each side
_LEAST_FRAMES, _MEMORY = 9, 150
_SLIDE = 0.12  # of a half's size
_CERTAINTY = 6.0  # times the scatter about a steady slide
_STEADY_SIZE = 0.06  # of a half's size: how much the sides of its box may vary
_LEAST_TRAVEL = 1.5  # of its sizes, that the pair must have travelled

_Tag = TypeVar("_Tag")


class _Halves(NamedTuple):
    is_second: np.ndarray  # for each point
    colours: np.ndarray
    boxes: np.ndarray

    def rows(self) -> np.ndarray:
        """Return the two halves as the regions that `Links` takes."""
        rows = np.zeros((2, candidates.COLUMNS), np.float32)
        sides = [candidates.LEFT, candidates.TOP, candidates.RIGHT, candidates.BOTTOM]
        rows[:, sides] = self.boxes
        rows[:, [candidates.X, candidates.Y]] = (
            self.boxes[:, TOP_LEFT] + self.boxes[:, BOTTOM_RIGHT]
        ) / 2
        rows[:, candidates.LOG_AREA] = np.log1p(box_areas(self.boxes))
        colours = cv2.cvtColor(self.colours[None].astype(np.uint8), cv2.COLOR_BGR2YCrCb)[0]
        rows[:, [candidates.LUMA, candidates.RED, candidates.BLUE]] = colours
        rows[:, candidates.CONTRAST] = cv2.absdiff(*colours).sum()
        return rows


@dataclass
class _Pair:
    """A blob of two colours, followed from frame to frame."""

    history: deque[np.ndarray] = field(default_factory=lambda: deque(maxlen=_MEMORY))
    is_two: bool = False

    def add(self, boxes: np.ndarray) -> None:
        """Take the boxes of its two halves in another frame."""
        if not self.is_two:
            self.history.append(boxes)
            self.is_two = _slides(np.array(self.history))


class Splitter(Generic[_Tag]):
    """Splits blobs that prove to be two objects.

    It holds `delay` frames back, so that it can split a pair from its first frame on.
    """

    def __init__(self, delay: int) -> None:
        self._delay = delay
        self._links = Links()  # in which a pair's halves are the regions 2n and 2n + 1
        # By frame number: each region's pair, and whether it is the second half.
        self._sides: dict[int, list[tuple[_Pair, bool]]] = {}
        self._held: deque[tuple[_Tag, list[Blob], dict[int, tuple[_Pair, np.ndarray]]]] = deque()

    def add(self, tag: _Tag, blobs: list[Blob]) -> list[tuple[_Tag, list[Blob]]]:
        """Take a frame's blobs. Return the frames whose delay is over, as `release` does."""
        large = ((at, blob) for at, blob in enumerate(blobs) if blob.area >= _LEAST_AREA)
        divided = [(at, halves) for at, blob in large if (halves := _halves(blob))]
        del divided[candidates.MOST // 2 :]
        rows = np.array([halves.rows() for _, halves in divided], np.float32)
        number, found = self._links.count, {}
        sides: list[tuple[_Pair, bool]] = []
        self._links.link(rows.reshape(-1, candidates.COLUMNS))
        for at, halves in divided:
            pair, is_swapped = self._continued(len(sides))
            sides += [(pair, is_swapped), (pair, not is_swapped)]
            found[at] = pair, halves.is_second ^ is_swapped
            if not blobs[at].is_truncated:
                pair.add(halves.boxes[::-1] if is_swapped else halves.boxes)
        self._sides[number] = sides
        self._sides.pop(number - LONGEST_LINK, None)
        self._held.append((tag, blobs, found))
        return [*self.release(self._delay)]

    def release(self, kept: int = 0) -> Iterator[tuple[_Tag, list[Blob]]]:
        """Yield all held frames but the last `kept`, with their blobs split and largest first."""
        while len(self._held) > kept:
            tag, blobs, found = self._held.popleft()
            for at, (pair, is_second) in found.items():
                if pair.is_two:
                    blobs.append(part_of(blobs[at], is_second))
                    blobs[at] = part_of(blobs[at], ~is_second)
            yield tag, sorted(blobs, key=lambda blob: -blob.area)

    def _continued(self, first: int) -> tuple[_Pair, bool]:
        """Return the pair of the newest frame's regions `first` and `first + 1`.

        Also returns whether they are in the opposite order to the pair's halves. The pair is a new
        one unless both regions continue the same.
        """
        earlier = filter(None, map(self._links.predecessor, (first, first + 1)))
        match [self._sides[number][index] for number, index in earlier]:
            case [(pair, is_second), (other, is_other_second)] if (
                pair is other and is_second != is_other_second
            ):
                return pair, is_second
        return _Pair(), False


def _halves(blob: Blob) -> _Halves | None:
    """Divide a blob by colour, if that gives two large parts that lie side by side."""
    pixels = blob.point_colours.astype(float)
    around = pixels - pixels.mean(axis=0)
    spreads, axes = np.linalg.eigh(around.T @ around / len(pixels))
    if spreads[-1] < _UNLIKE**2 * _LEAST_SHARE * (1 - _LEAST_SHARE):
        return None
    # Two-means, from the ends of the colours' main axis. Medians ignore windows and wheels.
    is_second = around @ axes[:, -1] > 0
    for _ in range(2):
        if not _LEAST_SHARE / 2 < is_second.mean() < 1 - _LEAST_SHARE / 2:
            return None
        colours = np.array([np.median(pixels[rows], axis=0) for rows in (~is_second, is_second)])
        is_second = (pixels - colours.mean(axis=0)) @ (colours[1] - colours[0]) > 0
    # A window goes with the body around it, whichever colour it is nearer to.
    points = blob.points.astype(float)
    for _ in range(2):
        if not _LEAST_SHARE < is_second.mean() < 1 - _LEAST_SHARE:
            return None
        is_second = _by_majority(blob, is_second)
    if not _LEAST_SHARE < is_second.mean() < 1 - _LEAST_SHARE or math.dist(*colours) < _UNLIKE:
        return None
    ends = _STRAYS, 1 - _STRAYS
    boxes = np.array(
        [np.quantile(points[r], ends, axis=0).ravel() for r in (~is_second, is_second)]
    )
    overlaps = shared_areas(boxes, boxes)
    if overlaps[0, 1] > _MOST_OVERLAP * overlaps.diagonal().min():
        return None
    return _Halves(is_second, colours, boxes)


def _by_majority(blob: Blob, is_second: np.ndarray) -> np.ndarray:
    """Give each point the side that most of the points around it have."""
    step = math.sqrt(blob.area / len(blob.points))
    x, y = ((blob.points - blob.box[TOP_LEFT]) / step).astype(int).T
    votes = np.zeros((y.max() + 1, x.max() + 1), np.float32)
    votes[y, x] = np.where(is_second, 1, -1)
    side = 2 * round(math.sqrt(len(x)) / 6) + 1
    return cv2.blur(votes, (side, side), borderType=cv2.BORDER_CONSTANT)[y, x] > 0


def _slides(boxes: np.ndarray) -> bool:
    """Return whether two halves slide steadily along each other while they keep their sizes.

    `boxes` is indexed by frame, half and side.
    """
    if len(boxes) < _LEAST_FRAMES:
        return False
    sides = boxes[..., BOTTOM_RIGHT] - boxes[..., TOP_LEFT]
    size = math.sqrt(sides.prod(axis=-1).mean())
    centres = (boxes[..., BOTTOM_RIGHT] + boxes[..., TOP_LEFT]) @ np.array([0.5, 0.5j])
    path, offset = centres.mean(axis=1), centres[:, 1] - centres[:, 0]
    if (
        abs(path[-1] - path[0]) < _LEAST_TRAVEL * size
        or sides.std(axis=0).max() > _STEADY_SIZE * size
    ):
        return False
    time = np.linspace(-0.5, 0.5, len(boxes))
    slide = time @ offset / (time @ time)
    scatter = np.std(offset - slide * time)
    # The halves of one object also move apart as it comes nearer, and around as it turns.
    middle = len(path) // 2
    turn = np.angle((path[-1] - path[middle]) * np.conj(path[middle] - path[0]))
    growth = time @ np.log(sides.clip(1).prod(axis=-1).sum(axis=1)) / (time @ time) / 2
    unexplained = min(abs(slide), abs(slide - offset.mean() * (growth + 2j * turn)))
    return bool(unexplained > max(_SLIDE * size, _CERTAINTY * scatter))
