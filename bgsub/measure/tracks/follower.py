"""Frame-to-frame association of blobs with tracks, through stops, misses and occlusions."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median

import numpy as np

from bgsub.measure.tracks.blobs import BOTTOM_RIGHT, TOP_LEFT, Blob, find_blobs, part_of
from bgsub.measure.tracks.ellipses import Ellipses, far_smaller, fit_ellipses
from bgsub.measure.tracks.histogram import shares
from bgsub.measure.tracks.matching import Pairing, pair
from bgsub.measure.tracks.merging import merged
from bgsub.measure.tracks.templates import TemplateMatcher
from bgsub.measure.tracks.track import Track

LONGEST_BLINK = 3  # frames for which any track in a closed arena may be missed and survive
_FIRST_ERROR = 0.012  # of the frame's diagonal: nothing is known yet of a newcomer's speed
_INSIDE_SHARE = 0.4  # of a track's box, for it to have run into a blob
_LEAST_SPARE = 0.3  # of an object's area: a blob with less spare area is no evidence of it
_WHOLE = 0.7  # of an animal's area: less may be a part of one
_DISTINCT = 5.0  # a colour this many times as frequent in one object as in the others is its own
_ARM = 2.0  # times its animals' area: a larger blob at the frame's edge may be a person's arm
_SHARING_RATIO = 3.0  # a track may share a blob for this many times its age when last alone


class Follower:
    """Tracks blobs in one direction of time. A track unseen for over `gap` seconds is dropped.

    `shape` is the frame's height and width. A known number of `objects` means a closed arena.
    """

    def __init__(self, shape: tuple[int, ...], gap: float, objects: int | None = None) -> None:
        self._shape, self._gap, self._objects = shape, gap, objects or 0
        self.closed = bool(objects)
        self._blink = LONGEST_BLINK if objects else 0
        self._serials = itertools.count(1)
        self._templates = TemplateMatcher()
        self.tracks: list[Track] = []
        self._animal_area = 0.0  # in an arena, the median of the latest confirmed tracks

    def find(self, pixels: np.ndarray, mask: np.ndarray) -> list[Blob]:
        """Return the next frame's blobs, which in a closed arena include animals at rest."""
        if self.closed:
            mask = self._templates.completed(pixels, mask, self.tracks)
        return find_blobs(pixels, mask)

    def step(self, blobs: Sequence[Blob], now: float) -> dict[Track, int]:
        """Advance the tracks by a frame. Return each one seen, with the index of its main blob."""
        self.tracks = [each for each in self.tracks if self._lives(each, now)]
        if self.closed and (
            areas := [each.usual_area for each in self.tracks if each.is_confirmed]
        ):
            self._animal_area = median(areas)
        whole = merged(blobs, self.tracks, now, self.closed)
        owners = self._update([*whole.values()], now) if self.tracks and whole else {}
        first_error = _FIRST_ERROR * math.hypot(*self._shape)
        found: dict[Track, int] = {}
        for at, (largest, blob) in enumerate(whole.items()):
            if at not in owners:
                owners[at] = [Track(next(self._serials), blob, now, first_error, self.closed)]
                self.tracks += owners[at]
            found |= dict.fromkeys(owners[at], largest)
        for track in self.tracks:
            track.missed += track not in found
        return found

    def forget(self) -> None:
        """Drop all tracks, as at a gap in the recording."""
        self.tracks = []

    def _lives(self, track: Track, now: float) -> bool:
        """Return whether a track is kept for this frame."""
        if track.missed <= self._blink:
            return True
        if not track.is_confirmed or now - track.seen_at > self._gap:
            return False
        # What went out by an edge must not pass its number on to the next thing that comes in.
        size = np.array(self._shape[::-1])
        moved = track.box + np.tile(track.shift(now), 2)
        centre = track.centre + track.shift(now)
        on_edge = (track.box[TOP_LEFT] <= 0) | (track.box[BOTTOM_RIGHT] >= size)
        leaving = (moved[TOP_LEFT] < -1) | (moved[BOTTOM_RIGHT] > size + 1)
        return not ((on_edge & leaving) | (centre < 0) | (centre > size)).any()

    def _update(self, blobs: Sequence[Blob], now: float) -> dict[int, list[Track]]:
        """Update the tracks from their blobs, and return the tracks by blob index."""
        owners = self._owners(pair(self.tracks, blobs, now), blobs, now)
        found = {at: [self.tracks[row] for row in rows] for at, rows in owners.items()}
        for at, tracks in found.items():
            for track in _replaced(blobs[at], tracks, now) if self.closed else ():
                track.missed += 1
                self.tracks.remove(track)
                tracks.remove(track)
            if len(tracks) > 1:
                _share(blobs[at], tracks, now)
            elif tracks:
                tracks[0].see(blobs[at], now)
        return {at: tracks for at, tracks in found.items() if tracks}

    def _owners(self, pairing: Pairing, blobs: Sequence[Blob], now: float) -> dict[int, list[int]]:
        """Return each blob's track indices: its matched track, and any that have run into it."""
        owners: dict[int, list[int]] = defaultdict(list)
        for row, at in pairing.blob_of.items():
            owners[at].append(row)
        for row, track in enumerate(self.tracks):
            if row in pairing.blob_of or not self._may_share(track) or track.missed > self._blink:
                continue
            at = int(pairing.overlaps[row].argmax())
            if pairing.overlaps[row, at] >= _INSIDE_SHARE * pairing.track_box_areas[row]:
                owners[at].append(row)
        if self.closed:  # elsewhere, objects change size and hide each other too much
            self._rebalance(owners, pairing, blobs)
        for at, rows in owners.items():
            if len(rows) > 1:
                rows[:] = self._plausible(rows, blobs[at].area, now) or [min(rows)]
        return owners

    def _rebalance(
        self, owners: dict[int, list[int]], pairing: Pairing, blobs: Sequence[Blob]
    ) -> None:
        """Move a track from a blob that is too small for its tracks to one that is too large.

        Matching is one to one, so it errs when an object goes straight from one group to another.
        """

        def spare_area(at: int) -> float:
            """Return a blob's area less that of the tracks that are assigned to it."""
            return blobs[at].area - sum(self.tracks[row].area for row in owners.get(at, ()))

        for at, rows in [(at, rows) for at, rows in owners.items() if len(rows) > 1]:
            inside = pairing.overlaps[rows] / pairing.track_box_areas[rows, None]
            moves = [
                (inside[place, other], rows[place], int(other))
                for place, other in np.argwhere(inside >= _INSIDE_SHARE)
                if min(-spare_area(at), spare_area(other)) > _WHOLE * self.tracks[rows[place]].area
            ]
            if moves:
                _, row, other = max(moves)
                rows.remove(row)
                owners[other].append(row)

    def _may_share(self, track: Track) -> bool:
        """Return whether a track is taken for an object when it runs into another's blob.

        A tentative one is likelier a flicker or a part, unless the arena has an animal for every
        track, and it is as large as one.
        """
        if track.is_confirmed or len(self.tracks) > self._objects:
            return track.is_confirmed
        return track.area > _WHOLE * (self._animal_area or median(t.area for t in self.tracks))

    def _plausible(self, rows: list[int], spare: float, now: float) -> list[int]:
        """Return those of a blob's tracks that are still plausible, given its area, `spare`.

        Otherwise the track of a part that has rejoined its object would last for ever.
        """
        plausible = []
        for row in sorted(rows, key=lambda row: -self.tracks[row].area):
            track = self.tracks[row]
            if spare >= _LEAST_SPARE * track.area:
                track.shown_at, track.hidden = now, 0
            else:
                track.hidden += 1
            is_lost = track.hidden > track.sightings or now - track.shown_at > self._gap
            is_overdue = now - track.alone_at > _SHARING_RATIO * (track.alone_at - track.born_at)
            if self._may_share(track) and not is_lost and (self.closed or not is_overdue):
                plausible.append(row)
                spare -= track.area
        return plausible


