"""Choosing the few crops that the detector sees, and labelling tracks and events by its answers."""

import math
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bgsub._settings import Settings
from bgsub.measure.events import Event
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import UNKNOWN, Label, Located, Place, Sighting, Tracked
from bgsub.media.pixels import Tone
from bgsub.recognition.detections import Detection, Detector, detect_around
from bgsub.recognition.votes import Votes

_LEAST_SIDE = 16  # pixels, along an object's longer side
_FIRST_PAUSE = 0.25  # seconds after a track's first crop; the pause doubles with each further one
_GROWTH = 3.0  # in area since a track's largest crop, which earns it another
# Rain and leaves make tracks without end, so crops that find nothing are rationed.
_BURST, _RATE = 16.0, 1.0  # so many at once, and so many more for each second of video
# With frames this many seconds apart, an object may be gone before it has a track.
_SPARSE_PERIOD = 0.49
_UNTRACKED_FRAMES = 3  # at the start of such an event, the largest object is cropped untracked
_LEAST_MOVING = 0.25  # of a track's area; with less motion than this in its box, it is stationary


@dataclass
class _Track:
    first_frame: int  # with motion
    last_frame: int
    largest: int = 0  # its largest area so far
    has_ended: bool = False
    crops: int = 0  # since it began, or since its first vote
    cropped_at: float = -math.inf
    largest_cropped: int = 0


class _Job(NamedTuple):
    frame: int
    sightings: list[Sighting]
    detections: Future[list[Detection]]


