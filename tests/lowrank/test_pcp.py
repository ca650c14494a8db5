import numpy as np
import pytest
from paper.baselines import textbook_pcp
from paper.problems import gaussian, relative_error

from bgsub.lowrank import pcp


@pytest.mark.parametrize("shape", [(120, 120), (400, 80), (80, 400)])
def test_recovers_both_parts(shape):
    matrix, left, right = gaussian(shape, 3, 0.03, np.random.default_rng(0))
    parts = pcp(matrix)
    assert parts.rank == 3
    np.testing.assert_allclose(parts.low_rank, left @ right, atol=1e-4)
    np.testing.assert_allclose(parts.sparse, matrix - left @ right, atol=1e-4)
    np.testing.assert_allclose(parts.basis.T @ parts.basis, np.eye(3), atol=1e-8)


def test_matches_the_textbook_where_recovery_fails():
    matrix, left, right = gaussian((60, 40), 8, 0.2, np.random.default_rng(1))

    def objective(low_rank):
        return np.linalg.norm(low_rank, "nuc") + np.abs(matrix - low_rank).sum() / np.sqrt(60)

    found = objective(pcp(matrix).low_rank)
    assert found < objective(left @ right)
    assert found == pytest.approx(objective(textbook_pcp(matrix)[0]), rel=2e-3)


def test_stated_noise_stays_out_of_the_rank_and_the_sparse_part():
    random = np.random.default_rng(2)
    clean, left, right = gaussian((200, 120), 3, 0.03, random)
    matrix = clean + 0.05 * random.normal(size=clean.shape)
    parts = pcp(matrix, noise=0.05)
    assert parts.rank == 3 < pcp(matrix).rank
    assert relative_error((parts.basis, parts.coefficients), (left, right)) < 0.02
    outliers = np.abs(clean - left @ right)
    assert parts.sparse[outliers > 0.5].all()
    assert np.mean(parts.sparse[outliers < 1e-9] != 0) < 0.005


def test_huge_outliers_cost_no_accuracy():
    matrix, left, right = gaussian((100, 100), 2, 0.03, np.random.default_rng(3))
    low_rank = left @ right
    parts = pcp(low_rank + 1e8 * (matrix - low_rank))
    np.testing.assert_allclose(parts.low_rank, low_rank, atol=1e-4)


def test_max_rank_and_weight_bound_the_parts():
    matrix, _, _ = gaussian((60, 60), 6, 0.0, np.random.default_rng(4))
    assert pcp(matrix, max_rank=2).rank == 2
    assert pcp(matrix, weight=1e-4).rank == 0


def test_a_sparse_matrix_has_no_low_rank_part():
    matrix = np.diag(np.arange(1.0, 41))
    parts = pcp(matrix)
    assert parts.rank == 0
    np.testing.assert_array_equal(parts.sparse, matrix)
