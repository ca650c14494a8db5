"""Regions and times, from what a user types to pixels and seconds."""

import cv2
import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from bgsub import BgsubError
from bgsub._settings import SETTINGS, Settings, Stretch, Time, load_settings, settings_to_toml
from bgsub.media.regions import check_regions, watched_area

WIDTH, HEIGHT = 24, 16
COORDINATES = st.integers(-8, 32) | st.floats(-8, 32) | st.floats(-1e8, 1e8)
POLYGONS = st.lists(st.tuples(COORDINATES, COORDINATES), min_size=2, max_size=7).map(tuple)
POSITIONS = st.integers(0, 10**15 - 1) | st.floats(0, 1e15).map(abs).map(Time)
NEAR_MISSES = st.lists(
    st.sampled_from([*"0159:.,;- se+_()[]/\0\n\u0663\u00b2", "00", "60", "e-9", "9" * 400, "nan"]),
    max_size=12,
).map("".join)
TOML_VALUES = st.recursive(
    st.text() | st.integers() | st.floats() | st.booleans() | st.times() | st.dates(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=8,
)


def covered(region):
    return watched_area(Settings(watch=[region]), WIDTH, HEIGHT) > 0


def as_a_flag(name, value):
    setting = SETTINGS[name]
    return setting.read(setting.kind.text(value))


@pytest.mark.parametrize("name", ["start", "end", "empty_range", "watch"])
@given(value=NEAR_MISSES | TOML_VALUES)
def test_any_value_is_read_or_refused_in_one_line(name, value):
    try:
        settings = Settings(**{name: value})
    except BgsubError as error:
        assert "\n" not in str(error)
    else:
        assert settings.changed() == settings


@given(st.integers(0, 99), st.integers(0, 59), st.integers(0, 59_999))
def test_every_spelling_of_a_time_means_the_same(hours, minutes, milliseconds):
    seconds = milliseconds / 1000
    total = 3600 * hours + 60 * minutes + seconds
    for text in (
        f"{hours}:{minutes:02}:{seconds:06.3f}",
        f"{60 * hours + minutes}:{seconds:06.3f}",
        f" {total:.3f} S",
    ):
        assert Settings(start=text).start.seconds == pytest.approx(total, abs=1e-9)


@given(POSITIONS)
def test_a_position_survives_being_written_as_a_flag(position):
    assert as_a_flag("start", position) == position


@given(POSITIONS, st.none() | POSITIONS)
@example(Time(1e-5), None)
def test_a_stretch_survives_being_written_as_a_flag(start, end):
    assume(type(start) is not type(end) or start < end)
    assert as_a_flag("empty_range", Stretch(start, end)) == (start, end)


@given(POLYGONS)
def test_a_region_survives_being_written_as_a_flag(corners):
    assert as_a_flag("watch", corners) == (corners,)


@given(regions=st.lists(POLYGONS, max_size=3), start=POSITIONS)
def test_regions_and_times_survive_a_settings_file(regions, start, tmp_path_factory):
    settings, path = Settings(ignore=regions, start=start), tmp_path_factory.getbasetemp() / "s"
    path.write_text(settings_to_toml(settings))
    assert load_settings(path) == settings


@given(st.lists(st.tuples(st.floats(-8, 32), st.floats(-8, 32)), min_size=3, max_size=7))
def test_a_polygon_covers_the_centres_that_opencv_finds_inside(corners):
    outline = np.array(corners, np.float32)
    depth = np.array(
        [
            [cv2.pointPolygonTest(outline, (x + 0.5, y + 0.5), True) for x in range(WIDTH)]
            for y in range(HEIGHT)
        ]
    )
    clear_of_the_edge = abs(depth) > 1e-3
    assert np.array_equal(covered(corners)[clear_of_the_edge], depth[clear_of_the_edge] > 0)


@given(st.tuples(*[st.integers(-8, 32)] * 4))
def test_two_corners_cover_a_slice(numbers):
    (left, right), (top, bottom) = np.sort(np.reshape(numbers, (2, 2)).T).clip(0)
    expected = np.zeros((HEIGHT, WIDTH), bool)
    expected[top:bottom, left:right] = True
    assert np.array_equal(covered("{},{} {},{}".format(*numbers)), expected)


@given(st.lists(POLYGONS, max_size=2), st.lists(POLYGONS, min_size=1, max_size=2))
def test_regions_are_refused_or_leave_something_to_watch(watch, ignore):
    settings = Settings(watch=watch, ignore=ignore)
    try:
        check_regions(settings, WIDTH, HEIGHT)
    except BgsubError:
        return
    watched = watched_area(settings, WIDTH, HEIGHT) > 0
    assert watched.any()
    assert not any((watched & covered(region)).any() for region in ignore)
