"""A long-term appearance model of an animal in a closed arena.

It tells the animal from another that takes its place, and from ripples or a shadow in its blob. The
animal's bare blob is a recent one with nothing attached. Points are sampled pixels (see `Blob`).
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from bgsub.measure.tracks.blobs import Blob, part_of
from bgsub.measure.tracks.ellipses import MAJOR, ellipse_of, radii_away
from bgsub.measure.tracks.histogram import histogram_of, shares

_SWOLLEN = 1.15  # times its bare area
_USUAL = 0.05  # a colour with a larger share of the bare blob's histogram is the animal's
_LEAST_KEPT = 0.7  # of its bare area
_SAME_SIZE = 0.08  # in the logarithm of an area
_OFTEN, _LEAST_SIGHTINGS = 0.2, 3
_MARGIN = 1.15  # radii
_ROUNDS = 4
_MEMORY, _SIZE_MEMORY = 100, 50  # sightings: for its mean appearance, and for its bare size
_TYPICAL = 0.3  # of its points' mean histogram share: a rarer colour may be the floor's
_TRACE = 0.15  # of its area: a blob with less of its colours is something else


class Animal:
    """An animal's colour histogram, `area` and `colour`, as running means over its sightings."""

    def __init__(self, blob: Blob) -> None:
        self._histogram, self._weight = histogram_of(blob.point_colours), blob.area
        self.colour = blob.colour
        # The mean share of its own points' colours in that histogram.
        self._likeness = float(shares(self._histogram, blob.point_colours).mean())
        self.area = blob.area
        self._blobs = deque([blob], _SIZE_MEMORY)
        self._bare: Blob | None = None

    def shows_in(self, blob: Blob, near: np.ndarray | None) -> bool:
        """Return whether enough of the blob has the animal's colours, optionally `near` a point."""
        is_like = shares(self._histogram, blob.point_colours) > _TYPICAL * self._likeness
        if near is not None:
            is_like &= np.hypot(*(blob.points - near).T) < math.sqrt(self.area)
        return bool(is_like.mean() * blob.area > _TRACE * min(blob.area, self.area))

    def see(self, blob: Blob, expected: np.ndarray) -> Blob:
        """Update the model from the next blob, and return the part of it that is the animal."""
        self._blobs.append(blob)
        body = blob
        if blob.area >= _SWOLLEN * min(each.area for each in self._blobs):
            self._bare = _bare(self._blobs) or self._bare
            body = _trimmed(blob, self._bare, expected) if self._bare else blob
        # Weight by area, as a sliver's colours are mostly those of its edge.
        self._weight = self._weight * (1 - 1 / _MEMORY) + body.area
        share, histogram = body.area / self._weight, histogram_of(body.point_colours)
        self._histogram = self._histogram + share * (histogram - self._histogram)
        self.colour = self.colour + share * (body.colour - self.colour)
        self._likeness += share * (
            shares(self._histogram, body.point_colours).mean() - self._likeness
        )
        self.area += share * (body.area - self.area)
        return body


def _trimmed(blob: Blob, bare: Blob, expected: np.ndarray) -> Blob:
    """Return the part of the blob that matches the animal's `bare` blob in colour and shape."""
    if blob.area < _SWOLLEN * bare.area:
        return blob
    per_point = blob.area / len(blob.points)
    least = max(_LEAST_KEPT * bare.area / per_point, 3)
    kept = is_like = shares(histogram_of(bare.point_colours), blob.point_colours) > _USUAL
    if kept.sum() < least:
        return blob
    if kept.sum() * per_point > _SWOLLEN * bare.area:
        centre, (radii, angle) = expected, ellipse_of(bare.points)
        kept = is_like & (np.hypot(*(blob.points - centre).T) < radii[MAJOR])
        for _ in range(_ROUNDS):
            if not kept.any():
                return blob
            centre, (_, angle) = blob.points[kept].mean(axis=0), ellipse_of(blob.points[kept])
            kept = is_like & (radii_away(blob.points, centre, radii, angle) < _MARGIN)
    return part_of(blob, kept) if least <= kept.sum() < len(kept) else blob


def _bare(earlier: Sequence[Blob]) -> Blob | None:
    """Return the latest blob of the smallest frequent size, if the animal moved at that size.

    The size of a blob with something attached keeps changing. So does that of a partly hidden
    animal, unless it sits still.
    """
    sizes = np.log([each.area for each in earlier])
    is_same = np.abs(sizes[:, None] - sizes) < _SAME_SIZE
    counts = is_same.sum(axis=1)
    is_often = counts >= max(_OFTEN * len(earlier), _LEAST_SIGHTINGS)
    if not is_often.any():
        return None
    usual = np.flatnonzero(is_same[np.where(is_often, sizes, np.inf).argmin()])
    first, last = earlier[usual[0]], earlier[usual[-1]]
    return last if math.dist(first.centre, last.centre) > math.sqrt(last.area) / 2 else None
