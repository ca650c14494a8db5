"""What the stage promises, whatever its classifier says."""

from itertools import pairwise

import cv2
import numpy as np
import pytest
from tracklet_rig import decisions_of, proposal_of

from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.tracklets import candidates, filtering, history
from bgsub.scene.tracklets.filtering import TrackletFilter

JUDGED = MaskStyle()


class Stub:
    """A classifier whose logits are a given function of the features."""

    def __init__(self, function):
        self.function, self.seen = function, []

    def logits(self, features, strictness):
        self.seen.append(features.copy())
        return self.function(features) - strictness


@pytest.fixture
def judge_by(monkeypatch):
    def install(function):
        stub = Stub(function)
        monkeypatch.setattr(filtering, "shipped", lambda: stub)
        return stub

    return install


def discs(*places, radius=4):
    mask = np.zeros((60, 160), np.uint8)
    for place in places:
        cv2.circle(mask, tuple(map(round, place)), radius, 255, -1)
    return mask


def crowd(seed, count):
    """Masks of discs that wander, meet and blink."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, (160, 60), (8, 2)) + random.normal(0, 2, (count, 8, 2)).cumsum(0)
    return [discs(*(each % (160, 60))[random.random(8) < 0.85]) for each in places]


def pictures(decisions):
    return np.array([each.objects.picture() for each in decisions])


def by_every_feature(features):
    return 3 * np.sin(features.astype(float).sum(axis=1) * 50) - 0.8


@pytest.mark.parametrize(
    ("rate", "frames_ahead"), [(25, 500), (10, 500), (120, 500), (25, 9), (25, 0)]
)
def test_a_pass_that_starts_anywhere_decides_as_one_that_read_it_all(judge_by, rate, frames_ahead):
    judge_by(by_every_feature)
    proposals = [proposal_of(mask, JUDGED) for mask in crowd(rate, 600)]
    whole = pictures(decisions_of(proposals, rate, frames_ahead))
    assert 0.2 < whole.sum() / sum(each.mask().sum() for each in proposals) < 0.8
    for start, stop in pairwise([0, 1, 7, 290, 291, 598, 600]):
        read = TrackletFilter(frames_ahead).context(range(start, stop), lambda i: i / rate, 600)
        part = decisions_of(proposals[read.start : read.stop], rate, frames_ahead, read.start)
        part = pictures(part)[start - read.start : stop - read.start]
        np.testing.assert_array_equal(part, whole[start:stop])


def test_live_decisions_come_at_once(judge_by):
    judge_by(by_every_feature)
    tracklets = TrackletFilter()
    for index, mask in enumerate(crowd(0, 20)):
        assert len(tracklets.push(proposal_of(mask, JUDGED), index / 25)) == 1
    assert tracklets.finish() == []


@pytest.mark.parametrize("frames_ahead", [None, 0, 100])
@pytest.mark.parametrize("gap", [1, 2])
def test_a_short_gap_is_filled_where_the_frame_differs(judge_by, frames_ahead, gap):
    judge_by(lambda features: np.full(len(features), 5.0))
    truths = np.array([discs((10 + 3 * index, 30)) for index in range(30)])
    seen = truths.copy()
    seen[15 : 15 + gap] = 0
    missed = [proposal_of(mask, JUDGED, truth) for mask, truth in zip(seen, truths, strict=True)]
    np.testing.assert_array_equal(pictures(decisions_of(missed, 25, frames_ahead)), truths)
    hidden = [proposal_of(mask, JUDGED) for mask in seen]
    np.testing.assert_array_equal(pictures(decisions_of(hidden, 25, frames_ahead)), seen)


@pytest.mark.parametrize("frames_ahead", [None, 0, 100])
def test_one_bad_frame_does_not_make_an_object_blink(judge_by, frames_ahead):
    judge_by(lambda features: np.where(features[:, candidates.LOG_AREA] > 3.5, 3.0, -0.5))
    masks = [discs((10 + index, 30), radius=3 if index == 15 else 4) for index in range(30)]
    decisions = decisions_of([proposal_of(mask, JUDGED) for mask in masks], 25, frames_ahead)
    np.testing.assert_array_equal(pictures(decisions), masks)


def test_sensitivity_moves_the_decision_and_a_threshold_bypasses_it(judge_by):
    judge_by(lambda features: np.full(len(features), -1.0))
    masks = [discs((10 + index, 30)) for index in range(5)]
    for style, kept in (JUDGED, 0), (MaskStyle(sensitivity=1), 1), (MaskStyle(threshold=9), 1):
        decisions = decisions_of([proposal_of(mask, style) for mask in masks])
        np.testing.assert_array_equal(pictures(decisions), kept * np.array(masks))


@pytest.mark.parametrize(("path", "travels"), [(lambda t: 2 * t, 1), (lambda t: 4 * np.sin(t), 0)])
def test_travel_tells_a_walk_from_a_sway(judge_by, path, travels):
    stub = judge_by(lambda features: np.ones(len(features)))
    decisions_of([proposal_of(discs((20 + path(t), 30)), JUDGED) for t in range(60)])
    motion = stub.seen[-1][0, history.FIRST_MOTION + history.MOTIONS :]  # of the last second
    assert motion[history.LIFE] > 0.9
    assert motion[history.SPEED] > 0.2
    assert motion[history.STRAIGHTNESS] == pytest.approx(travels, abs=0.15)
    assert motion[history.TRAVEL] == pytest.approx(travels * 50 / 8, abs=0.5)


@pytest.mark.parametrize("count", [1, 20])
def test_a_still_and_a_time_lapse_are_judged_frame_by_frame(count):
    masks = crowd(1, count)
    decisions = decisions_of([proposal_of(mask, JUDGED) for mask in masks], 1 / 60, 100)
    np.testing.assert_array_equal(pictures(decisions), masks)


def test_regions_that_are_too_many_to_follow_keep_their_verdicts(judge_by):
    judge_by(lambda features: np.ones(len(features)))
    specks = np.zeros((60, 160), np.uint8)
    specks[::3, ::3] = 255
    assert np.count_nonzero(specks) > 2 * candidates.MOST
    assert (pictures(decisions_of([proposal_of(specks, JUDGED)] * 3)) == specks).all()


def test_live_what_has_proved_itself_stays_when_it_stops(judge_by):
    speed = history.FIRST_MOTION + history.SPEED
    judge_by(lambda features: np.where(features[:, speed] > 0.1, 5.0, -5.0))
    masks = np.array([discs((10 + 2 * min(index, 20), 15), (100, 45)) for index in range(150)])
    kept = pictures(decisions_of([proposal_of(mask, JUDGED) for mask in masks]))
    np.testing.assert_array_equal(kept[5:, :30], masks[5:, :30])
    assert not kept[:, 30:].any()
