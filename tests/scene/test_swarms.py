"""Faint specks all over plain ground: found if they wander, and not if they are a pattern."""

import cv2
import numpy as np
import pytest
from drawn_scenes import HEIGHT, WIDTH, film, live_masks, whole_file_masks
from labelled import frames_of

import bgsub
from bgsub.scene import Model, Segmenter, learn

BOTH = pytest.mark.parametrize("masks_of", [whole_file_masks, live_masks])
GROUND = np.linspace(120, 128, WIDTH)[:, None] * np.ones((HEIGHT, 1, 3))
STEPS = np.random.default_rng(0).normal(0, 0.4, (80, 90, 2))
PLACES = (np.random.default_rng(1).uniform(0, 999, (90, 2)) + STEPS.cumsum(0)) % (HEIGHT, WIDTH)


def specks(places, depths):
    """A picture, and each pixel's distance from the nearest speck."""
    distances = np.hypot(*(np.indices((HEIGHT, WIDTH))[..., None] - places.T[:, None, None]))
    return GROUND + (depths * np.exp(-(distances**2) / 3)).sum(2, keepdims=True), distances.min(2)


@BOTH
@pytest.mark.parametrize("depth", [-16, 16])
def test_particles_that_wander_are_found(masks_of, depth):
    frames, distances = film(lambda index: specks(PLACES[index], depth), 80, 1.5)
    found, distances = np.array(masks_of(frames)[5:]) > 0, np.array(distances[5:])
    assert found[distances < 0.7].mean() > 0.8
    assert (distances[found] < 3).mean() > 0.98


@BOTH
def test_stars_that_twinkle_are_background(masks_of):
    depths = np.random.default_rng(2).normal(40, 4, (40, 90))
    frames, _ = film(lambda index: specks(PLACES[0], depths[index]), 40, 1.5)
    assert not np.any(masks_of(frames)[5:])


def test_a_saved_model_finds_the_same_particles(tmp_path):
    frames, _ = film(lambda index: specks(PLACES[index], -16), 40, 1.5)
    model = learn(frames)
    model.save(tmp_path / "model.npz")
    loaded = Segmenter(Model.load(tmp_path / "model.npz")).mask(frames[9])
    assert loaded.any()
    assert np.array_equal(loaded, Segmenter(model).mask(frames[9]))
    assert not Segmenter(learn(frames, noise=20)).mask(frames[9]).any()


def test_particles_under_a_microscope(footage):
    video, subtractor = footage / "unlabelled/brownian.mp4", bgsub.BackgroundSubtractor()
    for index, (frame, result) in enumerate(
        zip(frames_of(video), bgsub.segment(video), strict=True)
    ):
        masks = result.mask, subtractor.apply(frame)
        if index % 50 == 49:
            grey = cv2.GaussianBlur(frame[..., 1], (3, 3), 0)
            depth = cv2.subtract(cv2.medianBlur(grey, 31), grey)
            for mask in masks:
                assert (mask[depth > 12] > 0).mean() > 0.85
                assert (depth[mask > 0] > 2).mean() > 0.85
