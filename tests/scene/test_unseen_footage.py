"""Drawn scenes of what users complain about: missed objects, false alarms and lasting changes."""

import cv2
import numpy as np
import pytest
from drawn_scenes import (
    HEIGHT,
    WIDTH,
    backdrop,
    crossing,
    ellipse,
    f_measure,
    film,
    live_masks,
    paint,
    whole_file_masks,
)

from bgsub.scene import Segmenter, learn

SCENE = backdrop()
ROWS, COLUMNS = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
BOTH = pytest.mark.parametrize("masks_of", [whole_file_masks, live_masks])


def smooth_noise(seed, size, deviation):
    field = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=ROWS.shape), (0, 0), size)
    return (deviation * field / field.std())[..., None]


def late_walker(picture, index, colour=(40, 50, 190)):
    return paint(picture, crossing(index, 50), colour), crossing(index, 50)


def at_night(index):
    return late_walker(36 + (SCENE - 135) / 8, index, (18, 18, 18))


def in_fog(index):
    return late_walker(190 + (SCENE - 135) / 8, index, (170, 170, 170))


def hunting_lens(index):
    blur = max(3 - abs(index - 32) / 3, 0)
    return late_walker(cv2.GaussianBlur(SCENE, (0, 0), blur) if blur else SCENE, index)


def encoders_marks(index):
    trail = (abs(ROWS - 65) < 24) & (2.3 * (index - 60) > COLUMNS)
    blocks = np.random.default_rng(3).uniform(-6, 6, (15, 20)).repeat(8, 0).repeat(8, 1)
    return late_walker(SCENE + (blocks * trail)[..., None], index)


def knocked(index):
    turn = cv2.getRotationMatrix2D((60, 50), 3 * (index >= 35), 1)
    return late_walker(cv2.warpAffine(SCENE, turn, (WIDTH, HEIGHT), borderMode=2), index)


def slipping(index):
    return late_walker(np.roll(SCENE, 45 * (index in (20, 33, 34)), axis=1), index)


def headlights(index):
    beam = np.exp(-(((COLUMNS - 12 * (index - 25)) / 35) ** 2) - ((ROWS - 80) / 20) ** 2)
    return late_walker(SCENE * (0.4 + beam[..., None]), index, (150, 150, 190))


def new_white_balance(index):
    return late_walker(SCENE * ((1.3, 1, 0.75) if index >= 35 else 1), index)


@BOTH
@pytest.mark.parametrize(
    ("scene", "noise"),
    [
        (at_night, 4),
        (in_fog, 1),
        (hunting_lens, 2),
        (encoders_marks, 0.5),
        (knocked, 2),
        (slipping, 2),
        (headlights, 2),
        (new_white_balance, 2),
    ],
)
def test_the_walker_and_nothing_else(masks_of, scene, noise):
    frames, truths = film(scene, noise=noise)
    masks = masks_of(frames)
    assert f_measure(masks, truths) > 0.9
    assert not np.any(masks[10:50])


@BOTH
def test_infrared_that_comes_on_raises_no_alarm_before_or_after(masks_of):
    lamp = 0.35 + 0.9 * np.exp(-((COLUMNS - 95) ** 2 + (ROWS - 70) ** 2) / 3500)[..., None]

    def draw(index):
        box = (abs(COLUMNS - 2.5 * index + 14.5) < 12) & (abs(ROWS - 60.5) < 12)
        picture = paint(SCENE, box, (30, 30, 120))
        return picture if index < 35 else (picture.mean(2, keepdims=True) * lamp).repeat(3, 2), box

    frames, truths = film(draw, 60)
    masks = masks_of(frames)
    assert f_measure(masks[:35], truths[:35]) > 0.95
    assert f_measure(masks[40:], truths[40:]) > 0.9


