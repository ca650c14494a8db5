"""What it costs to take one piece for the sequel of another, by motion, looks and place.

Costs are in the manner of negative logarithms of a likelihood.
"""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from bgsub.measure.tracks.matching import surprise
from bgsub.measure.tracks.pieces import Piece
from bgsub.measure.tracks.survey import Scene

_OUTLINE = 0.3  # of an object's size: its centre moves this much when its outline changes
_SWERVE = 0.4  # of the way that it should have gone
_WANDER = 0.1  # of its size in a frame, at random
_STOPPING = 2.0
_FAR = 0.3  # for each of its sizes that it is off, so that two long leaps beat a longer one
_FOLLOWED = 2.0, 0.0  # if one follower led from piece to piece, and if both did
_WALL = 8.0
_UNFOLLOWED = 2.0
_COLOUR_NOISE = 6.0  # grey levels, in the mean of a long piece
_LOOK_WEIGHT = 1.5
_GROWTH_NOISE = 0.35  # in the logarithm of an area
_GLIMPSE = 5  # frames: the looks of so short a piece are twice as unsure


def link_costs(earlier: Sequence[Piece], later: Sequence[Piece], scene: Scene) -> np.ndarray:
    """A row for each of the `earlier`, and infinite where one cannot follow the other."""

    def both(name: str, other: str = "") -> tuple[np.ndarray, np.ndarray]:
        these, those = attrgetter(name), attrgetter(other or name)
        return np.array([*map(these, earlier)]), np.array([*map(those, later)])

    def paired(name: str, other: str = "") -> tuple[np.ndarray, np.ndarray]:
        these, those = both(name, other)
        return these[rows], those[columns]

    heirs, serials = both("heirs", "serial")
    followers = (heirs[:, :, None] == serials).sum(axis=1)
    possible = np.less.outer(*both("last.frame", "first.frame"))
    if not scene.objects:
        unseen = -np.subtract.outer(*both("seen_until", "seen_from"))
        possible &= (unseen <= scene.gap) & np.equal.outer(*both("stretch"))
        # What went out by an edge must not pass its number on to the next thing that comes in.
        possible &= ~np.array([[_leaves(piece, scene.rooms.shape)] for piece in earlier])
        possible |= followers > 0
    rows, columns = np.nonzero(possible)

    areas, frames = paired("last.area", "first.area"), paired("frames")
    size = np.sqrt(np.maximum(*areas))
    steps = -np.subtract(*paired("last.frame", "first.frame"))
    way = -np.subtract(*paired("last.centre", "first.centre"))
    motion = sum(
        _motion(way, pace, steps, size) for pace in paired("last.velocity", "first.velocity")
    )
    led = np.array([np.inf, *_FOLLOWED])[followers[rows, columns]]
    doubt = np.sqrt(1 + _GLIMPSE / frames[0] + _GLIMPSE / frames[1])
    tint = np.sqrt(np.mean(np.subtract(*paired("look")) ** 2, axis=1))
    growth = np.log(np.divide(*(paired("area") if scene.objects else areas)))
    rooms = [
        scene.rooms[y, x]
        for x, y in (at.round().astype(int).T for at in both("last.centre", "first.centre"))
    ]
    costs = np.full(possible.shape, np.inf)
    costs[rows, columns] = (
        np.minimum(motion / 2 + _UNFOLLOWED, led + motion / 8)
        + _LOOK_WEIGHT * surprise(tint / (_COLOUR_NOISE * doubt))
        + _WALL * np.not_equal(rooms[0][rows], rooms[1][columns])
        + surprise(growth / _GROWTH_NOISE)
    )
    return costs


def _motion(way: np.ndarray, pace: np.ndarray, steps: np.ndarray, size: np.ndarray) -> np.ndarray:
    """It went on as at this end, or else it stopped."""
    onward = pace * steps[:, None]
    still = size * np.sqrt(_OUTLINE**2 + _WANDER**2 * steps)

    def cost(off: np.ndarray, error: np.ndarray) -> np.ndarray:
        distance = np.hypot(*off.T)
        far = _FAR * distance / size / np.sqrt(steps)
        return surprise(distance / error) * 0.75 + 2 * np.log(error / (_OUTLINE * size)) + far

    swerved = np.hypot(still, _SWERVE * np.hypot(*onward.T))
    return np.minimum(cost(way - onward, swerved), cost(way, still) + _STOPPING)


def _leaves(piece: Piece, shape: tuple[int, ...]) -> bool:
    box, velocity = piece.last.box, piece.last.velocity
    return bool(
        (((box[:2] <= 0) & (velocity < 0)) | ((box[2:] >= shape[::-1]) & (velocity > 0))).any()
    )
