from functools import partial

import moving_discs
import numpy as np
import pytest
from moving_discs import Disc, bouncing, score, through

RED, BLUE = (40, 40, 220), (220, 80, 40)
SCENES = {
    "a pause": [Disc(through((0, 20, 50), (20, 140, 50), (120, 140, 50), (140, 140, 200)))],
    "a gap": [Disc(through((0, 20, 50), (70, 300, 90), hidden=range(25, 50)))],
    "a stop in a gap": [
        Disc(through((0, 20, 50), (25, 120, 50), (60, 120, 50), hidden=range(25, 45)))
    ],
    "a crossing": [
        Disc(through((0, 20, 40), (80, 300, 200))),
        Disc(through((0, 20, 200), (80, 300, 40))),
    ],
    "head on": [
        Disc(through((0, 20, 100), (140, 300, 100))),
        Disc(through((0, 300, 100), (140, 20, 100))),
    ],
    "overtaking": [
        Disc(through((0, 20, 100), (90, 300, 100))),
        Disc(through((0, 100, 104), (90, 220, 104))),
    ],
    "small behind large": [
        Disc(through((0, 20, 100), (90, 300, 100)), 5),
        Disc(through((0, 200, 100), (90, 120, 100)), 30),
    ],
    "meet, stay and go back": [
        Disc(through((0, 40, 100), (30, 152, 100), (80, 152, 100), (110, 40, 100)), 10, RED),
        Disc(through((0, 280, 100), (30, 168, 100), (80, 168, 100), (110, 280, 100)), 10, BLUE),
    ],
    "walk together": [
        Disc(through((0, 20, 40), (30, 90, 112), (90, 230, 112), (120, 300, 40))),
        Disc(through((0, 20, 200), (30, 90, 128), (90, 230, 128), (120, 300, 200))),
    ],
    "three at once": [
        Disc(through((0, 40, 40), (80, 280, 200))),
        Disc(through((0, 40, 200), (80, 280, 40))),
        Disc(through((0, 280, 120), (80, 40, 120))),
    ],
    "fast and small": [
        Disc(through((0, 10, 60), (15, 310, 90)), 3),
        Disc(through((0, 10, 110), (15, 310, 150)), 3),
    ],
    "one leaves where the next comes in": [
        Disc(through((0, 200, 100), (30, 319, 100))),
        Disc(through((40, 319, 100), (70, 200, 100))),
    ],
}


@pytest.fixture(params=[False, True], ids=["live", "file"])
def follow(request):
    return partial(moving_discs.follow, whole=request.param)


@pytest.mark.parametrize("name", SCENES)
def test_each_object_keeps_one_number_of_its_own(name, follow):
    assert score(SCENES[name], follow(SCENES[name])) == (0, len(SCENES[name]), 1.0)


def test_both_have_a_place_while_they_are_one_blob(follow):
    discs = SCENES["a crossing"]
    centres = follow(discs)
    for index in range(81):
        true = [disc.path[index] for disc in discs]
        assert np.array([centres[index][1], centres[index][2]]) == pytest.approx(
            np.array(true), abs=2
        )


def test_a_gap_has_no_rows_and_a_longer_one_ends_the_track(follow):
    discs = SCENES["a gap"]
    assert not any(follow(discs)[index] for index in (25, 49))
    assert score(discs, follow(discs, gap=0.5)).tracks == 2


def test_a_pole_and_flickers_make_no_tracks(follow):
    def spoil(mask, index):
        mask[:, 150:154] = 0
        x, y = np.random.default_rng(index).integers(0, 230, 2)
        mask[y : y + 2, x : x + 2] = 255

    discs = [Disc(through((0, 60, 100), (100, 260, 100)), 20)]
    assert score(discs, follow(discs, spoil)) == (0, 1, 1.0)


@pytest.mark.parametrize("seed", range(2))
def test_six_alike_that_keep_meeting(seed, follow):
    discs = bouncing(seed, 6)
    assert score(discs, follow(discs)) == (0, 6, 1.0)


def test_a_track_among_flickering_specks_does_not_leap_about(follow):
    def spoil(mask, index):
        for x, y in np.random.default_rng(index).integers(0, 230, (25, 2)):
            mask[y : y + 5, x : x + 5] = 255

    centres = follow([Disc(through((0, 300, 20), (100, 300, 200)), 3)], spoil)
    steps = [
        np.hypot(*(centres[index + 1][track] - centre))
        for index in range(100)
        for track, centre in centres[index].items()
        if track in centres[index + 1]
    ]
    assert max(steps) < 80
