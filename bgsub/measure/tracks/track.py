"""The state of one tracked object, and the prediction of its next position."""

import math
from collections import deque
from operator import attrgetter

import numpy as np

from bgsub.measure.sightings import Box, Place
from bgsub.measure.tracks.animal import Animal
from bgsub.measure.tracks.blobs import BOTTOM_RIGHT, TOP_LEFT, Blob
from bgsub.measure.tracks.ellipses import MAJOR, MINOR, ellipse_of
from bgsub.measure.tracks.histogram import histogram_of
from bgsub.measure.tracks.occlusion import OccluderEdges

SIGHTINGS_TO_CONFIRM = 3  # anything briefer is a flicker, and gets no number
_MOST_ERROR = 0.25  # of its size
_SHAPE_MEMORY = 20  # sightings
_MOSTLY = 0.6  # of its area must show for its angle to be measured
# How much of each new sighting goes into a running mean.
_VELOCITY_WEIGHT, _ERROR_WEIGHT, _APPEARANCE_WEIGHT = 0.25, 0.2, 0.2


class Track:
    """One object in a `Follower`: its position, velocity, shape and colour."""

    def __init__(
        self, serial: int, blob: Blob, now: float, first_error: float, closed: bool
    ) -> None:
        self.serial = serial
        self.centre, self.box = blob.centre, blob.box
        self.colour = blob.colour  # running mean, from frames in which it is alone
        self.velocity = np.zeros(2)  # pixels a second
        self._first_error = first_error
        self.error = first_error  # how far a prediction is usually off, in pixels
        self.blob = blob  # that it was last in
        self._body = blob  # the part of that which is the object
        self._animal = Animal(blob) if closed else None
        self._origin, self.has_travelled = blob.centre, False
        self.shares_blob = False  # with other tracks
        self.is_covered = False  # by those, so that its position is only a prediction
        self._histogram: np.ndarray | None = None
        self.sightings = 1  # on its own
        self._shared_sightings = 0  # in a shared blob, and not covered
        self.missed = self.hidden = 0  # frames in a row: in no blob, and wholly covered by others
        self.born_at = self.seen_at = self.alone_at = self.shown_at = now
        self._shapes = deque([blob], _SHAPE_MEMORY)
        self._frames_in_parts = 0
        self.occluder_edges = OccluderEdges()
        self.median_blob = blob  # its recent blob of median area, which stands for its shape
        self._ellipse: tuple[np.ndarray, float] | None = None

    @property
    def is_confirmed(self) -> bool:
        """Whether it has been seen often enough to be an object. Until then it is tentative."""
        return self.sightings + self._shared_sightings >= SIGHTINGS_TO_CONFIRM

    @property
    def area(self) -> float:
        return self.median_blob.area

    @property
    def usual_area(self) -> float:
        """Its long-run mean area in a closed arena, and otherwise its recent median area."""
        return self._animal.area if self._animal else self.area

    @property
    def usual_colour(self) -> np.ndarray:
        return self._animal.colour if self._animal else self.colour

    @property
    def ellipse(self) -> tuple[np.ndarray, float]:
        """The radii and the angle of its ellipse."""
        if self._ellipse is None:
            radii, angle = ellipse_of(self.median_blob.points)
            if self.blob.area > _MOSTLY * self.median_blob.area:
                _, angle = ellipse_of(self.blob.points)
            self._ellipse = radii, angle
        return self._ellipse

    @property
    def histogram(self) -> np.ndarray:
        if self._histogram is None:
            self._histogram = histogram_of(self.median_blob.point_colours)
        return self._histogram

    @property
    def region(self) -> Box | None:
        """The box of the blob that it shares, if it shows there."""
        return tuple(self.blob.box.tolist()) if self.shares_blob and not self.is_covered else None

    @property
    def place(self) -> Place:
        """Its centre, box and area in this frame, which are estimates if it shares a blob."""
        centre, box, area = self._body.centre, self._body.box, self._body.area
        if self.shares_blob:
            shared = self.blob.box
            box = np.clip(self.box, np.tile(shared[TOP_LEFT], 2), np.tile(shared[BOTTOM_RIGHT], 2))
            centre, area = self.centre, min(self.area, self.blob.area)
        left, top, right, bottom = [math.floor(side + 0.5) for side in box.tolist()]
        x, y = centre.tolist()
        return Place(round(x, 2), round(y, 2), left, top, right - left, bottom - top, round(area))

    def shift(self, now: float) -> np.ndarray:
        """Return its predicted displacement since it was last seen."""
        return self.velocity * (now - self.seen_at)

    def shows_in(self, blob: Blob, near: np.ndarray | None = None) -> bool:
        """Return whether the blob has its colours. Outside a closed arena this is always true."""
        return not (self._animal and self.is_confirmed) or self._animal.shows_in(blob, near)

    def see(self, blob: Blob, now: float) -> None:
        """Update the track from a blob that it has to itself.

        In a closed arena, `place` then covers only the part of the blob that matches the animal.
        """
        expected = (self.centre if self.shares_blob else self._body.centre) + self.shift(now)
        self._body = self._animal.see(blob, expected) if self._animal else blob
        self.has_travelled |= math.dist(blob.centre, self._origin) > math.sqrt(self.area)
        self.sightings += 1
        if not self._animal:
            self.occluder_edges.see(blob, self.shift(now))
        if self.shares_blob:  # its position in the shared blob was a guess, and it may have turned
            self.error = max(self.error, math.hypot(*self.shift(now)))
        elif now > self.seen_at:
            error = blob.centre - self.centre - self.shift(now)
            off = math.hypot(*error) / math.sqrt(self.missed + 1)
            self.error += max(_ERROR_WEIGHT, 1 / self.sightings) * (off - self.error)
            # A step that is long beside the object is not just its outline changing.
            stride = min(math.hypot(*self.shift(now)) / math.sqrt(self.area), 1)
            weight = _VELOCITY_WEIGHT * (1 + stride)
            self._steer(error, now, max(weight, 1 / (self.sightings - 1)))
        # Unbounded, each wrong pairing would widen the search for the next.
        self.error = min(self.error, max(self._first_error, _MOST_ERROR * math.sqrt(self.area)))
        weight = max(_APPEARANCE_WEIGHT, 1 / self.sightings)
        self.colour = self.colour + weight * (blob.colour - self.colour)
        self._learn_shape(blob)
        self.centre, self.box, self.blob, self._ellipse = blob.centre, blob.box, blob, None
        self.seen_at = self.alone_at = self.shown_at = now
        self.shares_blob = self.is_covered = False
        self.missed, self.hidden, self._histogram = 0, 0, None

    def share(
        self,
        blob: Blob,
        now: float,
        centre: np.ndarray,
        angle: float,
        is_covered: bool,
        is_measured: bool,
    ) -> None:
        """Update the track from its estimated `centre` and `angle` in a shared blob.

        The velocity changes only if the position `is_measured`.
        """
        self.is_covered = is_covered
        self._shared_sightings += not is_covered
        error = centre - self.centre - self.shift(now)
        # A larger error comes from the blob gaining or losing another object.
        if is_measured and now > self.seen_at and math.hypot(*error) < math.sqrt(self.area) / 2:
            self._steer(error, now, _VELOCITY_WEIGHT)
        radii, before = self.ellipse
        turned = _extent(radii, angle) / _extent(radii, before)
        self.box = np.tile(centre, 2) + (self.box - np.tile(self.centre, 2)) * np.tile(turned, 2)
        self.centre, self._ellipse = centre, (radii, angle)
        self.blob, self.shares_blob, self.seen_at, self.missed = blob, True, now, 0

    def grow(self, part: Blob, now: float) -> None:
        """Take this part of a shared blob as the track's shape and position."""
        self._shapes, self.median_blob = deque([part], _SHAPE_MEMORY), part
        self.centre, self.box, self.alone_at = part.centre, part.box, now
        self._ellipse = ellipse_of(part.points)

    def _learn_shape(self, blob: Blob) -> None:
        """Add the blob to its recent shapes, and update `median_blob`."""
        # Wait before learning a shape in parts, or two objects that separate would stay one.
        self._frames_in_parts = self._frames_in_parts + 1 if blob.is_in_parts else 0
        if not 0 < self._frames_in_parts <= min(_SHAPE_MEMORY, self.sightings / 2):
            if self._shapes[-1].is_truncated:  # it is coming in, and was larger than it looked
                kept = (
                    each for each in self._shapes if not each.is_truncated or each.area > blob.area
                )
                self._shapes = deque(kept, _SHAPE_MEMORY)
            self._shapes.append(blob)
            self.median_blob = sorted(self._shapes, key=attrgetter("area"))[len(self._shapes) // 2]

    def _steer(self, error: np.ndarray, now: float, weight: float) -> None:
        """Correct the velocity by a share of the prediction error, which is given in pixels."""
        self.velocity = self.velocity + weight * error / (now - self.seen_at)


def _extent(radii: np.ndarray, angle: float) -> np.ndarray:
    """Return half the width and height of an ellipse's bounding box."""
    direction = np.array([math.cos(angle), math.sin(angle)])
    return np.hypot(radii[MAJOR] * direction, radii[MINOR] * direction[::-1])
