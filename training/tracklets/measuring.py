"""Run bgsub on a clip, and record its candidates' measurements with their ground truth."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

import cv2
import numpy as np

import bgsub
from bgsub._staging import staged
from bgsub.measure.scores import TRUTH_SHADOW
from bgsub.scene.align.shake import shifted
from bgsub.scene.tracklets.filtering import Decision, TrackletFilter
from bgsub.scene.tracklets.proposal import Proposal
from bgsub.scene.warm_up import warm_up
from scripts.plain_objects import write_video
from training.tracklets.clips import Clip


class Measured(NamedTuple):
    """One run. It holds numbers about regions, and no pixels. Areas are in cells."""

    rows: np.ndarray  # (candidates, COLUMNS), frame after frame
    right: np.ndarray  # for each candidate, its area on objects
    wrong: np.ndarray  # and on the background
    counts: np.ndarray  # for each frame, its candidates
    objects: np.ndarray  # its area of objects
    scored: np.ndarray  # whether any of it has labels
    moving: np.ndarray  # and whether the camera was taken to move
    seconds: np.ndarray
    shape: np.ndarray  # of the grid
    factor: np.ndarray
    swarm: np.ndarray

    @classmethod
    def load(cls, path: Path) -> "Measured":
        with np.load(path) as stored:
            return cls(**stored)

    def save(self, path: Path) -> None:
        """Write the measurements to a file, atomically."""
        with staged(path) as partial, partial.open("wb") as file:
            np.savez(file, **self._asdict())


def measure(clip: Clip, live: bool) -> Measured:
    """Run the clip through `segment`, as a file or `live`."""
    each_frame, grids, truths = [], [], iter(clip.truths)

    def note(_: TrackletFilter, proposal: Proposal, seconds: float) -> list[Decision]:
        grids.append(proposal.detail.grid)
        each_frame.append((*_score(proposal, next(truths)), proposal.camera_moves, seconds))
        return [Decision(proposal.found.objects, None)]

    for reduced in False, True:  # now, as it pushes frames of its own
        warm_up(np.dtype(np.uint8), reduced)
    with TemporaryDirectory() as folder, patch.object(TrackletFilter, "push", note):
        path = Path(folder, "clip.avi")
        write_video(path, clip.frames, "rawvideo", "bgr24", clip.rate)
        for _ in bgsub.segment(path, online=live, threads=1, reader="ffmpeg"):
            pass
    rows, right, wrong, *others = zip(*each_frame, strict=True)
    facts = grids[-1].shape, grids[-1].factor, grids[-1].swarm_noise > 0
    per_candidate = map(np.concatenate, (rows, right, wrong))
    return Measured(*per_candidate, *map(np.array, ([*map(len, rows)], *others, *facts)))


def _score(
    proposal: Proposal, truth: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, bool]:
    """Compare one frame's candidates with the ground truth.

    Return their measurements, their areas on objects and on the background, the frame's area of
    objects, and whether any of the frame is labelled as background.
    """
    regions, _, followed, rows = proposal.candidates
    down, right = proposal.shift
    is_object = cv2.compare(truth, 255, cv2.CMP_EQ)
    is_background = cv2.compare(truth, TRUTH_SHADOW, cv2.CMP_LE)
    objects, background = (
        shifted(
            cv2.resize(labels, regions.shape[::-1], interpolation=cv2.INTER_AREA), -down, -right
        )
        for labels in (is_object, is_background)
    )
    on_objects, on_background = (regions.totals(e)[followed] / 255 for e in (objects, background))
    return rows, on_objects, on_background, objects.sum() / 255, bool(background.any())