def test_a_slow_object_on_water_is_not_taken_for_its_noise():
    def draw(index):
        bottle = ellipse(60 + index, 60 + 6 * np.sin(index / 5), 16, 9)
        label = 185 + 25 * np.sin((COLUMNS - index) / 2)[..., None]
        return paint(120 + smooth_noise(index, 1.5, 7), bottle, label), bottle

    frames, truths = film(draw, 50, 1)
    assert f_measure(whole_file_masks(frames), truths) > 0.9


@BOTH
def test_a_slow_walker_who_is_there_from_the_start(masks_of):
    def draw(index):
        walker = ellipse(70 + index / 3, 65, 9, 22)
        return paint(150 + np.repeat(smooth_noise(index, 1, 4), 3, 2), walker, 50), walker

    frames, truths = film(draw, 45, 1)
    assert f_measure(masks_of(frames)[15:], truths[15:]) > 0.9


@BOTH
def test_a_gust_that_roughens_all_the_water(masks_of):
    def draw(index):
        waves = smooth_noise(index, 2, 18 if 85 <= index < 92 else 7) * (ROWS > 40)[..., None]
        return paint(SCENE + waves, crossing(index, 80)), crossing(index, 80)

    frames, truths = film(draw, 100, 1)
    assert f_measure(masks_of(frames)[85:92], truths[85:92]) > 0.9


def test_twigs_that_swing_across_the_sky_are_learned():
    sky = paint(SCENE, ROWS < 50, (235, 215, 200))

    def draw(index):
        swings = 12 * np.sin(index * np.array([0.9, 1.3])) + (50, 110)
        twigs = (abs(COLUMNS[..., None] - swings).min(axis=2) < 2) & (ROWS < 30)
        shade = 30 + 25 * (index % 4)  # they turn in the light
        return paint(paint(sky, twigs, shade), crossing(index, 70)), crossing(index, 70)

    frames, truths = film(draw)
    masks = list(map(Segmenter(learn(frames, seconds=np.arange(100) / 5)).mask, frames))
    assert not np.any(masks[:70])
    assert f_measure(masks, truths) > 0.9


def test_small_cars_in_a_lane_that_is_never_empty_are_not_taken_for_twigs():
    road = paint(SCENE, abs(ROWS - 60) < 20, 120)

    def draw(index):
        number, along = np.divmod(COLUMNS + 7 * index, 23)
        cars = (along < 7) & (abs(ROWS - 60) < 4)
        return paint(road, cars, np.where(number % 2, 40, 200)[..., None].repeat(3, 2)), cars

    frames, truths = film(draw)
    masks = list(map(Segmenter(learn(frames, seconds=np.arange(100) / 5)).mask, frames))
    assert f_measure(masks, truths) > 0.9


def test_leaves_before_the_lens_that_hide_most_of_the_scene_most_of_the_time():
    outline, veins = smooth_noise(0, 12, 1)[..., 0], np.add((40, 100, 60), smooth_noise(1, 3, 10))

    def draw(index):
        steps = (7 * index, 11 * index)
        leaves = np.roll(outline, steps, (0, 1)) > -0.5
        return paint(SCENE, leaves, np.roll(veins, steps, (0, 1))), leaves

    frames, truths = film(draw, 60)
    assert np.mean(truths) > 0.6
    assert f_measure(whole_file_masks(frames), truths) > 0.95


def test_leaves_that_close_over_the_whole_view_are_no_new_view():
    veins = np.add((30, 60, 40), smooth_noise(1, 3, 10))

    def draw(index):
        reach = {50: WIDTH, 51: WIDTH}.get(index, min(8 * (index - 30), 100))
        leaves = reach > COLUMNS
        return paint(SCENE, leaves, np.roll(veins, 7 * index, 0)), leaves

    frames, truths = film(draw, 60)
    assert f_measure(live_masks(frames)[50:52], truths[50:52]) > 0.95


def grey_boat(index):
    boat, shore = ellipse(-30 + 3 * (index - 150), 60, 28, 14), (ROWS > 36)[..., None]
    return paint(np.repeat(140 + smooth_noise(index, 0.8, 24), 3, 2) * shore, boat, 55), boat


