"""Fragments: stretches of a track in which forward and backward tracking both see it alone."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from bgsub.measure.sightings import Box, Place
from bgsub.measure.tracks.blobs import Blob
from bgsub.measure.tracks.follower import Follower
from bgsub.measure.tracks.track import Track

_END_FRAMES = 8  # from which the velocity and the size at an end are taken
_SLIVER, _WHOLE = 0.5, 0.85  # of that size


class Moment(NamedTuple):
    """A frame's index and time, and whether the recording has a gap just before it."""

    frame: int
    seconds: float
    after_gap: bool


class Step(NamedTuple):
    """The state of one of a follower's tracks in one frame."""

    serial: int
    blob: int
    place: Place
    shared: bool
    is_first: bool
    region: Box | None

    @classmethod
    def of(cls, track: Track, blob: int) -> "Step":
        """Record the track's present state. `blob` is the index of its blob in the frame."""
        shared = track.shares_blob
        is_first = track.sightings == 1 and not shared
        return cls(track.serial, blob, track.place, shared, is_first, track.region)

    @property
    def is_hidden(self) -> bool:
        """Whether other objects cover it, so that its place is only a prediction."""
        return self.shared and not self.region


class End(NamedTuple):
    """The object's state at the first or the last frame of a fragment."""

    frame: int
    seconds: float
    centre: np.ndarray
    velocity: np.ndarray  # pixels a frame
    area: float
    box: np.ndarray
    fading: int  # frames at this end in which it is partly hidden, as under a shelter


@dataclass
class Fragment:
    """A stretch of frames in which both followers track the same object on its own.

    `successors` has the serial of the next fragment on the forward and on the backward follower's
    track, or -1. The followers had the object in view, if only in a shared blob, from `seen_from`
    to `seen_until`.
    """

    serial: int
    first: End
    last: End
    area: float
    appearance: np.ndarray  # the mean colour, and that of each band
    successors: tuple[int, int]
    seen_until: float
    seen_from: float
    is_truncated: bool  # by the frame's edge, for most of its area
    stretch: int = 0  # of the recording, between its gaps

    @property
    def frames(self) -> int:
        return self.last.frame - self.first.frame + 1

    @property
    def unfaded(self) -> range:
        """The frames without those at the ends in which the object is partly hidden."""
        return range(self.first.frame + self.first.fading, self.last.frame + 1 - self.last.fading)


class FrameEvidence(NamedTuple):
    """All that is known of a frame before the fragments are joined."""

    moment: Moment
    agreed: list[tuple[int, Step]]  # a fragment's serial, and the forward follower's step
    forward: list[Step]  # the forward follower's steps outside fragments
    backward: list[tuple[int, int, Step]]  # the next fragment's serial and first frame, and a step
    starting: list[Fragment]


class _PartialFragment:
    """A fragment that is being built, from its last frame to its first."""

    def __init__(self, serial: int, successors: tuple[int, int], seen_until: float) -> None:
        self.serial, self._successors, self._seen_until = serial, successors, seen_until
        self._latest: list[tuple[Moment, Blob]] = []
        self._earliest: deque[tuple[Moment, Blob]] = deque(maxlen=_END_FRAMES)
        self._count, self._area, self._squares, self._appearance = 0, 0.0, 0.0, np.zeros(1)
        self._truncated_area = 0.0

    def add(self, moment: Moment, blob: Blob) -> None:
        """Extend the fragment back by one frame, in which the object is `blob`."""
        if len(self._latest) < _END_FRAMES:
            self._latest.append((moment, blob))
        self._earliest.appendleft((moment, blob))
        # Weight by area, as a sliver's colours are mostly those of its edge.
        self._count, self._area = self._count + 1, self._area + blob.area
        self._squares += blob.area**2
        self._truncated_area += blob.area * blob.is_truncated
        self._appearance = self._appearance + blob.area * np.concatenate(
            [blob.colour, blob.bands.ravel()]
        )

    def finished(self) -> Fragment:
        """Return the `Fragment`, with its two ends and its mean area and appearance."""
        first, last = _end(self._earliest), _end(self._latest)
        area, appearance = self._squares / self._area, self._appearance / self._area
        return Fragment(
            self.serial,
            first,
            last,
            area,
            appearance,
            self._successors,
            self._seen_until,
            first.seconds,
            self._truncated_area > self._area / 2,
        )


