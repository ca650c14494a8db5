"""Estimating from packet sizes where a video may show motion, without decoding it.

Anything new in the picture costs bytes. But an encoder that holds a bit rate takes those bytes from
the grain or from padding, and then the sizes show nothing. Sizes are given as fractions of a
keyframe's, because an object costs a share of what the whole picture does. A stretch is a range of
frames that starts at a keyframe.
"""

from collections.abc import Callable, Sequence

import numpy as np

_GROUP = 60  # stretches compared with each other; few enough not to compare day with night
_FEWEST = 6  # stretches needed to estimate the usual sizes
_WINDOW = 8  # frames averaged: spans a brief object, and whole cycles of frame types
_DEVIATIONS = 4.0
_LEAST_SPREAD = 0.005

# As fractions of a keyframe's size. A small passing object adds about _SMALL_OBJECT to each frame.
_SMALL_OBJECT = 0.0075
_LEAN_FRAME = 0.025  # a smaller frame has too few bytes to give up for an object
_GRAINY_FRAME = 0.08  # in a larger frame the grain hides an object, even at constant quality

# Limits on the median relative change in size from one stretch to the next.
_STEADY_KEYFRAMES = 0.007  # more than this, and the encoder is changing the quality
_PADDED_TOTALS = 0.0002  # less than this, and it is padding to a constant bit rate


def sizes_are_uninformative(sizes: np.ndarray, stretches: Sequence[range]) -> np.ndarray:
    """Return for each stretch whether an object could pass without changing the packet sizes."""
    return _in_groups(_are_uninformative, sizes, stretches)


def may_hide_motion(sizes: np.ndarray, stretches: Sequence[range]) -> np.ndarray:
    """Return for each stretch whether it has packet-size outliers, or cannot be judged.

    An encoder refines a keyframe over the frames that follow, so each frame is compared with those
    at the same distance from their own keyframes.
    """
    return _in_groups(_unusual, sizes, stretches)


def _in_groups(
    judge: Callable[[Sequence[np.ndarray]], np.ndarray],
    sizes: np.ndarray,
    stretches: Sequence[range],
) -> np.ndarray:
    """Apply `judge` to groups of consecutive stretches, and concatenate the results."""
    packets = [sizes[each.start : each.stop] for each in stretches]
    groups = np.array_split(np.arange(len(packets)), max(len(packets) // _GROUP, 1))
    return np.concatenate([judge([packets[at] for at in group]) for group in groups])


def _are_uninformative(stretches: Sequence[np.ndarray]) -> np.ndarray:
    if len(stretches) < _FEWEST:  # too few to tell, and all of them count as unusual
        return np.zeros(len(stretches), bool)
    if _usual_change([each.mean() for each in stretches]) < _PADDED_TOTALS:
        largest_frame = _SMALL_OBJECT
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
    # Motion only adds bytes, so estimate the noise from the lower half.
    spread = max(-np.median(excess[excess <= 0]) / 0.6745, _LEAST_SPREAD)
    # An excess as large as an object's counts whatever the noise. So does a dip that could hide
    # one.
    visit = np.log1p(_SMALL_OBJECT / _usual_frame(stretches))
    unusual = (excess > _DEVIATIONS * spread) | (abs(excess) > visit)
    return unusual.any(axis=1) | (lengths > known) | (lengths < 1)


def _usual_frame(stretches: Sequence[np.ndarray]) -> float:
    """Return the median size of a frame, as a fraction of a keyframe's.

    Only each stretch's later half counts, as an encoder first makes up for the keyframe's cost.
    """
    frame = np.median([each[len(each) // 2 :].mean() for each in stretches])
    return float(frame / np.median([each[0] for each in stretches]))


def _usual_change(sizes: Sequence[float]) -> float:
    """Return the median absolute log ratio of consecutive sizes."""
    return float(np.median(abs(np.diff(np.log(sizes)))))


def _excess(stretches: Sequence[np.ndarray], windows: int) -> np.ndarray:
    """Return the log ratio of each window's size to the median at that offset from a keyframe.

    The shape is (stretches, windows), with NaN past the end of a short stretch.
    """
    table = np.full((len(stretches), windows), np.nan)
    for row, sizes in zip(table, stretches, strict=True):
        # In logarithms the smallest frames count as much as any, and they hold the least grain.
        sums = np.log(sizes).cumsum()
        means = (sums[_WINDOW:] - sums[:-_WINDOW])[:windows] / _WINDOW
        row[: len(means)] = means
    return table - np.nanmedian(table, axis=0)
