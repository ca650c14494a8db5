"""Voting on each track's labels, from the detections in a few frames."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bgsub.measure.sightings import Label, Place, Sighting
from bgsub.recognition.detections import Detection

# Overlaps are intersection over union.
_LEAST_OVERLAP = 0.25  # of a track with the detection that fits it best
# A detection that lies inside a track needs less: it is one of a group, or comes with its shadow.
_LEAST_INSIDE, _LEAST_OVERLAP_INSIDE = 0.8, 0.15
# Leaves and water sometimes fool a detector, so a label takes two frames, or one clear detection.
_PLAIN_SCORE, _PLAIN_OVERLAP = 0.95, 0.6
_MOST_FRAMES = 8  # that are remembered


class _Vote(NamedTuple):
    score: float
    overlap: float


class Votes:
    """Counts each detection as a vote for its label, on the track that it overlaps most."""

    def __init__(self) -> None:
        self._votes: dict[int, dict[str, dict[int, _Vote]]] = {}  # by track, label and frame

    def add(
        self, frame: int, found: Sequence[Detection], sightings: Sequence[Sighting]
    ) -> set[int]:
        """Take one frame's detections, and return the tracks that they belong to."""
        matches = [*_matches(found, sightings)]
        for track, name, vote in matches:
            votes = self._votes.setdefault(track, {}).setdefault(name, {})
            if len(votes) < _MOST_FRAMES:
                votes[frame] = max(votes.get(frame, vote), vote, key=_weight)
        return {track for track, _, _ in matches}

    def labels_of(self, track: int) -> list[Label]:
        """Return a track's labels, the best supported first. A cyclist may well have two."""
        ranked = []
        for name, by_frame in self._votes.get(track, {}).items():
            votes = [*by_frame.values()]
            is_plain = votes[0].score >= _PLAIN_SCORE and votes[0].overlap >= _PLAIN_OVERLAP
            if len(votes) > 1 or is_plain:
                score = round(sum(vote.score for vote in votes) / len(votes), 2)
                ranked.append((-sum(map(_weight, votes)), Label(name, score)))
        return [label for _, label in sorted(ranked)]

    def most_frames(self, track: int) -> int:
        """Return in how many frames a track got its most frequent vote."""
        return max(map(len, self._votes.get(track, {}).values()), default=0)

    def forget(self, track: int) -> None:
        self._votes.pop(track, None)


def _matches(
    found: Sequence[Detection], sightings: Sequence[Sighting]
) -> Iterator[tuple[int, str, _Vote]]:
    """Yield (track, label, vote) for each detection that fits a track well enough."""
    for detection in found if sightings else ():
        nearest = max(sightings, key=lambda each: _overlap(detection, each.place))
        place = nearest.place
        overlap = _overlap(detection, place)
        is_inside = _shared_area(detection, place) >= _LEAST_INSIDE * detection.area
        # Somebody who walks past a parked car overlaps that too, but fits another detection better.
        fits_best = all(_overlap(other, place) <= overlap for other in found)
        least = _LEAST_OVERLAP_INSIDE if is_inside else _LEAST_OVERLAP
        if overlap >= least and (is_inside or fits_best):
            yield nearest.track, detection.label, _Vote(detection.score, overlap)


def _weight(vote: _Vote) -> float:
    return vote.score * vote.overlap


def _shared_area(detection: Detection, place: Place) -> float:
    """Return the area of the intersection of a detection's box and an object's."""
    across = min(detection.right, place.x + place.width) - max(detection.left, place.x)
    down = min(detection.bottom, place.y + place.height) - max(detection.top, place.y)
    return max(across, 0) * max(down, 0)


def _overlap(detection: Detection, place: Place) -> float:
    """Return the intersection over union of a detection's box and an object's."""
    shared = _shared_area(detection, place)
    return shared / (detection.area + place.width * place.height - shared)
