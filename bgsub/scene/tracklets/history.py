"""The classifier's features: a candidate's traits, its tracklet's motion, and the scene."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bgsub._jit import kernel
from bgsub.scene.tracklets.candidates import (
    AT_BORDER,
    BLUE,
    BOTTOM,
    CONTRAST,
    LEFT,
    LOG_AREA,
    LUMA,
    RED,
    RIGHT,
    TOP,
    TRAITS,
    X,
    Y,
)
from bgsub.scene.tracklets.links import AHEAD, BACK, BLOCK, LONGEST_LINK, SLOTS, Window, is_mutual

SPANS = 0.25, 1.0, 3.0  # seconds each way, over which a tracklet is described
LOOKAHEAD = 2.0  # seconds of a file's future that are waited for
MOST_BACK, MOST_AHEAD = 150, 80  # frames, however high their rate; with a margin, they fill SLOTS
LEAST_RATE = 2.5  # frames a second, under which a walker no longer overlaps their last place
_SLACK = 1e-6
_FRAME, _INDEX = range(2)  # the rows of the `path` that `_trace` fills
_COST, _IS_MUTUAL = range(2)  # and of its `steps`

# Motion features, for each of the SPANS. Distances are in units of the region's size.
MOTIONS = 12
(
    LIFE,  # the share of the span that the tracklet covers
    PRESENCE,  # the share of its frames in which it was seen
    TRAVEL,  # of its centre, from end to end
    EDGE_TRAVEL,  # the part common to opposite edges of its box, as growth is not travel
    STRAIGHTNESS,
    SPEED,  # of its centre along the path, in each frame
    JERK,  # the mean change of that velocity
    RESIZING,  # the mean change of its log area
    RECOLOURING,  # the mean change of its colour, as a share of its contrast
    LINK_COST,
    MUTUAL,  # the share of its links that both ends chose
    SIZE_RANGE,  # of its log area
) = range(MOTIONS)

# Features of the scene, over the longest span.
CIRCUMSTANCES = 12
(
    VISITED,  # the share of the frames with a candidate in its place
    VISITED_AROUND,  # and in the blocks around it
    FROM_BORDER,  # whether the tracklet starts or ends at the picture's border
    CANDIDATES,  # in a frame, on average
    VERDICTS,
    CONTINUITY,  # the share of those that continue an earlier one well
    COVERED,  # the share of the picture in candidates
    PROMINENCE,  # the logarithm of its area over the mean candidate's
    SURGE,  # the logarithm of this frame's number of candidates over the mean
    SECONDS_BACK,  # that are known
    SECONDS_AHEAD,
    RATE,  # frames a second; 0 if there is no other frame
) = range(CIRCUMSTANCES)

FIRST_MEAN, FIRST_MOTION = TRAITS, 2 * TRAITS
FIRST_CIRCUMSTANCE = FIRST_MOTION + len(SPANS) * MOTIONS
FIRST_SETTING = FIRST_CIRCUMSTANCE + CIRCUMSTANCES


class Setting(NamedTuple):
    """What kind of video it is. These are the last features."""

    camera_moves: bool
    reduced: bool  # a cell is several pixels
    swarm: bool


FEATURES = FIRST_SETTING + len(Setting._fields)


class History:
    """Takes each frame's candidates in order, and computes their features after a delay.

    It waits LOOKAHEAD seconds, but no more than `frames_ahead`, which is 0 for live video.
    """

    def __init__(self, shape: tuple[int, ...], setting: Setting, frames_ahead: int) -> None:
        self.window, self.setting = Window(shape), setting
        self._frames_ahead = min(frames_ahead, MOST_AHEAD)
        self._waiting: deque[float] = deque()  # the times of the frames not yet described
        self._path = np.zeros((2, 2 * SLOTS), np.int64), np.zeros((2, 2 * SLOTS), np.float32)

    def add(self, rows: np.ndarray, seconds: float) -> Iterator[np.ndarray]:
        """Add a frame. Yield float32 (candidates, FEATURES) for each frame that is now due."""
        self.window.add(rows, seconds)
        waiting = self._waiting
        waiting.append(seconds)
        while waiting:
            is_empty = not self.window.counts[(self.window.count - len(waiting)) % SLOTS]
            is_due = len(waiting) > self._frames_ahead or seconds - waiting[0] >= LOOKAHEAD
            if not (is_empty or is_due):
                break
            yield self._describe_next()

    def finish(self) -> Iterator[np.ndarray]:
        """Describe the frames that still wait, as the video has ended."""
        while self._waiting:
            yield self._describe_next()

    def is_continuous(self, number: int) -> bool:
        """Return whether this frame follows the last at a video's rate, unlike a time-lapse."""
        seconds = self.window.seconds
        return (
            number > 0 and seconds[number % SLOTS] - seconds[(number - 1) % SLOTS] < 1 / LEAST_RATE
        )

    def _describe_next(self) -> np.ndarray:
        """Take the oldest waiting frame, and return the features of its candidates."""
        window = self.window
        number = window.count - len(self._waiting)
        self._waiting.popleft()
        features = np.zeros((window.counts[number % SLOTS], FEATURES), np.float32)
        if len(features):
            arrays = window.frames, window.rows, window.links, window.visits, *self._path
            _describe(*arrays, number, window.count - 1, math.prod(window.shape), features)
            features[:, FIRST_SETTING:] = self.setting
        return features


