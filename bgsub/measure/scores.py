"""Scoring of masks against ground truth, by CDnet's rules."""

import math
from dataclasses import dataclass

import numpy as np

from bgsub._errors import InputError
from bgsub.measure.labels import FOREGROUND

TRUTH_SHADOW = 50
OUTSIDE = 85  # of the region of interest
NOT_SCORED = (OUTSIDE, 170)  # the second is on an object's blurred edge


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


@dataclass
class Counts:
    """Pixel counts added up over frames. A measure whose denominator is zero is NaN."""

    tp: int = 0
    fp: int = 0
    fn: int = 0
    tn: int = 0
    frames: int = 0
    empty_frames: int = 0  # whose labels are all background or outside the region
    false_alarms: int = 0  # those of them that show any foreground

    def add(self, mask: np.ndarray, truth: np.ndarray, region: np.ndarray | None = None) -> None:
        """Count one frame of HxW labels; with a boolean `region`, only the pixels inside it."""
        if mask.shape != truth.shape:
            raise InputError(f"a mask of shape {mask.shape} does not fit truth of {truth.shape}")
        found = mask == FOREGROUND
        positive = truth == FOREGROUND
        negative = truth <= TRUTH_SHADOW
        if region is not None:
            positive &= region
            negative &= region
        hits = int(np.count_nonzero(found & positive))
        wrong = int(np.count_nonzero(found & negative))
        self.tp += hits
        self.fp += wrong
        self.fn += int(np.count_nonzero(positive)) - hits
        self.tn += int(np.count_nonzero(negative)) - wrong
        self.frames += 1
        labels = truth if region is None else truth[region]
        if negative.any() and not np.any((labels != 0) & (labels != OUTSIDE)):
            self.empty_frames += 1
            self.false_alarms += wrong > 0

    @property
    def scored(self) -> int:
        return self.tp + self.fp + self.fn + self.tn

    @property
    def precision(self) -> float:
        return _ratio(self.tp, self.tp + self.fp)

    @property
    def recall(self) -> float:
        return _ratio(self.tp, self.tp + self.fn)

    @property
    def f(self) -> float:
        return _ratio(2 * self.tp, 2 * self.tp + self.fp + self.fn)

    @property
    def false_alarm_rate(self) -> float:
        """The share of the empty frames that show any foreground."""
        return _ratio(self.false_alarms, self.empty_frames)

    @property
    def pwc(self) -> float:
        """The percentage of wrong classifications."""
        return _ratio(100 * (self.fp + self.fn), self.scored)
