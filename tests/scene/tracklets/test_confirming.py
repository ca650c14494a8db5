"""Which regions make an event."""

import json

import cv2
import numpy as np
import pytest
from tracklet_rig import events_in

from bgsub.cli import main


def events_of(squares_at, count=40, rate=10, **settings):
    """`squares_at` gives a frame's squares as x and side."""
    masks = np.zeros((count, 240, 640), np.uint8)
    for index, mask in enumerate(masks):
        for x, side in squares_at(index):
            mask[100 : 100 + side, x : x + side] = 255
    return events_in(masks, rate, **settings)


def clock(index):
    return [(20 + index // 10 % 2, 8 - index // 10 % 3), *[(32, 8)] * (index % 20 < 10)]


def test_digits_and_a_leaf_that_change_in_place_are_no_event():
    assert events_of(lambda index: [*clock(index), *[(90, 6)] * (index % 3 == 0)]) == []


@pytest.mark.parametrize(("step", "every"), [(0.5, 1), (3, 1), (14, 1), (14, 2)])
def test_a_small_thing_that_travels_is_an_event_from_its_first_frame(step, every):
    def squares(index):
        return [(int(step * index), 6)] * (10 <= index <= 30 and index % every == 0)

    assert events_of(squares) == [range(10, 31)]


def test_a_small_thing_that_has_travelled_is_still_an_event_when_it_stops():
    assert events_of(lambda index: [(3 * min(index, 10), 6)], 100) == [range(100)]


def test_what_cannot_be_judged_by_its_travel_is_kept():
    assert events_of(lambda _: [(20, 13)]) == [range(40)]
    assert events_of(clock, event_length=0) == [range(40)]
    assert events_of(lambda index: [(20, 6)] * (index == 2), 5, rate=1 / 60) == [range(2, 3)]


@pytest.mark.parametrize("side", [6, 30])
def test_a_clock_neither_begins_a_visit_nor_prolongs_it(side):
    def squares(index):
        return [*clock(index), *[(2 * index, side)] * (130 <= index < 150)]

    assert events_of(squares, 200) == [range(130, 150)]


def rain(count, drops):
    rng = np.random.default_rng(drops)
    masks = np.zeros((count, 360, 640), np.uint8)
    for mask in masks:
        for x, y, length in rng.integers((0, 0, 20), (640, 360, 40), (drops, 3)).tolist():
            cv2.line(mask, (x, y), (x + length // 6, y + length), 255, 2)
    return masks


@pytest.mark.parametrize("degrees", [0, 35, 90, 200, 305])
@pytest.mark.parametrize(("length", "step", "drops"), [(12, 12, 0), (16, 36, 0), (25, 26, 1)])
def test_a_streak_that_flies_on_is_an_event_from_its_first_frame(degrees, length, step, drops):
    masks = rain(15, drops)
    heading = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    for index in range(5, 10):
        tail = (320, 180) + (index - 7) * step * heading
        ends = np.rint([tail, tail + length * heading]).astype(int).tolist()
        cv2.line(masks[index], *ends, 255, 1)
    assert events_in(masks) == [range(5, 10)]


def test_rain_that_lines_up_by_luck_is_no_event():
    def apart(mask):
        """Drops that have run together are no streaks."""
        _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
        return np.uint8(255) * ((stats[:, 4] < 3.6 * stats[:, 3]) & (stats[:, 2] < 12))[labels]

    masks = [*map(apart, rain(150, 25))]
    assert np.mean([cv2.connectedComponents(mask)[0] for mask in masks]) > 15
    assert events_in(masks) == []


@pytest.mark.weights
def test_sun_cloud_leaves_and_a_clock_are_no_event(footage, tmp_path):
    video, table = footage / "unlabelled/cctv_exposure.avi", tmp_path / "events.json"
    assert main(["run", str(video), "--events", str(table), "-q"]) == 0
    assert json.loads(table.read_text())["events"] == []


@pytest.mark.parametrize("flags", [[], ["--online"]])
@pytest.mark.weights
def test_four_meteors_are_four_events(footage, tmp_path, flags):
    folder, table = footage / "reports/meteors", tmp_path / "events.json"
    assert main(["run", str(folder / "video.mp4"), "--events", str(table), "-q", *flags]) == 0
    found = [(e["first_frame"], e["last_frame"]) for e in json.loads(table.read_text())["events"]]
    right = json.loads((folder / "expected.json").read_text())["events"]
    assert np.shape(found) == np.shape(right)
    assert abs(np.subtract(found, right)).max() <= 12  # half a second