def test_a_first_picture_that_was_far_off_leaves_no_trace_in_the_noise():
    """The plain boat looks more like itself than the water does, and so is in that picture."""
    deviations = np.sqrt(learn(film(grey_boat, 200, 1)[0]).views[0].noise[0, 45:])
    assert np.quantile(deviations, 0.99) < 1.2 * 24


@BOTH
def test_a_grey_boat_that_is_no_darker_than_the_ripples(masks_of):
    frames, truths = film(grey_boat, 200, 1)
    masks = masks_of(frames)
    assert f_measure(masks[100:], truths[100:]) > 0.8
    assert np.mean([mask.any() for mask in masks[50:150]]) <= 0.03


def test_a_crowd_that_is_slow_and_grey_is_not_taken_for_noise():
    outline, scene = smooth_noise(0, 14, 1)[..., 0], SCENE[..., [1, 1, 1]]
    coats = 60 + smooth_noise(1, 6, 8)

    def draw(index):
        steps = 3 * index, 5 * index
        crowd = (np.roll(outline, steps, (0, 1)) > -0.3) & (index % 20 > 1)
        return paint(scene, crowd, np.roll(coats, steps, (0, 1))), crowd

    frames, truths = film(draw, 100)
    model = learn(frames, seconds=np.arange(100) / 5)
    assert np.sqrt(np.quantile(model.views[0].noise[0], 0.9)) < 4
    assert f_measure(list(map(Segmenter(model).mask, frames)), truths) > 0.95


@pytest.mark.parametrize("first", range(42, 47))
def test_a_new_view_just_after_a_new_light(first):
    lit, other = SCENE * (1 + 0.05 * np.sin(COLUMNS / 3))[..., None], backdrop(1) * 0.6

    def draw(index):
        return SCENE if index < 40 else lit if index <= first else other, None

    assert not np.any(live_masks(film(draw, 50)[0], camera="fixed")[first + 2 :])


def timed_masks(frames, step, hold, learned_from=None):
    """A file whose frames are `step` seconds apart, of which learning reads a few."""
    chosen = np.linspace(0, len(frames) - 1, learned_from or len(frames)).round().astype(int)
    model = learn(
        [frames[index] for index in chosen],
        seconds=chosen * step,
        frame_at=lambda seconds: frames[round(seconds / step)],
    )
    segmenter = Segmenter(model, hold=hold)
    return np.array([segmenter.mask(frame, index * step) for index, frame in enumerate(frames)])


def test_gusts_and_a_burnt_in_clock_are_quiet():
    def draw(index):
        sway = (0.3 + 3 * (index % 25 < 6)) * np.sin(2.1 * index + ROWS / 7)
        leaf = (np.sin((COLUMNS + sway) / 2.5) * np.sin(ROWS / 3) > 0.3) & (COLUMNS > 110)
        picture = paint(SCENE, leaf & (ROWS < 40), (30, 80, 30))
        text = np.zeros((HEIGHT, WIDTH), np.uint8)
        cv2.putText(
            text, f"9:{14 + (index + 80) // 120}:{(index // 2 + 40) % 60:02}", (4, 14), 0, 0.45, 255
        )
        picture = paint(picture, cv2.dilate(text, None) > 127, (0, 0, 0))
        return late_walker(paint(picture, text > 127, (255, 255, 255)), index - 20)

    frames, truths = film(draw)
    masks = timed_masks(frames, 0.5, 60)
    assert f_measure(masks, truths) > 0.95
    assert not masks[:70].any()


def pacing_animal(index):
    return ellipse(80 + 55 * np.sin(index / 5), 25, 9, 6)


