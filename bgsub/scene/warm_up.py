"""Compile the kernels before they are needed."""

import functools
from pathlib import Path

import numpy as np

from bgsub.scene.detect.scores import _score
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.model.grid import Grid
from bgsub.scene.online.tracking import OnlineBackground


def needs_compiling() -> bool:
    """Whether the next mask has to wait for the compiler, as the first one ever does."""
    folder = _score.stats.cache_path
    cached = folder and any(Path(folder).glob("scores._score-*.nbi"))
    return not (_score.signatures or cached)


@functools.cache
def warm_up(dtype: np.dtype, reduced: bool) -> None:
    """Run every kernel on a tiny scene, so that none stalls a stream when it is first needed."""
    scene = np.random.default_rng(0).integers(120, 136, (48, 48, 3)).repeat(2, 0).repeat(2, 1)
    scene[::8] += 60
    changed = scene * np.linspace(1, 0.6, 96)[:, None]  # light
    changed[20:60, 8:40] = 10, 10, 250  # an object
    changed[60:90, 8:40] *= 0.5  # its shadow
    changed[8:10, 60:62] = 0  # an insect
    per_level = 257 if dtype == np.uint16 else 1
    first, second = ((frame * per_level).astype(dtype) for frame in (scene, changed))
    background = OnlineBackground.starting_from(first, Grid(96, 96, 1 + reduced))
    for frame in (first, second):
        background.mask(frame, MaskStyle(), 1.0, -1.0, 60.0)
