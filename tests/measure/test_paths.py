"""Figures of known paths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bgsub._settings import Settings
from bgsub.measure.paths.crossings import CrossingFinder
from bgsub.measure.paths.strides import jitter_of
from bgsub.measure.paths.tallies import Tallier
from bgsub.measure.paths.zones import Zone
from bgsub.measure.sightings import Located, Place, Sighting
from bgsub.media.covers import cover

RATE, AREA = 20, 314
MARKS = {"zone": "nest=0,0 100,240", "line": "gate=200,50 200,150"}


def frames_of(xs, ys=100):
    for frame, (x, y) in enumerate(np.broadcast(xs, ys)):
        seen = [] if np.isnan(x) else [Sighting(1, 0, Place(x, y, 0, 0, 20, 20, AREA))]
        yield Located(frame, frame / RATE, seen, [])


def tallies(xs, ys=100, aspect=1, **options):
    settings = Settings(**MARKS | options)
    tallier = Tallier(
        [Zone(name, cover(at, 320, 240)) for name, at in settings.zone], settings, aspect
    )
    return [each for frame in frames_of(xs, ys) for each in tallier.add(frame)] + tallier.finish()


def crossings(xs, ys=100, line=MARKS["line"]):
    finder = CrossingFinder(Settings(line=line).line, None)
    found = [each for frame in frames_of(xs, ys) for each in finder.add(frame)] + finder.end()
    return [(each.direction, each.frame) for each in found]


def jitter(count, seed=0):
    return np.random.default_rng(seed).normal(0, 1, (2, count))


@pytest.mark.parametrize("step", [0.5, 3, 30])
def test_a_straight_walk_is_as_long_at_any_pace_and_is_no_rest(step):
    (tally,) = tallies(np.linspace(40, 280, round(240 / step) + 1))
    assert (tally.distance, tally.rest) == (pytest.approx(240), 0)


def test_a_creep_is_mistaken_only_for_its_last_pixels():
    (tally,) = tallies(np.linspace(40, 100, 60 * RATE + 1))  # a pixel a second
    radius = jitter_of(AREA, None)
    assert 60 - radius < tally.distance <= 60 and tally.rest < radius


def test_a_circle_with_jitter():
    angles, (dx, dy) = np.linspace(0, 2 * np.pi, 300), jitter(300)
    (tally,) = tallies(160 + 80 * np.cos(angles) + dx, 120 + 80 * np.sin(angles) + dy)
    assert tally.distance == pytest.approx(160 * np.pi, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_rest_adds_time_and_no_distance(seed):
    dx, dy = jitter(1281, seed)
    xs = np.interp(range(1281), [0, 40, 1240, 1280], [40, 160, 160, 280])
    (tally,) = tallies(xs + dx, 100 + dy)
    assert tally.distance == pytest.approx(240, rel=0.05)
    assert tally.rest == pytest.approx(60, abs=0.5)
    assert tallies(xs + dx, 100 + dy, jitter=0)[0].distance > 2000


def test_wide_pixels_are_longer():
    assert tallies(np.linspace(0, 90, 30), aspect=4 / 3)[0].distance == pytest.approx(120)


@given(st.integers(0, 1000), st.floats(0.03, 3))
def test_bins_add_up_to_the_whole(seed, seconds):
    xs, ys = (4 * jitter(60, seed).cumsum(axis=1) + [[100], [100]]).clip(0, 239)
    xs[20:30] = np.nan
    (whole,), parts = tallies(xs, ys), tallies(xs, ys, time_bin=seconds)
    for figure in (
        lambda each: (each.distance, each.rest, each.unseen, each.frames, each.end - each.start),
        lambda each: (each.inside.get("nest", 0), each.entries["nest"]),
    ):
        assert np.sum([*map(figure, parts)], axis=0) == pytest.approx(figure(whole), abs=1e-3)


def test_dithering_on_a_border_is_one_entry_and_coming_back_another():
    xs = [150, 120, *[98, 102] * 10, 50, 150, 50]
    (tally,) = tallies(xs)
    assert (tally.entries["nest"], tally.first_entries["nest"]) == (2, 0.1)


def test_an_absence_is_in_a_zone_only_if_it_begins_and_ends_there():
    away = [np.nan] * 19
    (tally,) = tallies([50, *away, 60, *away, 150])
    assert (tally.inside["nest"], tally.unseen) == pytest.approx((1, 2))


@pytest.mark.parametrize(
    ("xs", "ys", "expected"),
    [
        ([150, *[197, 203] * 10, 250], 100, [("right", 20)]),
        ([150, *[197, 203] * 10, 150], 100, []),
        ([150, 250, 150], 100, [("right", 1), ("left", 2)]),
        ([150, 190, 203, 203], 100, [("right", 2)]),
        ([199, 201] * 10, 100, []),
        ([150, 250, 250, 150], [20, 20, 100, 100], [("left", 3)]),
        ([150, np.nan, 250], 100, [("right", 2)]),
    ],
    ids=["dithers", "turns back", "and back", "stops", "sits on it", "round the end", "unseen"],
)
def test_crossings(xs, ys, expected):
    assert crossings(xs, ys) == expected


@pytest.mark.parametrize("ends", ["0,100 300,120", "300,120 0,100"])
def test_a_direction_is_the_pictures_however_the_line_is_drawn(ends):
    assert crossings(100, [50, 200, 50], f"kerb={ends}") == [("down", 1), ("up", 2)]


@pytest.mark.parametrize(
    ("estimates", "region", "last", "expected"),
    [
        ([190, 230, 170, 230], None, [240], [("right", 4)]),  # hidden, and it dithers
        ([190, 230, 240], None, [150], []),  # it comes out where it went in
        ([190, 230, 240], None, [], []),  # it never comes out
        ([190, 230, 240], (180, 80, 260, 120), [], []),  # its blob lies across the line
        ([190, 230, 240], (210, 80, 260, 120), [], [("right", 2)]),  # and wholly beyond it
    ],
)
def test_an_estimated_place_alone_makes_no_crossing(estimates, region, last, expected):
    finder, found = CrossingFinder(Settings(line=MARKS["line"]).line, None), []
    for located in frames_of([150, *estimates, *last]):
        if 0 < located.frame <= len(estimates):
            sightings = [located.sightings[0]._replace(estimated=True)]
            located = located._replace(sightings=sightings, regions={1: region} if region else {})
        found += finder.add(located)
    assert [(each.direction, each.frame) for each in found + finder.end()] == expected
