"""Masks of bits, and their regions, beside OpenCV's and SciPy's on bytes."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

from bgsub.scene.detect.mask import DISC, Mask, StructuringElement, square
from bgsub.scene.detect.runs import Runs

# Around the width of a word, with and without the gap after a row, and more runs than are usual.
SHAPES = [(1, 1), (3, 5), (9, 56), (9, 57), (20, 64), (37, 70), (150, 200)]


@pytest.fixture(params=SHAPES, ids=str)
def levels(request):
    return np.random.default_rng(0).integers(0, 256, request.param, np.uint8)


@pytest.mark.parametrize("level", [0, 127, 200, 255])
def test_a_mask_holds_the_cells_above_a_level(levels, level):
    mask = Mask.of(levels, level)
    assert_array_equal(mask.picture(), (levels > level) * 255)
    assert (mask.area, bool(mask)) == ((levels > level).sum(), (levels > level).any())
    assert_array_equal(Mask.of(level < levels[::-1].T).picture(), mask.picture()[::-1].T)


def test_masks_combine_as_sets(levels):
    first, second = levels > 99, levels % 2 == 0
    one, other = Mask.of(first), Mask.of(second)
    ours = one & other, one | other, one - other, ~one
    plain = first & second, first | second, first & ~second, ~first
    assert_array_equal([mask.picture() > 0 for mask in ours], plain)
    assert (~one).share == (~first).mean()


@pytest.mark.parametrize("level", [3, 128, 252])
@pytest.mark.parametrize(
    ("brush", "window"),
    [
        (DISC, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))),
        (square(4), np.ones((9, 9), np.uint8)),
        (StructuringElement(3, 0, 0), np.ones((1, 7), np.uint8)),
    ],
)
def test_brushes_are_opencvs_morphology(levels, level, brush, window):
    mask = Mask.of(levels, level)
    ours = mask.grown, mask.shrunk, mask.closed, mask.opened
    theirs = cv2.MORPH_DILATE, cv2.MORPH_ERODE, cv2.MORPH_CLOSE, cv2.MORPH_OPEN
    for brushed, operation in zip(ours, theirs, strict=True):
        plain = cv2.morphologyEx(mask.picture(), operation, window)
        assert_array_equal(brushed(brush).picture(), plain)


@pytest.mark.parametrize("level", [0, 140, 250, 255])
@pytest.mark.parametrize("diagonal", [True, False])
def test_runs_are_connected_regions(levels, level, diagonal):
    labels, count = ndimage.label(levels > level, np.ones((3, 3)) if diagonal else None)
    runs = Runs.of(Mask.of(levels, level), diagonal)
    boxes = [[y.start, y.stop, x.start, x.stop] for y, x in ndimage.find_objects(labels)]
    totals = np.bincount(labels.ravel(), (levels - 50.0).clip(0).ravel())[1:]
    border = {*labels[[0, -1]].ravel(), *labels[:, [0, -1]].ravel()}
    assert runs.boxes[:, :4].tolist() == boxes
    assert runs.enclosed().tolist() == [label not in border for label in range(1, count + 1)]
    assert_array_equal(runs.areas, np.bincount(labels.ravel())[1:])
    assert_array_equal(runs.totals(levels, 50), totals)
    assert_array_equal(runs.where(np.arange(count) % 2 == 0).mask().picture() > 0, labels % 2 == 1)
