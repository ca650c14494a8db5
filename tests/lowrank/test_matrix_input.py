import subprocess
import sys

import numpy as np
import pytest
from paper.problems import gaussian
from scipy import sparse

from bgsub import BgsubError
from bgsub.lowrank import (
    SubspaceTracker,
    alternating_sample,
    coherence,
    decompose,
    informative_columns,
    l1_fit,
    pcp,
)

pytestmark = pytest.mark.filterwarnings("error")

METHODS = ["uniform", "adaptive", "alternating", "full"]
TAKE_A_MATRIX = [
    decompose,
    pcp,
    informative_columns,
    alternating_sample,
    coherence,
    SubspaceTracker,
]


class Counted:
    def __init__(self, matrix):
        self.matrix, self.shape = matrix, matrix.shape
        self.read = np.zeros(matrix.shape, bool)

    def __getitem__(self, index):
        self.read[index] = True
        return self.matrix[index]


@pytest.mark.parametrize(("method", "lines"), [("uniform", 2 * 70), ("adaptive", 2 * 70 + 50)])
def test_a_memory_map_is_read_only_where_sampled_until_sparse_is_asked_for(tmp_path, method, lines):
    matrix, left, right = gaussian((1200, 1200), 3, 0.02, np.random.default_rng(0))
    np.save(tmp_path / "matrix.npy", matrix.astype(np.float32))
    counted = Counted(np.load(tmp_path / "matrix.npy", mmap_mode="r"))
    parts = decompose(counted, max_rank=4, method=method, rows=50, columns=50)
    np.testing.assert_allclose(parts.low_rank, left @ right, atol=1e-3)
    assert counted.read.sum() <= lines * 1200
    assert counted.read[parts.sampled_rows].all() and counted.read[:, parts.sampled_columns].all()
    np.testing.assert_allclose(parts.sparse, matrix - left @ right, atol=1e-3)


@pytest.mark.parametrize("convert", [np.ndarray.tolist, np.asfortranarray, sparse.coo_matrix])
def test_other_containers_give_the_same_answer_and_stay_unchanged(convert):
    matrix, left, right = gaussian((90, 70), 2, 0.02, np.random.default_rng(1))
    given = convert(matrix.copy())
    for solve in pcp, decompose:
        np.testing.assert_allclose(solve(given).sparse, matrix - left @ right, atol=1e-4)
    np.testing.assert_array_equal(given.toarray() if sparse.issparse(given) else given, matrix)


@pytest.mark.parametrize("method", METHODS)
def test_integers_do_not_wrap_round(method):
    random = np.random.default_rng(2)
    low_rank = np.outer(random.integers(5, 16, 200), random.integers(5, 16, 150))
    matrix = np.where(random.random(low_rank.shape) < 0.03, 0, low_rank).astype(np.uint8)
    parts = decompose(matrix, method=method)
    np.testing.assert_allclose(parts.sparse, matrix - low_rank, atol=1e-2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("refine", [True, False])
def test_all_zeros(method, refine):
    parts = decompose(np.zeros((150, 130)), method=method, refine=refine)
    assert parts.basis.shape == (150, 0) and parts.coefficients.shape == (0, 130)
    assert not parts.low_rank.any() and not parts.sparse.any()


@pytest.mark.parametrize("method", METHODS)
def test_outliers_alone(method):
    random = np.random.default_rng(3)
    matrix = (random.random((200, 200)) < 0.02) * random.normal(size=(200, 200))
    parts = decompose(matrix, method=method)
    assert parts.rank == 0
    np.testing.assert_array_equal(parts.sparse, matrix)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 200), (200, 1), (2, 2), (3, 200), (200, 3)])
def test_constant_matrices_of_any_shape(method, shape):
    parts = decompose(np.full(shape, 7), method=method)
    assert parts.rank == 1
    np.testing.assert_allclose(parts.low_rank, 7, rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("solve", [pcp, decompose])
def test_the_unit_does_not_matter(scale, solve):
    matrix, left, right = gaussian((150, 150), 2, 0.02, np.random.default_rng(4))
    np.testing.assert_allclose(solve(matrix * scale).low_rank / scale, left @ right, atol=1e-4)


@pytest.mark.parametrize("function", TAKE_A_MATRIX)
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, np.nan], [2, 3]], "NaN or infinite"),
        (np.array([[1, np.inf], [2, 3]]), "NaN or infinite"),
        (np.empty((0, 4)), "empty"),
        (np.ones(4), "2-dimensional"),
        (np.ones((2, 2, 2)), "2-dimensional"),
        ([[1, 2], [3]], "rectangular"),
        (np.ones((2, 2), complex), "real numbers"),
        ("matrix.npy", "real numbers"),
        (None, "real numbers"),
        (np.ma.masked_equal([[1, 2], [3, 4]], 2), "masked"),
    ],
)
def test_unusable_matrices_are_named(function, matrix, message):
    with pytest.raises(BgsubError, match=message) as caught:
        function(matrix)
    assert isinstance(caught.value, ValueError)


def test_a_nan_outside_the_sketch_is_refused_when_it_is_read():
    matrix = np.ones((600, 600))
    matrix[311, 207] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        _ = decompose(matrix, max_rank=1).sparse


@pytest.mark.parametrize(
    "setting",
    [
        {"max_rank": 0},
        {"max_rank": 2.5},
        {"rows": -1},
        {"columns": True},
        {"noise": -1},
        {"noise": np.nan},
        {"method": "quick"},
        {"column_space": "l1", "method": "uniform"},
        {"seed": -1},
    ],
)
def test_unusable_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        decompose(np.ones((5, 5)), **setting)


@pytest.mark.parametrize(
    ("basis", "data", "message"),
    [
        (np.ones(3), np.ones(3), "basis must be 2-dimensional"),
        (np.ones((3, 1)), np.ones(4), "3 rows"),
        (np.ones((3, 1)), np.ones((3, 0)), "empty"),
        (np.ones((3, 1)), [1, np.nan, 2], "data holds NaN"),
    ],
)
def test_unusable_fits_are_named(basis, data, message):
    with pytest.raises(ValueError, match=message):
        l1_fit(basis, data)


def test_importing_loads_nothing_heavy():
    code = "import sys, bgsub.lowrank; print(sorted({'scipy', 'numba', 'cv2'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
