"""A long-term appearance model of an animal in a closed arena.

It tells the animal from another that takes its place, and from ripples or a shadow in its blob. The
animal's lean blob is a recent one with nothing attached. Dots are sampled pixels (see `Blob`).
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from bgsub.measure.tracks.blobs import Blob, part_of
from bgsub.measure.tracks.ellipses import ellipse_of, radii_away
from bgsub.measure.tracks.palette import palette_of, shares

_SWOLLEN = 1.15  # times its lean area
_USUAL = 0.05  # a colour with a larger share of the lean blob's histogram is the animal's
_LEAST_KEPT = 0.7  # of its lean area
_SAME_SIZE = 0.08  # in the logarithm of an area
_OFTEN, _LEAST_SIGHTINGS = 0.2, 3
_MARGIN = 1.15  # radii
_ROUNDS = 4
_MEMORY, _SIZE_MEMORY = 100, 50  # sightings: for its mean appearance, and for its lean size
_TYPICAL = 0.3  # of its dots' mean histogram share: a rarer colour may be the floor's
_TRACE = 0.15  # of its area: a blob with less of its colours is something else


class Animal:
    """An animal's colour histogram, `area` and `colour`, as running means over its sightings."""

    def __init__(self, blob: Blob) -> None:
        self._palette, self._weight = palette_of(blob.tints), blob.area
        self.colour = blob.colour
        self._likeness = float(shares(self._palette, blob.tints).mean())  # over its own dots
        self.area = blob.area
        self._blobs = deque([blob], _SIZE_MEMORY)
        self._lean: Blob | None = None

    def shows_in(self, blob: Blob, near: np.ndarray | None) -> bool:
        """Return whether enough of the blob has the animal's colours, optionally `near` a point."""
        is_like = shares(self._palette, blob.tints) > _TYPICAL * self._likeness
        if near is not None:
            is_like &= np.hypot(*(blob.dots - near).T) < math.sqrt(self.area)
        return bool(is_like.mean() * blob.area > _TRACE * min(blob.area, self.area))

    def see(self, blob: Blob, expected: np.ndarray) -> Blob:
        """Update the model from the next blob, and return the part of it that is the animal."""
        self._blobs.append(blob)
        body = blob
        if blob.area >= _SWOLLEN * min(each.area for each in self._blobs):
            self._lean = _lean(self._blobs) or self._lean
            body = _trimmed(blob, self._lean, expected) if self._lean else blob
        # Weight by area, as a sliver's colours are mostly those of its edge.
        self._weight = self._weight * (1 - 1 / _MEMORY) + body.area
        share, palette = body.area / self._weight, palette_of(body.tints)
        self._palette = self._palette + share * (palette - self._palette)
        self.colour = self.colour + share * (body.colour - self.colour)
        self._likeness += share * (shares(self._palette, body.tints).mean() - self._likeness)
        self.area += share * (body.area - self.area)
        return body


def _trimmed(blob: Blob, lean: Blob, expected: np.ndarray) -> Blob:
    """Return the part of the blob that matches the animal's `lean` blob in colour and shape."""
    if blob.area < _SWOLLEN * lean.area:
        return blob
    per_dot = blob.area / len(blob.dots)
    least = max(_LEAST_KEPT * lean.area / per_dot, 3)
    kept = is_like = shares(palette_of(lean.tints), blob.tints) > _USUAL
    if kept.sum() < least:
        return blob
    if kept.sum() * per_dot > _SWOLLEN * lean.area:
        centre, (radii, angle) = expected, ellipse_of(lean.dots)
        kept = is_like & (np.hypot(*(blob.dots - centre).T) < radii[0])
        for _ in range(_ROUNDS):
            if not kept.any():
                return blob
            centre, angle = blob.dots[kept].mean(axis=0), ellipse_of(blob.dots[kept])[1]
            kept = is_like & (radii_away(blob.dots, centre, radii, angle) < _MARGIN)
    return part_of(blob, kept) if least <= kept.sum() < len(kept) else blob


def _lean(earlier: Sequence[Blob]) -> Blob | None:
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