def _end(inwards: Sequence[tuple[Moment, Blob]]) -> End:
    """Summarize one end of a fragment from its frames, of which the outermost comes first."""
    (moment, blob), (inner_moment, inner) = inwards[0], inwards[-1]
    velocity = (blob.centre - inner.centre) / (moment.frame - inner_moment.frame or 1)
    area = max(each.area for _, each in inwards)
    fades = len(inwards) == _END_FRAMES and blob.area < _SLIVER * area
    fading = [each.area >= _WHOLE * area for _, each in inwards].index(True) if fades else 0
    return End(moment.frame, moment.seconds, blob.centre, velocity, area, blob.box, fading)


def trace_back(
    frames: Iterable[tuple[Moment, list[Blob], list[Step]]], follower: Follower
) -> Iterator[FrameEvidence]:
    """Track backwards, and find the fragments on which that agrees with the forward steps.

    Both `frames` and the result run from the last frame to the first.
    """
    serials = itertools.count()
    growing: dict[tuple[int, int], _PartialFragment] = {}  # by the two followers' tracks
    ahead: dict[int, tuple[int, float]] = {}  # by forward track: next fragment, last time seen
    behind: dict[int, tuple[int, int]] = {}  # by backward track: next fragment, its first frame
    later: FrameEvidence | None = None
    for moment, blobs, forward in frames:
        if later and later.moment.after_gap:
            follower.forget()
        backward = follower.step(blobs, -moment.seconds)
        alone = {blob: track for track, blob in backward.items() if not track.shares_blob}
        evidence, grown = FrameEvidence(moment, [], [], [], []), {}
        for step in forward:
            successor, until = ahead.setdefault(step.serial, (-1, moment.seconds))
            if step.shared or not (track := alone.get(step.blob)):
                evidence.forward.append(step)
            else:
                key = step.serial, track.serial
                backward_successor, _ = behind.get(track.serial, (-1, 0))
                successors = successor, backward_successor
                fragment = growing.pop(key, None) or _PartialFragment(
                    next(serials), successors, until
                )
                fragment.add(moment, track.blob)
                grown[key] = fragment
                # One follower may know an animal's body from its ripples before the other does.
                place = (
                    min(step.place, track.place, key=attrgetter("area"))
                    if follower.closed
                    else step.place
                )
                evidence.agreed.append((fragment.serial, step._replace(place=place)))
                ahead[step.serial] = fragment.serial, moment.seconds
                behind[track.serial] = fragment.serial, moment.frame
                del backward[track]
            if step.is_first:
                del ahead[step.serial]
        behind = {
            each.serial: behind[each.serial] for each in follower.tracks if each.serial in behind
        }
        evidence.backward.extend(
            (*behind[track.serial], Step.of(track, blob))
            for track, blob in backward.items()
            if track.serial in behind
        )
        if later:
            later.starting.extend(fragment.finished() for fragment in growing.values())
            yield later
        later, growing = evidence, grown
    if later:
        later.starting.extend(fragment.finished() for fragment in growing.values())
        yield later


def in_order(evidence: Iterable[FrameEvidence]) -> Iterator[Fragment]:
    """Yield the fragments by their starts, with `seen_from` and `stretch` filled in."""
    first_seen: dict[int, float] = {}
    stretch = 0
    for moment, _, _, backward, starting in evidence:
        stretch += moment.after_gap
        for serial, _, _ in backward:
            first_seen.setdefault(serial, moment.seconds)
        for fragment in starting:
            fragment.seen_from, fragment.stretch = (
                first_seen.pop(fragment.serial, fragment.seen_from),
                stretch,
            )
            yield fragment
