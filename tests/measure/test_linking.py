"""Closed arenas, and what only the future can tell."""

import json
from collections import defaultdict

import cv2
import numpy as np
import pytest
from identity import identity, read_truth
from moving_discs import Disc, bouncing, follow, score, through

from bgsub.cli import main
from bgsub.measure.tracks import joining

RED, BLUE = (40, 40, 220), (220, 80, 40)
both_ways = pytest.mark.parametrize("whole", [False, True], ids=["live", "file"])


def darting(seed, frames=60):
    """One in each of six wells, of which a dart may cross the whole."""
    rng = np.random.default_rng(seed)
    for well in range(6):
        angles, radii = rng.uniform(0, 7, frames), 16 * np.sqrt(rng.random(frames))
        stops = np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None]
        held = np.cumsum(rng.random(frames) < 0.3).clip(max=frames - 1)
        yield Disc(np.add(stops[held], (60 + 48 * (well % 3), 60 + 48 * (well // 3))), 3)


@pytest.mark.parametrize("window", [600, 30])
def test_each_keeps_to_its_well(window, monkeypatch):
    monkeypatch.setattr(joining, "_WINDOW", window)
    monkeypatch.setattr(joining, "_LOOK_AHEAD", window // 3)
    discs = [*darting(window)]
    assert score(discs, follow(discs, objects=6, whole=True)) == (0, 6, 1.0)


@both_ways
def test_two_that_swap_sides_under_a_roof_are_told_by_their_colours(whole):
    roofed = range(20, 100)
    discs = [
        Disc(through((0, 60, 100), (19, 130, 100), (100, 190, 100), (120, 260, 90), hidden=roofed)),
        Disc(through((0, 260, 100), (19, 190, 100), (100, 130, 100), (120, 60, 90), hidden=roofed)),
    ]
    discs = [discs[0]._replace(colour=RED), discs[1]._replace(colour=BLUE)]
    centres = follow(discs, objects=2, whole=whole)
    assert score(discs, centres) == (0, 2, 1.0)
    assert not any(centres[index] for index in roofed)


@both_ways
def test_spots_that_never_last_three_frames(whole):
    discs = [
        Disc(through((0, 30, 40), (60, 200, 90), hidden=range(1, 60, 2)), 4),
        Disc(through((0, 30, 200), (60, 200, 130), hidden=range(2, 60, 3)), 4),
    ]
    assert score(discs, follow(discs, objects=2, whole=whole)) == (0, 2, 1.0)


@both_ways
def test_specks_get_no_number_while_an_object_is_hidden(whole):
    def spoil(mask, index):
        mask[200:203, 10:13] = 255 * (25 < index < 40)

    discs = [Disc(through((0, 40, 60), (70, 280, 60), hidden=range(20, 50)))]
    centres = follow(discs, spoil, objects=1, whole=whole)
    assert score(discs, centres) == (0, 1, 1.0)
    assert not any(centres[index] for index in range(20, 50))


@pytest.mark.parametrize("objects", [None, 2])
def test_two_that_start_as_one_blob_are_parted_from_the_first_frame(objects):
    discs = [
        Disc(through((0, 40, 112), (30, 130, 112), (70, 280, 40))),
        Disc(through((0, 40, 128), (30, 130, 128), (70, 280, 200))),
    ]
    centres = follow(discs, objects=objects, whole=True)
    assert score(discs, centres)[:2] == (0, 2)
    found = sorted(centres[0].values(), key=lambda centre: centre[1])
    assert np.array(found) == pytest.approx(np.array([(40, 112), (40, 128)]), abs=2)


@both_ways
@pytest.mark.parametrize("first", [1, 2])
def test_two_whose_masks_merge_before_they_have_numbers_stay_two(first, whole):
    def spoil(mask, index):
        mask[110:130, 40 + 3 * index] |= 255 * (first <= index < 22)

    discs = [Disc(through((0, 40, y), (30, 130, y))) for y in (108, 132)]
    assert score(discs, follow(discs, spoil, objects=2, whole=whole)) == (0, 2, 1.0)


@both_ways
@pytest.mark.parametrize(("objects", "first"), [(1, 0), (2, 12)])
def test_an_animal_that_appears_in_two_parts_gets_one_number(objects, first, whole):
    def spoil(mask, index):
        mask[:, 40 + 3 * first] *= index != first

    discs = [Disc(through((0, 40, 100), (20, 100, 100), hidden=range(5, first)))]
    centres = follow(discs, spoil, gap=0.1, objects=objects, whole=whole)
    assert [*centres[20]] == [1] and centres[20][1] == pytest.approx((100, 100), abs=1)


@both_ways
def test_one_that_leaves_a_group_takes_no_other_number_along(whole):
    def spoil(mask, index):
        x = 40 + 3 * index
        if index < 5:  # with this halo, it later looks more like its neighbour than like itself
            cv2.circle(mask, (x, 96), 12, 255, -1)
        elif index < 20:
            mask[96 if index < 12 else 120 : 144, x] = 255

    discs = [Disc(through((0, 40, y), (25, 115, y))) for y in (96, 120, 144)]
    assert score(discs, follow(discs, spoil, objects=3, whole=whole)) == (0, 3, 1.0)


def test_a_spare_number_is_not_spent_on_one_that_comes_back():
    path = through(
        (0, 60, 100), (19, 130, 100), (100, 190, 100), (120, 260, 90), hidden=range(20, 100)
    )
    assert score([Disc(path)], follow([Disc(path)], objects=3, whole=True)) == (0, 1, 1.0)


@both_ways
def test_there_are_never_more_numbers_than_objects(whole):
    discs = bouncing(0, 5, 40)
    assert score(discs, follow(discs, objects=3, whole=whole)).tracks == 3


def test_identity_counts_the_better_half_of_a_swap():
    truth = {frame: {0: (0, 0), 1: (50, 0)} for frame in range(10)}
    found = {
        frame: dict(zip("ab" if frame < 7 else "ba", truth[0].values(), strict=True))
        for frame in truth
    }
    assert identity(truth, found) == (0.7, 2, 2, 1, 1)


@pytest.mark.parametrize(
    ("name", "objects", "least"),
    [("wells", 24, 0.95), ("shelter", 2, 0.95), ("blinking", 4, 0.95), ("shoal", 6, 0.8)],
)
@pytest.mark.weights
def test_the_reported_arenas(footage, name, objects, least, tmp_path):
    folder, table = footage / "reports" / name, tmp_path / "t.json"
    flags = ["--objects", str(objects), "--tracks", str(table), "-q"]
    assert main(["run", str(folder / "video.mp4"), *flags]) == 0
    found = defaultdict(dict)
    for row in json.loads(table.read_text())["tracks"]:
        found[row["frame"]][row["track"]] = row["centre_x"], row["centre_y"]
    result = identity(read_truth(folder), found)
    assert (result.tracks, result.idf1 >= least) == (objects, True)
