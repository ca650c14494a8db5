"""Judges each candidate by its features, with gradient-boosted trees. CARD.md describes them."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.tracklets.candidates import (
    LEAST_RESCUED,
    LOG_AREA,
    LOGIT,
    PASSED_OVER,
    SHADOW,
    VERDICT,
)
from bgsub.scene.tracklets.history import (
    EDGE_TRAVEL,
    FIRST_CIRCUMSTANCE,
    FIRST_MEAN,
    FIRST_SETTING,
    LEAST_RATE,
    LIFE,
    LINK_COST,
    MOTIONS,
    RATE,
    SECONDS_AHEAD,
    SECONDS_BACK,
    STRAIGHTNESS,
    Setting,
)

WEIGHTS = Path(__file__).with_name("weights.npz")
DEPTH = 5
SURE = 8.0  # the logit given to a decision that bypasses the trees
_SWARM = FIRST_SETTING + Setting._fields.index("swarm")
BARELY = 0.5  # a logit that keeps a candidate in the mask, and confirms no event


class Classifier(NamedTuple):
    """Complete binary trees. Node n has the children 2n + 1 and 2n + 2, and leaves follow nodes."""

    columns: np.ndarray  # uint8 (trees, 2**DEPTH - 1): the feature that each node tests
    limits: np.ndarray  # float32, the same shape: a larger value goes to the second child
    leaves: np.ndarray  # (trees, 2**DEPTH) float32 logits

    @classmethod
    def load(cls, path: Path) -> "Classifier":
        with np.load(path) as stored:
            return cls(**stored)

    def save(self, path: Path) -> None:
        np.savez_compressed(path, columns=self.columns, limits=self.limits, leaves=self.leaves)

    def logits(self, features: np.ndarray, strictness: float = 0.0) -> np.ndarray:
        """Return each candidate's logit, less `strictness`. Positive ones are kept.

        `features` is float32 (candidates, FEATURES), and the result is float32 (candidates,).
        """
        logits = np.empty(len(features), np.float32)
        _judge(*self, features, strictness, logits)
        return logits


@functools.cache
def shipped() -> Classifier:
    """Return the classifier with the trees that come with bgsub."""
    return Classifier.load(WEIGHTS)


@kernel
def _judge(
    columns: np.ndarray,
    limits: np.ndarray,
    leaves: np.ndarray,
    features: np.ndarray,
    strictness: float,
    logits: np.ndarray,
) -> None:
    """Evaluate the trees on each row of `features`, and write its final logit to `logits`."""
    for index in range(len(features)):
        row = features[index]
        if row[FIRST_CIRCUMSTANCE + RATE] < LEAST_RATE:  # a still, or a time-lapse
            logits[index] = SURE if row[VERDICT] else -SURE
            continue
        if row[_SWARM] and row[VERDICT]:  # its specks jitter in place, as noise does
            logits[index] = SURE
            continue
        logit = -strictness
        for tree in range(len(leaves)):
            node = 0
            for _ in range(DEPTH):
                at = np.uint64(node)
                node = 2 * node + 1 + (row[columns[tree, at]] > limits[tree, at])
            logit += leaves[tree, np.uint64(node - (2**DEPTH - 1))]
        logit = _keeping(row, logit) if row[VERDICT] else _rescuing(row, logit)
        logits[index] = min(logit, SURE - BARELY)  # only SURE confirms a single sighting


@kernel
def _keeping(row: np.ndarray, logit: float) -> float:
    """Adjust the logit of a region that its frame alone would keep.

    The trees have seen few scenes, and losing somebody is the worst mistake. So it takes more to
    drop a region that is large, that the network is sure of, or that travels or stands quite still.
    """
    motion, scene = row[FIRST_CIRCUMSTANCE - MOTIONS :], row[FIRST_CIRCUMSTANCE:]  # longest span
    travel = min(motion[EDGE_TRAVEL], 1) * motion[STRAIGHTNESS]
    stillness = motion[LIFE] * min(2 - motion[LINK_COST] / tuning.STILL_COST, 1)
    weight = row[LOG_AREA] + row[LOGIT] + tuning.RIGID * max(travel, stillness)
    logit += max(weight - tuning.SIZE_LOGITS, 0)
    is_early = scene[SECONDS_BACK] + scene[SECONDS_AHEAD] < tuning.VETO_SECONDS
    return max(logit, BARELY) if is_early else logit


@kernel
def _rescuing(row: np.ndarray, logit: float) -> float:
    """Adjust the logit of a region that its frame alone would drop."""
    logit -= tuning.RESCUE_LOGITS
    # A shadow travels as an object does, so its motion is no evidence.
    is_shadow = row[FIRST_MEAN + SHADOW] > row[FIRST_MEAN + LOGIT] and not row[PASSED_OVER]
    is_speck = row[LOG_AREA] < LEAST_RESCUED and row[FIRST_MEAN + VERDICT] == 0
    return min(logit, -BARELY) if is_shadow or is_speck else logit
