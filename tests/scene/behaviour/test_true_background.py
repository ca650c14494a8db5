"""A file's background is the empty scene, however little of the file shows it."""

import warnings

import cv2
import numpy as np
import pytest
from drawn_scenes import f_measure
from media_clips import encode, erase, packet_spans
from scene.behaviour.takes import COLUMNS, NOBODY, ROWS, TAKES, as_file, film, results

import bgsub
from bgsub._settings import Settings
from bgsub.jobs.fit import learn_background
from bgsub.scene import learn

pytestmark = pytest.mark.weights


def standing(take, index, arrives=4, sway=1.5):
    """Somebody in two colours, who walks in and then sways on the spot."""
    x = min(-25 + 7 * (index - arrives), 80) + sway * np.sin(index / 5)
    picture, figure = take.with_object(take.scene, take.figure(x, 62, 15, 36))
    return take.with_object(picture, figure & (ROWS > 66), (50, 45, 40))[0], figure


def leaving(take, index):
    return standing(take, 149 - index)


def wrong_share(model, take):
    return np.mean(abs(model.picture() - take.scene).max(axis=2) > 20)


@pytest.mark.parametrize("scene", [standing, leaving])
def test_somebody_who_stays_for_nearly_all_of_a_clip_is_not_learned(scene):
    assert results(as_file, scene, 150).f > 0.93
    assert np.mean([wrong_share(learn(film(t, scene, 150)[0]), t) for t in TAKES]) < 0.002


def dense_lane(take, index):
    """Small cars of many colours cover two fifths of a lane, and no block of it is ever clear."""
    along = (COLUMNS + 1.3 * index + 5 * (ROWS // 5)).astype(int)
    cars = (along % 10 < 5) & (ROWS % 5 < 4) & (abs(ROWS - 60) < 15)
    colours = take.random(1).uniform(0, 255, (97, 3))[
        (along // 10 + 13 * (ROWS // 5).astype(int)) % 97
    ]
    return np.where(cars[..., None], colours, take.scene), cars


def test_dense_traffic_leaves_no_cars_in_the_background():
    assert np.mean([wrong_share(learn(film(t, dense_lane, 100)[0]), t) for t in TAKES]) < 0.005


def infrared_comes_on(take, index):
    soft = cv2.GaussianBlur(take.scene, (0, 0), 2) + take.smooth_noise(1, 4, 20) * [1, -0.5, 1]
    picture, box = take.with_object(soft, take.box(3 * (index - 20), 52, 12, 12), (230, 220, 10))
    if index >= 35:
        picture = np.dstack([picture[..., 1] * (0.5 + COLUMNS / 400)] * 3)
    return picture, box


def test_infrared_that_comes_on_late_in_a_short_clip_is_a_view_of_its_own():
    found = results(as_file, infrared_comes_on, 60)
    assert found.frames(0, 35).f > 0.9
    assert found.frames(35).f > 0.9


def saved(path, frames):
    return encode(path.with_suffix(".mkv"), frames, "ffv1", "bgr0", {"g": "1"}, rate=10)


def test_a_trim_learns_from_the_empty_scene_before_it(tmp_path):
    scores = []
    for take in TAKES:
        frames, truths = film(take, lambda take, at: standing(take, at, arrives=40), 120)
        trimmed = bgsub.segment(saved(tmp_path / f"{take.seed}", frames), start=70, end=110)
        scores.append(f_measure([each.mask for each in trimmed], truths[70:110]))
    assert np.mean(scores) > 0.93


def empty_frames(take, count):
    return film(take, lambda take, _: (take.scene, NOBODY), count)[0]


def test_a_trim_learns_from_its_own_shot_within_half_a_minute(tmp_path):
    path = saved(tmp_path / "cut", empty_frames(TAKES[1], 60) + empty_frames(TAKES[0], 400))
    learned = learn_background(path, Settings(start=70, end=90))
    assert 60 <= min(learned.frame_numbers) < 70
    assert 300 < max(learned.frame_numbers) < 390
    assert len(learned.model.views) == 1


def test_damage_outside_a_trim_is_no_concern_of_the_run(tmp_path):
    path = encode(tmp_path / "torn.avi", empty_frames(TAKES[0], 40), "mjpeg", "yuvj420p")
    for start, length in packet_spans(path)[2:12]:
        erase(path, start + 8, length - 8)
    assert learn_background(path, Settings()).damage
    assert learn_background(path, Settings(start=20)).damage is None


def warns_of_a_lingerer(frames):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        as_file(frames)
    return any("--background or --empty-range" in str(each.message) for each in caught)


def test_the_user_is_told_of_somebody_who_never_leaves_their_place():
    always = [film(take, lambda take, at: standing(take, at, -99, 4), 100)[0] for take in TAKES]
    assert sum(map(warns_of_a_lingerer, always)) >= 2
    assert not any(warns_of_a_lingerer(film(take, standing, 100)[0]) for take in TAKES)


@pytest.mark.parametrize(("start", "end"), [(70, 190), (920, 1130)])
def test_the_woman_at_the_table_is_whole_in_a_trim(footage, start, end):
    trimmed = bgsub.segment(footage / "unlabelled/people.mp4", start=start, end=end)
    areas = [np.count_nonzero(each.mask) for each in trimmed]
    assert 24_000 < np.quantile(areas[25:], 0.05) <= np.median(areas) < 36_000


def moored_boat(take, index):
    waves = take.smooth_noise(index, 1.5, 22) * (ROWS > 30)[..., None]
    x = min(4 * index - 80, 80 + 0.1 * index)
    return take.with_object(take.scene + waves, take.box(x, 75, 28, 14))


def test_a_boat_that_lingers_on_water_is_no_background():
    assert results(as_file, moored_boat, 150).f > 0.9