class Labeller:
    """Labels objects by running the detector on a few crops of each. Takes frames in order.

    For a file, `add` waits for the detector, so the labels do not depend on the machine's speed.
    With `real_time` it never waits: one crop at a time is worked on by a thread of its own, and
    the others are taken from later frames. All methods belong to the thread that calls `add`.

    `Delivery` drives and closes it. To label a camera's events, give it one of these:

        detector = load_detector(settings, monitor)  # before the frames flow, as it takes seconds
        labeller = Labeller(detector, settings, real_time=True)
        delivery = Delivery(receivers, settings, depth=depth, labeller=labeller)

    Each `EventNews` then has its `event.labels`, and is sent only for events that `only` keeps.
    """

    def __init__(
        self,
        detector: Detector,
        settings: Settings,
        tone: Tone | None = None,
        *,
        real_time: bool = False,
    ) -> None:
        from bgsub.measure.tracks import Tracker  # only tracks wait for SciPy

        self._detector, self._tone, self._real_time = detector, tone, real_time
        self._tracker = Tracker(settings.track_gap, settings.objects)
        self._track_gap, self._idle_from = settings.track_gap, math.inf
        self._worker = ThreadPoolExecutor(1, "labels")
        self._job: _Job | None = None
        self._tracks: dict[int, _Track] = {}
        self._votes = Votes()
        self._allowance, self._now = _BURST, -math.inf
        self._history: dict[int, list[Detection]] | None = None
        self.crop_count = 0

    def keep_detections(self) -> None:
        """Remember all detections from now on, for `labels_of_linked`."""
        self._history = {}

    def add(self, masked: Masked) -> None:
        """Take the next frame, with its activity and motion. Its own tracks are used, if any."""
        frame, activity = masked.frame, masked.activity
        assert activity is not None
        self._allowance = min(self._allowance + _RATE * max(frame.seconds - self._now, 0), _BURST)
        self._now = frame.seconds
        tracked = masked.tracked or self._follow(masked, activity.area)
        sightings = [each for each in tracked.sightings if not each.age]
        moving = _in_motion(sightings, masked) if activity.idle_area else sightings
        if not moving and activity.end_seconds - activity.seconds >= _SPARSE_PERIOD:
            moving = _untracked(masked)
        for number, _, place, _ in moving:
            first = _Track(frame.index, frame.index, has_ended=number < 0)
            track = self._tracks.setdefault(number, first)
            track.last_frame, track.largest = frame.index, max(track.largest, place.area)
        for number in self._tracks.keys() & tracked.ended:
            self._tracks[number].has_ended = True
        self._collect()
        for sighting in sorted(moving, key=self._priority, reverse=True):
            if self._job is None and self._allowance >= 1 and self._is_due(sighting):
                self._submit(masked, sighting, moving)
                self._collect(wait=not self._real_time)

    def interrupt(self) -> None:
        """Mark a gap in the recording before the next frame, so that no track continues over it."""
        self._tracker.forget()

    def is_done_with(self, event: Event, *, wait: bool = False) -> bool:
        """Return whether the detector has answered for every crop of this event."""
        self._collect(wait=wait)
        return self._job is None or self._job.frame > event.last_frame

    def labels_of(self, event: Event) -> tuple[Label, ...]:
        """Return the labels of the tracks that moved in an event, as far as they are known.

        The first is the label whose tracks are the largest together. It is `UNKNOWN` if no track
        has a label.
        """
        areas: Counter[str] = Counter()
        scores: dict[str, float] = {}
        for number, track in self._tracks.items():
            if track.first_frame <= event.last_frame and track.last_frame >= event.first_frame:
                for rank, (name, score) in enumerate(self._votes.labels_of(number)):
                    areas[name] += track.largest if rank == 0 else 0
                    scores[name] = max(scores.get(name, 0.0), score)
        return tuple(Label(name, scores[name]) for name, _ in areas.most_common()) or (UNKNOWN,)

    def label_of_track(self, number: int) -> Label:
        """Return the label so far of a track, by its number in the frames that were added."""
        return [*self._votes.labels_of(number), UNKNOWN][0]

    def labels_of_linked(self, frames: Iterable[Located]) -> dict[int, Label]:
        """Label tracks that were linked afterwards, and so have other numbers."""
        assert self._history is not None
        votes, numbers = Votes(), set()
        for located in frames:
            if detections := self._history.get(located.frame):
                votes.add(located.frame, detections, located.sightings)
                numbers |= {each.track for each in located.sightings}
        return {number: found[0] for number in numbers if (found := votes.labels_of(number))}

    def forget_before(self, frame: int | None) -> None:
        """Drop the tracks that have ended, except those with a label from this frame on."""
        awaited = {each.track for each in self._job.sightings} if self._job else ()
        for number, track in [*self._tracks.items()]:
            if not track.has_ended or number in awaited:
                continue
            if frame is None or track.last_frame < frame or not self._votes.labels_of(number):
                del self._tracks[number]
                self._votes.forget(number)

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def _follow(self, masked: Masked, area: int) -> Tracked:
        """Track this frame, unless the scene has been empty for so long that no track is left."""
        if area:
            self._idle_from = math.inf
        elif self._idle_from == math.inf:
            self._idle_from = self._now + self._track_gap + 1
        elif self._now > self._idle_from and all(t.has_ended for t in self._tracks.values()):
            return Tracked([], [])
        return self._tracker.follow(masked.frame, masked.mask)

    def _is_due(self, sighting: Sighting) -> bool:
        """Return whether this track should be cropped for the detector now."""
        track, place = self._tracks[sighting.track], sighting.place
        pause = self._now - track.cropped_at
        if max(place.width, place.height) < _LEAST_SIDE or pause < _FIRST_PAUSE:
            return False
        if place.area >= _GROWTH * track.largest_cropped:
            return True
        votes = self._votes.most_frames(sighting.track)
        return votes < 2 and pause >= _FIRST_PAUSE * 2 ** (track.crops - 1)

    def _priority(self, sighting: Sighting) -> tuple[bool, bool, float]:
        """Return a key that ranks unlabelled tracks highest, then those with a vote, then size."""
        number = sighting.track
        size = sighting.place.area / (1 + self._tracks[number].crops)
        return not self._votes.labels_of(number), self._votes.most_frames(number) > 0, size

    def _submit(self, masked: Masked, sighting: Sighting, moving: list[Sighting]) -> None:
        """Start the detector on a crop around one object, and charge it to the allowance."""
        track, place = self._tracks[sighting.track], sighting.place
        track.crops, track.cropped_at = track.crops + 1, self._now
        track.largest_cropped = max(track.largest_cropped, place.area)
        self._allowance -= 1
        self.crop_count += 1
        answer = self._worker.submit(detect_around, self._detector, masked, place, self._tone)
        self._job = _Job(masked.frame.index, moving, answer)

    def _collect(self, *, wait: bool = False) -> None:
        """Count the votes of the detector's pending job, if it is done or `wait` is set."""
        if self._job and (wait or self._job.detections.done()):
            (frame, sightings, answer), self._job = self._job, None
            detections = answer.result()
            unvoted = {each.track for each in sightings if not self._votes.most_frames(each.track)}
            voted = self._votes.add(frame, detections, sightings)
            self._allowance += bool(voted)
            for number in voted & unvoted:  # one more vote gives a label, so reset the back-off
                self._tracks[number].crops = 1
            if detections and self._history is not None:
                self._history.setdefault(frame, []).extend(detections)


def _in_motion(sightings: list[Sighting], masked: Masked) -> list[Sighting]:
    """Return the sightings that move, leaving out stationary ones such as a parked car."""
    if masked.motion is None:
        return []
    motion = masked.motion.mask().picture()

    def moving_area(place: Place) -> int:
        x, y = max(place.x, 0), max(place.y, 0)
        return int(np.count_nonzero(motion[y : y + place.height, x : x + place.width]))

    return [
        each for each in sightings if moving_area(each.place) >= _LEAST_MOVING * each.place.area
    ]


def _untracked(masked: Masked) -> list[Sighting]:
    """Return the largest object of an event's first frames, as a track of that one frame."""
    index, event = masked.frame.index, masked.event
    if masked.motion is None or event is None or index >= event.first_frame + _UNTRACKED_FRAMES:
        return []
    top, bottom, left, right, area = masked.motion.boxes[masked.motion.areas.argmax()].tolist()
    centre = (left + right - 1) / 2, (top + bottom - 1) / 2
    return [Sighting(-1 - index, 0, Place(*centre, left, top, right - left, bottom - top, area))]
