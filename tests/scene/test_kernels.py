"""Each compiled kernel beside a plain statement of it, in NumPy, OpenCV or SciPy."""

import itertools
import subprocess
import sys

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import bgsub.scene.tuning as tuning
from bgsub.scene.align.shake import Landmarks, _vote, shifted
from bgsub.scene.detect import full_size, ghosts
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import Runs
from bgsub.scene.detect.scores import UNIT, _score
from bgsub.scene.fit.conditions import _fit_gains
from bgsub.scene.fit.fitter import _support
from bgsub.scene.fit.samples import Probe, Reading
from bgsub.scene.model.cell_history import CellHistory
from bgsub.scene.model.detail import ONE, Detail
from bgsub.scene.model.grid import TO_BGR, Grid, centred
from bgsub.scene.model.noise import move_noise
from bgsub.scene.model.view import View
from bgsub.scene.offline.consensus import _compare
from bgsub.scene.online.cells import _count

SHAPE = 37, 70


@pytest.fixture(params=range(3))
def random(request):
    return np.random.default_rng(request.param)


def floats(random, low, high, *shape):
    return random.uniform(low, high, shape).astype(np.float32)


def levels(random, *shape, low=0, high=256):
    return random.integers(low, high, shape, np.uint8)


def blobs(random):
    return (cv2.GaussianBlur(floats(random, -1, 1, *SHAPE), (0, 0), 2) > 0.03) * np.uint8(255)


def runs_of(picture):
    return Runs.of(Mask.of(picture))


def two_pictures(random):
    return levels(random, 2, 3, *SHAPE, low=100, high=156)


def enlarged(cells, factor):
    return cells.repeat(factor, 0).repeat(factor, 1)


def flared_bgr(planes):
    return np.moveaxis(centred(planes), 0, -1) @ TO_BGR.T + tuning.FLARE


def by_region(mask, pictures):
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    return [ndimage.sum_labels(each, labels, range(1, count + 1)) for each in pictures]


@pytest.mark.parametrize("factor", [2, 3, 4, 6])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_cell_is_the_mean_of_its_pixels(random, factor, dtype):
    pixels = random.integers(0, np.iinfo(dtype).max, (*SHAPE, 3), dtype)
    grid = Grid(*SHAPE[::-1], factor)
    whole = np.pad(pixels, [(0, -size % factor) for size in SHAPE] + [(0, 0)], "edge")
    squares = whole.reshape(grid.shape[0], factor, -1, factor, 3)[:, :: 2 if factor > 3 else 1]
    assert_allclose(grid.cells(pixels), squares.mean(axis=(1, 3)), atol=0.51)


def test_planes_are_opencvs_luma_and_colour(random):
    pixels = levels(random, *SHAPE, 3)
    expected = cv2.cvtColor(pixels, cv2.COLOR_BGR2YCrCb).transpose(2, 0, 1)
    assert_array_equal(Grid(*SHAPE[::-1], 1).planes(pixels), expected)


def test_a_reading_is_in_units_of_noise(random):
    basis, noise = floats(random, -9, 9, 2, 3, *SHAPE), floats(random, 0, 50, 2, *SHAPE)
    planes, pairs = levels(random, 3, *SHAPE), random.integers(0, np.prod(SHAPE), (2, 40))
    view = View(basis, np.ones((1, 2)), noise, pairs[0], np.zeros(0))

    def sampled(stack):
        return stack.reshape(3, -1)[:, pairs].swapaxes(0, 1)

    deviations = sampled(np.sqrt(noise[[0, 1, 1]] + tuning.LEAST_NOISE**2))
    modes = [(sampled(mode) / deviations).ravel() for mode in basis]
    reading = Probe(view, pairs).read(planes)
    assert_allclose(reading.deviations, deviations, rtol=1e-5)
    assert_allclose(reading.values, sampled(centred(planes)) / deviations, rtol=1e-5)
    assert_allclose(reading.modes, modes, rtol=1e-5)


def pairs_of_cells(random):
    expected = floats(random, 5, 40, 2, 3, 200)
    return expected, expected + floats(random, -3, 5, 2, 3, 200), floats(random, 2, 4, 2, 3, 200)


