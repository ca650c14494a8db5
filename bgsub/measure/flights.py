"""Streaks that go on along their line from frame to frame, as a meteor's do and rain's do not.

In enough rain some streaks line up by luck. So each chain carries the odds of that, from how many
streaks there were to choose from, and counts once those are slight.
"""

from typing import NamedTuple

import numpy as np

from bgsub.scene.detect.runs import Runs

LONGEST_DOUBT = 8  # frames of a chain that can still be counted when it is proved
_LONGEST_STEP = 3.0  # lengths: a streak is the way gone while the shutter was open
_PACE_CHANGE = 0.25  # of a step
_SLIGHT_ODDS = 1e-6  # in a frame, which is about once in a night
_MOST_FOLLOWED = 200


class _Chain(NamedTuple):
    centre: np.ndarray
    heading: np.ndarray  # of unit length; either way along the streak, until there is a step
    step: float | None
    length: float
    width: float
    odds: float
    doubted: tuple[int, ...]  # its pixels that were taken for rain, the latest frame's first


class FlightFinder:
    """Takes each frame's narrow regions, in order."""

    def __init__(self) -> None:
        self._chains: list[_Chain] = []

    def forget(self) -> None:
        """In the place of `follow`, for a frame with nothing narrow."""
        self._chains = []

    def follow(
        self, regions: Runs, narrow: np.ndarray, streaks: np.ndarray
    ) -> tuple[list[int], list[int]]:
        """The regions that are in flight; and, for each frame back, the pixels that were too."""
        before, self._chains = self._chains, []
        numbers = np.flatnonzero(narrow)
        if len(numbers) > _MOST_FOLLOWED or not (before or streaks.any()):
            return [], []
        centres, axes, lengths = _shapes(regions.where(narrow), numbers)
        density = len(numbers) / (regions.shape[0] * regions.shape[1])
        links: dict[int, tuple[float, _Chain]] = {}
        for chain in before:
            reached, window = _reach(chain, centres)
            odds = chain.odds * min(window * density, 1)
            for at in reached:
                if at not in links or odds < links[at][0]:
                    links[at] = odds, chain

        flying, earlier = [], np.zeros(LONGEST_DOUBT, int)
        for at, number in enumerate(numbers.tolist()):
            area = int(regions.areas[number])
            doubted: tuple[int, ...] = (area if streaks[number] else 0,)
            heading, step, odds = axes[at], None, float(len(numbers))
            if at in links:
                odds, chain = links[at]
                step = float(np.hypot(*(centres[at] - chain.centre)))
                heading = (centres[at] - chain.centre) / step
                doubted = (*doubted, *chain.doubted)[:LONGEST_DOUBT]
                if odds < _SLIGHT_ODDS:
                    flying.append(number)
                    earlier[: len(chain.doubted)] += np.array(chain.doubted, int)
                    doubted = ()
            elif not streaks[number]:
                continue
            size = lengths[at], area / lengths[at]
            self._chains.append(_Chain(centres[at], heading, step, *size, odds, doubted))
        return flying, earlier.tolist() if earlier.any() else []


def _reach(chain: _Chain, centres: np.ndarray) -> tuple[list[int], float]:
    """Which centres could be the chain's next, and the area in which they were looked for."""
    offsets = centres - chain.centre
    along = offsets @ chain.heading
    aside = np.abs(offsets @ (chain.heading[::-1] * (1, -1)))
    slack = chain.width / 2 + 1
    if chain.step is None:
        along, nearest, furthest, ways = np.abs(along), 1.0, _LONGEST_STEP * chain.length, 2
    else:
        change = slack + _PACE_CHANGE * chain.step
        nearest, furthest, ways = max(chain.step - change, 1), chain.step + change, 1
    reached = (aside <= slack) & (along >= nearest) & (along <= furthest)
    return np.flatnonzero(reached).tolist(), ways * (furthest - nearest) * 2 * slack


def _shapes(regions: Runs, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centres, long axes and lengths of these regions, from their moments."""
    y, start, end, region = regions.table.T
    count, x = end - start, (start + end - 1) / 2

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(region, values * count)[numbers] / regions.areas[numbers]

    mean_x, mean_y = mean(x), mean(y)
    xx = mean(x * x + (count * count - 1) / 12) - mean_x**2
    yy, xy = mean(y * y) - mean_y**2, mean(x * y) - mean_x * mean_y
    angles = np.arctan2(2 * xy, xx - yy) / 2
    lengths = np.sqrt(6 * (xx + yy + np.hypot(xx - yy, 2 * xy)) + 1)
    axes = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.column_stack([mean_x, mean_y]), axes, lengths
