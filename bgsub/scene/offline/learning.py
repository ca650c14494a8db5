"""Learn a background from frames: paint out what moves, then take the basis by Algorithm 3."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._errors import InputError
from bgsub.scene.detect.style import require_number
from bgsub.scene.fit.fitter import Fitter
from bgsub.scene.fit.samples import informative_samples, uniform_samples
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.file import MAX_RANK
from bgsub.scene.model.model import Model
from bgsub.scene.model.view import View
from bgsub.scene.offline.column_space import column_space
from bgsub.scene.offline.first_guess import first_guess
from bgsub.scene.offline.pool import FramePool
from bgsub.scene.offline.review import review
from bgsub.scene.offline.stationary import FrameAt, left_behind
from bgsub.scene.offline.views import split_by_view


def learn(
    frames: Iterable[np.ndarray],
    *,
    seconds: Sequence[float] | None = None,
    frame_at: FrameAt | None = None,
    hold: float = 0.0,
    empty_scene: bool = False,
    rank: int | None = None,
    noise: float | None = None,
    sampling: str = "informative",
    checkpoint: Callable[[], None] | None = None,
) -> Model:
    """Learn a model from BGR `frames`, in one pass and in bounded memory.

    `seconds` holds their times, and need not be complete until all have been read. By default there
    are 25 frames a second. `frame_at` fetches any other frame by its time, to see when and how an
    object came to rest. That is skipped for objects that rest for less than `hold` seconds, so the
    model then serves only a `Segmenter` with at least that hold time. With `empty_scene`, all that
    the frames show is background. `rank` and `noise` (8-bit grey levels) are found from the data
    unless given. `checkpoint` is called often, and may raise.
    """
    if rank is not None:
        require_number("rank", rank, 1, MAX_RANK)
    if noise is not None:
        require_number("noise", noise, 0, 255)
    if sampling not in ("informative", "uniform"):
        raise InputError(f"sampling must be 'informative' or 'uniform', not {sampling!r}")
    whole = FramePool.of(frames, seconds, checkpoint or (lambda: None))
    views, sampled, lingerers = [], [], []
    for pool in split_by_view(whole):
        view, informative, has_lingerer = _learn_view(pool, empty_scene, rank, frame_at, hold)
        lingerers.append(has_lingerer)
        if noise is not None:
            view = replace(view, noise=np.full_like(view.noise, (noise * pool.grid.gain) ** 2))
        if sampling == "informative":
            view = replace(view, samples=informative_samples(view.basis, view.noise))
        views.append(replace(view, detail=_full_size_detail(pool, view, frame_at)))
        sampled.append(pool.positions[informative])
    return Model(whole.grid, tuple(views), np.sort(np.concatenate(sampled)), lingerers[0])


def _learn_view(
    pool: FramePool, empty_scene: bool, rank: int | None, frame_at: FrameAt | None, hold: float
) -> tuple[View, np.ndarray, bool]:
    """Return the view, its informative frames, and whether it seems to include an object."""
    picture, calm, occupied = first_guess(pool, empty_scene)
    samples, no_detail = uniform_samples(pool.grid.shape, tuning.FRAME_PAIRS), np.zeros((0, 0, 3))
    view = View(picture[None], np.ones((1, 1), np.float32), calm, samples, no_detail)
    seen = review(pool, view, occupied, empty_scene)
    basis, states, informative = column_space(seen.cleaned, rank)

    # New modes change what counts as noise. The masks use at most twice the first variance, or a
    # missed object would raise the noise and so stay hidden.
    for _ in range(2):
        view = View(basis, states, np.minimum(2 * calm, seen.noise), samples, no_detail)
        if len(basis) == 1:  # new modes would change the residuals, and so the history
            view = replace(view, cell_history=seen.cell_history)
        seen = review(pool, view, occupied, empty_scene, seen)
        basis, states, informative = column_space(seen.cleaned, rank)
        if len(basis) == 1:
            break
    # Shadows and exposure make the commonest state one with people in view. The first picture's
    # state is the empty scene's.
    modes = basis[..., ::4, ::4].reshape(len(basis), -1)
    states[0] = np.linalg.lstsq(modes.T, picture[:, ::4, ::4].ravel(), rcond=None)[0]
    view = View(basis, states, seen.noise, samples, no_detail, cell_history=seen.cell_history)
    changes = tuple(left_behind(pool, view, seen, frame_at, hold))
    return replace(view, changes=changes), informative, seen.has_lingerer


def _full_size_detail(pool: FramePool, view: View, frame_at: FrameAt | None) -> np.ndarray:
    """Return `Detail.ratios`, averaged over the uncovered parts of the full-size frames."""
    detail = Detail(pool.grid)
    if pool.grid.factor == 1:
        return detail.ratios
    frames = [pixels for at, pixels in pool.full_size.items() if at in pool.positions]
    if not frames and frame_at:
        frames = [pool.grid.checked(frame_at(pool.seconds[len(pool.seconds) // 2]))]
    fitter, weights = Fitter(view), np.full(pool.grid.shape, 1e-6, np.float32)
    for pixels in frames:
        pool.checkpoint()
        fit = fitter.fit(pool.grid.planes(pixels))
        hidden = pool.detect(pool.residual(fitter, fit)).hidden(fit.shift)
        weight = np.maximum(fit.planes[0], 1, dtype=np.float32) ** 2  # dark frames say little
        weight[hidden.picture() > 0] = 0
        weights += weight
        detail.learn(pixels, fit.planes, weight / weights, fit.shift)
    return detail.ratios
