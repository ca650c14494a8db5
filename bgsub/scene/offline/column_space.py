"""The paper's Algorithm 3 on frames: which to learn from, and their basis."""

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.lowrank import informative_columns, pcp
from bgsub.scene.fit.samples import paired, uniform_samples
from bgsub.scene.model.grid import GREY, centred

_SKETCH_CELLS = 100
_FRAME_CELLS = 500
_STATES = 12


def column_space(frames: np.ndarray, rank: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Learn a basis from `frames`, planes of (count, 3, rows, columns).

    Returns the basis and the states, as in `View`, and the indices of the informative frames. If
    `rank` is None, it is found from the data.
    """
    most = min(rank or tuning.MOST_MODES, len(frames))

    sketch = _sketch(frames, _SKETCH_CELLS)
    over_time = pcp(sketch, noise=0.5, max_rank=most, tolerance=1e-3).low_rank
    # Several frames for each mode, or PCP would take a rare state of the light for an outlier.
    novel = informative_columns(over_time, repeats=4)[: 4 * most]
    evenly = np.linspace(0, len(frames) - 1, 16).astype(np.int64)
    informative = np.union1d(novel, evenly)

    rows = _sketch(frames, _FRAME_CELLS)
    # Twice the usual weight, as few outliers are left and a rare light must not be taken for one.
    weight = 2 / np.sqrt(len(rows))
    low_rank = pcp(
        rows[:, informative], noise=0.3, max_rank=most, weight=weight, tolerance=1e-3
    ).low_rank
    modes = np.linalg.svd(low_rank if rank is None else rows[:, informative], False)[0][:, :most]
    turn, sizes, courses = np.linalg.svd(modes.T @ rows, full_matrices=False)
    if rank is None:
        light = _is_light(modes @ turn * sizes * abs(courses).max(axis=1))
        courses, sizes = courses[light], sizes[light]
    courses = (courses * np.sqrt(len(frames))).astype(np.float32)
    courses[0] *= np.sign(courses[0].sum()) or 1

    # The paper's alternative step: every cell is fitted to the time courses, over all the frames.
    basis = np.empty((len(courses), *frames.shape[1:]), np.float32)
    weights = courses / np.float32(len(frames))
    for row in range(frames.shape[2]):  # a row of all the frames stays in the cache
        levels = centred(frames[:, :, row : row + 1]).reshape(len(frames), -1)
        basis[:, :, row] = (weights @ levels).reshape(len(basis), 3, -1)
    return basis, _spread_states(courses.T, sizes), informative


def _is_light(peaks: np.ndarray) -> np.ndarray:
    """Return which modes are changes of light, as bool (modes,). The first always counts.

    Such a mode moves much of the picture beyond its noise, smoothly, and not by a plain gain. A
    missed object rises above the noise too, but only in its own place, and waves differ from one
    cell to the next. `peaks` is (sampled values, modes): each mode at its strongest, in standard
    deviations of noise.
    """
    lumas = peaks[: len(peaks) // 3]
    scene = lumas[:, :1]
    beyond_gain = lumas - scene * np.median(lumas * scene / (scene**2 + 1e-6), axis=0)
    light = np.quantile(abs(beyond_gain), 1 - tuning.MODE_SPREAD, axis=0) > 1
    near, far = (beyond_gain / (abs(scene) + tuning.FLARE)).reshape(2, -1, peaks.shape[1])
    light &= np.median(abs(near - far), axis=0) < tuning.SMOOTH * np.median(abs(near + far), axis=0)
    light[0] = True
    return light


def _sketch(frames: np.ndarray, count: int) -> np.ndarray:
    """Sample `count` cells of every frame, as float64 (3 * count, frames).

    Values are centred, and in standard deviations of their noise from frame to frame.
    """
    cells = paired(uniform_samples(frames.shape[2:], count // 2), frames.shape[2:]).ravel()
    values = frames.reshape(len(frames), 3, -1)[:, :, cells] - np.array([[0.0], [GREY], [GREY]])
    changes = np.square(np.diff(values, 2, axis=0, prepend=values[:1], append=values[-1:])) / 6
    # A switch of the lights is one large change, which must not pass for noise.
    variance = np.minimum(changes.mean(axis=0), 3 * np.median(changes, axis=0))
    return (values / np.sqrt(variance + tuning.LEAST_NOISE**2)).reshape(len(frames), -1).T


def _spread_states(coefficients: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Choose states by farthest-point sampling of the rows, starting from the most typical."""
    points = coefficients * sizes[: coefficients.shape[1]]
    chosen = [int(abs(points - np.median(points, axis=0)).sum(axis=1).argmin())]
    distances = np.full(len(points), np.inf)
    while len(chosen) < min(_STATES, len(points)):
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return np.ascontiguousarray(coefficients[chosen])
