"""Confirming which tracklets may start or prolong an event: a stricter test than for the mask.

A tracklet is confirmed once the classifier is sure of it, and it is large or has gone somewhere. A
clock's digits, a leaf and a raindrop do neither. It then stays confirmed, even if it stops.
"""

import math
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.detect.runs import BOX_AREA, BOX_BOTTOM, BOX_LEFT, BOX_RIGHT, BOX_TOP, Runs
from bgsub.scene.tracklets.candidates import (
    BOTTOM,
    COLUMNS,
    ELONGATION,
    LEFT,
    LOG_AREA,
    MOST,
    RIGHT,
    TOP,
    UPRIGHT,
    VERDICT,
    X,
    Y,
)
from bgsub.scene.tracklets.classifier import BARELY, SURE
from bgsub.scene.tracklets.links import BACK, SLOTS, Window, is_mutual

STATE = np.dtype(
    [
        ("since", np.float64),  # when it was first in a mask
        ("shown_at", np.float64),  # and last
        ("origin", np.float32, 4),  # its box at the start of its course: top, bottom, left, right
        ("evidence", np.float32),  # minus the log probability that this course is chance
        ("step_x", np.float32),  # its last velocity, in cells per frame
        ("step_y", np.float32),
        ("has_travelled", np.bool_),
        ("is_streak", np.bool_),  # thin, and not where it was a frame ago
        ("is_sure", np.bool_),
        ("is_confirmed", np.bool_),
    ],
    align=True,
)
_FORGET_SECONDS = 0.5  # out of the masks, after which it starts anew
_SWERVE = 0.5  # share of a step by which the next may differ
_EVIDENCE = 16.0  # a chance of one in ten million, as a shower has that many drops
_STREAK = math.log(3.5)  # the elongation of rain; an insect or a distant bird is rounder


class Tracklets(NamedTuple):
    """The tracklets of one frame."""

    rows: np.ndarray  # float32 (candidates, COLUMNS)
    states: np.ndarray  # STATE (candidates,)
    seconds: float
    shift: tuple[int, int] = 0, 0  # of the frame against the background, in cells
    factor: int = 1  # pixels in a cell's side

    @classmethod
    def none(cls) -> "Tracklets":
        return cls(np.zeros((0, COLUMNS), np.float32), np.zeros(0, STATE), 0.0)

    def oldest_in(self, mask: np.ndarray, only_confirmed: bool) -> float | None:
        """Return the age in seconds of the oldest sure tracklet in `mask`, or None.

        `mask` is (height, width), and may leave regions out. With `only_confirmed`, the tracklet
        must be confirmed.
        """
        states = self.states
        counts = states["is_confirmed" if only_confirmed else "is_sure"]
        (shown,) = (counts & (states["shown_at"] == self.seconds)).nonzero()
        for index in shown[states["since"][shown].argsort()]:
            top, bottom, left, right = self._boxes(index)
            if mask[top:bottom, left:right].any():
                return self.seconds - float(states["since"][index])
        return None

    def rain_in(self, regions: Runs) -> np.ndarray:
        """Return which full-size regions are unconfirmed streaks, as bool (regions,)."""
        boxes = self._boxes(self.states["is_streak"] & ~self.states["is_confirmed"])
        # A full-size outline may lie a cell beyond the grid's.
        misses = abs(regions.boxes[:, None, :BOX_AREA] - boxes).max(axis=2)
        return (misses <= 2 * self.factor).any(axis=1)

    def _boxes(self, chosen: np.ndarray | int) -> np.ndarray:
        """Return top, bottom, left and right, in the frame's pixels."""
        boxes = self.rows[chosen, TOP : RIGHT + 1].astype(int) + np.repeat(self.shift, 2)
        return np.maximum(boxes, 0) * self.factor