def test_a_pair_supports_a_fit_by_the_edge_that_both_have(random):
    expected, values, deviations = pairs_of_cells(random)
    step, seen = (np.subtract(*(each * deviations)[:, 0]) for each in (expected, values))
    edge = np.minimum(abs(step), abs(seen)) * (step * seen > 0)
    off = abs(values - expected)
    misfit = np.maximum(off[:, 0].max(axis=0), 0.7 * off[0, 1:].sum(axis=0))
    plain = ((edge + 0.4) / tuning.CLEAR_EDGE).clip(max=1) * (1 - (misfit / 4) ** 2).clip(0)
    reading = Reading(expected.reshape(1, -1), values, deviations)
    support, own = _support(reading, np.ones((1, 1), np.float32))
    assert_allclose(support, plain, atol=1e-5)
    assert_allclose(own, ((abs(seen) + 0.4) / tuning.CLEAR_EDGE).clip(max=1), atol=1e-5)


def test_gains_are_smooth_reweighted_least_squares(random):
    expected, values = (each.reshape(6, -1) for each in pairs_of_cells(random)[:2])
    places, fields = random.integers(0, 12, 200), np.ones((5, 12), np.float32)
    _fit_gains(expected, values, places, 4, fields[:2], fields[2:], np.empty((3, 200), np.float32))

    def smooth(field):
        weights = np.outer([1, 2, 1], [1, 2, 1]) / 16
        return ndimage.convolve(field.reshape(3, 4), weights, mode="nearest").ravel()

    gains = np.ones(12)
    for _ in range(tuning.TILE_ROUNDS):
        gains = smooth(gains)
        residual = values - gains[places] * expected
        leeway = (1 + (expected[0] / 4) ** 2).clip(max=9) + (tuning.TILE_REACH * expected) ** 2
        misfit = 1 + (residual**2 / leeway).sum(axis=0) / 2
        weights = (1 / misfit - 0.05).clip(0) ** 2
        pull, mass = (
            smooth(np.bincount(places, weights * (each * expected).sum(axis=0), 12))
            for each in (residual, expected)
        )
        gains += pull / (mass + tuning.TILE_PRIOR**-2 / 4)
    assert_allclose(fields[0], gains, rtol=1e-4)


def test_a_score_is_the_residual_over_its_tolerance(random):
    basis, coefficients = floats(random, -20, 20, 2, 3, *SHAPE), floats(random, 0.5, 1.2, 2)
    basis[0, 0] += 150
    gains, noise = floats(random, 0.9, 1.1, 3, SHAPE[1]), floats(random, 0, 30, 2, *SHAPE)
    planes, edges = two_pictures(random)[0], levels(random, *SHAPE, high=60)
    spread, luma, chroma, blur = tolerance = np.float32([3, 5, 7, 0.3])
    background, (scores, contrast) = np.empty_like(planes), np.empty((2, *SHAPE), np.uint8)
    outputs = background, scores, contrast, np.zeros((3, SHAPE[1]), np.float32)
    _score(basis, coefficients, gains, noise, edges, tolerance, planes, *outputs)

    known = np.tensordot(coefficients, basis, 1) * cv2.resize(gains, SHAPE[::-1])
    squares, edge = (centred(planes) - known) ** 2, (blur * edges) ** 2
    luma_limit = spread**2 * noise[0] + luma**2 + edge
    chroma_limit = spread**2 * noise[1] + chroma**2 + edge / 9
    distance = np.sqrt(squares[0] / luma_limit + squares[1:].sum(0) / chroma_limit)
    assert_allclose(centred(background), known, atol=0.51)
    assert_allclose(scores + 0.5, (UNIT * distance).clip(max=255), atol=0.51)
    assert_allclose(contrast + 0.5, np.sqrt(squares[0] + 2 * squares[1:].sum(0)), atol=0.51)


def test_a_record_is_the_mean_of_how_far_each_look_strays(random):
    appearances, cell_history = (
        [tuple(two_pictures(random)) for _ in range(5)],
        CellHistory.blank(SHAPE),
    )
    for before, now in itertools.pairwise(appearances):
        cell_history = cell_history.after(now, before, 0.1)
    residuals = np.array([planes * 1.0 - background for planes, background in appearances])
    lumas, steps = residuals[1:, 0], np.diff(residuals, axis=0)
    squares = np.array([lumas.clip(0) ** 2, lumas.clip(max=0) ** 2, (steps**2).sum(axis=1)])
    assert_allclose(
        cell_history.shares, (squares / (squares + tuning.HISTORY_LEVELS**2)).mean(1), atol=1e-5
    )
    assert cell_history.seconds == pytest.approx(0.4)


