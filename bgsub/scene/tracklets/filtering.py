"""Keeps or drops each candidate by its history: the stage between the network and the mask."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.detect.mask import Mask
from bgsub.scene.model.grid import Grid
from bgsub.scene.tracklets.candidates import MOST, SCORE, VERDICT, Candidates
from bgsub.scene.tracklets.classifier import BARELY, SURE, shipped
from bgsub.scene.tracklets.confirming import Confirmer, Tracklets
from bgsub.scene.tracklets.gaps import Missing, bridged
from bgsub.scene.tracklets.history import History, Setting, needed_frames
from bgsub.scene.tracklets.links import AHEAD, BACK, LONGEST_LINK, SLOTS, is_mutual
from bgsub.scene.tracklets.proposal import Proposal

_SMOOTHED = 3  # frames each way, over which a tracklet's logits are averaged
_BRIDGED = LONGEST_LINK - 1  # frames of a gap that is filled
_DELAY = _SMOOTHED + _BRIDGED


class Decision(NamedTuple):
    """A frame's final objects, and its tracklets."""

    objects: Mask  # on the working grid
    tracklets: Tracklets | None


class _Selection(NamedTuple):
    """A frame's kept candidates, before any gap is filled."""

    candidates: Candidates
    decision: Decision


class TrackletFilter:
    """Takes the proposals of successive frames, and gives a decision for each, in order.

    Live, each decision is given at once, from the past alone. For a file, give `frames_ahead`: a
    decision then comes up to that many frames later, and depends only on those of `context`.
    """

    def __init__(self, frames_ahead: int | None = None) -> None:
        self._is_live = frames_ahead is None
        self._frames_ahead = max((frames_ahead or 0) - _DELAY, 0)
        self._pipeline: _Pipeline | None = None

    def context(self, span: range, seconds_at: Callable[[int], float], count: int) -> range:
        """Return the frames to push for the decisions of `span`, in a video of `count` frames."""
        judged = range(max(span.start - _DELAY, 0), min(span.stop + _DELAY, count))
        return needed_frames(judged, seconds_at, count, self._frames_ahead)

    def push(self, proposal: Proposal, seconds: float) -> list[Decision]:
        """Take the next frame, and return the decisions that have become due."""
        view, pipeline = (proposal.detail.grid, proposal.camera_moves), self._pipeline
        if pipeline is None or pipeline.view != view:  # live, a camera may start or stop moving
            pipeline = self._pipeline = _Pipeline(*view, self._frames_ahead, self._is_live)
        return pipeline.push(proposal, seconds)

    def finish(self) -> list[Decision]:
        """Return the remaining decisions, as no frame follows."""
        return self._pipeline.finish() if self._pipeline else []


