import numpy as np
import pytest
from paper.problems import clustered, corrupt, gaussian, relative_error

import bgsub
from bgsub.lowrank import SketchWarning, decompose

pytestmark = pytest.mark.filterwarnings("error")

VARIANTS = [
    {"method": "uniform"},
    {"method": "adaptive"},
    {"method": "adaptive", "column_space": "l1"},
    {"method": "alternating"},
    {"method": "full"},
]
each_variant = pytest.mark.parametrize("variant", VARIANTS, ids=lambda v: "-".join(v.values()))


def error(parts, left, right):
    return relative_error((parts.basis, parts.coefficients), (left, right))


@each_variant
@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("shape", [(300, 200), (150, 400)])
def test_finds_the_rank_and_both_parts(variant, refine, shape):
    matrix, left, right = gaussian(shape, 3, 0.03, np.random.default_rng(0))
    parts = bgsub.decompose(matrix, max_rank=8, refine=refine, **variant)
    assert parts.rank == 3
    assert error(parts, left, right) < 1e-4
    np.testing.assert_allclose(parts.low_rank + parts.sparse, matrix, atol=1e-12)
    np.testing.assert_allclose(parts.basis.T @ parts.basis, np.eye(3), atol=1e-12)


@pytest.mark.parametrize(("rank", "size"), [(5, 30), (25, 140)])
@pytest.mark.parametrize("seed", range(3))
def test_needs_no_more_columns_than_the_paper(rank, size, seed):
    matrix, left, right = gaussian((1000, 1000), rank, 0.02, np.random.default_rng(seed))
    parts = decompose(matrix, method="uniform", max_rank=2 * rank, rows=size, columns=size)
    assert error(parts, left, right) < 5e-3


@each_variant
@pytest.mark.parametrize("kind", ["huge", "tiny", "one-sided", "weak directions", "blocks"])
def test_awkward_outliers_and_spectra(variant, kind):
    random = np.random.default_rng(1)
    matrix, left, right = gaussian((240, 200), 4, 0.05, random)
    outliers = matrix - left @ right
    if kind == "weak directions":
        left = left * [1, 0.1, 0.01, 0.001]
    elif kind == "blocks":  # an object that crosses the picture
        outliers = 8.0 * ((np.arange(240)[:, None] - 3 * np.arange(200)) % 240 < 15)
    else:
        outliers = {"huge": 1e6 * outliers, "tiny": 0.01 * outliers}.get(kind, np.abs(outliers))
    parts = decompose(left @ right + outliers, max_rank=6, **variant)
    assert parts.rank == 4
    assert error(parts, left, right) < 1e-4


@each_variant
@pytest.mark.parametrize("axis", [0, 1])
def test_rows_or_columns_in_very_different_units(variant, axis):
    random = np.random.default_rng(9)
    matrix, left, right = gaussian((250, 200), 4, 0.03, random)
    units = np.expand_dims(np.exp(random.normal(0, 2, matrix.shape[axis])), 1 - axis)
    parts = decompose(matrix * units, max_rank=8, **variant)
    expected = left @ right * units
    assert parts.rank == 4
    assert np.linalg.norm(parts.low_rank - expected) < 1e-4 * np.linalg.norm(expected)


def test_warns_of_a_direction_that_one_sampled_column_vouches_for():
    random = np.random.default_rng(10)
    matrix, _, _ = gaussian((200, 200), 3, 0.02, random)
    settings = {"method": "uniform", "max_rank": 8}
    sampled = decompose(matrix, **settings).sampled_columns
    matrix[:, sampled[:4]] = random.normal(0, 5, (200, 4))
    with pytest.warns(SketchWarning, match="only one sampled column"):
        decompose(matrix, **settings)


@each_variant
@pytest.mark.parametrize("stated", [None, 0.05])
def test_noise_is_measured_or_stated(variant, stated):
    random = np.random.default_rng(2)
    clean, left, right = gaussian((250, 200), 3, 0.03, random)
    parts = decompose(clean + random.normal(0, 0.05, clean.shape), noise=stated, **variant)
    assert parts.rank == 3
    assert np.std(parts.low_rank - left @ right) < 0.02
    assert np.mean(parts.sparse != 0) == pytest.approx(0.03 if stated else 1, abs=0.005)


@pytest.mark.parametrize("column_space", ["pcp", "l1"])
def test_adaptive_sampling_finds_the_small_clusters_that_uniform_misses(column_space):
    random = np.random.default_rng(3)
    true = clustered(400, 12, 12, (200, 10), random, boost=13)
    matrix = corrupt(true[0] @ true[1], 0.02, random)
    assert error(decompose(matrix, max_rank=12, column_space=column_space), *true) < 1e-3
    with pytest.warns(SketchWarning, match=r"too small.*columns do not fit"):
        assert error(decompose(matrix, max_rank=12, method="uniform"), *true) > 0.1


@pytest.mark.filterwarnings("ignore::bgsub.lowrank.SketchWarning")
def test_alternating_finds_clusters_of_rows_too():
    random = np.random.default_rng(4)
    left = clustered(1, 8, 8, (400, 15), random)[1].T @ random.normal(size=(8, 8))
    right = clustered(1, 8, 8, (400, 15), random)[1]
    matrix = corrupt(left @ right, 0.01, random)
    assert error(decompose(matrix, max_rank=8, method="alternating"), left, right) < 1e-4
    assert error(decompose(matrix, max_rank=8), left, right) > 0.02


@each_variant
def test_warns_when_the_rank_exceeds_max_rank(variant):
    matrix, _, _ = gaussian((200, 200), 8, 0.02, np.random.default_rng(5))
    with pytest.warns(SketchWarning, match="max_rank=4"):
        assert decompose(matrix + 100, max_rank=4, **variant).rank == 4


@pytest.mark.parametrize("sizes", [{"rows": 4}, {"rows": 8}, {"columns": 4}, {"columns": 8}])
@pytest.mark.parametrize("method", ["uniform", "adaptive"])
def test_warns_when_the_sketch_is_too_small(sizes, method):
    matrix, _, _ = gaussian((300, 300), 6, 0.05, np.random.default_rng(6))
    with pytest.warns(SketchWarning, match="too small"):
        decompose(matrix, method=method, **sizes)


def test_warns_of_noise_beyond_what_was_stated():
    random = np.random.default_rng(7)
    clean, _, _ = gaussian((300, 300), 3, 0.02, random)
    matrix = clean + random.normal(0, 0.5, clean.shape)
    for noise in None, 0.0, 0.1:
        with pytest.warns(SketchWarning, match="noise"):
            decompose(matrix, noise=noise)
    assert decompose(matrix, noise=0.5).rank == 3


def test_the_seed_fixes_the_result():
    matrix, _, _ = gaussian((200, 200), 2, 0.02, np.random.default_rng(8))
    first, again, other = (decompose(matrix, max_rank=3, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.low_rank, again.low_rank)
    assert list(first.sampled_columns) != list(other.sampled_columns)
