"""The cost of linking one fragment to a later one, by motion, appearance and position.

Costs are roughly negative log-likelihoods.
"""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from bgsub.measure.tracks.blobs import BOTTOM_RIGHT, TOP_LEFT
from bgsub.measure.tracks.fragments import Fragment
from bgsub.measure.tracks.matching import robust_cost
from bgsub.measure.tracks.survey import Scene

_OUTLINE = 0.3  # of an object's size: its centre moves this much when its outline changes
_SWERVE = 0.4  # of the predicted displacement
_WANDER = 0.1  # of its size in a frame, at random
_COLOUR_NOISE = 6.0  # grey levels, in the mean of a long fragment
_SHORT = 5  # frames: so short a fragment doubles the variance of the appearance
_GROWTH_NOISE = 0.35  # in the logarithm of an area
_STOPPING, _VANISHING, _WALL = 2.0, 8.0, 8.0
_FAR = 1.0  # cost per object size of error, so that two long jumps beat a longer one
_EASING_FRAMES = 50  # frames of gap, over which that cost eases
_MOST_MOTION_COST = 8.0  # outside a closed arena, a higher motion cost means another object
# By how many followers led from one fragment to the other: a cost, and the weight left to motion.
_FOLLOWED_COSTS, _MOTION_WEIGHTS = np.array([2.0, 2.0, 0.0]), np.array([1.0, 0.25, 0.25])
_APPEARANCE_WEIGHT = 1.5


class _Pairs:
    """Reads attributes of two lists of fragments into arrays."""

    def __init__(self, earlier: Sequence[Fragment], later: Sequence[Fragment]) -> None:
        self._earlier, self._later = earlier, later
        self.rows = self.columns = np.zeros(0, int)

    def each(self, name: str, later_name: str = "") -> tuple[np.ndarray, np.ndarray]:
        """Return the attribute `name` of the earlier fragments, and that of the later ones."""
        these, those = attrgetter(name), attrgetter(later_name or name)
        return np.array([*map(these, self._earlier)]), np.array([*map(those, self._later)])

    def chosen(self, name: str, later_name: str = "") -> tuple[np.ndarray, np.ndarray]:
        """Return the same as `each`, for the pairs in `rows` and `columns`."""
        these, those = self.each(name, later_name)
        return these[self.rows], those[self.columns]


def link_costs(earlier: Sequence[Fragment], later: Sequence[Fragment], scene: Scene) -> np.ndarray:
    """Return the cost matrix, with a row for each of `earlier`. Impossible links cost infinity."""
    pairs = _Pairs(earlier, later)
    successors, serials = pairs.each("successors", "serial")
    followers = (successors[:, :, None] == serials).sum(axis=1)
    possible = np.less.outer(*pairs.each("last.frame", "first.frame"))
    if not scene.objects:
        possible &= -np.subtract.outer(*pairs.each("seen_until", "seen_from")) <= scene.gap
        possible &= np.equal.outer(*pairs.each("stretch"))
        # What went out by an edge must not pass its number on to the next thing that comes in.
        possible[[_leaves(fragment, scene.compartments.shape) for fragment in earlier]] = False
        possible |= followers > 0
    pairs.rows, pairs.columns = np.nonzero(possible)
    followers, motion = followers[possible], _motion(pairs)
    if scene.objects:
        ends, starts = pairs.chosen("last.frame", "first.frame")
        motion += _VANISHING * ((starts > ends + 1) & (followers == 0))
    else:
        motion[(motion > _MOST_MOTION_COST) & (followers == 0)] = np.inf
    costs = np.full(possible.shape, np.inf)
    costs[possible] = _FOLLOWED_COSTS[followers] + _MOTION_WEIGHTS[followers] * motion
    costs[possible] += _appearance_costs(pairs, scene) + _walls(pairs, scene)
    return costs


def _motion(pairs: _Pairs) -> np.ndarray:
    """Return each pair's motion cost, averaged over the predictions from its two ends.

    Each end takes the cheaper of two models: constant velocity, or a stop.
    """
    size = np.sqrt(np.maximum(*pairs.chosen("last.area", "first.area")))
    steps = -np.subtract(*pairs.chosen("last.frame", "first.frame"))
    displacement = -np.subtract(*pairs.chosen("last.centre", "first.centre"))
    still = size * np.sqrt(_OUTLINE**2 + _WANDER**2 * steps)

    def cost(off: np.ndarray, error: np.ndarray) -> np.ndarray:
        """Return the cost of missing a prediction by `off`, where `error` is the usual miss."""
        distance = np.hypot(*off.T)
        far = _FAR * distance / size / np.sqrt(1 + steps / _EASING_FRAMES)
        return 0.75 * robust_cost(distance / error) + 2 * np.log(error / (_OUTLINE * size)) + far

    stopped, ends = cost(displacement, still) + _STOPPING, []
    for velocity in pairs.chosen("last.velocity", "first.velocity"):
        onward = velocity * steps[:, None]
        swerved = np.hypot(still, _SWERVE * np.hypot(*onward.T))
        ends.append(np.minimum(cost(displacement - onward, swerved), stopped))
    return np.mean(ends, axis=0)


def _appearance_costs(pairs: _Pairs, scene: Scene) -> np.ndarray:
    """Return each pair's cost for its change in colour and size.

    An object in an arena keeps its size. Elsewhere it may come nearer, so the sizes at the facing
    ends are compared.
    """
    earlier, later = pairs.chosen("frames")
    uncertainty = np.sqrt(1 + _SHORT / earlier + _SHORT / later)
    colour_change = np.sqrt(np.mean(np.subtract(*pairs.chosen("appearance")) ** 2, axis=1))
    areas = pairs.chosen("area") if scene.objects else pairs.chosen("last.area", "first.area")
    deviations = colour_change / (_COLOUR_NOISE * uncertainty)
    # An animal keeps its colour too, so nearness must not make up for a very different one.
    colour = _APPEARANCE_WEIGHT * robust_cost(deviations) + (deviations if scene.objects else 0)
    return colour + robust_cost(np.log(np.divide(*areas)) / _GROWTH_NOISE)


def _walls(pairs: _Pairs, scene: Scene) -> np.ndarray:
    """Return the penalty for each pair whose ends lie in different compartments of an arena."""
    ends = (np.rint(each).astype(int).T for each in pairs.chosen("last.centre", "first.centre"))
    one, other = (scene.compartments[y, x] for x, y in ends)
    return _WALL * ((one != other) & (one > 0) & (other > 0))


def _leaves(fragment: Fragment, shape: tuple[int, ...]) -> bool:
    """Return whether the fragment ends at the frame's edge, moving outwards."""
    box, velocity = fragment.last.box, fragment.last.velocity
    outwards = ((box[TOP_LEFT] <= 0) & (velocity < 0)) | (
        (box[BOTTOM_RIGHT] >= shape[::-1]) & (velocity > 0)
    )
    return bool(outwards.any())
