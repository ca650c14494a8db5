"""Learn a background from frames: mask what moves, then take the basis by Algorithm 3."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from bgsub._errors import InputError
from bgsub.scene.activity import Activity
from bgsub.scene.column_space import column_space, informative_samples
from bgsub.scene.detail import Detail
from bgsub.scene.detection import Detection, hidden_pixels
from bgsub.scene.first_guess import first_guess
from bgsub.scene.fitting import uniform_samples
from bgsub.scene.model import Model
from bgsub.scene.model_file import MAX_RANK
from bgsub.scene.pool import Pool
from bgsub.scene.residual import Tolerance
from bgsub.scene.segmenter import Segmenter, require_number
from bgsub.scene.tracking import Tracker

_TRACKING_RATE = 0.025
_ROUNDS = 2


def learn(
    frames: Iterable[np.ndarray],
    *,
    empty_scene: bool = False,
    rank: int | None = None,
    noise: float | None = None,
    sampling: str = "informative",
    checkpoint: Callable[[], None] | None = None,
) -> Model:
    """Learn from `frames`, in one pass and in bounded memory.

    With `empty_scene`, all that the frames show is background. `rank` and `noise` (8-bit grey
    levels) are found from the data unless given. `checkpoint` is called often, and may raise.
    """
    if rank is not None:
        require_number("rank", rank, 1, MAX_RANK)
    if noise is not None:
        require_number("noise", noise, 0, 255)
    if sampling not in ("informative", "uniform"):
        raise InputError(f"sampling must be 'informative' or 'uniform', not {sampling!r}")
    pool = Pool(frames, checkpoint or (lambda: None))
    grid = pool.grid
    # Half precision holds 8-bit levels well, but not the deep ones that have been stretched.
    cleaned = np.empty((len(pool), 3, *grid.shape), np.float16 if grid.gain == 1 else np.float32)
    covariance = _track(pool, cleaned, empty_scene)

    samples, no_detail = uniform_samples(grid.shape), np.zeros((0, 0, 3), np.uint16)
    for _ in range(1 if empty_scene else _ROUNDS):
        basis, states, informative = column_space(cleaned, covariance, rank)
        frames_used = pool.positions[informative]
        model = Model(grid, basis, states, covariance, samples, frames_used, no_detail)
        covariance = _review(pool, model, cleaned, empty_scene)
    del cleaned

    if noise is not None:
        covariance = np.zeros_like(covariance)
        covariance[:3] = (noise * grid.gain) ** 2
    if sampling == "informative":
        samples = informative_samples(model.basis, covariance)
    model = replace(model, covariance=covariance, samples=samples)
    return replace(model, detail=_full_size_detail(pool, model))


def _clean(
    planes: np.ndarray, found: Detection, shift: tuple[int, int], empty_scene: bool, out: np.ndarray
) -> np.ndarray:
    """Write the frame to `out` with its objects painted over. Returns what was hidden."""
    hidden = hidden_pixels(found.covered * np.uint8(not empty_scene), shift)
    out[:] = np.where(hidden, found.background, planes)
    return hidden


def _track(pool: Pool, cleaned: np.ndarray, empty_scene: bool) -> np.ndarray:
    """Fill `cleaned`, and return a first noise covariance.

    PCP alone takes somebody who lingers for one more mode. The tracker knows them by their outline,
    and on the way back it knows what it found out on the way there.
    """
    picture, covariance = first_guess(pool)
    tracker = Tracker(picture[None], np.ones((1, 1), np.float32), covariance, 8)
    there = [] if empty_scene else list(range(len(pool)))
    for step, index in enumerate([*there, *reversed(range(len(pool)))]):
        found = tracker.observe(pool[index], Tolerance())
        if step >= len(there):
            _clean(tracker.planes, found, tracker.shift, empty_scene, cleaned[index])
        tracker.learn(_TRACKING_RATE, patience=1)
    return tracker.covariance


def _review(pool: Pool, model: Model, cleaned: np.ndarray, empty_scene: bool) -> np.ndarray:
    """Clean every frame again by `model`, and return the covariance of what it leaves."""
    segmenter = Segmenter(model)
    covariance = model.covariance.copy()
    activity = Activity(pool[0][1])
    for index, planes in enumerate(pool):
        planes, _, shift, found = segmenter.analyse(planes)
        hidden = _clean(planes, found, shift, empty_scene, cleaned[index])
        if empty_scene:  # even a large residual is noise, so none is cut to the tolerance
            found.scores[:] = 0
        activity.learn_noise(planes, found, hidden, 1 / (index + 8), covariance)
    return covariance


def _full_size_detail(pool: Pool, model: Model) -> np.ndarray:
    detail, segmenter = Detail(model.grid), Segmenter(model)
    weights = np.full(model.grid.shape, 1e-6, np.float32)
    for pixels in pool.full_size.values():
        planes, _, shift, found = segmenter.analyse(model.grid.planes(pixels))
        hidden = hidden_pixels(found.covered, shift)
        weight = np.maximum(planes[1], 1) ** 2 * (hidden == 0)  # dark frames say little
        weights += weight
        detail.learn(pixels, planes, hidden, shift, weight / weights)
    return detail.ratios
