"""Which crops the detector sees, and what is made of its answers."""

import threading
from concurrent.futures import wait

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recognition.colours import VISITS, Actor, ColourDetector, deliver

from bgsub._settings import Settings
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Place
from bgsub.media import Frame
from bgsub.recognition.detections import Detection, detect_around

LABELLED = Settings(labels=True)


def names(delivery):
    return [[label.name for label in event.labels] for event in delivery.announcer.events]


def labels_of(actors, count, detector=None, settings=LABELLED, **options):
    return names(deliver(actors, count, detector or ColourDetector(), settings, **options)[1])


def test_each_track_takes_two_crops_and_the_largest_label_leads():
    detector = ColourDetector()
    found = labels_of(VISITS, 135, detector)
    assert found == [["person"], ["vehicle"], ["unknown"], ["vehicle", "person"]]
    assert detector.calls == 4 * 2 + 3  # the unknown one is tried again, ever less often


@pytest.mark.parametrize(("score", "label"), [(0.9, "unknown"), (0.99, "animal")])
def test_one_detection_counts_only_if_it_is_plain(score, label):
    detector = ColourDetector(score)

    def once(picture):
        return [] if detector.calls else detector(picture)

    assert labels_of([Actor("animal", range(20))], 20, once) == [[label]]


@pytest.mark.parametrize(("walker", "label"), [("person", "person"), (None, "unknown")])
def test_a_parked_car_lends_no_label_to_what_passes_it(walker, label):
    side = 34 if walker else 56
    parked = Actor("vehicle", range(20), 4, side, left=20, speed=0, foreground=False)
    assert labels_of([parked, Actor(walker, range(20), left=14, speed=1.5)], 20) == [[label]]


def test_an_animal_that_moves_only_in_part_is_labelled():
    body = Actor("animal", range(20), 4, 56, left=20, speed=0, foreground=False)
    assert labels_of([body, Actor("animal", range(20), 20, left=28, speed=1)], 20) == [["animal"]]


def test_a_car_at_rest_is_no_part_of_a_later_event():
    arriving = Actor("vehicle", range(10), top=70, side=30)
    parked = Actor("vehicle", range(10, 90), top=70, side=30, left=40, speed=0)
    actors = [arriving, parked, Actor("animal", range(70, 85))]
    assert labels_of(actors, 90, settings=Settings(labels=True, hold=1)) == [
        ["vehicle"],
        ["animal"],
    ]


def test_two_that_touch_share_a_track_and_both_give_their_label():
    actors = [Actor("person", range(15), side=30), Actor("animal", range(15), top=40)]
    assert labels_of(actors, 15) == [["person", "animal"]]


def test_a_tiny_object_is_not_asked_about():
    detector = ColourDetector()
    assert labels_of([Actor("animal", range(20), side=10)], 20, detector) == [["unknown"]]
    assert detector.calls == 0


def test_an_object_that_comes_closer_is_asked_about_again():
    far = Actor(None, range(100), side=18, speed=0.3)
    sides = range(20, 44, 4)
    near = [Actor("person", range(100 + n, 101 + n), side=s, left=34) for n, s in enumerate(sides)]
    staying = Actor("person", range(106, 112), side=40, left=34, speed=1)
    assert labels_of([far, *near, staying], 112) == [["person"]]


@pytest.mark.parametrize("label", [None, "vehicle"])
def test_only_crops_that_find_nothing_are_rationed(label):
    crowd = [
        Actor(label, range(start, start + 10), top=4 + 38 * row, left=4 + 50 * column, speed=2)
        for start in (0, 40, 80)
        for row in range(3)
        for column in range(3)
    ]
    detector = ColourDetector()
    assert labels_of(crowd, 90, detector) == [[label or "unknown"]] * 3
    assert detector.calls >= len(crowd) if label else detector.calls <= 16 + 9


