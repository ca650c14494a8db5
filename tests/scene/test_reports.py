"""Recordings of what users have complained about, from the file to its masks and events."""

import json

import numpy as np
import pytest
from labelled import frames_of

from bgsub.cli import main
from bgsub.jobs.scoring import score

pytestmark = pytest.mark.weights

# The least F, each event's first and last frame, and the frames in half a second.
REPORTS = {
    "trail": (0.93, [(150, 199)], 12),
    "dark-animal": (0.9, [(100, 219)], 7),
    "autofocus": (0.9, [(250, 299)], 5),
    "rain": (0.75, [(150, 199)], 7),
    "bumped": (0.9, [(60, 109), (320, 369)], 5),
    "headlights": (0.85, [(160, 209)], 7),
    "white-balance": (0.9, [(90, 139)], 7),
    "white-van": (0.95, [(30, 119), (160, 249)], 7),
    "lit-window": (0.85, [(260, 309)], 2),
    "slipped": (0.9, [(130, 179)], 2),
}
# Live, these raise false events until they are learned.
AS_FILES = {
    "clock": (0.9, [(200, 249)], 5),
    "web": (0.85, [(210, 259)], 7),
    "television": (0.85, [(250, 299)], 7),
}


def run(folder, tmp_path, *flags):
    masks, events = tmp_path / "masks.mkv", tmp_path / "events.json"
    arguments = "run", folder / "video.mp4", "-o", masks, "--events", events, "--quiet", *flags
    assert main(list(map(str, arguments))) == 0
    found = json.loads(events.read_text())["events"]
    spans = [(each["first_frame"], each["last_frame"]) for each in found]
    return score(masks, folder / "truth.mkv").counts, spans


@pytest.mark.parametrize(
    ("name", "flags"),
    [*((name, []) for name in REPORTS | AS_FILES), *((name, ["--online"]) for name in REPORTS)],
)
def test_the_right_events_and_no_others(footage, tmp_path, name, flags):
    least, right, slack = (REPORTS | AS_FILES)[name]
    counts, events = run(footage / "reports" / name, tmp_path, *flags)
    assert counts.f >= least
    assert np.shape(events) == np.shape(right), events
    assert abs(np.subtract(events, right)).max() <= slack


@pytest.mark.parametrize(("name", "least"), [("day-and-night", 0.8), ("shoal", 0.96)])
def test_visits_by_day_and_by_night_and_fish_that_are_no_shadows(footage, tmp_path, name, least):
    assert run(footage / "reports" / name, tmp_path)[0].f >= least


@pytest.mark.parametrize("name", ["moved-bedding", "sleeper"])
def test_bedding_joins_the_background_and_a_sleeper_does_not(footage, tmp_path, name):
    assert run(footage / "reports" / name, tmp_path)[0].f >= 0.95


def test_objects_of_three_pixels(footage, tmp_path):
    assert run(footage / "reports/tiny", tmp_path)[0].f >= 0.7


def test_moved_furniture_is_gone_after_the_hold(footage, tmp_path):
    counts, _ = run(footage / "empty/movedobject", tmp_path, "--hold", 1)
    assert (counts.empty_frames, counts.false_alarms) == (1, 0)
    opening = zip(range(601), frames_of(tmp_path / "masks.mkv"), strict=False)
    assert np.mean([mask.any() for _, mask in opening]) <= 0.03