@pytest.mark.parametrize("since", [31, 83])  # for most of the video, and for little of it
def test_what_is_left_behind_joins_the_background_after_the_hold(since):
    bag = ellipse(70, 85, 16, 12)

    def draw(index):
        picture = paint(SCENE, bag & (index >= since), (220, 200, 60))
        return paint(picture, pacing_animal(index), (20, 20, 20)), pacing_animal(index)

    frames, truths = film(draw, 120)
    masks = timed_masks(frames, 0.5, 10, learned_from=24)
    shown = masks[:, bag].mean(axis=1) > 200
    assert np.flatnonzero(shown)[[0, -1]] == pytest.approx([since, since + 19], abs=1)
    assert f_measure(masks[since + 21 :], truths[since + 21 :]) > 0.95
    assert (timed_masks(frames, 0.5, 1000, learned_from=24)[since:, bag] == 255).mean() > 0.95


@pytest.mark.parametrize("asleep", [range(96), range(12, 120), range(10, 105)])
def test_an_animal_that_sleeps_stays_foreground(asleep):
    def draw(index):
        animal = pacing_animal(index - np.clip(index - asleep.start, 0, len(asleep)))
        return paint(SCENE, animal, (20, 20, 20)), animal

    frames, truths = film(draw, 120)
    assert f_measure(timed_masks(frames, 0.5, 5, learned_from=40), truths) > 0.95


def test_hours_from_day_into_night():
    lamp = np.exp(-((COLUMNS - 120) ** 2 + (ROWS - 30) ** 2) / 1200)[..., None] * (0.3, 0.6, 0.8)

    def draw(index):
        daylight = np.clip(1.5 - index / 45, 0.08, 1)
        person = ellipse(37 * index % 160, 75) & (index % 4 == 0)
        return paint(SCENE, person, (60, 60, 250)) * (daylight + lamp * (index > 55)), person

    frames, truths = film(draw)
    masks = timed_masks(frames, 240, 60)
    assert f_measure(masks[:50], truths[:50]) > 0.9
    assert f_measure(masks[70:], truths[70:]) > 0.9
    assert (
        np.mean([mask.any() for mask, truth in zip(masks, truths, strict=True) if not truth.any()])
        < 0.03
    )


@BOTH
def test_a_shadow_on_plain_ground_is_told_by_its_place(masks_of):
    ground = np.full_like(SCENE, 150)
    ground[:30] = SCENE[:30]

    def draw(index):
        shadow = ellipse(10 + 2.3 * (index - 20), 86, 30, 4)
        return paint(ground * (1 - 0.75 * shadow[..., None]), crossing(index, 20)), crossing(
            index, 20
        )

    frames, truths = film(draw, 70)
    assert f_measure(masks_of(frames), truths) > 0.95


@BOTH
def test_a_shadow_without_its_owner_is_told_by_another_and_a_windscreen_is_not(masks_of):
    ground = np.full_like(SCENE, 150)
    ground[:30] = SCENE[:30]

    def draw(index):
        x = 2.3 * (index - 30)
        car = (abs(COLUMNS - x) < 20) & (abs(ROWS - 65) < 20)
        shadows = ellipse(x + 20, 86, 36, 4) | ellipse(x - 20, 108, 30, 5)
        picture = paint(ground * (1 - 0.75 * shadows[..., None]), car)
        return paint(picture, ellipse(x, 60, 14, 4), 38), car

    frames, truths = film(draw, 80)
    masks = np.array(masks_of(frames))
    assert not masks[50:, 100:].any()
    assert f_measure(masks, truths) > 0.97


@BOTH
def test_insects_of_three_pixels_at_1080p(masks_of):
    sky = cv2.resize(backdrop().astype(np.uint8), (1920, 1080), interpolation=cv2.INTER_CUBIC)
    frames, truths = [], []
    for index in range(10):
        frame, truth = sky.copy(), np.zeros(sky.shape[:2], bool)
        for insect in range(8 * (index > 2)):
            top, left = 100 + 111 * insect + 9 * index, 150 + 201 * insect + 13 * index
            truth[top : top + 3, left : left + 3] = True
        frame[truth] -= 50
        frames.append(frame)
        truths.append(truth)
    assert f_measure(masks_of(frames), truths) > 0.8
