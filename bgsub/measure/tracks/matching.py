"""Assignment of blobs to tracks, at the least cost in position, size and colour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from bgsub.measure.tracks.blobs import Blob, box_areas, columns, shared_areas
from bgsub.measure.tracks.track import Track

_LEAST_ERROR = 0.15  # of an object's size: its centre moves this much when its outline changes
_SWERVE = 0.2  # of its last step
_REACH = 4.0  # usual errors, beyond the object's own size
_LOST_REACH = 1.5  # times as many, once it has gone unseen
_UNSEEN_UNCERTAINTY = 0.15  # of the predicted displacement since it was last seen
_SIZE_JUMP = np.log(4)  # a blob that is this much larger or smaller must at least overlap
_COLOUR_JUMP = 60.0  # and so must one whose colour is this many grey levels off
_COLOUR_NOISE = 12.0  # grey levels
# Costs, roughly negative log-likelihoods.
_STOPPING, _NEWCOMER, _UNPAIRED = 2.5, 3.0, 16.0


class Pairing(NamedTuple):
    """The result of `pair`. `blob_of` maps a track's index to its blob's.

    `overlaps` has the intersection area of each track's predicted box with each blob's box.
    """

    blob_of: dict[int, int]
    overlaps: np.ndarray
    track_box_areas: np.ndarray


def pair(tracks: Sequence[Track], blobs: Sequence[Blob], now: float) -> Pairing:
    """Match tracks to blobs one to one. A track or a blob may stay unmatched."""
    centres, boxes, areas, colours = columns(blobs)

    def column(name: str) -> np.ndarray:
        return np.array([getattr(track, name) for track in tracks])

    shifts = np.array([track.shift(now) for track in tracks])
    expected = column("box") + np.tile(shifts, 2)
    overlaps = shared_areas(expected, boxes)
    sizes, missed = np.sqrt(box_areas(expected)), column("missed")
    steps = np.hypot(*shifts.T) / (missed + 1)
    usual = np.maximum.reduce([column("error"), _LEAST_ERROR * sizes, _SWERVE * steps]).clip(1)
    errors = usual * np.sqrt(missed + 1)
    errors += _UNSEEN_UNCERTAINTY * np.hypot(*shifts.T) * (missed > 0)
    # A track in a shared blob may have turned, and be anywhere in that blob.
    shares_blob = np.array([track.shares_blob for track in tracks])
    last_boxes = np.array([each.blob.box if each.shares_blob else each.box for each in tracks])
    errors = np.where(shares_blob, np.maximum(errors, sizes / 2), errors)
    errors, sizes = errors[:, None], sizes[:, None]

    onward = cdist(column("centre") + shifts, centres)
    stopped = cdist(column("centre"), centres)
    growth = np.abs(np.log(areas / column("area")[:, None]))
    colour_change = cdist(column("colour"), colours) / np.sqrt(3)
    costs = (
        np.minimum(robust_cost(onward / errors), robust_cost(stopped / errors) + _STOPPING)
        + 2 * np.log(errors / sizes + _LEAST_ERROR)
        + robust_cost(2 * growth)
        + robust_cost(colour_change / _COLOUR_NOISE)
        + _NEWCOMER * ~column("is_confirmed")[:, None]
    )
    reach = sizes + _REACH * usual[:, None] * np.where(missed, _LOST_REACH, 1)[:, None]
    within_reach = np.minimum(onward, stopped) < reach
    near = within_reach & (growth < _SIZE_JUMP) & (colour_change < _COLOUR_JUMP)
    touching = (overlaps > 0) | ((shared_areas(last_boxes, boxes) > 0) & (missed == 0)[:, None])
    gains = np.where(near | touching, np.maximum(_UNPAIRED - costs, 0), 0)
    rows, chosen = linear_sum_assignment(gains, maximize=True)
    paired = gains[rows, chosen] > 0
    blob_of = dict(zip(rows[paired].tolist(), chosen[paired].tolist(), strict=True))
    return Pairing(blob_of, overlaps, box_areas(expected))


def appearance_cost(growth: float, colour_change: np.ndarray) -> float:
    """Return the cost of a change in log area (`growth`) and in colour (`colour_change`)."""
    deviations = np.array([2 * growth, np.sqrt(np.mean(colour_change**2)) / _COLOUR_NOISE])
    return float(robust_cost(deviations).sum())


def robust_cost(deviations: np.ndarray) -> np.ndarray:
    """Return a Cauchy loss, whose heavy tails keep one bad measurement from dominating."""
    return 2 * np.log1p(deviations**2)
