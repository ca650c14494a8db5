"""The lively scenes: their effects, the objects that cross them, and the truth about both."""

import cv2
import numpy as np
import pytest

from training import samples
from training.labels import OBJECT
from training.synthetic import surfaces
from training.synthetic.cast import Actor
from training.synthetic.lively import cloth, fire, water
from training.synthetic.lively.passers import passers
from training.synthetic.lively.video import PROPS, SETTINGS, compose, draw_lively, film
from training.synthetic.rng import Rng
from training.synthetic.solids import VehicleStage, vehicle

TIMES = np.arange(24) / 6
SHAPE = 128, 160
PALETTE = [np.float32([40, 90, 200])] * 5


def grey_ground():
    return np.full((3, *SHAPE), 120, np.float32)


def standing(sprite):
    places = np.full((len(TIMES), 2), (80.0, 64.0))
    return Actor([sprite], places, np.ones(len(TIMES)), 0 * TIMES, np.zeros(len(TIMES), int))


def test_a_seed_gives_one_video():
    first, again, other = map(draw_lively, (3, 3, 4))
    assert np.array_equal(first.frames, again.frames)
    assert np.array_equal(first.covers, again.covers)
    assert not np.array_equal(first.frames[0], other.frames[0])


@pytest.mark.parametrize("make", [*SETTINGS, *PROPS, water.lens_drops])
def test_every_effect_changes_the_picture_over_time(make):
    changes = []
    for seed in range(3):
        ground = surfaces.scenery(rng := Rng(seed), SHAPE).astype(np.float32)
        effects = [make(rng, ground, TIMES)]
        pictures = np.array([compose(ground, effects, at)[0] for at in range(len(TIMES))])
        assert np.isfinite(pictures).all()
        changes.append(np.count_nonzero(np.ptp(pictures, axis=0).max(axis=0) > 20))
    assert np.median(changes) > 50


@pytest.mark.parametrize("make", PROPS)
def test_a_prop_takes_from_the_cover_what_it_hides_of_an_object_behind_it(make):
    ground, wall = grey_ground(), np.ones((200, 200, 4), np.float32)
    effects = [make(Rng(1), ground, TIMES)._replace(before=None)]
    dark, light = (
        VehicleStage(Rng(0), ground, [standing(wall * np.float32([level] * 3 + [1]))], [])
        for level in (0, 100)
    )
    (low, (cover, _)), (high, _) = (compose(ground, effects, 5, far=each) for each in (dark, light))
    assert cover.min() < 0.7
    assert np.allclose(cover, (high - low) / 100, atol=0.01)
    picture, (cover, _) = compose(ground, effects, 5, near=light)
    assert np.allclose(picture, 100, atol=0.01) and np.allclose(cover, 1)


def test_an_effect_is_never_labelled_as_an_object_or_a_shadow():
    video = film(Rng(0), [cloth.flags, fire.flames], empty=True)
    assert np.ptp(video.frames, axis=0).max() > 50
    assert not video.covers.any() and not video.shades.any()


@pytest.mark.parametrize("seed", range(5))
def test_objects_cross_where_the_scene_is_lively(seed):
    unrest, times = np.zeros(SHAPE), np.arange(400) / 25
    unrest[20, 130] = 1e4
    actors, _ = passers(Rng(seed), grey_ground(), times, unrest)
    assert max(np.hypot(*(each.places - (130, 20)).T).min() for each in actors) < 2


@pytest.mark.parametrize("seed", range(5))
def test_a_vehicle_has_its_height_and_darkens_the_ground_below_its_middle(seed):
    ground, solid = grey_ground(), vehicle(Rng(seed), 30, PALETTE)
    assert cv2.boundingRect(np.uint8(solid.body[..., 3] > 0.5))[3] == pytest.approx(30, abs=3)
    with_own, without = (
        compose(ground, [], 0, VehicleStage(Rng(seed), ground, [standing(solid.body)], known))
        for known in ([solid], [solid._replace(underside=0 * solid.underside)])
    )
    rows, _ = np.nonzero((without[0] - with_own[0])[1] > 3)
    assert len(rows) and 64 < rows.mean() < 64 + 17


def test_samples_of_a_lively_video_hold_objects():
    labels = [each for _, each in samples.samples_of(2, "lively")]
    assert sum((each & OBJECT).any() for each in labels) > len(labels) / 2
