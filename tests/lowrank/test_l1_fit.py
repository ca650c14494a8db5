import numpy as np
import pytest
from scipy.optimize import linprog

from bgsub.lowrank import l1_fit


def least_cost(basis, column):
    rows, rank = basis.shape
    result = linprog(
        np.r_[np.zeros(rank), np.ones(2 * rows)],
        A_eq=np.hstack([basis, np.eye(rows), -np.eye(rows)]),
        b_eq=column,
        bounds=[(None, None)] * rank + [(0, None)] * (2 * rows),
    )
    assert result.success
    return result.fun


@pytest.mark.parametrize("kind", ["few outliers", "many outliers", "heavy tails", "ties"])
@pytest.mark.parametrize("shape", [(12, 1), (15, 7), (60, 5), (6, 6), (4, 7)])
def test_reaches_the_linear_programs_optimum(kind, shape):
    random = np.random.default_rng(shape)
    basis = random.normal(size=shape)
    size = shape[0], 10
    data = basis @ random.normal(size=(shape[1], 10))
    if kind == "ties":
        basis, data = np.round(basis), np.round(data)
    elif kind == "heavy tails":
        data += random.standard_cauchy(size)
    else:
        rate = 0.05 if kind == "few outliers" else 0.4
        data += (random.random(size) < rate) * random.normal(0, 10, size)
    costs = np.abs(data - basis @ l1_fit(basis, data)).sum(axis=0)
    np.testing.assert_allclose(costs, [least_cost(basis, c) for c in data.T], rtol=1e-7, atol=1e-6)


def test_a_constant_basis_gives_the_median():
    np.testing.assert_allclose(l1_fit(np.ones((5, 1)), [1, 2, 3, 50, 9000]), [3], atol=1e-6)


def test_columns_of_any_scale_and_outliers_of_any_size():
    random = np.random.default_rng(0)
    basis = random.normal(size=(80, 3)) * [1e-8, 1, 1e8]
    true = random.normal(size=(3, 3)) * [[1e8], [1], [1e-8]] * [1e-150, 1, 1e150]
    data = basis @ true
    data[:5] *= 1e7
    np.testing.assert_allclose(l1_fit(basis, data), true, rtol=1e-6)


def test_dependent_and_zero_basis_columns():
    column = np.arange(1.0, 21)
    basis = np.c_[column, 2 * column, np.zeros(20)]
    data = 3 * column
    data[4] = 1000
    np.testing.assert_allclose(basis @ l1_fit(basis, data), 3 * column)
    assert l1_fit(np.empty((20, 0)), data).shape == (0,)
    assert not l1_fit(basis, np.zeros((20, 2))).any()


def test_noise_aware_fit_is_hubers_and_beats_plain_l1_on_noise():
    random = np.random.default_rng(1)
    basis, true = random.normal(size=(100, 4)), random.normal(size=(4, 200))
    data = (
        basis @ true + random.normal(0, 0.1, (100, 200)) + 20 * (random.random((100, 200)) < 0.03)
    )
    fit = l1_fit(basis, data, noise=0.1)
    gradient = basis.T @ np.clip(data - basis @ fit, -0.1345, 0.1345)
    np.testing.assert_allclose(gradient, 0, atol=1e-4)
    assert np.linalg.norm(fit - true) < 0.95 * np.linalg.norm(l1_fit(basis, data) - true)


def test_more_columns_than_one_batch():
    random = np.random.default_rng(2)
    basis, true = random.normal(size=(300, 2)), random.normal(size=(2, 2000))
    data = basis @ true + 5 * (random.random((300, 2000)) < 0.05)
    np.testing.assert_allclose(l1_fit(basis, data), true, atol=1e-8)