def _replaced(blob: Blob, tracks: Sequence[Track], now: float) -> list[Track]:
    """Return those of a blob's animals that are out of sight, as the blob is something else.

    That is an arm, which reaches in over the frame's edge, or another animal that came out from
    under a roof just where this one went in.
    """
    return [
        track
        for track in tracks
        if (
            not track.shows_in(blob, track.centre + track.shift(now))
            if blob.is_truncated and blob.area > _ARM * len(tracks) * track.usual_area
            else len(tracks) == 1 and not track.shows_in(blob)
        )
    ]


def _share(blob: Blob, tracks: Sequence[Track], now: float) -> None:
    """Update tracks that share one blob, by fitting their ellipses to it."""
    centres = np.array([track.centre + track.shift(now) for track in tracks])
    radii, angles = map(np.array, zip(*(track.ellipse for track in tracks), strict=True))
    likeness = shares(np.array([track.histogram for track in tracks]), blob.point_colours)
    found, hidden = fit_ellipses(blob.points, blob.area, Ellipses(centres, radii, angles), likeness)
    is_measured = ~far_smaller(radii)
    for row, track in enumerate(tracks):
        track.share(blob, now, found.centres[row], found.angles[row], hidden[row], is_measured[row])
    for row, track in enumerate(tracks):
        # One that met the others as it came into the picture shows its true size only now.
        if track.median_blob.is_truncated:
            own = likeness[row] > _DISTINCT * np.delete(likeness, row, axis=0).max(axis=0)
            if own.sum() > 2 and own.mean() * blob.area > track.area:
                track.grow(part_of(blob, own), now)