class _Pipeline:
    """Classifies each frame's candidates, selects those to keep, and then fills gaps.

    In a file, each step waits until the one before it is some frames ahead.
    """

    def __init__(self, grid: Grid, camera_moves: bool, frames_ahead: int, is_live: bool) -> None:
        self.view = grid, camera_moves
        self._lags = (_SMOOTHED, _BRIDGED) if frames_ahead else (0, 0)
        setting = Setting(camera_moves, grid.factor > 1, grid.swarm_noise > 0)
        self._history = History(grid.shape, setting, frames_ahead)
        self._window = self._history.window
        # A mask of a file may not depend on how long ago its pass began.
        self._confirmer = Confirmer(self._window, is_live)
        # Ring buffers, as in `Window`: each candidate's logit from the classifier, and the same
        # averaged along its tracklet. Positive ones are kept.
        self._raw, self._margins = np.zeros((2, SLOTS, MOST), np.float32)
        self._proposals: deque[Proposal] = deque()  # of the frames that are not yet decided
        self._selections: dict[int, _Selection] = {}  # by the frame's number
        self._judged = self._selected = self._decided = 0  # counts of frames
        self._nothing = Mask(grid.shape)
        self._lost = np.zeros((_BRIDGED * MOST, 2), np.int64)

    def push(self, proposal: Proposal, seconds: float) -> list[Decision]:
        """Take the next frame's proposal, and return the decisions that are now due."""
        self._proposals.append(proposal)
        return [*self._judge(self._history.add(proposal.candidates.rows, seconds))]

    def finish(self) -> list[Decision]:
        """Return the decisions on all the frames that are still waiting."""
        return [*self._judge(self._history.finish()), *self._catch_up(0, 0)]

    def _judge(self, described: Iterable[np.ndarray]) -> Iterator[Decision]:
        """Classify each frame's candidates by their features, and yield the decisions now due."""
        for features in described:
            if len(features):
                style = self._proposals[self._judged - self._decided].style
                logits = self._raw[self._judged % SLOTS, : len(features)]
                is_plain = style.threshold is not None
                logits[:] = SURE if is_plain else shipped().logits(features, style.strictness)
            self._judged += 1
            yield from self._catch_up(*self._lags)

    def _catch_up(self, smoothed: int, bridged: int) -> Iterator[Decision]:
        """Select and decide the due frames. The arguments are each step's lag, in frames."""
        while self._selected < self._judged - smoothed:
            self._selections[self._selected] = self._select(self._selected)
            self._selected += 1
        while self._decided < self._selected - bridged:
            yield self._decide(self._decided)
            self._selections.pop(self._decided - _BRIDGED, None)
            self._decided += 1

    def _select(self, number: int) -> _Selection:
        """Smooth a frame's logits, update its tracklets, and keep the positive candidates."""
        proposal = self._proposals[number - self._decided]
        candidates = proposal.candidates
        if not len(candidates.rows):
            return _Selection(candidates, Decision(self._nothing, Tracklets.none()))
        margins = self._margins[number % SLOTS, : len(candidates.rows)]
        if self._history.is_continuous(number):
            arrays = self._window.rows, self._window.links, self._raw
            _smooth(*arrays, number, self._judged - 1, margins)
        else:
            margins[:] = self._raw[number % SLOTS, : len(margins)]
        seconds, factor = float(self._window.seconds[number % SLOTS]), proposal.detail.grid.factor
        states = self._confirmer.update(number, margins, seconds)
        tracklets = Tracklets(candidates.rows, states, seconds, proposal.shift, factor)
        return _Selection(candidates, Decision(proposal.objects(margins > 0), tracklets))

    def _decide(self, number: int) -> Decision:
        """Return a frame's decision, with its gaps filled from the frames around it."""
        proposal, decision = self._proposals.popleft(), self._selections[number].decision
        if proposal.style.threshold is not None or not self._history.is_continuous(number):
            return decision
        before, after = self._selections.get(number - 1), self._selections.get(number + 1)
        around = self._nothing
        if before and after:
            around = before.decision.objects & after.decision.objects
        objects = bridged(proposal, decision.objects, around, self._missing(number))
        return decision._replace(objects=objects)

    def _missing(self, number: int) -> list[Missing]:
        """Return the objects of earlier frames whose tracklets skip this one."""
        arrays = self._window.counts, self._window.links, self._margins
        count = _find_missing(*arrays, number, self._selected - 1, self._lost)
        missing = []
        for age, index in self._lost[:count].tolist():
            candidates = self._selections[number - age].candidates
            alone = np.arange(candidates.regions.regions) == candidates.followed[index]
            right, down = self._window.velocities[(number - age) % SLOTS, index] * age
            runs, score = candidates.regions.where(alone), float(candidates.rows[index, SCORE])
            missing.append(Missing(runs, round(down), round(right), score))
        return missing


@kernel
def _smooth(
    rows: np.ndarray, links: np.ndarray, raw: np.ndarray, number: int, newest: int, out: np.ndarray
) -> None:
    """Average each candidate's logit along its tracklet, over mutual links, into `out`.

    A candidate that is an object by its own frame is kept if any of those logits is over
    EVENT_LOGITS.
    """
    for index in range(len(out)):
        total, weights = raw[number % SLOTS, index], 1.0
        best = total
        for direction in (BACK, AHEAD):
            frame, at, weight = number, index, 1.0
            while is_mutual(links, frame, at, direction):
                link = links[frame % SLOTS, at, direction]
                frame += (2 * direction - 1) * link.frames
                if frame > newest or abs(frame - number) > _SMOOTHED:
                    break
                at, weight = link.index, weight * math.exp(-link.cost / 2)
                total, weights = total + weight * raw[frame % SLOTS, at], weights + weight
                best = max(best, raw[frame % SLOTS, at])
        out[index] = total / weights
        # A mean over the past alone would lag behind an object that comes into view.
        if newest == number and rows[number % SLOTS, index, VERDICT]:
            out[index] = max(out[index], raw[number % SLOTS, index])
        if rows[number % SLOTS, index, VERDICT] and best > tuning.EVENT_LOGITS:
            out[index] = max(out[index], BARELY)


@kernel
def _find_missing(
    counts: np.ndarray,
    links: np.ndarray,
    margins: np.ndarray,
    number: int,
    newest: int,
    out: np.ndarray,
) -> int:
    """List the recent objects that skip this frame in `out`, and return their count.

    Each row is an age in frames and a candidate's index. If later frames are known, the object must
    reappear in them. Otherwise its logit must have been over EVENT_LOGITS.
    """
    count = 0
    for age in range(1, min(_BRIDGED, number) + 1):
        slot = (number - age) % SLOTS
        for index in range(counts[slot]):
            link, margin = links[slot, index, AHEAD], margins[slot, index]
            if newest == number:
                skips = link.frames == 0 and margin > tuning.EVENT_LOGITS
            else:
                skips = age < link.frames <= newest - number + age and margin > 0
                skips = skips and margins[(slot + link.frames) % SLOTS, link.index] > 0
            if skips:
                out[count, 0], out[count, 1] = age, index
                count += 1
    return count
