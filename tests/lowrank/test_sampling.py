import numpy as np
import pytest
from paper.problems import Product, clustered, corrupt, doubly_clustered

from bgsub.lowrank import alternating_sample, coherence, decompose, informative_columns


def test_every_repeat_spans_the_matrix_with_new_columns():
    left, right = clustered(50, 8, 8, (100, 4), np.random.default_rng(0))
    matrix = left @ right
    picked = informative_columns(matrix, repeats=3)
    assert len(set(picked)) == len(picked) == 24
    assert [np.linalg.matrix_rank(matrix[:, group]) for group in picked.reshape(3, 8)] == [8] * 3


@pytest.mark.parametrize("threshold", [None, 0])
def test_stops_when_the_columns_run_out(threshold):
    matrix = np.zeros((6, 30))
    matrix[:, [4, 17]] = np.random.default_rng(1).normal(size=(6, 2))
    assert sorted(informative_columns(matrix, repeats=5, threshold=threshold)) == [4, 17]
    assert len(informative_columns(np.zeros((3, 3)), threshold=threshold)) == 0


def test_a_threshold_of_zero_does_not_pick_rounding_errors():
    random = np.random.default_rng(2)
    matrix = random.normal(size=(40, 5)) @ random.normal(size=(5, 300))
    assert len(informative_columns(matrix, threshold=0)) == 5
    noisy = matrix + 1e-3 * random.normal(size=matrix.shape)
    assert len(informative_columns(noisy, threshold=0.1)) == 5


def test_the_seed_decides_the_first_pick_and_novelty_the_next():
    matrix = np.diag([1.0, 4, 2, 3])
    orders = {tuple(informative_columns(matrix, seed=seed)) for seed in range(30)}
    assert orders == {(0, 1, 3, 2), (1, 3, 2, 0), (2, 1, 3, 0), (3, 1, 2, 0)}


@pytest.mark.parametrize("seed", range(3))
def test_alternation_reaches_the_rank_that_uniform_rows_miss(seed):
    matrix = Product(*doubly_clustered(20, 20, (200, 5), np.random.default_rng(seed)))
    sample = alternating_sample(matrix, max_rank=25, rows=60, columns=60, outliers=False, seed=seed)
    assert sample.ranks[0] < 20 == max(sample.ranks[:4])
    assert len(sample.ranks) == sample.ranks.index(20) + 3  # two more rounds without growth
    assert np.linalg.matrix_rank(matrix[sample.rows, :], tol=1e-9) == 20
    assert np.linalg.matrix_rank(matrix[:, sample.columns], tol=1e-9) == 20


def test_alternation_sees_through_outliers():
    random = np.random.default_rng(0)
    left, right = clustered(300, 6, 6, (200, 12), random)
    sample = alternating_sample(corrupt(left @ right, 0.02, random), max_rank=8)
    assert sample.ranks[-1] == 6
    assert np.linalg.matrix_rank(right[:, sample.columns]) == 6


def test_coherence_of_the_flattest_and_the_sharpest_matrix():
    flat = coherence(np.ones((9, 16)))
    assert (flat.rank, flat.mu, flat.column_gamma, flat.row_gamma) == pytest.approx((1, 1, 1, 1))
    spike = np.zeros((9, 16))
    spike[2, 3] = 5
    sharp = coherence(spike)
    assert (sharp.column_space, sharp.row_space, sharp.joint) == pytest.approx((9, 16, 144))
    assert (sharp.column_gamma, sharp.row_gamma, sharp.mu) == pytest.approx((3, 4, 144))
    assert coherence(np.zeros((3, 3))).rank == 0


def test_coherence_of_a_decomposition_is_that_of_its_low_rank_part():
    random = np.random.default_rng(3)
    left, right = clustered(200, 4, 2, (100, 10), random)
    expected = coherence(left @ right)
    found = coherence(decompose(corrupt(left @ right, 0.02, random)))
    assert vars(found) == pytest.approx(vars(expected), rel=1e-3)
    assert found.row_space > 2 * found.column_space
    assert coherence(left @ right, max_rank=2).rank == 2
