"""Following the camera, and telling whether it travels."""

import cv2
import numpy as np
import pytest
from drawn_scenes import HEIGHT, WIDTH, film
from moving_scenes import landscape, pan, shoot, stroll, view

from bgsub.scene.align.homography import moved, outline
from bgsub.scene.align.motion_detector import CameraMotionDetector
from bgsub.scene.align.tracker import CameraTracker
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.moving.segmenter import MovingCamera, MovingSegmenter
from bgsub.scene.offline.survey import CameraSurvey
from bgsub.scene.online.plates import LivePlates

WORLD, OTHER = landscape(), landscape(1)


def lumas(draw, count):
    frames, _ = film(lambda index: (draw(index), None), count)
    return [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in frames]


def covered(picture, left, width, index=0):
    """With something textured in front, which is as tall as most of the picture."""
    front = view(OTHER, 400 - left + index)
    columns = (np.arange(WIDTH) >= left) & (np.arange(WIDTH) < left + width)
    picture[10:-10, columns] = front[10:-10, columns]
    return picture


def test_a_pan_a_turn_and_a_zoom_are_followed_to_half_a_cell():
    first, *rest = lumas(lambda i: view(WORLD, 300 + i, 130, 0.2 * i, 1 + 0.005 * i), 31)
    tracker, corners = CameraTracker(first), outline(first.shape)
    homography = np.linalg.multi_dot([tracker.step(luma) for luma in rest][::-1])
    truth = cv2.getRotationMatrix2D((WIDTH / 2 + 30, HEIGHT / 2), 6, 1.15)
    truth[0, 2] -= 30
    assert abs(moved(corners, homography) - cv2.transform(corners[None], truth)[0]).max() < 0.5


def test_the_scene_is_followed_and_not_a_subject_with_more_corners():
    first, *rest = lumas(lambda i: covered(view(WORLD, 300 + 3 * i), 43, 74), 12)
    tracker = CameraTracker(first)
    assert [round(tracker.step(luma)[0, 2]) for luma in rest] == [-3] * 11


@pytest.mark.parametrize("other", [view(OTHER, 300), np.full((HEIGHT, WIDTH, 3), 120.0)])
def test_a_cut_or_a_blank_wall_loses_the_view(other):
    first, *rest = lumas(lambda i: other if i == 3 else view(WORLD, 300 + i), 6)
    tracker = CameraTracker(first)
    assert [tracker.step(luma) is None for luma in rest] == [False, False, True, True, False]


def river(index):
    return np.vstack([view(WORLD, 300)[:35], view(OTHER, 300 + 0.7 * index)[35:]])


SHAKE = np.random.default_rng(2).integers(-4, 5, (150, 2))
CAMERAS = {
    "pan": (True, lambda i: view(WORLD, 200 + 2 * i)),
    "slow drift": (True, lambda i: view(WORLD, 300 + 0.15 * i, 130 + 0.1 * i)),
    "zoom": (True, lambda i: view(WORLD, 300, 130, 0, 1 + 0.004 * i)),
    "still": (False, lambda i: view(WORLD, 300)),
    "knock": (False, lambda i: view(WORLD, 300 + 6 * (i > 20), 130, 1.5 * (i > 20))),
    "shake": (False, lambda i: view(WORLD, *(SHAKE[i] + (300, 130)))),
    "lorry": (False, lambda i: covered(view(WORLD, 300), 2 * i - 110, 110)),
    "river": (False, river),
    "fading light": (False, lambda i: view(WORLD, 300) * (1 - i / 180)),
}


@pytest.mark.parametrize("name", CAMERAS)
def test_only_a_camera_that_travels_is_called_moving(name):
    travels, draw = CAMERAS[name]
    timed = [(luma, index / 25) for index, luma in enumerate(lumas(draw, 110))]
    watch, survey = CameraMotionDetector(), CameraSurvey(timed[-1][1])
    assert any(watch.sees_travel(*frame) for frame in timed) == travels
    for frame in timed:
        survey.add(*frame)
    assert survey.finds_moving(lambda a, b: [f for f in timed if a <= f[1] <= b]) == travels


def test_a_frames_background_does_not_depend_on_the_frames_masked_before(by_threshold):
    frames, _ = shoot(pan, stroll, 16)
    camera = MovingCamera.for_frame(frames[0])
    plates, used = LivePlates(camera.grid.shape), MovingSegmenter(camera)
    for index, frame in enumerate(frames):
        planes = camera.planes(frame)
        given = frame, planes, plates.motion_context(planes, index / 10, 60, False), MaskStyle()
        after_others, alone = used.follow(*given), MovingSegmenter(camera).follow(*given)
        assert np.array_equal(after_others.planes, alone.planes)
        assert np.array_equal(after_others.proposal.mask(), alone.proposal.mask())
    assert alone.proposal.mask().any()
