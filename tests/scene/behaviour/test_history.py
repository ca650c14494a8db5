"""What one frame cannot tell: small things that travel and stop, meteors, and lively scenes."""

import cv2
import numpy as np
import pytest
from drawn_scenes import HEIGHT, WIDTH
from media_clips import encode
from scene.behaviour.takes import FILE_AND_LIVE, TAKES, film, results

import bgsub

pytestmark = pytest.mark.weights

METEORS = range(40, 47), range(90, 99)


def stops_for_six_seconds(take, index):
    x = take.walker_x(min(index, 60) + max(index - 210, 0))
    return take.with_object(take.scene, take.figure(x, 65, 3, 7))


@FILE_AND_LIVE
def test_a_distant_walker_stays_when_they_stop(masks_of):
    assert results(masks_of, stops_for_six_seconds, 400).frames(60, 210).recall > 0.9


def night_sky(take, index):
    picture, truth = np.full((HEIGHT, WIDTH, 3), 14.0), np.zeros((HEIGHT, WIDTH), np.uint8)
    rows, columns = take.random(1).integers(0, (HEIGHT, WIDTH), (25, 2)).T
    picture[rows, columns] = 90 + take.random(2 + index).normal(0, 10, (25, 1))
    for number, frames in enumerate(METEORS):
        if index in frames:
            angle = take.random(1000 + number).uniform(0, 2 * np.pi)
            step = 9 * take.size * np.array([np.cos(angle), np.sin(angle)])
            tail = np.array([WIDTH, HEIGHT]) / 2 + (index - frames.start - 4) * step
            cv2.line(truth, *np.rint([tail, tail + step]).astype(int).tolist(), 1, 2)
    picture[truth > 0] = 200
    return picture, truth > 0


@pytest.mark.parametrize("online", [False, True])
def test_each_meteor_is_an_event_from_its_first_frame(online, tmp_path):
    for take in TAKES:
        frames, _ = film(take, night_sky, 120)
        clip = encode(tmp_path / f"{take.seed}.avi", frames, "rawvideo", "bgr24")
        events = bgsub.analyze(clip, online=online, input_fps=25, reader="ffmpeg").events
        found = [(event.first_frame, event.last_frame) for event in events]
        assert np.shape(found) == (len(METEORS), 2)
        assert abs(np.subtract(found, [(each[0], each[-1]) for each in METEORS])).max() <= 1


def test_ripples_that_fool_single_frames_are_dropped(footage):
    """Judged alone, nine frames in ten of this clip have some foreground."""
    results = bgsub.segment(footage / "calm/river_bed.mp4", end=120)
    assert np.mean([each.mask.any() for each in results]) < 0.15
