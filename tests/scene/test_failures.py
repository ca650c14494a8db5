"""One drawn scene for each way in which background subtraction fails."""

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

SCENE = backdrop()
ROWS, COLUMNS = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)


def with_walker(picture, index):
    return paint(picture, crossing(index)), crossing(index)


def lingering(index):
    person = ellipse(min(-13 + 8 * (index - 10), 80), 65)
    return paint(SCENE, person), person


def there_from_the_start(index):
    person = ellipse(40 + 4 * max(index - 65, 0), 65)
    return paint(SCENE, person), person


def put_down(index):
    case = (abs(COLUMNS - 60) < 9) & (abs(ROWS - 100) < 7) & (index > 25)
    picture, person = with_walker(paint(SCENE, case, (30, 30, 30)), index)
    return picture, person | case


def filling_the_picture(index):
    coat = min(5 * (index - 20), 120) > COLUMNS
    return paint(SCENE, coat, (30, 25, 25)), coat


def never_empty(index):
    crowd = (COLUMNS + ROWS / 3 + 7 * index) % 80 < 48
    person = (COLUMNS + ROWS / 3 + 7 * index) // 80
    coats = np.array([(30, 90, 30), (120, 30, 20), (20, 20, 20), (40, 50, 190), (30, 210, 220)])
    return paint(SCENE, crowd, coats[person.astype(int) % len(coats)]), crowd


def switched_light(index):
    lamp = 0.25 + 0.5 * np.exp(-((COLUMNS - 30) ** 2 + ROWS**2) / 5000)
    return with_walker(SCENE * (lamp[..., None] * (0.8, 1, 1.2) if index >= 55 else 1), index)


def dawn(index):
    picture, person = with_walker(SCENE, index)
    return picture * (0.05 + index / 90), person


def patchy_light(index):
    cloud = 1 - 0.55 * np.exp(-((COLUMNS - 2 * index) ** 2 + (ROWS - 40) ** 2) / 1500)
    return with_walker(SCENE * cloud[..., None], index)


def patch_of_sun(index):
    window = cv2.GaussianBlur(1.0 * ((abs(COLUMNS - 110) < 30) & (ROWS < 35)), (0, 0), 1)
    return with_walker(SCENE * (1 + 0.4 * window[..., None] * (index > 20)), index)


def water(index):
    waves = cv2.GaussianBlur(np.random.default_rng(index).normal(0, 170, ROWS.shape), (0, 0), 1.5)
    return with_walker(SCENE + (waves * (ROWS > 45))[..., None], index)


def leaves(index):
    sway = 3 * np.sin(0.9 * index + ROWS / 9)
    leaf = (np.sin((COLUMNS + sway) / 2.5) * np.sin(ROWS / 3) > 0.3) & (COLUMNS > 70)
    return with_walker(paint(SCENE, leaf, (30, 80, 30)), index)


def flickering_screen(index):
    screen = (abs(COLUMNS - 80) < 30) & (abs(ROWS - 60) < 25)
    bar = (ROWS + 17 * index) % 50 < 12
    return with_walker(paint(SCENE, screen, (220, 160, 110) - 70.0 * bar[..., None]), index)


def shake(index):
    motion = np.hstack([np.eye(2), np.random.default_rng(index).uniform(-4, 4, (2, 1))])
    picture = cv2.warpAffine(SCENE, motion, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)
    return with_walker(picture, index)


def cast_shadow(index):
    shadow = ellipse(10 + 2.3 * (index - 30), 90, 30, 10)
    return with_walker(SCENE * (1 - 0.5 * shadow[..., None]), index)


def long_shadow(index):
    shadow = ellipse(45 + 2.3 * (index - 50), 92, 60, 16)
    child = ellipse(-13 + 2.3 * (index - 50), 80, 6, 12)
    return paint(SCENE * (1 - 0.5 * shadow[..., None]), child), child


def grey_clothes(index):
    return paint(SCENE, crossing(index), (75, 75, 75)), crossing(index)


