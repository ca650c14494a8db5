"""Compile the kernels before they are needed."""

import functools

import cv2
import numpy as np

from bgsub._jit import is_compiled
from bgsub.scene.detect.ghosts import ghost_score
from bgsub.scene.detect.runs import Runs
from bgsub.scene.detect.scores import UNIT, Residual, _score
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.model.cell_history import CellHistory, history_planes_of
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import Grid
from bgsub.scene.model.noise import move_noise
from bgsub.scene.online.tracking import OnlineBackground
from bgsub.scene.tracklets.filtering import TrackletFilter
from bgsub.scene.tracklets.proposal import Proposal

_PLAIN = MaskStyle(threshold=20)  # it finds something, whatever the network would make of the scene


def needs_compiling() -> bool:
    """Return whether the next mask has to wait for the compiler, as on the very first run."""
    return not is_compiled(_score)


@functools.cache
def warm_up(dtype: np.dtype, reduced: bool) -> None:
    """Run every kernel on a tiny scene, so that none stalls a stream when it is first needed."""
    first, second = _tiny_scene(dtype)
    background = OnlineBackground.starting_from(first, Grid(96, 96, 1 + reduced))
    for frame in (first, first, second, second, second):
        background.mask(frame, _PLAIN, 1.0, -1.0, 60.0)
    background.mask(first, MaskStyle(), 1.0, -1.0, 60.0)
    warm_up_detection(reduced)


def warm_up_detection(reduced: bool) -> None:
    """Run only the kernels that follow the fit, for 8-bit video.

    They are the later half of what a first run compiles.
    """
    grid = Grid(96, 96, 1 + reduced)
    first, second = _tiny_scene(np.dtype(np.uint8))
    cells = np.s_[:: grid.factor, :: grid.factor]  # the job itself compiles the averaging
    known, seen = (grid.to_planes(frame[cells].copy()) for frame in (first, second))
    contrast = cv2.absdiff(seen[0], known[0])
    noise = np.ones((3, *grid.shape), np.float32)
    history_planes = history_planes_of(noise[0], CellHistory.blank(grid.shape))
    scores = cv2.convertScaleAbs(contrast, alpha=UNIT / 8)
    residual, detail = Residual(seen, known, scores, contrast, history_planes, 1.0), Detail(grid)
    found = _PLAIN.detect(residual, grid)
    tracklets, proposal = TrackletFilter(), Proposal.of(second, found, (0, 0), detail, MaskStyle())
    for seconds in 0.0, 0.1:
        tracklets.push(proposal, seconds)
    _PLAIN.full_mask(second, found, (0, 0), detail)
    # These come last because learning needs them early, so a first run compiles them itself.
    MaskStyle().detect(residual, grid)
    ghost_score(Runs.of(found.objects), found.covered, seen, known)
    move_noise(noise[:2], seen, known, found.hidden((0, 0)).picture(), noise[2])
    detail.learn(first, known, noise[2] * 0)


def _tiny_scene(dtype: np.dtype) -> list[np.ndarray]:
    """Return two 96x96 frames: an empty scene, then one with a light change and two objects."""
    scene = np.random.default_rng(0).integers(120, 136, (48, 48, 3)).repeat(2, 0).repeat(2, 1)
    scene[::8] += 60
    changed = scene * np.linspace(1, 0.6, 96)[:, None]  # light
    changed[20:60, 8:40] = 10, 10, 250  # an object
    changed[8:10, 60:62] = 0  # an insect
    per_level = 257 if dtype == np.uint16 else 1
    return [(frame * per_level).astype(dtype) for frame in (scene, changed)]
