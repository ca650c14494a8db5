"""The paper's Algorithm 3 on frames: which to learn from, their basis, and the pixels to fit on."""

import numpy as np

from bgsub.lowrank import informative_columns, pcp
from bgsub.scene.fitting import SAMPLES, uniform_samples

_MOST_MODES = 8  # when the rank is found from the data; each costs time on every frame
_LEAST_MODE = 0.7  # deviations of noise that a mode must reach, over the picture, in some frame
_SKETCH_PIXELS = 200
_FRAME_PIXELS = 1500
_STATES = 12


def column_space(
    frames: np.ndarray, covariance: np.ndarray, rank: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A basis for `frames` (count, 3, rows, columns), typical coefficients, and the frames used."""
    most = min(rank or _MOST_MODES, len(frames))

    sketch = _sketch(frames, covariance, _SKETCH_PIXELS)
    over_time = pcp(sketch, noise=0.5, max_rank=most, tolerance=1e-3).low_rank
    # Several frames for each mode, or PCP would take a rare state of the light for an outlier.
    novel = informative_columns(over_time, repeats=4)[: 4 * most]
    evenly = np.linspace(0, len(frames) - 1, 16).astype(np.int64)
    informative = np.union1d(novel, evenly)

    rows = _sketch(frames, covariance, _FRAME_PIXELS)
    low_rank = pcp(rows[:, informative], noise=0.3, max_rank=most, tolerance=1e-3).low_rank
    modes = np.linalg.svd(low_rank if rank is None else rows[:, informative], False)[0][:, :most]
    _, sizes, courses = np.linalg.svd(modes.T @ rows, full_matrices=False)
    if rank is None:
        peaks = sizes * abs(courses).max(axis=1) / np.sqrt(len(rows))
        courses = courses[: 1 + np.cumprod(peaks[1:] > _LEAST_MODE).sum()]
    courses = (courses * np.sqrt(len(frames))).astype(np.float32)
    courses[0] *= np.sign(courses[0].sum()) or 1

    # The paper's alternative step: every pixel is fitted to the time courses, over all the frames.
    basis = np.zeros((len(courses), frames[0].size), np.float32)
    for first in range(0, len(frames), 16):
        block = frames[first : first + 16].reshape(-1, frames[0].size).astype(np.float32)
        basis += courses[:, first : first + 16] @ block / len(frames)
    return basis.reshape(-1, *frames.shape[1:]), _spread_states(courses.T, sizes), informative


def informative_samples(basis: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Cells to fit on: Algorithm 2's choice, and uniform ones.

    Informative cells crowd where a mode is strong, and one object could cover them all.
    """
    shape = basis.shape[2:]
    candidates = uniform_samples(shape, 8 * SAMPLES)
    rows = basis[:, 1].reshape(len(basis), -1)[:, candidates]
    rows = rows / np.sqrt(covariance[1].ravel()[candidates] + 4)
    axes = np.linalg.svd(rows, full_matrices=False)[2]
    chosen = informative_columns(axes, repeats=max(SAMPLES // 4 // len(basis), 1))
    return np.concatenate([candidates[chosen], uniform_samples(shape, SAMPLES - len(chosen))])


def _sketch(frames: np.ndarray, covariance: np.ndarray, pixels: int) -> np.ndarray:
    """Sampled values (rows) over time (columns), in units of their noise."""
    cells = uniform_samples(frames.shape[2:], pixels)
    values = frames.reshape(len(frames), 3, -1)[:, :, cells].astype(np.float64)
    noise = np.sqrt(covariance[:3].reshape(3, -1)[:, cells] + 4)
    return (values / noise).reshape(len(frames), -1).T


def _spread_states(coefficients: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The most typical row, then each time the one furthest from those already taken."""
    points = coefficients * sizes[: coefficients.shape[1]]
    chosen = [int(abs(points - np.median(points, axis=0)).sum(axis=1).argmin())]
    distances = np.full(len(points), np.inf)
    while len(chosen) < min(_STATES, len(points)):
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return np.ascontiguousarray(coefficients[chosen])
