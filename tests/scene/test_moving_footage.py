"""Floors on real video from cameras that move, and on scenes that might pass for such."""

import pytest
from labelled import frames_of, original

import bgsub
from bgsub.measure.scores import Counts

pytestmark = pytest.mark.weights

FLOORS = {"bms_people1": (0.85, 0.7), "ucsd_cyclists": (0.68, 0.6), "ucsd_hockey": (0.62, 0.5)}


@pytest.mark.parametrize("name", FLOORS)
def test_accuracy(footage, name):
    sequence = footage / "moving" / name
    whole_file, live, subtractor = Counts(), Counts(), bgsub.BackgroundSubtractor()
    results = bgsub.segment(sequence / "video.mp4")
    for result, (frame, truth) in zip(results, original(sequence), strict=True):
        whole_file.add(result.mask, truth)
        live.add(subtractor.apply(frame), truth)
    assert whole_file.f >= FLOORS[name][0]
    assert live.f >= FLOORS[name][1]


@pytest.mark.parametrize("name", ["ucsd_boats", "ucsd_bottle", "ucsd_skiing"])
def test_waves_and_snow_are_no_moving_camera(footage, name):
    subtractor = bgsub.BackgroundSubtractor()
    for frame, _ in original(footage / "hard" / name):
        subtractor.apply(frame)
        assert not subtractor.camera_is_moving


def test_a_swaying_shadow_is_no_moving_camera(footage):
    subtractor = bgsub.BackgroundSubtractor(fps=25)
    for frame in frames_of(footage / "calm/palm_shadow.mp4"):
        subtractor.apply(frame)
        assert not subtractor.camera_is_moving
