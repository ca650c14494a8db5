"""Frames that are worked on at a reduced size still get full-size outlines and small objects."""

import cv2
import numpy as np
import pytest
from drawn_scenes import backdrop, ellipse, f_measure, film, live_masks, paint, whole_file_masks

from bgsub.scene import Segmenter, learn

SHAPE = 723, 1283  # no multiple of the cell
SCENE = backdrop(0, *SHAPE)


def with_figures(index):
    person = ellipse(-80 + 90 * (index - 3), 400, 41, 103, SHAPE)
    insect = ellipse(-20 + 37 * (index - 3), 101, 4, 3, SHAPE)
    return paint(paint(SCENE, person), insect, (20, 20, 20)), person | insect


@pytest.fixture(scope="module")
def clip():
    return film(with_figures, 14)


@pytest.mark.parametrize("masks_of", [whole_file_masks, live_masks])
def test_outlines_and_small_objects(clip, masks_of):
    masks, truths = np.array(masks_of(clip[0])), np.array(clip[1])
    assert f_measure(masks[:, 200:], truths[:, 200:]) > 0.99
    assert f_measure(masks[:, :200], truths[:, :200]) > 0.8
    assert [cv2.connectedComponents(mask)[0] - 1 for mask in masks[5:]] == [2] * 9


def test_the_background_keeps_its_fine_detail(clip):
    background = Segmenter(learn(clip[0])).background(clip[0][8])
    assert abs(background - SCENE).mean() < 1.5


def test_masks_do_not_depend_on_the_threads(clip):
    before, masks = cv2.getNumThreads(), []
    for threads in 1, 3, before:
        cv2.setNumThreads(threads)
        masks.append(live_masks(clip[0]))
    assert np.array_equal(masks[0], masks[1])
