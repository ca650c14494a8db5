"""Merging of blobs that are parts of one object, cut apart by a pole or a flaw in the mask."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from bgsub.measure.tracks.blobs import Blob, columns, joined, shared_areas
from bgsub.measure.tracks.ellipses import radii_away
from bgsub.measure.tracks.track import Track

_PART = 0.7  # of an object's area: a larger blob is no mere part of it
_MARGIN = 1.35  # radii, within which its parts are expected
_INSIDE = 0.5  # of a part's points must lie within that margin
_SMALL_PART = 0.15  # of a blob's area
_WIDEST_GAP = 0.25  # of a blob's size, between it and a small part of it
_ALL_THERE, _COMPANION = 0.92, 0.25  # of its area
_OUTWARDS = np.array([-1, -1, 1, 1])  # for a box
_UNLIKE = 100.0  # grey levels between two colours
_LIKE_AREA = np.log(2)


def merged(
    blobs: Sequence[Blob], tracks: Sequence[Track], now: float, closed: bool
) -> dict[int, Blob]:
    """Merge the blobs that belong to one object. `blobs` come largest first.

    Each blob in the result is keyed by the index of its largest part.
    """
    if len(blobs) < 2:
        return dict(enumerate(blobs))
    _, boxes, areas, colours = columns(blobs)
    groups, is_claimed = DisjointSet(range(len(blobs))), np.zeros(len(blobs), bool)

    def merge(part: int, main: int) -> None:
        """Put two blobs in one group, unless they may be an animal and a person's arm."""
        # In a closed arena, what is cut by the edge may be an arm, with an animal beside it.
        is_arm = closed and blobs[main].is_truncated and not blobs[part].is_truncated
        if not (is_arm and math.dist(colours[part], colours[main]) > _UNLIKE):
            groups.merge(part, main)

    if tracks:
        shifts = np.array([track.shift(now) for track in tracks])
        expected = np.array([track.box for track in tracks]) + np.tile(shifts, 2)
        touching = shared_areas(expected + _OUTWARDS, boxes) > 0
        sizes = np.array([[track.area] for track in tracks])
        confirmed = np.array([track.is_confirmed for track in tracks])
        # A small object of its own may pass a large one.
        is_claimed = (touching & (np.abs(np.log(areas / sizes)) < _LIKE_AREA))[confirmed].any(
            axis=0
        )
        whole = (touching & (areas > _PART * sizes) & (areas < sizes / _PART)).any(axis=0)
        # A post may be as wide as the object, but what another track expects is not its own.
        own = shared_areas(expected + np.sqrt(2 * sizes) * _OUTWARDS, boxes) > 0
        own &= touching[confirmed].sum(axis=0) == touching
        for row in np.flatnonzero((own.sum(axis=1) > 1) & confirmed).tolist():
            around = {at: blobs[at] for at in np.flatnonzero(own[row]).tolist()}
            for one, other in tracks[row].occluder_edges.parts(around, shifts[row]):
                merge(one, other)
                is_claimed[[one, other]] = True
        for row in np.flatnonzero((touching.sum(axis=1) > 1) & confirmed).tolist():
            near = np.flatnonzero(touching[row]).tolist()
            if whole[near].all():
                continue
            for one, other in _parts(tracks[row], {at: blobs[at] for at in near}, whole, now):
                merge(one, other)
                is_claimed[one] = True
    if (hosts := np.flatnonzero(areas * _SMALL_PART >= areas[-1])).size:
        reach = _WIDEST_GAP * np.sqrt(areas[hosts, None]) * _OUTWARDS
        beside = shared_areas(boxes[hosts] + reach, boxes) > 0
        beside &= (areas <= _SMALL_PART * areas[hosts, None]) & ~is_claimed
        for at in np.flatnonzero(beside.any(axis=0)).tolist():
            merge(at, int(hosts[beside[:, at].argmax()]))
    parts = sorted(map(sorted, groups.subsets()))
    return {each[0]: joined([blobs[at] for at in each]) for each in parts}


def _parts(
    track: Track, near: dict[int, Blob], whole: np.ndarray, now: float
) -> list[tuple[int, int]]:
    """Return (part, main) index pairs for the small blobs in a track's predicted ellipse.

    The main blob is the one that fills the most of the ellipse.
    """
    centre, (radii, angle) = track.centre + track.shift(now), track.ellipse
    away = {at: radii_away(blob.points, centre, radii, angle) for at, blob in near.items()}
    main = max(near, key=lambda at: near[at].area * np.mean(away[at] < 1))
    parts = [
        at
        for at, blob in near.items()
        if not whole[at]
        and blob.area < _PART * track.area
        and np.mean(away[at] < _MARGIN) >= _INSIDE
    ]
    # If no area is missing, nothing hides the object: these are two objects that separate.
    total = sum(near[at].area for at in {main, *parts})
    if near[main].area < track.area and total > _ALL_THERE * track.area:
        parts = [at for at in parts if near[at].area < _COMPANION * track.area]
    return [(at, main) for at in parts]