class Confirmer:
    """Updates each tracklet's STATE. Give it frames in order; empty ones may be left out."""

    def __init__(self, window: Window, is_live: bool) -> None:
        """Live, a confirmed tracklet that has travelled is kept while the network sees it."""
        self._is_live = is_live
        self._window, self._cells = window, math.prod(window.shape)
        self._states = np.zeros((SLOTS, MOST), STATE)

    def update(self, number: int, margins: np.ndarray, seconds: float) -> np.ndarray:
        """Return a STATE for each candidate of frame `number`.

        `margins` are their logits, float32 (candidates,), and may be raised in place.
        """
        window, slot = self._window, number % SLOTS
        arrays = window.rows, window.links, self._states
        _confirm(*arrays, slot, margins, seconds, self._cells, self._is_live)
        return self._states[slot, : len(margins)].copy()


@kernel
def _confirm(
    rows: np.ndarray,
    links: np.ndarray,
    states: np.ndarray,
    slot: int,
    margins: np.ndarray,
    now: float,
    cells: int,
    is_live: bool,
) -> None:
    """Update the states of one frame's candidates.

    The first three arrays are ring buffers, as in `Window`. `margins` are the candidates' logits,
    and `cells` is the number of cells in the grid.
    """
    for index in range(len(margins)):
        row, link, state = rows[slot, index], links[slot, index, BACK], states[slot, index]
        earlier = (slot - link.frames) % SLOTS
        before = states[earlier, link.index]
        descends = link.frames > 0 and now - before.shown_at <= _FORGET_SECONDS
        # A part that splits off an object inherits its age, but must be confirmed anew.
        continues = descends and is_mutual(links, slot, index, BACK)
        box, area = (row[TOP], row[BOTTOM], row[LEFT], row[RIGHT]), math.exp(row[LOG_AREA])
        then = rows[earlier, link.index]
        overlaps = continues and _touch(box, (then[TOP], then[BOTTOM], then[LEFT], then[RIGHT]))
        is_streak = not overlaps and row[ELONGATION] >= _STREAK
        keeps_course = False
        if continues:
            states[slot, index] = before
            x, y = (row[X] - then[X]) / link.frames, (row[Y] - then[Y]) / link.frames
            miss = math.hypot(x - state.step_x, y - state.step_y)
            keeps_course = overlaps or miss <= min(_SWERVE * math.hypot(x, y), 2 * math.sqrt(area))
            if is_streak:  # motion blur points the way it goes
                keeps_course &= abs((y * y - x * x) / (y * y + x * x + 1e-6) - row[UPRIGHT]) < 0.5
            # In rain, some drop is always near where another one was expected.
            luck = len(margins) * math.pi * (link.frames * miss + 1) ** 2 / cells
            state.evidence -= math.log(min(luck, 1.0))
            state.step_x, state.step_y = x, y
        else:
            state.since, state.shown_at = before.since if descends else now, -1e30
            state.step_x = state.step_y = 0
            state.has_travelled = state.is_sure = state.is_confirmed = False
        if not keeps_course:  # one spot may vanish just as another appears
            state.evidence = 0
            for side in range(4):
                state.origin[side] = box[side]
            if is_streak:  # a raindrop, in the place of what has left
                state.has_travelled = state.is_confirmed = False
        origin = state.origin[0], state.origin[1], state.origin[2], state.origin[3]
        state.has_travelled |= state.evidence > _EVIDENCE and not _touch(box, origin)
        state.is_streak = is_streak
        if is_live and row[VERDICT] and state.has_travelled and state.is_confirmed:
            margins[index] = max(margins[index], BARELY)
        if margins[index] > 0:
            state.shown_at = now
            is_large = area >= tuning.LARGE * cells and not is_streak
            # Live, it is not known yet whether something that appeared in place will last.
            sure = margins[index] > tuning.EVENT_LOGITS + (is_live and not state.has_travelled)
            sure &= continues or margins[index] >= SURE  # a single sighting is not enough
            state.is_sure |= sure
            state.is_confirmed |= sure and (is_large or state.has_travelled)


@kernel
def _touch(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
    """Return whether two boxes (top, bottom, left, right) overlap or touch."""
    down = max(one[BOX_TOP] - other[BOX_BOTTOM], other[BOX_TOP] - one[BOX_BOTTOM])
    across = max(one[BOX_LEFT] - other[BOX_RIGHT], other[BOX_LEFT] - one[BOX_RIGHT])
    return max(down, across) <= 0
