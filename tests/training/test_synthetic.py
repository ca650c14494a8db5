"""The drawn videos, and the labels that their samples get."""

import numpy as np
import pytest
from drawn_scenes import backdrop, ellipse, paint

from bgsub.scene.detect.scores import UNIT, Residual
from bgsub.scene.model.grid import Grid
from training.batches import NESTED, batches, open_blocks
from training.labels import CLEAR, GHOST, OBJECT, SHADOW, UNKNOWN, labels_of
from training.samples import write_samples
from training.synthetic import cast, restless, surfaces, video
from training.synthetic.graphics import _ground, draw_graphics
from training.synthetic.rng import Rng
from training.synthetic.stage import Stage

TIMES = np.arange(40) / 4
SHAPE = 128, 160
DISTURBANCES = video.BEHIND | video.LIGHTS | video.IN_FRONT


def test_a_seed_gives_one_video():
    first, again, other = map(video.draw, (3, 3, 4))
    assert np.array_equal(first.frames, again.frames)
    assert np.array_equal(first.covers, again.covers)
    assert not np.array_equal(first.frames[0], other.frames[0])
    assert first.covers.shape == (len(first.times), *first.frames[0].shape[:2])


@pytest.mark.parametrize("make", [each for each in DISTURBANCES if each is not restless.dirt])
def test_every_disturbance_changes_the_picture_over_time(make):
    changes = []
    for seed in range(4):
        ground = surfaces.scenery(rng := Rng(seed), SHAPE)
        painter, pictures = make(rng, ground, TIMES), np.repeat(ground[None], len(TIMES), 0)
        for index, picture in enumerate(pictures):
            painter(picture, index)
        assert np.isfinite(pictures).all()
        changes.append(np.ptp(pictures, axis=0).max())
    assert np.median(changes) > 10


@pytest.mark.parametrize("make", [cast.passers, cast.lingerers, cast.traffic])
@pytest.mark.parametrize("seed", range(3))
def test_the_cover_is_how_much_of_the_ground_is_hidden(make, seed):
    ground = surfaces.scenery(rng := Rng(seed), SHAPE)
    stage, covered = Stage(rng, ground, make(rng, ground, TIMES, False), from_above=True), 0
    for index in range(0, len(TIMES), 3):
        dark, light = np.zeros_like(ground), np.full_like(ground, 100)
        cover, shade = stage.paint(dark, index)
        stage.paint(light, index)
        through = (light - dark)[1] / 100
        assert (through <= 1 - cover + 1e-3).all()
        assert (through >= (1 - cover) * (1 - 1.2 * shade) * 0.55 - 1e-3).all()  # ambient shade
        covered += cover.sum()
    assert covered > 0


def test_labels_tell_an_object_its_shadow_its_ghost_and_what_cannot_be_known():
    walker, left, statue, shadow = (
        ellipse(120, 60),
        ellipse(70, 60),
        ellipse(20, 60),
        ellipse(120, 100, 20, 6),
    )
    covers = np.array([left | statue, *[walker | statue] * 3])
    frames = [paint(backdrop(), cover).astype(np.uint8) for cover in covers]
    shades = np.array([shadow] * 4) * np.uint8(120)
    drawn = video.Video(
        frames, TIMES[:4], covers * np.uint8(255), shades, False, False, False, False
    )
    known, seen = map(Grid.for_frame(frames[0]).planes, frames[::3])
    scores = (seen != known).any(axis=0) * np.uint8(4 * UNIT)
    residual = Residual(seen, known, scores, scores, np.zeros((6, *scores.shape), np.uint8), 1.0)
    labels = labels_of(drawn, (drawn.covers[3], shades[3]), residual, (0, 0)) % CLEAR
    for place, label in (
        (walker, OBJECT),
        (left, GHOST),
        (shadow, SHADOW),
        (statue, OBJECT | UNKNOWN),
    ):
        assert set(labels[place]) == {label}
    assert not labels[:30].any()


def test_blocks_keep_each_cells_channels_together():
    planes = np.random.default_rng(0).normal(size=(16, 3, 24))
    [block] = open_blocks(planes, np.array([[0, 0, 0], [0, 0, 1]]))
    assert np.array_equal(block, planes[8:, :, 16:].swapaxes(1, 2).reshape(64, 3)[NESTED])
    assert NESTED[:8].tolist() == [0, 1, 8, 9, 2, 3, 10, 11]


def test_from_seeds_to_a_batch_in_which_objects_score_high(tmp_path):
    for seed in range(3):
        write_samples(seed, tmp_path)
    features, gates, labels = next(batches(tmp_path, 24, 0))
    assert features.shape[:2] == labels.shape == (gates.sum(), 64)
    scores, labels = features[..., 11] * (4 / 255), labels % CLEAR
    assert scores[labels == OBJECT].mean() > scores[labels & OBJECT == 0].mean() + 0.5


def test_graphics_reach_the_extremes_that_other_scenes_never_do():
    videos = [draw_graphics(seed) for seed in range(30)]
    assert all(each.covers.any() for each in videos)
    assert any(not np.ptp(each.frames[0], axis=(0, 1)).any() for each in videos)  # no grain
    assert any(not _ground(Rng(seed), SHAPE, cluttered=False).any() for seed in range(100))
    solid = [np.array(each.frames)[each.covers == 255] for each in videos]
    assert any((colours == 255).all(axis=1).any() for colours in solid)


def test_a_moving_camera_gives_samples_though_some_frames_are_not_aligned(tmp_path):
    write_samples(16, tmp_path)
    assert video.draw(16).moving
    assert (np.load(tmp_path / "16.npy")["labels"] & OBJECT).any()
