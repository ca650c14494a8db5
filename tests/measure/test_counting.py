"""Counts and distances where objects are hidden, cut in two, joined or handled."""

import json

import counted_scenes as scenes
import numpy as np
import pytest
from counted_scenes import follow, measure
from identity import identity

import bgsub
from bgsub.measure.masked import Masked
from bgsub.media import Frame

both_ways = pytest.mark.parametrize("live", [False, True], ids=["file", "live"])
BLACK = scenes.PAINTS[4]


def masked(drawing, spoil):
    """Yield a drawing's frames, after `spoil(pixels, mask, index)` has changed them."""
    for index in range(drawing.frames):
        pixels, mask, _ = drawing.draw(index)
        spoil(pixels, mask, index)
        yield Masked(Frame(pixels, index, index / scenes.RATE), mask)


@both_ways
@pytest.mark.parametrize("seed", [3, 5])
def test_a_car_behind_a_bus_goes_on_smoothly_and_crosses_once(seed, live):
    outcome, truth = follow(scenes.bus(seed), live)
    assert (outcome.tracks, outcome.crossings) == (2, 2)
    shown = [frame for frame in truth if 0 in truth[frame]]
    hidden = sorted(set(range(shown[0], shown[-1])) - set(shown))
    places = [outcome.places[frame] for frame in hidden]
    car = min(places[0], key=lambda track: places[0][track].area)
    steps = np.diff([each[car][:2] for each in places], axis=0)
    assert len(steps) > 3 and np.ptp(steps, axis=0).max() < 2


@both_ways
@pytest.mark.parametrize("seed", range(2))
def test_cars_stay_whole_behind_posts_though_the_mask_is_coarse(seed, live):
    def spoil(pixels, mask, index):
        if index % 3:
            mask[:, 2:] |= mask[:, :-2].copy()

    outcome = measure(masked(scenes.posts(seed), spoil), live=live)
    assert (outcome.tracks, outcome.crossings) == (2, 2)


@pytest.mark.parametrize(("seed", "blinks"), [(0, True), (1, False)])
def test_two_cars_abreast_are_two(seed, blinks):
    def spoil(pixels, mask, index):
        mask *= not (blinks and index % 8 == 0)

    outcome = measure(masked(scenes.abreast(seed), spoil))
    assert (outcome.tracks, outcome.crossings) == (2, 2)


def test_a_van_of_two_colours_is_one():
    halves = [(y, 56, 27, scenes.PAINTS[at], 5, 0) for at, y in enumerate([132, 152])]
    outcome, _ = follow(scenes.traffic(halves))
    assert (outcome.tracks, outcome.crossings) == (1, 1)


@pytest.mark.parametrize(
    ("kind", "seed", "live"),
    [
        (scenes.hand, 100, False),
        (scenes.hand, 1, True),
        (scenes.water_maze, 11, False),
        (scenes.water_maze, 0, True),
    ],
)
def test_neither_an_arm_nor_ripples_add_to_a_distance(kind, seed, live):
    drawing = kind(seed)
    assert follow(drawing, live)[0].distance == pytest.approx(drawing.distance, rel=0.1)


# In the drawings 5 and 8, one mouse comes out just where another goes in.
@pytest.mark.parametrize(
    ("seed", "count", "live"),
    [(0, 2, True), (5, 3, False), (8, 3, False), (8, 5, True)],
)
def test_mice_keep_their_numbers_under_a_shelter(seed, count, live):
    outcome, truth = follow(scenes.shelter(seed, count), live)
    score = identity(truth, outcome.places)
    assert score.tracks == count and score.idf1 >= 0.95


def stopping(index, roof=None):
    """A mouse walks to the middle, and there turns on the spot."""
    centre = 40 + 4 * min(index, 30), 120
    yield 0, scenes.oval(centre, (14, 8), max(index - 30, 0) / 40, BLACK)
    if roof:
        yield None, scenes.block(140, 90, 60, 60, roof)


@both_ways
def test_an_animal_that_fades_from_the_mask_is_still_seen_in_the_picture(live):
    def spoil(pixels, mask, index):
        mask *= index < 33

    outcome = measure(masked(scenes.Drawing(70, stopping), spoil), 1, live=live)
    centres = np.array([outcome.places[frame][1][:2] for frame in range(30, 70)])
    assert np.abs(centres - (160, 120)).max() < 2


@pytest.mark.parametrize("roof", [BLACK, (95, 100, 100)])
def test_a_roof_is_not_taken_for_the_animal_under_it(roof):
    drawing = scenes.Drawing(50, lambda index: stopping(index, roof), objects=1)
    assert max(follow(drawing, live=True)[0].places) < 30


@both_ways
def test_animals_keep_their_numbers_when_the_light_changes(live):
    def spoil(pixels, mask, index):
        pixels //= 1 if index < 12 else 3

    drawing = scenes.shelter(0, 2)._replace(frames=24)
    outcome = measure(masked(drawing, spoil), 2, live=live)
    score = identity({at: drawing.draw(at)[2] for at in range(24)}, outcome.places)
    assert score.idf1 == 1


@pytest.mark.weights
@pytest.mark.parametrize(
    ("name", "online"),
    [("bus", False), ("bus", True), ("posts", False), ("posts", True), ("abreast", False)],
)
def test_the_reported_counts(footage, name, online):
    folder = footage / "reports" / name
    expected = json.loads((folder / "expected.json").read_text())
    found = bgsub.analyze(folder / "video.mp4", line=expected["line"], online=online)
    assert len(found.crossings) == len(found.track_summary) == expected["crossings"]


@pytest.mark.weights
@pytest.mark.parametrize("name", ["hand", "water-maze"])
def test_the_reported_distances(footage, name):
    folder = footage / "reports" / name
    expected = json.loads((folder / "expected.json").read_text())
    (track,) = bgsub.analyze(folder / "video.mp4", objects=1).track_summary
    assert track["distance_px"] == pytest.approx(expected["distance"], rel=0.1)