def test_a_cells_history_counts_stillness_and_cover(random):
    luma, before = levels(random, 2, 500, low=100, high=130)
    variance, covered = floats(random, 0, 9, 500), levels(random, 500, high=2)
    (unchanged, confirmed), seconds = levels(random, 2, 500), floats(random, 0, 9, 500)
    still = abs(luma * 1.0 - before) <= (3 * np.sqrt(variance) + tuning.STILL).round()
    counts = (unchanged + 1.0).clip(max=255) * still
    plain = counts, np.maximum(confirmed, counts * (1 - covered)), (seconds + 0.5) * covered
    _count(luma, before, variance, covered, unchanged, confirmed, seconds, np.float32(0.5))
    assert_allclose([unchanged, confirmed, seconds], plain)


def test_the_edges_across_an_outline(random):
    (planes, background), mask = two_pictures(random), blobs(random)
    covered, regions = mask | blobs(random), runs_of(mask)
    sums = np.zeros((4, regions.regions), np.float32)
    ghosts._follow_outlines(regions.table, mask, covered, planes, background, sums)
    plain, inner = np.zeros((4, *SHAPE)), np.pad(mask[2:-2, 2:-2] > 0, 2)
    for step in np.array([(0, 1), (1, 0), (0, -1), (-1, 0)]):

        def ahead(picture, cells, step=step):
            return np.roll(picture, -cells * step, (-2, -1))

        outline = inner & (ahead(mask, 1) == 0)
        hidden = (ahead(covered, 1) & ahead(covered, 2)) > 0
        seen, known = (
            np.where(ahead(mask, -1), ahead(each, -1), each) - ahead(each, 2)
            for each in (planes * 1.0, background * 1.0)
        )
        lost, changed = (abs(known) - abs(seen)).sum(0), abs(known - seen).sum(0)
        plain += outline * np.array([~hidden, hidden, lost * ~hidden, changed * ~hidden])
    assert_allclose(sums, by_region(mask, plain))


def test_cells_are_filled_where_the_frame_has_them(random):
    cells = np.pad(blobs(random), 3)
    mask = np.zeros_like(enlarged(cells, 3))
    full_size._fill(runs_of(cells).table, 3, 2, -1, mask)
    assert_array_equal(mask, enlarged(shifted(cells, 2, -1), 3))


def full_size_frame(random, factor):
    background = two_pictures(random)[0]
    ratios = random.integers(ONE - 80, ONE + 80, (*np.multiply(SHAPE, factor), 3), np.uint16)
    known = enlarged(flared_bgr(background), factor) * ratios / ONE - tuning.FLARE
    return background, ratios, known


def test_an_outline_is_voted_by_its_cells_and_by_each_pixels_change(random):
    background, ratios, known = full_size_frame(random, 4)
    pixels = (known + random.normal(0, 15, known.shape)).clip(0, 255).astype(np.uint8)
    objects, mask = blobs(random), np.zeros(known.shape[:2], np.uint8)
    scores, contrast = np.full(SHAPE, 4 * UNIT, np.uint8), np.full(SHAPE, 30, np.uint8)
    border = ndimage.morphological_gradient(objects, 3) > 0
    frame = pixels, 1.0, 0.0, 4, 0, 0, ratios, background, scores, contrast
    full_size._outline(*frame, np.pad(objects, 1, "edge"), np.flatnonzero(border), mask)
    vote, trust = cv2.resize(objects * 1.0, mask.shape[::-1]) - 255 / 2, (4 - 1.5) * 255 / 4
    change = abs(pixels - known).sum(axis=2) / (0.4 * (3 * 30 + 1))
    vote += trust * (change - 1).clip(max=1)
    assert_array_equal(
        mask[abs(vote) > 0.1] > 0, (enlarged(border, 4) & (vote > 0))[abs(vote) > 0.1]
    )


def test_a_speck_is_the_pixels_that_changed_most_around_its_cells(random):
    background, ratios, known = full_size_frame(random, 4)
    pixels = (known + random.normal(0, 25, known.shape)).clip(0, 255).astype(np.uint8)
    mask, plain = np.zeros((2, *known.shape[:2]), np.uint8)
    boxes = np.array([[10, 12, 20, 21, 2]])
    full_size._specks(pixels, 1.0, 0.0, 4, 0, 0, ratios, background, boxes, mask)
    detail = known - enlarged(flared_bgr(background), 4) + tuning.FLARE
    change = (abs(pixels - known) - abs(detail) / 2).clip(0).sum(axis=2)[36:52, 76:88]
    plain[36:52, 76:88] = 255 * (change > 0.4 * change.max())
    assert_array_equal(mask, plain)


