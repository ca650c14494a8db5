import threading

import cv2
import numpy as np
import pytest
from live_rig.scenes import ROOM, StandInCamera, with_visitor

import bgsub


@pytest.mark.parametrize("address", [0, "0", np.int64(0)], ids=repr)
def test_a_camera_is_masked_and_released(address, plug, tmp_path):
    cv2.imwrite(str(tmp_path / "room.png"), ROOM)
    picture, truth = with_visitor(ROOM, 0.5)
    plug(camera := StandInCamera(lambda _: picture))
    for result in bgsub.segment(address, background=tmp_path / "room.png", threshold=30):
        assert (result.mask == truth).mean() > 0.99
        assert result.boxes[0][:4] == pytest.approx(cv2.boundingRect(truth), abs=2)
        break
    assert camera.released.is_set()
    assert "feed" not in [each.name for each in threading.enumerate()]


def test_a_stream_is_connected_again_with_a_warning(mjpeg):
    results = bgsub.segment(mjpeg.url(), threshold=30, hold_seconds=5)
    first = next(results)
    mjpeg.mode = "drop"
    with pytest.warns(UserWarning, match="reconnect") as warned:
        threading.Timer(0.3, setattr, [mjpeg, "mode", "play"]).start()
        later = next(result for result in results if len(warned))
    results.close()
    assert later.index > first.index
    assert warned[0].filename == __file__


def test_start_and_end_count_from_the_first_frame(plug):
    plug(StandInCamera(rate=100))
    frames = bgsub.segment(0, threshold=30, start=2, end="60s")
    assert next(frames).index >= 2
    frames.close()
    assert list(bgsub.segment(0, start="59s", end=3)) == []


def test_a_wrong_address_keeps_its_password(mjpeg):
    with pytest.raises(bgsub.BgsubError) as caught:
        next(bgsub.segment(mjpeg.url("/nothing", login="me:hunter2")))
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        (0, {"empty_range": "0-10"}, "does not apply to a camera"),
        ("a.mp4", {"fps": 10}, "input_fps"),
        ("a.mp4", {"boxes": True}, r"has \.boxes"),
        (-1, {}, "not -1$"),
        (True, {}, "not True$"),
    ],
)
def test_mistakes_are_told_at_once(source, settings, message):
    with pytest.raises(bgsub.BgsubError, match=message):
        bgsub.segment(source, **settings)
