"""Gap interpolation: from joined fragments to each frame's positions.

Between its fragments, an object takes its position from the follower that comes from the nearer
one. Where neither follower had it, it has no position.
"""

import heapq
from array import array
from collections import defaultdict
from collections.abc import Iterator

from bgsub.measure.sightings import Located, Sighting, Trails
from bgsub.measure.tracks.fragments import Fragment, FrameEvidence, Step


class GapInterpolator:
    """Locates the tracks in each frame. `learn` every fragment, then `interpolate` in order."""

    def __init__(self, *, closed: bool) -> None:
        self._closed = closed
        self._numbers, self._before = array("i"), array("i")  # by fragment: track, and predecessor
        self._last: dict[int, int] = {}  # each track's last fragment
        self._latest: dict[int, int] = {}  # and its latest so far
        self._current: dict[int, Fragment] = {}  # by the forward follower's tracks
        self._endings: list[tuple[float, int]] = []
        self._trails = Trails()

    def learn(self, fragment: Fragment, number: int, predecessor: int) -> None:
        """Note a fragment's track number and its predecessor's serial, as `join` yields them."""
        for column, value in (self._numbers, number), (self._before, predecessor):
            column.extend([0] * (fragment.serial + 1 - len(column)))
            column[fragment.serial] = value
        self._last[number] = fragment.serial

    def interpolate(self, evidence: FrameEvidence) -> Located:
        """Return the tracks' positions in the next frame, estimating those between fragments."""
        frame, now, after_gap = evidence.moment
        if after_gap:
            self._trails = Trails()
        self._current = {key: p for key, p in self._current.items() if p.seen_until >= now}
        starting = {fragment.serial: fragment for fragment in evidence.starting}
        found: dict[int, Step | None] = {}
        for serial, step in evidence.agreed:
            fragment = self._current[step.serial] = (
                starting.get(serial) or self._current[step.serial]
            )
            if number := self._numbers[serial]:
                self._latest[number] = serial
                # The centroid of a half-hidden object is not its centre.
                found[number] = None if self._closed and frame not in fragment.unfaded else step
                if serial in starting and serial == self._last[number]:
                    heapq.heappush(self._endings, (fragment.seen_until, number))
        guesses = defaultdict(list)
        sharers: dict[int, set[int]] = defaultdict(set)  # by blob
        for _, frames_away, number, step in sorted(self._guesses(evidence)):
            # Skip a lone track in a blob that is known to hold several other objects.
            if step.shared or len(sharers[step.blob] - {number}) < 2:
                guesses[number].append((frames_away, step))
            if step.shared:
                sharers[step.blob].add(number)
        for number, own in guesses.items():
            is_between = number in self._latest and self._latest[number] != self._last[number]
            found.setdefault(number, _best_of(own, is_between))
        sightings = [Sighting(n, 0, step.place, step.shared) for n, step in found.items() if step]
        ended = []
        while self._endings and self._endings[0][0] < now:
            _, number = heapq.heappop(self._endings)
            ended.append(number)
            del self._latest[number]
        trails = self._trails.after(now, sightings)
        regions = {n: step.region for n, step in found.items() if step and step.region}
        return Located(frame, now, sorted(sightings), trails, ended, after_gap, regions=regions)

    def _guesses(self, evidence: FrameEvidence) -> Iterator[tuple[bool, int, int, Step]]:
        """Yield (is alone, frames from its fragment, track, step) for steps outside fragments.

        Shared steps sort first, as a follower that sees two objects in a blob knows more than one
        that takes them for one.
        """
        frame, numbers, latest = evidence.moment.frame, self._numbers, self._latest
        for step in evidence.forward:
            fragment = self._current.get(step.serial)
            if fragment and latest.get(number := numbers[fragment.serial]) == fragment.serial:
                yield not step.shared, frame - fragment.last.frame, number, step
        for serial, then, step in evidence.backward:
            if (number := numbers[serial]) and latest.get(number, -1) == self._before[serial]:
                yield not step.shared, then - frame, number, step


def _best_of(guesses: list[tuple[int, Step]], is_between: bool) -> Step | None:
    """Choose from the followers' steps, each with its distance in frames from a fragment.

    A hidden object is interpolated between the two followers' predictions. It has no position
    unless it `is_between` two fragments, as it may have been carried off.
    """
    (near, step), (far, other) = guesses[0], guesses[-1]
    if not step.is_hidden:
        return step
    if not is_between:
        return None
    if not other.shared:
        return step
    place, share = step.place, near / (near + far)
    across = share * (other.place.centre_x - place.centre_x)
    down = share * (other.place.centre_y - place.centre_y)
    moved = place._replace(
        centre_x=round(place.centre_x + across, 2),
        centre_y=round(place.centre_y + down, 2),
        x=place.x + round(across),
        y=place.y + round(down),
    )
    return step._replace(place=moved)