def needed_frames(
    frames: range, seconds_at: Callable[[int], float], count: int, frames_ahead: int
) -> range:
    """Return the frames that a `History` must be given to describe these, in a video of `count`."""
    first, last = frames[0], frames[-1]
    oldest = bisect_left(range(first), seconds_at(first) - SPANS[-1] - _SLACK, key=seconds_at)
    # A link reaches back, and so does the velocity of the region that it leads to.
    start = max(oldest, first - MOST_BACK) - 2 * LONGEST_LINK
    newest = bisect_left(range(count), seconds_at(last) + LOOKAHEAD + _SLACK, key=seconds_at)
    return range(max(start, 0), min(newest, last + min(frames_ahead, MOST_AHEAD), count - 1) + 1)


@kernel
def _describe(
    frames: np.ndarray,
    rows: np.ndarray,
    links: np.ndarray,
    visits: np.ndarray,
    path: np.ndarray,
    steps: np.ndarray,
    number: int,
    newest: int,
    cells: int,
    features: np.ndarray,
) -> None:
    """Fill in the `features` of frame `number`. `path` and `steps` are scratch for `_trace`."""
    slot, oldest = number % SLOTS, number
    now = frames[slot].seconds
    while oldest > max(number - MOST_BACK, 0):
        if now - frames[(oldest - 1) % SLOTS].seconds > SPANS[-1]:
            break
        oldest -= 1
    candidates = verdicts = linked = area = 0.0
    for each in range(oldest, newest + 1):
        frame = frames[each % SLOTS]
        candidates, verdicts = candidates + frame.count, verdicts + frame.verdicts
        linked, area = linked + frame.linked, area + frame.area
    length = newest + 1 - oldest
    back, ahead = now - frames[oldest % SLOTS].seconds, frames[newest % SLOTS].seconds - now

    for index in range(len(features)):
        row, out = rows[slot, index], features[index]
        first, last = _trace(links, number, index, oldest, path, steps)
        for span in range(len(SPANS)):
            start = stop = SLOTS
            while (
                start > first
                and now - frames[path[_FRAME, start - 1] % SLOTS].seconds <= SPANS[span]
            ):
                start -= 1
            while (
                stop < last and frames[path[_FRAME, stop + 1] % SLOTS].seconds - now <= SPANS[span]
            ):
                stop += 1
            motion = out[FIRST_MOTION + span * MOTIONS :]
            _describe_motion(rows, path, steps, start, stop, motion)
            lived = (
                frames[path[_FRAME, stop] % SLOTS].seconds
                - frames[path[_FRAME, start] % SLOTS].seconds
            )
            motion[LIFE] = lived / (min(back, SPANS[span]) + min(ahead, SPANS[span]) + 1e-3)
            if span == 1:
                for at in range(start, stop + 1):
                    sighting = rows[path[_FRAME, at] % SLOTS, path[_INDEX, at]]
                    for trait in range(TRAITS):
                        out[FIRST_MEAN + trait] += sighting[trait]
                for trait in range(TRAITS):
                    out[trait] = row[trait]
                    out[FIRST_MEAN + trait] /= stop + 1 - start

        scene = out[FIRST_CIRCUMSTANCE:]
        _describe_place(visits[oldest % SLOTS], visits[newest % SLOTS], length, row, scene)
        scene[FROM_BORDER] = max(
            rows[path[_FRAME, first] % SLOTS, path[_INDEX, first], AT_BORDER],
            rows[path[_FRAME, last] % SLOTS, path[_INDEX, last], AT_BORDER],
        )
        scene[CANDIDATES], scene[VERDICTS] = candidates / length, verdicts / length
        scene[CONTINUITY], scene[COVERED] = (linked + 1) / (verdicts + 2), area / length / cells
        scene[PROMINENCE] = row[LOG_AREA] - math.log(area / candidates)
        scene[SURGE] = math.log((len(features) + 1) / (candidates / length + 1))
        scene[SECONDS_BACK], scene[SECONDS_AHEAD] = back, ahead
        scene[RATE] = (length - 1) / (back + ahead + 1e-3)


