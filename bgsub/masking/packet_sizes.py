"""Estimating from packet sizes where a video may show motion, without decoding it.

Anything new in the picture costs bytes. But an encoder that holds a bit rate takes those bytes from
the grain or from padding, and then the sizes show nothing. Sizes are given as fractions of a
keyframe's, because an object costs a share of what the whole picture does. A stretch is a range of
frames that starts at a keyframe.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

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


class StretchSizes(NamedTuple):
    """The sizes of one stretch's packets, in bytes."""

    # Its first frame, and then those that are no keyframes. A later keyframe is large with or
    # without motion.
    sizes: np.ndarray
    mean: float  # over all of its frames


def sizes_by_stretch(
    sizes: np.ndarray, keys: np.ndarray, stretches: Sequence[range]
) -> list[StretchSizes]:
    """Split the `sizes` of a file's frames by stretch. `keys` are the indices of its keyframes."""
    kept = np.ones(len(sizes), bool)
    kept[keys] = False
    kept[[each.start for each in stretches]] = True
    spans = (slice(each.start, each.stop) for each in stretches)
    return [StretchSizes(sizes[span][kept[span]], sizes[span].mean()) for span in spans]


def sizes_are_uninformative(stretches: Sequence[StretchSizes]) -> np.ndarray:
    """Return for each stretch whether an object could pass without changing the packet sizes."""
    return _in_groups(_are_uninformative, stretches)


def may_hide_motion(stretches: Sequence[StretchSizes]) -> np.ndarray:
    """Return for each stretch whether it has packet-size outliers, or cannot be judged.

    An encoder refines a keyframe over the frames that follow, so each frame is compared with those
    at the same distance from their own keyframes.
    """
    return _in_groups(_unusual, stretches)


def _in_groups(
    judge: Callable[[Sequence[StretchSizes]], np.ndarray], stretches: Sequence[StretchSizes]
) -> np.ndarray:
    """Apply `judge` to groups of consecutive stretches, and concatenate the results."""
    groups = np.array_split(np.arange(len(stretches)), max(len(stretches) // _GROUP, 1))
    return np.concatenate([judge([stretches[at] for at in group]) for group in groups])


def _are_uninformative(stretches: Sequence[StretchSizes]) -> np.ndarray:
    """Compute `sizes_are_uninformative` for one group of stretches."""
    if _known_windows(stretches) < 1:  # too little to tell, and all of them count as unusual
        return np.zeros(len(stretches), bool)
    if _usual_change([each.mean for each in stretches]) < _PADDED_TOTALS:
        largest_frame = _SMALL_OBJECT
    elif _usual_change([each.sizes[0] for each in stretches]) > _STEADY_KEYFRAMES:
        largest_frame = _LEAN_FRAME
    else:
        largest_frame = _GRAINY_FRAME
    return np.full(len(stretches), _usual_frame(stretches) > largest_frame)


def _known_windows(stretches: Sequence[StretchSizes]) -> int:
    """Return how many windows after a keyframe have their usual size known, if any."""
    lengths = sorted(len(each.sizes) for each in stretches)
    return lengths[-_FEWEST] - _WINDOW if len(lengths) >= _FEWEST else 0


def _unusual(stretches: Sequence[StretchSizes]) -> np.ndarray:
    """Compute `may_hide_motion` for one group of stretches."""
    lengths = np.array([len(each.sizes) for each in stretches]) - _WINDOW
    if (known := _known_windows(stretches)) < 1:
        return np.ones(len(stretches), bool)
    excess = _excess(stretches, known)
    # Motion only adds bytes, so estimate the noise from the lower half.
    spread = max(-np.median(excess[excess <= 0]) / 0.6745, _LEAST_SPREAD)
    # An excess as large as an object's counts whatever the noise. So does a dip that could hide
    # one.
    visit = np.log1p(_SMALL_OBJECT / _usual_frame(stretches))
    unusual = (excess > _DEVIATIONS * spread) | (abs(excess) > visit)
    return unusual.any(axis=1) | (lengths > known) | (lengths < 1)


def _usual_frame(stretches: Sequence[StretchSizes]) -> float:
    """Return the median size of a frame, as a fraction of a keyframe's.

    Only each stretch's later half counts, as an encoder first makes up for the keyframe's cost.
    """
    frame = np.median([sizes[len(sizes) // 2 :].mean() for sizes, _ in stretches])
    return float(frame / np.median([sizes[0] for sizes, _ in stretches]))


def _usual_change(sizes: Sequence[float]) -> float:
    """Return the median absolute log ratio of consecutive sizes."""
    return float(np.median(abs(np.diff(np.log(sizes)))))


def _excess(stretches: Sequence[StretchSizes], windows: int) -> np.ndarray:
    """Return the log ratio of each window's size to the median at that offset from a keyframe.

    The shape is (stretches, windows), with NaN past the end of a short stretch.
    """
    table = np.full((len(stretches), windows), np.nan)
    for row, (sizes, _) in zip(table, stretches, strict=True):
        # In logarithms the smallest frames count as much as any, and they hold the least grain.
        sums = np.log(sizes).cumsum()
        means = (sums[_WINDOW:] - sums[:-_WINDOW])[:windows] / _WINDOW
        row[: len(means)] = means
    return table - np.nanmedian(table, axis=0)
