"""Light that changes or is poor, which must neither raise an alarm nor hide the walker."""

import cv2
import numpy as np
import pytest
from drawn_scenes import f_measure, paint
from scene.behaviour.takes import COLUMNS, FILE_AND_LIVE, ROWS, as_file, live, results

pytestmark = pytest.mark.weights


def glow(x, y, spread):
    return np.exp(-((COLUMNS - x) ** 2 + (ROWS - y) ** 2) / spread)[..., None]


def switched_light(take, index):
    lamp = (0.25 + 0.5 * glow(30, 0, 5000)) * (0.8, 1, 1.2) if index >= 55 else 1
    return take.with_walker(take.scene * lamp, index)


def dawn(take, index):
    picture, walker = take.with_walker(take.scene, index)
    return picture * (0.05 + index / 90), walker


def patchy_light(take, index):
    return take.with_walker(take.scene * (1 - 0.55 * glow(2 * index, 40, 1500)), index)


def patch_of_sun(take, index):
    window = cv2.GaussianBlur(np.float32(take.box(110, 0, 30, 35)), (0, 0), 1)
    return take.with_walker(take.scene * (1 + 0.4 * window[..., None] * (index > 20)), index)


@FILE_AND_LIVE
@pytest.mark.parametrize("scene", [switched_light, dawn, patchy_light, patch_of_sun])
def test_the_walker_is_found_while_the_light_changes(masks_of, scene):
    assert results(masks_of, scene, 80).frames(25 * (masks_of is live)).f > 0.9


def at_night(take, index):
    return take.with_walker(36 + (take.scene - 135) / 8, index, 50, (18, 14, 58)[take.seed])


def in_fog(take, index):
    return take.with_walker(190 + (take.scene - 135) / 8, index, 50, (170, 165, 212)[take.seed])


def headlights(take, index):
    beam = np.exp(-(((COLUMNS - 12 * (index - 25)) / 35) ** 2) - ((ROWS - 80) / 20) ** 2)
    lit = np.add(take.colour, 400) / 3
    return take.with_walker(take.scene * (0.4 + beam[..., None]), index, 50, lit)


def new_white_balance(take, index):
    return take.with_walker(take.scene * ((1.3, 1, 0.75) if index >= 35 else 1), index, 50)


@FILE_AND_LIVE
@pytest.mark.parametrize(
    ("scene", "noise"), [(at_night, 4), (in_fog, 1), (headlights, 2), (new_white_balance, 2)]
)
def test_the_walker_and_nothing_else(masks_of, scene, noise):
    found = results(masks_of, scene, 80, noise)
    assert found.f > 0.9
    assert found.frames(10).false_alarms < 0.05


def infrared_comes_on(take, index):
    box = take.box(2.5 * index - 16.5, 60.5, 12, 12)
    picture = paint(take.scene, box, np.multiply(take.colour, 0.4))
    if index >= 35:
        lamp = 0.35 + 0.9 * glow(95, 70, 3500)
        picture = (picture.mean(2, keepdims=True) * lamp).repeat(3, 2)
    return picture, box


@FILE_AND_LIVE
def test_infrared_that_comes_on_raises_no_alarm_before_or_after(masks_of):
    found = results(masks_of, infrared_comes_on, 60)
    assert found.frames(0, 35).f > 0.9
    assert found.frames(40).f > 0.9


VISITS = 14, 40, 66, 104, 156  # their first frames, in two days of 90 frames


def two_days(take, index):
    """A time-lapse: the sun's height and the clouds vary, and each night is lit by infrared."""
    hour, visit = index % 90, max((each for each in VISITS if each <= index), default=-9)
    x, y = take.random(visit + 9).uniform((25, 20), (135, 100))
    animal = take.figure(x + 1.5 * (index - visit), y, 11, 7) & (index < visit + 6)
    if hour >= 55:
        reflected = paint(take.scene, animal, (235, 235, 235)).mean(2, keepdims=True)
        return (reflected * (0.1 + 0.7 * glow(80, 100, 5000))).repeat(3, 2), animal
    height = np.sin(np.pi * (hour + 4) / 62)
    clouds = 1 - 0.25 * take.random(1000 + index // 3).random()
    daylight = (0.45 + 0.6 * height) * clouds * np.array([0.85 + 0.15 * height, 1, 1.1])
    return paint(take.scene, animal, take.colour) * daylight, animal


def test_brief_visits_in_a_time_lapse_of_two_days_and_nights():
    found = results(as_file, two_days, 180)
    assert min(map(f_measure, *found)) > 0.8
    assert min(found.frames(first, first + 6).recall for first in VISITS) > 0.8


def test_hours_from_day_into_night():
    lamp = glow(120, 30, 1200) * (0.3, 0.6, 0.8)

    def scene(take, index):
        person = take.figure(37 * index % 160, 75) & (index % 4 == 0)
        daylight = np.clip(1.5 - index / 45, 0.08, 1)
        coat = np.multiply(take.colour, 250 / max(take.colour))
        return paint(take.scene, person, coat) * (daylight + lamp * (index > 55)), person

    found = results(as_file, scene, fps=1 / 240)
    assert found.frames(0, 50).f > 0.9
    assert found.frames(70).f > 0.9
    assert found.false_alarms < 0.05