def test_detail_moves_towards_each_pixels_ratio_to_its_cell(random):
    planes, ratios, _ = full_size_frame(random, 3)
    pixels, rates = levels(random, *ratios.shape), floats(random, 0, 1, *SHAPE)
    target = ONE * (pixels + tuning.FLARE) / enlarged(flared_bgr(planes), 3)
    plain = ratios + enlarged(rates, 3)[..., None] * (target - ratios)
    Detail(Grid(*ratios.shape[1::-1], 3), ratios).learn(pixels, planes, rates)
    assert_allclose(ratios, plain, atol=0.55)


def test_noise_is_a_running_mean_of_clipped_squares(random):
    (planes, background), hidden = two_pictures(random), blobs(random)
    noise, counts = floats(random, 0, 90, 2, *SHAPE), floats(random, 1, 12, *SHAPE)
    squares = (planes * 1.0 - background) ** 2
    squares = np.minimum([squares[0], squares[1:].mean(axis=0)], tuning.NOISE_CLIP**2 * (noise + 4))
    plain_counts = (counts + (hidden == 0)).clip(max=10)
    plain = noise + (hidden == 0) * (squares - noise) / plain_counts
    move_noise(noise, planes, background, hidden, counts, 10)
    assert_allclose(counts, plain_counts)
    assert_allclose(noise, plain, atol=1e-3)


def test_likeness_falls_with_the_distance_between_looks(random):
    appearances, likeness = floats(random, 0, 20, 6, 5, 19), np.empty((6, 19, 19), np.uint8)
    _compare(appearances, likeness)
    distance = abs(appearances[..., None] - appearances[..., None, :]).sum(axis=1)
    assert_allclose(likeness + 0.5, 255 / (1 + (distance / 3 / tuning.ALIKE) ** 4), atol=0.51)


def test_landmarks_vote_for_the_shifts_that_keep_their_edges(random):
    grey, contrasts = levels(random, *SHAPE), floats(random, 20, 90, 8)
    places = np.column_stack([random.integers(4, 30, (8, 2)), np.tile([[0, 1], [1, 0]], (4, 1))])
    votes = np.zeros((5, 5), np.float32)
    _vote(grey, places, contrasts, votes)
    edges = 2 * np.array(np.gradient(grey * 1.0))
    windows = np.array([edges[right, y - 2 : y + 3, x - 2 : x + 3] for y, x, _, right in places])
    plain = (windows / contrasts[:, None, None]).clip(-1, 1).mean(axis=0)
    assert_allclose(votes, plain - 0.003 * abs(np.indices((5, 5)) - 2).sum(axis=0), atol=1e-5)


@pytest.mark.parametrize("shift", [(0, 0), (1, 0), (-2, 2), (9, -11)])
def test_landmarks_find_the_shift(shift):
    noise = np.random.default_rng(0).uniform(-300, 550, (120, 160)).astype(np.float32)
    grey = cv2.GaussianBlur(noise, (0, 0), 1.5)
    assert Landmarks(grey).find_shift(shifted(grey, *shift)) == shift


def compiled_by(call):
    """How many signatures each kernel has after this call of `warm_up`'s, in a new process."""
    program = f"""
import sys, numpy, numba
from bgsub.scene import warm_up
warm_up.{call}
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("bgsub.") else ():
        if isinstance(kernel, numba.core.dispatcher.Dispatcher):
            print(kernel.__module__ + "." + kernel.__name__, len(kernel.signatures))
"""
    lines = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    return {name.removeprefix("bgsub.scene."): int(count) for name, count in map(str.split, lines)}


def test_warming_up_leaves_no_kernel_to_stall_a_stream():
    signatures = compiled_by('warm_up(numpy.dtype("u1"), True)')
    # Other kernels carry these along.
    inner = "flared", "_smooth", "_six", "_open_places", "_copy_band"
    inner += "_measure_shape", "_measure_inside", "_measure_outline", "_link", "_cost_of_moving"
    inner += "_trace", "_describe_motion", "_describe_place", "_shared", "_touch"
    inner += "_keeping", "_rescuing", "is_mutual"
    for_files = "offline.", "tracklets.gaps._find_neighbours"  # it needs the frame after
    needed = {
        name: count
        for name, count in signatures.items()
        if not name.startswith(for_files) and not name.endswith(inner)
    }
    assert set(needed.values()) == {1}, needed


def test_a_first_runs_second_process_reaches_every_kernel_of_detection():
    signatures = compiled_by("warm_up_detection(True)")
    del signatures["detect.scores._score"], signatures["network.layers._open_places"]
    del signatures["network.features._copy_band"]
    rooms = "detect.", "network."
    assert {count for name, count in signatures.items() if name.startswith(rooms)} == {1}
