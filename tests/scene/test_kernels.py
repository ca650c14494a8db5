"""The compiled kernels against plain NumPy, OpenCV and SciPy."""

import subprocess
import sys

import cv2
import numpy as np
import pytest
from bgsub.scene.bands import in_bands
from bgsub.scene.grid import Grid
from bgsub.scene.residual import PAIRS, UNIT, Tolerance, learn_noise, score_frame
from bgsub.scene.runs import Runs
from bgsub.scene.shake import Landmarks, shifted
from scipy import ndimage

SEEDS = range(6)


def random_problem(seed):
    random = np.random.default_rng(seed)
    rank, shape = 1 + seed, tuple(random.integers(1, 90, 2))
    basis = random.uniform(0, 250 / rank, (rank, 3, *shape)).astype(np.float32)
    coefficients = random.uniform(0.5, 1.2, rank).astype(np.float32)
    background = np.tensordot(coefficients, basis, 1)
    planes = background + random.normal(0, 25, background.shape).astype(np.float32)
    roots = random.normal(0, 3, (*shape, 3, 3))
    matrices = roots @ roots.swapaxes(-1, -2)
    covariance = np.array([matrices[..., i, j] for i, j in PAIRS], np.float32)
    return planes, basis, coefficients, matrices, covariance


def plain_scores(planes, background, matrices, tolerance):
    colour = np.moveaxis(np.minimum(background, 255), 0, -1)
    allowed = (
        tolerance.deviations**2 * matrices
        + tolerance.brightness**2
        + tolerance.colour**2 * np.eye(3)
        + tolerance.shading**2 * colour[..., None] * colour[..., None, :]
    )
    residual = np.moveaxis(planes - background, 0, -1)[..., None]
    squares = (residual * np.linalg.solve(allowed, residual)).sum(axis=(-1, -2))
    return np.minimum(np.sqrt(squares) * UNIT, 255)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("tolerance", [Tolerance(), Tolerance.chosen(0.9, 30)])
def test_the_fused_kernel_is_reconstruction_residual_and_threshold(seed, tolerance):
    planes, basis, coefficients, matrices, covariance = random_problem(seed)
    background, scores = np.empty_like(planes), np.empty(planes.shape[1:], np.uint8)
    variances = tolerance.variances()
    score_frame(
        planes, basis, coefficients, covariance, variances, background, scores, 0, len(scores)
    )
    expected = np.tensordot(coefficients, basis, 1)
    np.testing.assert_allclose(background, expected, rtol=1e-5)
    assert abs(scores + 0.5 - plain_scores(planes, expected, matrices, tolerance)).max() < 0.55


@pytest.mark.parametrize("seed", SEEDS)
def test_noise_moves_towards_the_residual_cut_to_the_tolerance(seed):
    planes, basis, coefficients, _, covariance = random_problem(seed)
    background = np.tensordot(coefficients, basis, 1)
    random = np.random.default_rng(seed)
    scores = random.integers(0, 100, planes.shape[1:], np.uint8)
    rates = random.random(scores.shape, np.float32)
    residual = (planes - background) / np.maximum(scores / UNIT, 1)
    products = np.array([residual[i] * residual[j] for i, j in PAIRS])
    expected = covariance + rates * (products - covariance)
    learn_noise(planes, background, scores, rates, covariance, planes[:, 0].copy())
    np.testing.assert_allclose(covariance, expected, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("factor", [1, 2, 3, 4, 7, 16, 17])
def test_planes_are_cell_means(dtype, factor):
    white = np.iinfo(dtype).max
    pixels = np.random.default_rng(factor).integers(0, white, (53, 71, 3), dtype)
    pixels[:20, :20] = white
    grid = Grid(71, 53, factor)
    whole = np.pad(pixels, ((0, -53 % factor), (0, -71 % factor), (0, 0)), "edge")
    means = whole.reshape(grid.shape[0], factor, grid.shape[1], factor, 3).mean(axis=(1, 3))
    expected = np.moveaxis(means, -1, 0) * 255 / white
    np.testing.assert_allclose(grid.planes(pixels), expected, rtol=1e-5)


def random_mask(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 60, 2)
    return (random.random(shape) < random.uniform(0.2, 0.9)).astype(np.uint8) * np.uint8(255)


@pytest.mark.parametrize("diagonal", [True, False])
def test_runs_find_the_regions_that_scipy_does(diagonal):
    for mask in [*map(random_mask, range(100)), np.zeros((3, 4), np.uint8)]:
        labels, count = ndimage.label(mask, np.ones((3, 3)) if diagonal else None)
        runs = Runs.of(mask, diagonal)
        other = np.random.default_rng(0).integers(0, 2, mask.shape)
        assert runs.regions == count
        assert np.array_equal(runs.areas(), np.bincount(labels.ravel())[1:])
        assert np.array_equal(runs.overlaps(other), np.bincount(labels.ravel(), other.ravel())[1:])
        assert np.array_equal(runs.where(np.arange(count) % 2 == 0).mask() > 0, labels % 2 == 1)


def test_only_holes_are_filled():
    for mask in map(random_mask, range(100)):
        filled = (mask | Runs.of(mask).small_holes().mask()) > 0
        assert (filled >= (mask > 0)).all()
        assert (filled <= ndimage.binary_fill_holes(mask)).all()


def test_a_hole_is_filled_if_it_is_small_beside_its_object():
    mask = np.zeros((40, 90), np.uint8)
    mask[:30, :30] = mask[5:17, 50:62] = 255
    mask[8:14, 8:14] = mask[8:14, 53:59] = 0
    filled = mask | Runs.of(mask).small_holes().mask()
    assert filled[:30, :30].all()
    assert np.array_equal(filled[:, 30:], mask[:, 30:])


@pytest.mark.parametrize("shift", [(0, 0), (1, 0), (-2, 2), (9, -11)])
def test_landmarks_find_the_shift(shift):
    noise = np.random.default_rng(0).uniform(-300, 550, (120, 160)).astype(np.float32)
    grey = cv2.GaussianBlur(noise, (0, 0), 1.5)
    assert Landmarks(grey).find_shift(shifted(grey, *shift)) == shift


@pytest.fixture
def three_threads():
    before = cv2.getNumThreads()
    cv2.setNumThreads(3)
    yield
    cv2.setNumThreads(before)


@pytest.mark.parametrize("rows", [1, 7, 100])
def test_bands_take_each_row_once(three_threads, rows):
    taken = []
    in_bands(lambda first, end: taken.append(range(first, end)), (), rows, True)
    assert len(taken) > 1
    assert sorted(row for band in taken for row in band) == list(range(rows))


def test_warming_up_leaves_no_kernel_to_stall_a_stream():
    program = """
import sys, numpy, numba
from bgsub.scene.warm_up import warm_up
warm_up(numpy.dtype("u1"))
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("bgsub.") else ():
        if isinstance(kernel, numba.core.dispatcher.Dispatcher):
            print(kernel.__name__, len(kernel.signatures))
"""
    lines = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    signatures = dict(line.split() for line in lines)
    del signatures["score_row"]  # only other kernels call it, and they carry it with them
    assert set(signatures.values()) == {"1"}, signatures