def test_a_single_picture_of_a_time_lapse_is_labelled_without_a_track():
    actors = [Actor("animal", range(2, 3)), Actor("person", range(6, 7))]
    assert labels_of(actors, 9, ColourDetector(0.99), rate=0.1) == [["animal"], ["person"]]


def test_tracks_that_have_ended_are_forgotten():
    sizes = []
    actors = [Actor("person", range(start, start + 8)) for start in range(0, 200, 50)]
    deliver(
        actors, 200, ColourDetector(), LABELLED, after=lambda _, own: sizes.append(len(own._tracks))
    )
    assert max(sizes) == 1 and sizes[-1] == 0


def test_a_start_waits_for_its_label_but_not_for_two_seconds():
    actors = [Actor("person", range(25)), Actor(None, range(40, 70))]
    listener, _ = deliver(actors, 70, ColourDetector(), LABELLED)
    starts = [(at, news.event) for at, news in listener.news if news.moment == "start"]
    assert [event.labels[0].name for _, event in starts] == ["person", "unknown"]
    assert [at - event.start_seconds for at, event in starts] == pytest.approx([0.5, 1.75], abs=0.1)


@pytest.mark.parametrize(
    ("only", "kept", "left_out"),
    [
        ("person", [["person"], ["person", "vehicle"]], {"vehicle": 1, "unknown": 1}),
        ("animal,unknown", [["unknown"]], {"person": 1, "vehicle": 2}),
    ],
)
def test_only_the_wanted_events_are_announced_and_numbered(only, kept, left_out):
    listener, delivery = deliver(VISITS, 135, ColourDetector(), Settings(only=only))
    assert names(delivery) == kept and delivery.announcer.left_out == left_out
    assert [news[:2] for _, news in listener.news] == [
        (moment, number + 1) for number in range(len(kept)) for moment in ("start", "end")
    ]


def test_the_frames_of_a_long_unwanted_event_need_not_be_kept():
    wind = Actor(None, range(100), speed=1)
    listener, _ = deliver([wind], 100, ColourDetector(), Settings(only="person"))
    last = listener.frames[-1]
    assert listener.news == [] and last.frame.seconds - last.event.start_seconds == pytest.approx(5)


def test_in_real_time_no_frame_waits_and_a_late_answer_still_counts():
    detector, may_answer, held = ColourDetector(0.99), threading.Event(), []

    def stalled(picture):
        held.append(may_answer.wait(30))  # false if the frames had waited for this
        return detector(picture)

    def after(index, labeller):
        if index == 34:  # well after the event has ended
            may_answer.set()
            wait([labeller._job.detections])

    actors, settings = [Actor("person", range(12))], Settings(only="person")
    listener, delivery = deliver(actors, 40, stalled, settings, real_time=True, after=after)
    assert held == [True] and names(delivery) == [["person"]]
    assert [(at, news.moment) for at, news in listener.news] == [(3.4, "start"), (3.4, "end")]
    assert listener.frames[34].event.start_seconds == 0  # so a clip has kept its frames


@given(st.data(), st.integers(20, 90), st.integers(20, 90), st.sampled_from([np.uint8, np.uint16]))
def test_a_detection_comes_back_in_the_frames_pixels(data, width, height, depth):
    x, y = data.draw(st.integers(0, width - 4)), data.draw(st.integers(0, height - 4))
    across, down = data.draw(st.integers(4, width - x)), data.draw(st.integers(4, height - y))
    pixels, mask = np.zeros((height, width, 3), depth), np.zeros((height, width), np.uint8)
    pixels[y : y + down, x : x + across, 2] = np.iinfo(depth).max
    mask[y : y + down, x : x + across] = 255
    masked, place = Masked(Frame(pixels, 0, 0), mask), Place(0, 0, x, y, across, down, 1)
    found = detect_around(ColourDetector(), masked, place, None)
    assert found == [Detection("person", 0.9, x, y, x + across, y + down)]
