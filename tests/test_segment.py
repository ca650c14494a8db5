import threading

import cv2
import numpy as np
import pytest
from media_clips import cut, packet_spans
from visit_clips import RATE, draw, read_video, save_visits

import bgsub
from bgsub._settings import Output, Settings
from bgsub.jobs.run import run

pytestmark = pytest.mark.usefixtures("by_threshold")


@pytest.mark.parametrize(
    "settings", [{"start": "0.2s", "end": 40, "ignore": "0,0 60,120"}, {"online": True, "end": 30}]
)
def test_the_masks_are_those_of_a_run(settings, visits, tmp_path):
    frames = run(visits, [Output("masks", tmp_path / "m.mkv")], Settings(**settings)).frames
    masks = read_video(tmp_path / "m.mkv")
    assert masks.any()
    for index, mask, result in zip(frames, masks, bgsub.segment(visits, **settings), strict=True):
        assert (result.index, result.seconds) == (index, index / RATE)
        np.testing.assert_array_equal(result.frame, draw(index))
        np.testing.assert_array_equal(result.mask, mask)
        result.frame[:] = result.mask[:] = 1  # which must not reach the next


def test_leaving_the_loop_ends_everything(visits):
    def ours():
        return [each for each in threading.enumerate() if each.name.startswith("bgsub_")]

    before = cv2.getNumThreads()
    results = bgsub.segment(visits, threads=2, end=40, reader="ffmpeg")  # which reads on a thread
    assert not ours()
    for _ in results:
        assert ours()
        break
    del results
    assert not ours()
    assert cv2.getNumThreads() == before


@pytest.mark.parametrize(
    ("path", "settings", "message"),
    [
        ("a.mp4", {"sensitive": 1}, "did you mean 'sensitivity'"),
        ("a.mp4", {"feather": 3}, "no setting 'feather'$"),
        ("a.mp4", {"sensitivity": 3}, "from 0 to 1"),
        (np.zeros((2, 2)), {}, "takes a path"),
        ("gone.mp4", {}, "does not exist"),
    ],
)
def test_mistakes(path, settings, message):
    with pytest.raises(bgsub.BgsubError, match=message):
        next(bgsub.segment(path, **settings))


def test_damage_is_a_warning(tmp_path):
    path = save_visits(tmp_path / "a.mkv", range(10))
    cut(path, packet_spans(path)[6][0])
    with pytest.warns(UserWarning, match="is damaged"):
        assert len(list(bgsub.segment(path))) == 6