def camouflaged_middle(index):
    middle = ellipse(-13 + 2.3 * (index - 30), 65, 3, 6)
    return paint(SCENE, crossing(index) & ~middle), crossing(index)


def small_and_resting(index):
    animal = (abs(COLUMNS - min(3 * index - 20, 70)) < 2) & (abs(ROWS - 50) < 2)
    return paint(SCENE, animal, (20, 20, 20)), animal


SCENES = [
    lingering,
    put_down,
    filling_the_picture,
    switched_light,
    dawn,
    patchy_light,
    patch_of_sun,
    water,
    shake,
    cast_shadow,
    grey_clothes,
    camouflaged_middle,
    small_and_resting,
]


@pytest.mark.parametrize(
    "scene", [*SCENES, leaves, flickering_screen, there_from_the_start, never_empty]
)
def test_whole_file(scene):
    frames, truths = film(scene)
    assert f_measure(whole_file_masks(frames), truths) > 0.9


@pytest.mark.parametrize("scene", [leaves, flickering_screen])
def test_live_once_it_has_seen_the_restless_parts(scene):
    frames, truths = film(lambda index: scene(index - 150), 250)
    assert f_measure(live_masks(frames)[175:], truths[175:]) > 0.9


@pytest.mark.parametrize("scene", SCENES)
def test_live_after_the_first_second(scene):
    frames, truths = film(scene)
    assert f_measure(live_masks(frames)[25:], truths[25:]) > 0.9


@pytest.mark.parametrize("masks_of", [whole_file_masks, live_masks])
def test_sensor_noise(masks_of):
    frames, truths = film(lambda index: with_walker(SCENE, index), noise=14)
    assert f_measure(masks_of(frames)[25:], truths[25:]) > 0.9


def test_somebody_there_from_the_start_leaves_no_ghost():
    frames, truths = film(there_from_the_start)
    masks = live_masks(frames)
    assert f_measure(masks[80:], truths[80:]) > 0.95


@pytest.mark.parametrize("masks_of", [whole_file_masks, live_masks])
def test_a_long_shadow_does_not_take_its_owner_with_it(masks_of):
    frames, truths = film(long_shadow)
    assert (np.array(masks_of(frames))[np.array(truths)] == 255).mean() > 0.9


def test_somebody_walking_through_the_first_frame_leaves_no_ghost_on_a_like_shape():
    # The door's outline is the person's, so edges cannot tell that the ghost is one.
    door = paint(SCENE, ellipse(40, 65), (240, 240, 240))
    frames, truths = film(lambda index: with_walker(door, index + 53), 45)
    assert f_measure(live_masks(frames)[25:], truths[25:]) > 0.95


def test_somebody_who_comes_in_the_first_moments_and_stops_is_kept():
    frames, truths = film(lambda index: lingering(index + 7), 60)
    assert f_measure(live_masks(frames), truths) > 0.95


def test_a_gap_that_shows_the_scene_is_not_filled():
    gap = ellipse(80, 60, 8, 8)
    frames, _ = film(
        lambda index: (paint(SCENE, ellipse(80, 60, 40, 40) & ~gap & (index > 25)), 0), 28
    )
    mask = live_masks(frames)[-1]
    assert mask[60, 50] == 255
    assert mask[gap].mean() < 50


def test_dirt_on_the_lens_does_not_pass_an_object_off_as_light():
    dirt = cv2.GaussianBlur(np.random.default_rng(2).normal(0, 50, ROWS.shape), (0, 0), 1)[
        ..., None
    ]
    frames, truths = film(lambda index: (paint(120, crossing(index)) + dirt, crossing(index)), 60)
    assert f_measure(live_masks(frames), truths) > 0.9


def test_shadows_are_marked_on_request():
    frames, truths = film(cast_shadow)
    plain, marked = (whole_file_masks(frames, shadows=flag)[60] for flag in (False, True))
    shadow = ellipse(10 + 2.3 * 30, 90, 30, 10) & ~truths[60]
    assert (marked[shadow] == 127).mean() > 0.8
    assert np.array_equal(plain, np.where(marked == 255, 255, 0))
