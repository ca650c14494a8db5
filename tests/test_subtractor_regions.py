import cv2
import numpy as np
import pytest

import bgsub

EMPTY = np.full((48, 64, 3), 60, np.uint8)
BAR = cv2.rectangle(EMPTY.copy(), (8, 16), (55, 31), (220, 220, 220), -1)
LEFT = [(0, 0), (32, 0), (32, 48), (0, 48)]


def subtractor(**arguments):
    made = bgsub.BackgroundSubtractor(threshold=30, **arguments)
    made.apply(EMPTY)
    return made


def columns(mask):
    found = np.flatnonzero(mask.any(axis=0))
    return found[0], found[-1]


@pytest.mark.parametrize(
    "region",
    ["0,0 32,48", LEFT, [LEFT], np.array(LEFT), np.int32(LEFT)[:, None], [np.int32(LEFT)[:, None]]],
    ids=["text", "corners", "list", "array", "contour", "contours"],
)
def test_a_region_in_each_form(region):
    assert columns(subtractor(watch=region).apply(BAR)) == (8, 31)
    assert columns(subtractor(ignore=region).apply(BAR)) == (32, 55)


def test_a_picture_as_a_region(tmp_path):
    picture = np.zeros((48, 64), np.uint8)
    picture[:, 20:40] = 255
    cv2.imwrite(str(tmp_path / "door.png"), picture)
    mask = subtractor(watch=tmp_path / "door.png", ignore="30,0 64,48").apply(BAR)
    assert columns(mask) == (20, 29)


def test_regions_change_between_frames():
    made = subtractor(ignore=[LEFT])
    made.ignore.append("50,0 64,48")
    assert columns(made.apply(BAR)) == (32, 49)
    made.ignore = None
    assert columns(made.apply(BAR)) == (8, 55)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"watch": [(1, 2)]}, "watch must be corners"),
        ({"watch": np.ones((48, 64), np.uint8)}, "watch must be corners"),
        ({"ignore": 3}, "ignore must be corners"),
        ({"watch": "100,100 200,200"}, "covers no pixel of the 64x48 frame"),
        ({"hold": "soon"}, "hold must be a number of seconds"),
        ({"hold": 5, "hold_seconds": 6}, "not both"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(bgsub.BgsubError, match=message):
        subtractor(**arguments)


def test_hold_is_hold_seconds():
    made = bgsub.BackgroundSubtractor(hold="2min")
    assert made.hold_seconds == 120
    made.hold = 4
    assert (made.hold, made.hold_seconds, made.getHistory()) == (4, 4, 100)