@kernel
def _trace(
    links: np.ndarray, number: int, index: int, oldest: int, path: np.ndarray, steps: np.ndarray
) -> tuple[int, int]:
    """Follow a candidate's links both ways, and return the first and last places that were filled.

    The candidate is at place SLOTS. `path` gets each sighting's frame and index. `steps` gets the
    cost of the link from each sighting to the next, and whether both chose it.
    """
    path[_FRAME, SLOTS], path[_INDEX, SLOTS] = number, index
    first = SLOTS
    for direction in (BACK, AHEAD):
        at, sign = SLOTS, 2 * direction - 1
        while True:
            link = links[path[_FRAME, at] % SLOTS, path[_INDEX, at], direction]
            reached = path[_FRAME, at] + sign * link.frames
            if link.frames == 0 or reached < oldest:
                break
            step = at + direction - 1
            steps[_COST, step] = link.cost
            steps[_IS_MUTUAL, step] = is_mutual(
                links, path[_FRAME, at], path[_INDEX, at], direction
            )
            at += sign
            path[_FRAME, at], path[_INDEX, at] = reached, link.index
        first = min(first, at)
    return first, at


@kernel
def _describe_motion(
    rows: np.ndarray, path: np.ndarray, steps: np.ndarray, start: int, stop: int, out: np.ndarray
) -> None:
    """Describe the sightings from `start` to `stop`, both included."""
    first = before = rows[path[_FRAME, start] % SLOTS, path[_INDEX, start]]
    least = most = log_area = first[LOG_AREA]
    length = jerk = resizing = recolouring = cost = mutual = last_x = last_y = 0.0
    for at in range(start + 1, stop + 1):
        row = rows[path[_FRAME, at] % SLOTS, path[_INDEX, at]]
        gap = path[_FRAME, at] - path[_FRAME, at - 1]
        x, y = (row[X] - before[X]) / gap, (row[Y] - before[Y]) / gap
        length += gap * math.sqrt(x * x + y * y)
        jerk += (abs(x - last_x) + abs(y - last_y)) * (at > start + 1)
        resizing += abs(row[LOG_AREA] - before[LOG_AREA])
        change = abs(row[LUMA] - before[LUMA]) + abs(row[RED] - before[RED])
        recolouring += (change + abs(row[BLUE] - before[BLUE])) / (row[CONTRAST] + 10)
        cost, mutual = cost + steps[_COST, at - 1], mutual + steps[_IS_MUTUAL, at - 1]
        least, most = min(least, row[LOG_AREA]), max(most, row[LOG_AREA])
        log_area += row[LOG_AREA]
        before, last_x, last_y = row, x, y
    last, count, elapsed = before, stop - start, path[_FRAME, stop] - path[_FRAME, start]
    size = math.exp(log_area / (count + 1) / 2) + 1
    distance = math.hypot(last[X] - first[X], last[Y] - first[Y])
    across = _shared(last[LEFT] - first[LEFT], last[RIGHT] - first[RIGHT])
    down = _shared(last[TOP] - first[TOP], last[BOTTOM] - first[BOTTOM])
    out[TRAVEL], out[EDGE_TRAVEL] = distance / size, math.hypot(across, down) / size
    out[PRESENCE], out[SPEED] = count / (elapsed + 1), length / max(elapsed, 1) / size
    # One step is always straight, and one sighting always steady: a short tracklet proves little.
    out[STRAIGHTNESS] = distance / (length + 1) * max(count - 1, 0) / (count + 1)
    out[JERK] = (jerk / size + 0.5) / max(count, 1)
    out[RESIZING], out[RECOLOURING] = (
        (resizing + 0.5) / (count + 1),
        (recolouring + 0.2) / (count + 1),
    )
    out[LINK_COST], out[MUTUAL] = (cost + 2) / (count + 1), mutual / (count + 1)
    out[SIZE_RANGE] = most - least


@kernel
def _shared(one: float, other: float) -> float:
    """Return the distance that two shifts have in common, which is 0 if they are opposite."""
    return min(abs(one), abs(other)) * (one * other > 0)


@kernel
def _describe_place(
    earlier: np.ndarray, later: np.ndarray, length: int, row: np.ndarray, out: np.ndarray
) -> None:
    """Fill in VISITED and VISITED_AROUND from two of `Window.visits`, `length` frames apart."""
    top, bottom = int(row[TOP]) // BLOCK, int(row[BOTTOM] - 1) // BLOCK
    left, right = int(row[LEFT]) // BLOCK, int(row[RIGHT] - 1) // BLOCK
    within = around = np.int64(0)
    blocks_around = 0
    for y in range(max(top - 3, 0), min(bottom + 4, len(later))):
        for x in range(max(left - 3, 0), min(right + 4, later.shape[1])):
            count = (np.int64(later[y, x]) - np.int64(earlier[y, x])) & 0xFFFF
            if top <= y <= bottom and left <= x <= right:
                within += count
            else:
                around, blocks_around = around + count, blocks_around + 1
    out[VISITED] = within / ((bottom + 1 - top) * (right + 1 - left) * length)
    out[VISITED_AROUND] = around / (max(blocks_around, 1) * length)
