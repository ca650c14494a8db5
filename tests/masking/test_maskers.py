"""What every masker promises, so that a caller need not know which it holds."""

from contextlib import closing

import numpy as np
import pytest
from moving_scenes import pan, save, shoot, stroll

from bgsub._settings import Settings
from bgsub.masking.lookahead import MotionContextCache
from bgsub.masking.maskers import OnlineMasker, masker_for
from bgsub.media import open_video
from bgsub.scene.moving.segmenter import MovingCamera

pytestmark = pytest.mark.usefixtures("by_threshold")

WITH_AN_OBJECT = 20


@pytest.fixture(params=["fixed", "moving", "online"])
def kind(request):
    return request.param


@pytest.fixture
def scene(kind, visits, yard_model, tmp_path):
    """A way to make a masker of this kind, and a frame for it."""
    path = save(tmp_path / "pan.mkv", shoot(pan, stroll)[0]) if kind == "moving" else visits
    with open_video(path) as video:
        frame = video.frame_at(WITH_AN_OBJECT)
        camera = MovingCamera.for_frame(frame.pixels)
        with closing(
            MotionContextCache(video, camera, Settings().hold, lambda: None)
        ) as motion_contexts:

            def make(settings):
                if kind == "online":
                    return OnlineMasker(settings, yard_model)
                return masker_for(
                    camera if kind == "moving" else yard_model, settings, motion_contexts.at
                )

            yield make, frame


def test_a_masker_tells_its_mask_its_background_and_its_camera(kind, scene):
    make, frame = scene
    masker = make(Settings())
    found = masker.mask(frame) == 255
    assert found.any()
    assert (masker.camera_moved, masker.view_was_lost) == (kind == "moving", False)
    for background in (masker.background(frame), masker.still_background()):
        difference = abs(background.astype(int) - frame.pixels).max(axis=2)
        assert difference[found].mean() > 3 * difference[~found].mean()


@pytest.mark.parametrize("kind", ["fixed", "moving"])
def test_a_preview_gets_the_same_background_without_a_mask(scene):
    make, frame = scene
    masker = make(Settings())
    assert masker.mask(frame).any()
    np.testing.assert_array_equal(make(Settings()).background(frame), masker.background(frame))
