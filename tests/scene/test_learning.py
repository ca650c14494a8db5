"""What is found from the data, and what can be set."""

import numpy as np
import pytest
from drawn_scenes import WIDTH, backdrop, crossing, ellipse, f_measure, film, paint
from scene.behaviour import takes
from scene.behaviour.test_objects import slow_grey_crowd
from scene.behaviour.test_restless import grey_boat

from bgsub._errors import InputError
from bgsub.scene import Segmenter, learn

pytestmark = pytest.mark.usefixtures("by_threshold")

SCENE = backdrop()
RAMP = np.linspace(0, 1, WIDTH)[:, None]


def two_lamps(index):
    """The second lamp is on for three frames only."""
    light = 0.5 + 0.5 * RAMP * np.sin(index / 6) ** 2 + 0.5 * (1 - RAMP) ** 3 * (41 <= index < 44)
    return paint(SCENE * light, crossing(index)), crossing(index)


def test_rank_and_noise_are_found():
    model = learn(film(lambda index: (paint(SCENE, crossing(index)), None), noise=3)[0])
    assert model.rank == 1
    luma_noise = 3 * np.linalg.norm([0.114, 0.587, 0.299])
    assert model.noise == pytest.approx(luma_noise, rel=0.15)


def test_a_rare_light_is_sampled_and_goes_into_the_basis():
    frames, _ = film(two_lamps)
    model = learn(frames)
    assert model.rank == 3
    assert set(model.sampled_frames) & {41, 42, 43}
    error = Segmenter(model).background(frames[42]) - two_lamps(42)[0]
    assert abs(error[~crossing(42)]).mean() < 1.5


@pytest.mark.parametrize("sampling", ["informative", "uniform"])
@pytest.mark.weights
def test_rank_noise_and_sampling_can_be_set(sampling):
    frames, truths = film(two_lamps, 60)
    model = learn(frames, rank=4, noise=2.5, sampling=sampling)
    assert (model.rank, model.noise) == (4, 2.5)
    assert f_measure(list(map(Segmenter(model).mask, frames)), truths) > 0.9


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("level", [0, 255])
def test_very_few_and_blank_frames(count, level):
    frames = np.full((count, 30, 40, 3), level, np.uint8)
    assert not Segmenter(learn(frames)).mask(frames[0]).any()


@pytest.mark.weights
def test_a_first_picture_that_was_far_off_leaves_no_trace_in_the_noise():
    """The plain boat looks more like itself than the water does, and so is in that picture."""
    model = learn(takes.film(takes.TAKES[0], grey_boat, 200, 1)[0])
    assert np.quantile(np.sqrt(model.views[0].noise[0, 45:]), 0.99) < 1.2 * 24


@pytest.mark.weights
def test_a_slow_crowd_leaves_no_trace_in_the_noise():
    frames, _ = takes.film(takes.TAKES[0], slow_grey_crowd, 100)
    model = learn(frames, seconds=np.arange(100) / 5)
    assert np.sqrt(np.quantile(model.views[0].noise[0], 0.9)) < 4


def test_no_frame_is_fetched_for_what_rests_for_less_than_the_hold():
    frames, _ = film(lambda index: (paint(SCENE, ellipse(80, 60) & (8 <= index < 14)), None), 24)
    fetched = []

    def frame_at(seconds):
        fetched.append(seconds)
        return frames[int(seconds / 2)]

    def changes(hold):
        model = learn(frames, seconds=range(0, 48, 2), frame_at=frame_at, hold=hold)
        return [(change.since, change.until) for change in model.views[0].changes]

    assert (changes(hold=16), fetched) == ([], [])
    assert changes(hold=12) == changes(hold=0) == [pytest.approx((16, 28), abs=1)]


def test_no_frames():
    with pytest.raises(InputError, match="no frames"):
        learn([])
