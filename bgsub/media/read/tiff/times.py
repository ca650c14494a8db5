"""Each frame's time, from a microscope's measured times or else its nominal interval."""

import math
from collections.abc import Sequence

import numpy as np

from bgsub.media.read.tiff.axes import Moment

_INTERVALS = 1e-5, 1e6  # seconds, between which a rate can be written


def frame_times(moments: Sequence[Moment]) -> np.ndarray | None:
    """Return each frame's seconds from 0 and then the end of the last, or None if unstated."""
    measured = np.array([moment.seconds for moment in moments])
    began = np.array([moment.series.metadata.began for moment in moments])
    # Files may count from the start of the experiment, or each from its own.
    dated = began - began[0] + np.nan_to_num(measured)
    is_own = not (np.diff(measured) > 0).all() and (np.diff(began) > 0).any()
    asked = moments[0].series.metadata.interval
    for steps in steps_between(dated if is_own else measured), np.full(len(moments), asked):
        if _INTERVALS[0] <= steps.mean() <= _INTERVALS[1]:
            return np.concatenate([[0], np.cumsum(steps)]).round(9)
    return None


def steps_between(times: np.ndarray) -> np.ndarray:
    """Return each frame's duration, or all NaN if these times never rise.

    A time that is missing or repeated is interpolated between its neighbours. Where it lacks a
    neighbour, or the clock restarts, the frame gets the median duration.
    """
    known = np.flatnonzero(np.isfinite(times))
    known = known[np.diff(times[known], prepend=math.nan) != 0]
    lengths = np.diff(known)
    paces = np.diff(times[known]) / lengths
    if not (rising := paces > 0).any():
        return np.full(len(times), math.nan)
    steps = np.full(len(times), usual := np.median(paces[rising]))
    steps[known[0] : known[-1]] = np.repeat(np.where(rising, paces, usual), lengths)
    return steps
