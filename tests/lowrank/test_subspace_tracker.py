import pickle

import numpy as np
import pytest
from paper.problems import corrupt, gaussian, rotating

from bgsub.lowrank import SubspaceTracker

pytestmark = pytest.mark.filterwarnings("error")


def late_error(tracker, matrix, low_rank):
    found = np.array([tracker.update(column)[0] for column in matrix.T]).T
    return np.linalg.norm((found - low_rank)[:, -30:]) / np.linalg.norm(low_rank[:, -30:])


def test_a_still_subspace_is_split_exactly_in_constant_memory():
    matrix, left, right = gaussian((150, 200), 3, 0.02, np.random.default_rng(0))
    tracker = SubspaceTracker(matrix[:, :40], max_rank=5)
    sizes = []
    for index in range(40, 200):
        low_rank, sparse = tracker.update(matrix[:, index])
        np.testing.assert_allclose(low_rank, left @ right[:, index], atol=1e-2)
        np.testing.assert_allclose(low_rank + sparse, matrix[:, index], atol=1e-12)
        sizes.append(len(pickle.dumps(tracker)))
    assert tracker.basis.shape == (150, 3)
    assert max(sizes) < 1.05 * sizes[0]


@pytest.mark.slow
def test_follows_a_rotation_that_a_fixed_basis_loses():
    random = np.random.default_rng(1)
    low_rank, _ = rotating(150, 3, 330, 0.003, random)
    matrix = corrupt(low_rank, 0.01, random)
    errors = [
        late_error(
            SubspaceTracker(matrix[:, :30], max_rank=3, update_every=every),
            matrix[:, 30:],
            low_rank[:, 30:],
        )
        for every in (4, 1000)
    ]
    assert errors[0] < 0.07 and errors[1] > 0.15


@pytest.mark.parametrize("first_rank", [0, 1, 3])
def test_recovers_from_a_jump_and_finds_the_new_rank(first_rank):
    random = np.random.default_rng(2)
    first = random.normal(size=(120, first_rank)) @ random.normal(size=(first_rank, 30))
    matrix, left, right = gaussian((120, 130), 3, 0.01, random)
    tracker = SubspaceTracker(first, max_rank=5)
    assert late_error(tracker, matrix, left @ right) < 1e-2
    assert tracker.basis.shape == (120, 3)


@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_a_direction_that_rests_is_remembered(noise):
    random = np.random.default_rng(3)
    left, right = random.normal(size=(120, 3)), random.normal(size=(3, 130))
    right[2, 30:] = 0
    matrix = left @ right + random.normal(0, noise, (120, 130))
    tracker = SubspaceTracker(matrix[:, :30], max_rank=4, noise=noise)
    assert late_error(tracker, matrix[:, 30:], (left @ right)[:, 30:]) < 0.02
    assert np.abs(tracker.update(left[:, 2])[1]).max() < 0.1


def test_a_refused_column_leaves_the_tracker_usable():
    tracker = SubspaceTracker(np.ones((30, 20)))
    with pytest.raises(ValueError, match=r"shape \(30,\)"):
        tracker.update(np.ones(29))
    with pytest.raises(ValueError, match="NaN"):
        tracker.update(np.full(30, np.nan))
    for _ in range(5):
        np.testing.assert_allclose(tracker.update(np.full(30, 2))[0], 2)
    with pytest.raises(ValueError, match="window must exceed"):
        SubspaceTracker(np.ones((30, 20)), max_rank=5, window=5)
