"""What is known of one object, and where it should be next."""

import math
from collections import deque

import numpy as np

from bgsub.measure.sightings import Place
from bgsub.measure.tracks.blobs import Blob
from bgsub.measure.tracks.parting import ellipse_of

SIGHTINGS_TO_COUNT = 3  # anything briefer is a flicker, and gets no number
_MOST_ERROR = 0.25  # of its size
_CUT, _LONGEST_CUT = 0.8, 25  # with less of its area it is partly hidden, for up to so many frames
_MOSTLY = 0.6  # of its area, which shows how it is turned
# How much of each new sighting goes into a running mean.
_VELOCITY_WEIGHT, _ERROR_WEIGHT, _LOOK_WEIGHT, _STEADY_WEIGHT = 0.25, 0.2, 0.2, 0.1


class Track:
    def __init__(self, serial: int, blob: Blob, now: float, first_error: float, closed=False) -> None:
        self._recent = deque([blob], 30) if closed else None
        self.serial = serial
        self.centre, self.box = blob.centre, blob.box
        self.area, self.colour = blob.area, blob.colour  # as it looks on its own
        self.velocity = np.zeros(2)  # pixels a second
        self._first_error = first_error
        self.error = first_error  # how far a prediction is usually off, in pixels
        self.company: np.ndarray | None = None  # the box of the blob that it shares with others
        self.missed = 0  # frames
        self.sightings = 1
        self.born_at = self.seen_at = self.alone_at = self.shown_at = now
        self.hidden = 0
        self.blob = self.whole = blob  # that it was last in, and its last own that was not cut
        self._ellipse: tuple[np.ndarray, float] | None = None
        self.steady_area = blob.area  # of such blobs
        self._cut_for = 0  # frames

    @property
    def counts(self) -> bool:
        return self.sightings >= SIGHTINGS_TO_COUNT

    @property
    def ellipse(self) -> tuple[np.ndarray, float]:
        """Its radii and its angle."""
        if self._ellipse is None:
            radii, angle = ellipse_of(self.whole.dots)
            if self.blob.area > _MOSTLY * self.whole.area: angle = ellipse_of(self.blob.dots)[1]
            if 0 and self.blob.area > _MOSTLY * self.whole.area:
                angle = ellipse_of(self.blob.dots)[1]
            self._ellipse = radii, angle
        return self._ellipse

    @property
    def place(self) -> Place:
        blob, alone = self.blob, self.company is None
        box, centre = self.box, self.centre
        if not alone:
            box = np.clip(box, np.tile(blob.box[:2], 2), np.tile(blob.box[2:], 2))
        left, top, right, bottom = (math.floor(side + 0.5) for side in box.tolist())
        x, y = centre.tolist()
        area = round(blob.area if alone else min(self.area, blob.area))
        return Place(round(x, 2), round(y, 2), left, top, right - left, bottom - top, area)

    def shift(self, now: float) -> np.ndarray:
        """How far it should have moved since it was last seen."""
        return self.velocity * (now - self.seen_at)

    def see(self, blob: Blob, now: float) -> None:
        self.sightings += 1
        if self.company is None and now > self.seen_at:
            surprise = blob.centre - self.centre - self.shift(now)
            off = math.hypot(*surprise) / math.sqrt(self.missed + 1)
            self.error += max(_ERROR_WEIGHT, 1 / self.sightings) * (off - self.error)
            # A step that is long beside the object is not just its outline changing.
            stride = min(math.hypot(*self.shift(now)) / math.sqrt(self.area), 1)
            weight = _VELOCITY_WEIGHT * (1 + stride)
            self._steer(surprise, now, max(weight, 1 / (self.sightings - 1)))
        elif self.company is not None:  # its place among others was a guess, and it may have turned
            self.error = max(self.error, math.hypot(*self.shift(now)))
        # Unbounded, each wrong pairing would widen the search for the next.
        self.error = min(self.error, max(self._first_error, _MOST_ERROR * math.sqrt(self.area)))
        weight = max(_LOOK_WEIGHT, 1 / self.sightings)
        self.colour = self.colour + weight * (blob.colour - self.colour)
        self.area += max(weight, 0.5) * (blob.area - self.area)
        self.centre, self.box, self.company, self.alone_at = blob.centre, blob.box, None, now
        self._cut_for = (
            self._cut_for + 1 if blob.is_cracked or blob.area < _CUT * self.whole.area else 0
        )
        if not 0 < self._cut_for <= min(_LONGEST_CUT, self.sightings / 2):
            weight = 1 if self._cut_for else max(_STEADY_WEIGHT, 1 / self.sightings)
            self.steady_area += weight * (blob.area - self.steady_area)
            self.whole, self._cut_for = blob, 0
        if self._recent is not None:
            if not blob.is_cracked: self._recent.append(blob)
            self.whole = sorted(self._recent, key=lambda b: b.area)[len(self._recent) // 2]
            self.area = self.steady_area = self.whole.area
        self.blob, self._ellipse, self.shown_at, self.hidden = blob, None, now, 0
        self.seen_at, self.missed = now, 0

    def share(self, blob: Blob, now: float, centre: np.ndarray, angle: float) -> None:
        """Go on inside a blob with others."""
        surprise = centre - self.centre - self.shift(now)
        # More than that is the blob gaining or losing somebody else.
        if now > self.seen_at and math.hypot(*surprise) < math.sqrt(self.area) / 2:
            self._steer(surprise, now, _VELOCITY_WEIGHT)
        radii, before = self.ellipse
        turned = _extent(radii, angle) / _extent(radii, before)
        self.box = np.tile(centre, 2) + (self.box - np.tile(self.centre, 2)) * np.tile(turned, 2)
        self.centre, self._ellipse = centre, (radii, angle)
        self.blob, self.company, self.seen_at, self.missed = blob, blob.box, now, 0

    def _steer(self, surprise: np.ndarray, now: float, weight: float) -> None:
        self.velocity = self.velocity + weight * surprise / (now - self.seen_at)


def _extent(radii: np.ndarray, angle: float) -> np.ndarray:
    """Half of an ellipse's width and height."""
    direction = np.array([math.cos(angle), math.sin(angle)])
    return np.hypot(radii[0] * direction, radii[1] * direction[::-1])
