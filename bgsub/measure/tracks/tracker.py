"""Giving each object a number, and keeping it through pauses, gaps and meetings."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bgsub.measure.sightings import Sighting, Tracked, Trail
from bgsub.measure.tracks.blobs import Blob, distance_between, find_blobs, joined
from bgsub.measure.tracks.matching import Pairing, pair
from bgsub.measure.tracks.track import SIGHTINGS_TO_COUNT, Track
from bgsub.media.frame import Frame

_FIRST_ERROR = 0.012  # of the frame's diagonal: nothing is known yet of a newcomer's speed
_INSIDE_SHARE = 0.4  # of a track's box, for it to have run into a blob
_PIECE_SHARE = 0.6  # of a blob's box, for it to be a piece of a track
_WIDEST_CRACK = 0.3  # of an object's size
_MOST_GROWTH = 1.25  # of its area, with a piece from outside its box
_LEAST_ROOM = 0.6  # of its objects' areas: a smaller blob is no evidence that all are in it
_COMPANY_RATIO = 3.0  # it is believed to be among others for this many times as long as it was seen


class Tracker:
    """Uses past frames only. An object that is unseen for over `gap` seconds is forgotten."""

    def __init__(self, gap: float) -> None:
        self._gap = gap
        self._tracks: list[Track] = []
        self._count = 0

    def follow(self, frame: Frame, mask: np.ndarray) -> Tracked:
        now, blobs = frame.seconds, find_blobs(frame.pixels, mask)
        self._tracks = [each for each in self._tracks if self._lives(each, now, mask.shape)]
        unclaimed = self._update(blobs, now, mask.shape) if self._tracks and blobs else blobs
        for track in self._tracks:
            track.missed += not track.untold or track.seen_at != now
        first_error = _FIRST_ERROR * math.hypot(*mask.shape)
        self._tracks += (Track(blob, now, first_error) for blob in unclaimed)
        return self._tell()

    def forget(self) -> None:
        """Whatever is seen from now on gets a new number."""
        self._tracks = []

    def _lives(self, track: Track, now: float, shape: tuple[int, ...]) -> bool:
        if not track.missed:
            return True
        if not track.number or now - track.seen_at > self._gap:
            return False
        # What went out by an edge must not pass its number on to the next thing that comes in.
        size = np.array(shape[::-1])
        moved = track.box + np.tile(track.shift(now), 2)
        centre = track.centre + track.shift(now)
        on_edge = (track.box[:2] <= 0) | (track.box[2:] >= size)
        leaving = (moved[:2] < -1) | (moved[2:] > size + 1)
        return not ((on_edge & leaving) | (centre < 0) | (centre > size)).any()

    def _update(self, blobs: Sequence[Blob], now: float, shape: tuple[int, ...]) -> list[Blob]:
        """Move the tracks on, and return the blobs that belong to none."""
        pairing = pair(self._tracks, blobs, now)
        owners = self._owners(pairing, blobs, now)
        pieces = {row: [blobs[at]] for at, (row, *others) in owners.items() if not others}
        unclaimed = [
            blob
            for at, blob in enumerate(blobs)
            if at not in owners and not self._attach(blob, at, pairing, pieces, shape)
        ]
        for row, own in pieces.items():
            self._tracks[row].see(joined(own), now)
        for at, rows in owners.items():
            if len(rows) > 1:
                _share(blobs[at], [self._tracks[row] for row in rows], now)
        return unclaimed

    def _owners(self, pairing: Pairing, blobs: Sequence[Blob], now: float) -> dict[int, list[int]]:
        """Each blob's tracks: the one paired with it, and any that have run into it."""
        owners: dict[int, list[int]] = defaultdict(list)
        for row, at in pairing.blob_of.items():
            owners[at].append(row)
        for row, track in enumerate(self._tracks):
            if row in pairing.blob_of or not track.number or track.missed:
                continue
            at = int(pairing.overlaps[row].argmax())
            if pairing.overlaps[row, at] >= _INSIDE_SHARE * pairing.track_box_areas[row]:
                owners[at].append(row)
        for at, rows in owners.items():
            if len(rows) > 1:
                crowded = blobs[at].area < _LEAST_ROOM * sum(self._tracks[row].area for row in rows)
                believed = [row for row in rows if self._is_believed(row, now, crowded)]
                rows[:] = believed or [min(rows)]
        return owners

    def _is_believed(self, row: int, now: float, crowded: bool) -> bool:
        """A splinter that has grown back onto its object must not ride along for ever."""
        track = self._tracks[row]
        allowed = _COMPANY_RATIO * (track.alone_at - track.born_at)
        allowed = min(allowed, self._gap) if crowded else allowed
        return bool(track.number) and now - track.alone_at <= allowed

    def _attach(
        self,
        blob: Blob,
        at: int,
        pairing: Pairing,
        pieces: dict[int, list[Blob]],
        shape: tuple[int, ...],
    ) -> bool:
        """Give a blob to the object that it has cracked off, as behind a pole, if there is one."""
        inside = pairing.overlaps[:, at] >= _PIECE_SHARE * pairing.blob_box_areas[at]
        for row in np.flatnonzero(pairing.close[:, at]).tolist():
            if not (own := pieces.get(row)):
                continue
            area = self._tracks[row].area
            fits = blob.area + sum(piece.area for piece in own) <= _MOST_GROWTH * area
            entering = (blob.box[:2] <= 0).any() or (blob.box[2:] >= shape[::-1]).any()
            crack = min(distance_between(blob.box, piece.box) for piece in own)
            if (inside[row] or (fits and not entering)) and crack <= _WIDEST_CRACK * math.sqrt(
                area
            ):
                own.append(blob)
                return True
        return False

    def _tell(self) -> Tracked:
        sightings, trails = [], []
        for track in self._tracks:
            if not track.number and len(track.untold) >= SIGHTINGS_TO_COUNT:
                self._count = track.number = self._count + 1
            if track.number and track.untold:
                places, track.untold = track.untold, []
                sightings += [
                    Sighting(track.number, age, place) for age, place in enumerate(places[::-1])
                ]
                path = [centre for _, centre in track.trail]
                trails.append(Trail(track.number, places[-1], path))
        return Tracked(sightings, trails)


def _share(blob: Blob, tracks: Sequence[Track], now: float) -> None:
    """Each side of the blob is that of the object which is expected furthest towards it."""
    expected = np.array([track.box + np.tile(track.shift(now), 2) for track in tracks])
    outermost = np.concatenate([expected[:, :2].argmin(axis=0), expected[:, 2:].argmax(axis=0)])
    for position, track in enumerate(tracks):
        track.share(blob, now, outermost == position)
