import cv2
import numpy as np
import pytest
from visit_clips import yard

from bgsub._settings import Settings
from bgsub.exports.delivery import Delivery
from bgsub.measure.masked import Masked
from bgsub.media import Frame

RATE, HOLD, SECONDS = 10, 4, 20
GROUND = yard(330, 250).astype(np.float32)
PAINT = cv2.resize(np.random.default_rng(1).uniform(10, 230, (6, 60, 3)), (600, 60))


def events_of(scene):
    """`scene(seconds, pixels, mask)` draws a frame. Returns each event's start and end."""
    rng = np.random.default_rng(0)
    grain = rng.normal(0, 3, (5, *GROUND.shape)).astype(np.float32)
    with Delivery([], Settings(hold=HOLD), depth=0, on_activity=lambda _: None) as delivery:
        for index in range(SECONDS * RATE):
            pixels, mask = GROUND.copy(), np.zeros(GROUND.shape[:2], np.uint8)
            scene(index / RATE, pixels, mask)
            frame = Frame(cv2.convertScaleAbs(pixels + grain[index % 5]), index, index / RATE)
            delivery.add(Masked(frame, mask), (index + 1) / RATE)
        delivery.finish()
    return [time for event in delivery.finder.events for time in event[2:4]]


def car(pixels, mask, x, y=100):
    x = round(x)
    pixels[y : y + 60, x : x + 80], mask[y : y + 60, x : x + 80] = PAINT[:, :80], 255


def parks(seconds, pixels, mask):
    if seconds >= 1:
        car(pixels, mask, min(seconds - 1, 2) * 50)


def with_a_ragged_outline(seconds, pixels, mask):
    parks(seconds, pixels, mask)
    rng = np.random.default_rng(round(seconds * RATE))
    mask[:] = cv2.dilate(mask, np.ones(rng.integers(1, 6, 2), np.uint8))


def under_a_switched_lamp(seconds, pixels, mask):
    parks(seconds, pixels, mask)
    pixels *= 0.6 if seconds > 11 else 1


def before_a_trembling_camera(seconds, pixels, mask):
    parks(seconds, pixels, mask)
    for picture in (pixels, mask):
        picture[:] = np.roll(picture, round(seconds * RATE) % 3 == 0, axis=1)


@pytest.mark.parametrize(
    "scene", [parks, with_a_ragged_outline, under_a_switched_lamp, before_a_trembling_camera]
)
def test_a_parked_car_ends_its_event_after_the_hold_time(scene):
    assert events_of(scene) == pytest.approx([1, 3 + HOLD], abs=0.35)


def test_driving_off_is_motion_again():
    def scene(seconds, pixels, mask):
        if seconds < 17:
            car(pixels, mask, 100 + max(seconds - 15, 0) * 50)

    assert events_of(scene) == pytest.approx([0, HOLD, 15, 17], abs=0.35)


def test_a_faint_speck_beside_what_rests_is_motion():
    def scene(seconds, pixels, mask):
        car(pixels, mask, 100)
        if 10 <= seconds < 12:
            x = round(seconds * 20) - 100
            mask[80:82, x : x + 2] = 255

    assert events_of(scene) == pytest.approx([0, HOLD, 10, 12], abs=0.35)


def test_a_lane_that_is_never_empty_does_not_rest():
    def scene(seconds, pixels, mask):
        pixels[100:160], mask[100:160] = np.roll(PAINT, round(seconds * 40), axis=1)[:, :330], 255

    assert events_of(scene) == [0, SECONDS]


def test_a_slow_plain_object_does_not_rest():
    def scene(seconds, pixels, mask):
        place = np.s_[100:160, round(seconds * 5) : round(seconds * 5) + 80]
        pixels[place], mask[place] = 240, 255

    assert events_of(scene) == [0, SECONDS]
