"""Turn a run's measurements into the classifier's inputs, with the code that bgsub runs."""

from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.tracklets.candidates import LOG_AREA, VERDICT
from bgsub.scene.tracklets.history import MOST_AHEAD, History, Setting
from training.tracklets.measuring import Measured


class Examples(NamedTuple):
    """The candidates of one run's scored frames. Areas are in cells."""

    features: np.ndarray  # (candidates, FEATURES)
    right: np.ndarray  # each one's area on objects
    wrong: np.ndarray  # and on the background
    frames: np.ndarray  # the number of its frame
    objects: np.ndarray  # for each frame, its area of objects; not a number if it is not scored

    @property
    def is_scored(self) -> bool:
        return not np.isnan(self.objects).all()


def examples_of(run: Measured, live: bool, frames_ahead: int = MOST_AHEAD) -> Examples:
    """Compute the features of a run's candidates. With `live`, no later frames are used."""
    described: list[np.ndarray] = []
    history = None
    each_frame = np.split(run.rows, run.counts.cumsum()[:-1])
    for rows, seconds, moves in zip(each_frame, run.seconds, run.moving, strict=True):
        setting = Setting(bool(moves), bool(run.factor > 1), bool(run.swarm))
        if history is None or history.setting != setting:
            described += history.finish() if history else ()
            history = History(tuple(run.shape), setting, 0 if live else frames_ahead)
        described += history.add(rows, seconds)
    described += history.finish()
    frames = np.arange(len(run.counts)).repeat(run.counts)
    scored = run.scored[frames]
    columns = np.concatenate(described), run.right, run.wrong, frames
    return Examples(*(each[scored] for each in columns), np.where(run.scored, run.objects, np.nan))


def time_lapse(run: Measured, step: int) -> Measured:
    """Keep one frame in `step`, and time those as successive ones, as a folder of stills is."""
    frames = np.arange(len(run.counts)) % step == 0
    candidates = frames.repeat(run.counts)
    per_candidate = (each[candidates] for each in (run.rows, run.right, run.wrong))
    per_frame = (each[frames] for each in (run.counts, run.objects, run.scored, run.moving))
    seconds = run.seconds[: np.count_nonzero(frames)]
    return Measured(*per_candidate, *per_frame, seconds, run.shape, run.factor, run.swarm)


def self_labelled(run: Measured) -> Measured:
    """Label a clip that has objects but no masks of them: its large regions are taken as right.

    Nothing in it counts as wrong, so it can only teach the classifier not to drop things.
    """
    areas = np.exp(run.rows[:, LOG_AREA])
    right = areas * (run.rows[:, VERDICT] > 0) * (areas >= tuning.LARGE * run.shape.prod())
    frames = np.arange(len(run.counts)).repeat(run.counts)
    objects = np.bincount(frames, right, len(run.counts))
    return run._replace(right=right, wrong=0 * right, objects=objects, scored=objects > 0)
