"""Joining of fragments into tracks, as a minimum-cost assignment.

It is solved in a sliding window of fragments, of which the last serve only as look-ahead.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.optimize import linear_sum_assignment

from bgsub.measure.tracks.fragments import Fragment
from bgsub.measure.tracks.links import link_costs
from bgsub.measure.tracks.survey import Scene
from bgsub.measure.tracks.track import SIGHTINGS_TO_CONFIRM

_WINDOW, _LOOK_AHEAD = 600, 200  # fragments
_NEW_TRACK = 16.0
_NEW_OBJECT = 34.0  # in a closed arena, where it is likelier that one has come back
# Rewards for putting a fragment in a track: per frame, and in a closed arena for its usual size.
_SIGHTING, _LIKE_THE_OTHERS = _NEW_TRACK / (SIGHTINGS_TO_CONFIRM - 0.1), 32.0
_SPECK = 0.1  # of the usual area: what is smaller must last longer, or go somewhere
_GIANT = 3.0  # times the size limit of an arena's objects, for a blob clear of the frame's edge
_LEAST_TRAVEL = 4.0  # of its own sizes
_MEMORY = 200  # frames, over which a track's appearance is averaged


def join(fragments: Iterable[Fragment], scene: Scene) -> Iterator[tuple[Fragment, int, int]]:
    """Yield each fragment with its track's number and its predecessor's serial.

    `fragments` come in order of their starts. Tracks are numbered from 1, and 0 means none. A
    fragment without a predecessor has -1.
    """
    fragments = iter(fragments)
    tails: dict[int, tuple[Fragment, int]] = {}  # each track's last fragment, and its total frames
    window: list[Fragment] = []
    count = 0
    while window := window + list(islice(fragments, _WINDOW - len(window))):
        if not scene.objects:
            since = min(fragment.seen_from for fragment in window) - scene.gap
            successors = {fragment.serial for fragment in window}
            tails = {
                number: (tail, length)
                for number, (tail, length) in tails.items()
                if tail.seen_until >= since or successors.intersection(tail.successors)
            }
        unused = scene.objects - count if scene.objects else 0
        rows = _predecessors([tail for tail, _ in tails.values()], window, scene, unused)
        settled = len(window) if len(window) < _WINDOW else _WINDOW - _LOOK_AHEAD
        numbers = [*tails]  # of each row
        for fragment, row in zip(window[:settled], rows, strict=False):
            predecessor = -1
            if row is None:
                number = 0
            elif row < 0:
                number = count = count + 1
                tails[number] = fragment, fragment.frames
            else:
                tail, length = tails[number := numbers[row]]
                tails[number] = _with_memory(fragment, tail, length), length + fragment.frames
                predecessor = tail.serial
            numbers.append(number)
            yield fragment, number, predecessor
        window = window[settled:]


def _with_memory(fragment: Fragment, tail: Fragment, length: int) -> Fragment:
    """Return the fragment with its appearance and area averaged with those of its track so far."""
    share = fragment.frames / (fragment.frames + min(length, _MEMORY))
    appearance = tail.appearance + share * (fragment.appearance - tail.appearance)
    return replace(
        fragment, appearance=appearance, area=tail.area + share * (fragment.area - tail.area)
    )


def _predecessors(
    tails: list[Fragment], window: list[Fragment], scene: Scene, unused: int
) -> list[int | None]:
    """Solve the assignment, and return the predecessor of each fragment in the window.

    That is an index into `tails + window`, -1 if the fragment begins a track, or None if it is in
    no track. `unused` is how many track numbers are left in a closed arena.
    """
    count, old = len(window), len(tails)
    births = np.full((min(unused, count), count), _NEW_OBJECT)
    if not scene.objects:
        births = np.where(np.eye(count), _NEW_TRACK, np.inf)
    costs = np.vstack([link_costs([*tails, *window], window, scene), births])
    costs -= [_reward(fragment, scene) for fragment in window]
    # A fragment that follows itself is left out, and nothing else can follow it.
    costs[old + np.arange(count), np.arange(count)] = 0
    _, rows = linear_sum_assignment(costs.T)
    return [
        None if row == old + at else -1 if row >= old + count else row
        for at, row in enumerate(rows.tolist())
    ]


def _reward(fragment: Fragment, scene: Scene) -> float:
    """Return the reward for putting a fragment in a track, from its length, size and travel."""
    reward, size = _SIGHTING * fragment.frames, fragment.area / scene.usual_area
    if scene.objects:
        if size > (1 + scene.objects) * (1 if fragment.is_truncated else _GIANT):
            return -_NEW_OBJECT  # larger than all of them together: an arm, or a lid
        return (reward + _LIKE_THE_OTHERS * (not fragment.is_truncated)) * min(size, 1) ** 2
    travel = math.dist(fragment.first.centre, fragment.last.centre) ** 2 / (
        _LEAST_TRAVEL**2 * fragment.area
    )
    return reward * min(max(size / _SPECK, travel), 1) ** 2
