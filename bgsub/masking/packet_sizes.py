"""Judging from the sizes of packets where motion may be, without decoding them.

Whatever is new to the picture takes bytes. But an encoder that holds a bit rate takes those bytes
from the grain or from padding, and then the sizes tell nothing. Sizes are measured in keyframes
here, because a visit's cost is a share of the whole picture's.
"""

from collections.abc import Callable, Sequence

import numpy as np

_GROUP = 60  # stretches that are compared, so that day is not held against night
_FEWEST = 6  # to know what is usual
_WINDOW = 8  # frames: a short visit, and whole rounds of an encoder's kinds of frame
_DEVIATIONS = 4.0
_LEAST_SPREAD = 0.005

# In keyframes. A small visit adds about _VISIT to each frame.
_VISIT = 0.0075
_LEAN_FRAME = 0.025  # has too few bytes to give up for a visit
_GRAINY_FRAME = 0.08  # has so many that a visit gets lost in them, even at a steady quality

# Usual changes from one stretch to the next, as shares.
_STEADY_KEYFRAMES = 0.007  # more than this, and the encoder is changing the quality
_PADDED_TOTALS = 0.0002  # less than this, and it is filling up to a rate


def sizes_are_uninformative(sizes: np.ndarray, stretches: Sequence[range]) -> np.ndarray:
    """For each stretch, tell whether a visit could leave the sizes around it as they are."""
    return _in_groups(_are_uninformative, sizes, stretches)


def may_hide_motion(sizes: np.ndarray, stretches: Sequence[range]) -> np.ndarray:
    """For each stretch, tell whether its frames have unusual sizes anywhere, or that is unknown.

    Each starts with a keyframe. An encoder mends that over the next frames, so frames are compared
    with those that are as far from theirs.
    """
    return _in_groups(_unusual, sizes, stretches)


def _in_groups(
    judge: Callable[[Sequence[np.ndarray]], np.ndarray],
    sizes: np.ndarray,
    stretches: Sequence[range],
) -> np.ndarray:
    packets = [sizes[each.start : each.stop] for each in stretches]
    groups = np.array_split(np.arange(len(packets)), max(len(packets) // _GROUP, 1))
    return np.concatenate([judge([packets[at] for at in group]) for group in groups])


def _are_uninformative(stretches: Sequence[np.ndarray]) -> np.ndarray:
    if len(stretches) < _FEWEST:  # too few to tell, and all of them count as unusual
        return np.zeros(len(stretches), bool)
    if _usual_change([each.mean() for each in stretches]) < _PADDED_TOTALS:
        largest_frame = _VISIT
    elif _usual_change([each[0] for each in stretches]) > _STEADY_KEYFRAMES:
        largest_frame = _LEAN_FRAME
    else:
        largest_frame = _GRAINY_FRAME
    return np.full(len(stretches), _usual_frame(stretches) > largest_frame)


def _unusual(stretches: Sequence[np.ndarray]) -> np.ndarray:
    lengths = np.array([len(each) for each in stretches]) - _WINDOW
    known = np.sort(lengths)[-_FEWEST] if len(lengths) >= _FEWEST else 0
    if known < 1:
        return np.ones(len(stretches), bool)
    excess = _excess(stretches, known)
    # Motion only adds, so the lower half tells the noise.
    spread = max(-np.median(excess[excess <= 0]) / 0.6745, _LEAST_SPREAD)
    # What is as large as a visit counts whatever the noise. So does a dip that one could fill.
    visit = np.log1p(_VISIT / _usual_frame(stretches))
    unusual = (excess > _DEVIATIONS * spread) | (abs(excess) > visit)
    return unusual.any(axis=1) | (lengths > known) | (lengths < 1)


def _usual_frame(stretches: Sequence[np.ndarray]) -> float:
    """Give the size of a frame in keyframes.

    Only each stretch's later half counts, as an encoder first makes up for the keyframe's cost.
    """
    frame = np.median([each[len(each) // 2 :].mean() for each in stretches])
    return float(frame / np.median([each[0] for each in stretches]))


def _usual_change(sizes: Sequence[float]) -> float:
    return float(np.median(abs(np.diff(np.log(sizes)))))


def _excess(stretches: Sequence[np.ndarray], windows: int) -> np.ndarray:
    """Give each window's size over the usual at its place, as a logarithm, a row per stretch."""
    table = np.full((len(stretches), windows), np.nan)
    for row, sizes in zip(table, stretches, strict=True):
        # In logarithms the smallest frames count as much as any, and they hold the least grain.
        sums = np.log(sizes).cumsum()
        means = (sums[_WINDOW:] - sums[:-_WINDOW])[:windows] / _WINDOW
        row[: len(means)] = means
    return table - np.nanmedian(table, axis=0)
