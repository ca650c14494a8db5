"""What the sizes of packets tell for free: whatever is new to the picture takes bytes."""

from collections.abc import Sequence

import numpy as np

_GROUP = 60  # stretches that are compared, so that day is not held against night
_FEWEST = 6  # to know what is usual
_WINDOW = 8  # frames: a short visit, and whole rounds of an encoder's kinds of frame
_DEVIATIONS = 4.0
_LEAST_SPREAD = 0.005


def may_hide_motion(sizes: np.ndarray, stretches: Sequence[range]) -> np.ndarray:
    """For each stretch: whether its frames are anywhere larger than usual, or that is unknown.

    Each starts with a keyframe. An encoder mends that over the next frames, so frames are compared
    with those that are as far from theirs.
    """
    groups = np.array_split(np.arange(len(stretches)), max(len(stretches) // _GROUP, 1))
    return np.concatenate([_bulging(sizes, [stretches[at] for at in group]) for group in groups])


def _bulging(sizes: np.ndarray, stretches: Sequence[range]) -> np.ndarray:
    lengths = np.array([len(each) for each in stretches]) - _WINDOW
    known = np.sort(lengths)[-_FEWEST] if len(lengths) >= _FEWEST else 0
    if known < 1:
        return np.ones(len(stretches), bool)
    table = np.full((len(stretches), known), np.nan)
    for row, stretch in zip(table, stretches, strict=True):
        # In logarithms the smallest frames count as much as any, and they hold the least grain.
        sums = np.log(sizes[stretch.start : stretch.stop]).cumsum()
        means = (sums[_WINDOW:] - sums[:-_WINDOW])[:known] / _WINDOW
        row[: len(means)] = means
    excess = table - np.nanmedian(table, axis=0)
    # Motion only adds, so the lower half tells the noise.
    spread = max(-np.median(excess[excess <= 0]) / 0.6745, _LEAST_SPREAD)
    return (excess > _DEVIATIONS * spread).any(axis=1) | (lengths > known) | (lengths < 1)
