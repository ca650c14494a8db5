"""The fixed-effort fit and update that run on every frame."""

import numpy as np
import pytest

from bgsub.lowrank import l1_fit
from bgsub.lowrank._streaming import FadingWindow, fit_column, update_basis


def corrupted_column(seed, one_sided):
    random = np.random.default_rng(seed)
    modes = random.normal(0, 20, (1 + seed % 6, 1500)).astype(np.float32)
    modes[0] += 40
    truth = random.normal(1, 0.3, len(modes))
    column = truth @ modes + random.normal(0, 1, 1500)
    column[:450] += random.uniform(20, 60, 450) * (1 if one_sided else random.choice([-1, 1], 450))
    return modes, column.astype(np.float32), truth


@pytest.mark.parametrize("seed", range(8))
def test_a_few_steps_come_close_to_the_exact_l1_fit(seed):
    modes, column, _ = corrupted_column(seed, one_sided=False)
    exact = l1_fit(modes.T.astype(float), column[:, None].astype(float))[:, 0]
    quick = fit_column(modes, column, np.zeros(len(modes)))[1]
    assert abs(column - quick @ modes).sum() < 1.001 * abs(column - exact @ modes).sum()


@pytest.mark.parametrize("seed", range(8))
def test_polishing_removes_the_pull_of_outliers_on_one_side(seed):
    modes, column, truth = corrupted_column(seed, one_sided=True)
    _, rough, polished = fit_column(modes, column, np.zeros(len(modes)))
    assert abs((polished - truth) @ modes).mean() < 0.15 < abs((rough - truth) @ modes).mean()


@pytest.mark.parametrize("seed", range(4))
def test_updates_are_least_squares_on_the_fading_window(seed):
    random = np.random.default_rng(seed)
    courses = random.normal(size=(60, 3)).astype(np.float32)
    columns = random.normal(size=(60, 5000)).astype(np.float32)
    zeros = np.float32([0, 8])
    skipped = (np.arange(2500) % 7 == 0).astype(np.uint8)
    modes, window = np.zeros((3, 5000), np.float32), FadingWindow(np.zeros((1, 3)))
    for coefficients, column in zip(courses, columns, strict=True):
        gains, parts = window.gains(coefficients, 0.1), column.reshape(2, -1) + zeros[:, None]
        update_basis(modes.reshape(3, 2, -1), parts, zeros, coefficients, gains, skipped, 1e6)
    roots = 0.9 ** (np.arange(59, -1, -1)[:, None] / 2)
    expected = np.linalg.lstsq(roots * courses, roots * columns)[0] * (1 - np.tile(skipped, 2))
    np.testing.assert_allclose(modes, expected, atol=1e-3)
