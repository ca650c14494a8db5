"""The digest, the heat map and cut lists."""

from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import opentimelineio as otio
import pytest
from exports.given import nothing, run_given, save_part
from visit_clips import HEIGHT, WIDTH, draw, read_times, read_video, truth

from bgsub.exports.clips.digest import stamped
from bgsub.exports.cuts.timecode import Timecode
from bgsub.exports.pictures.heat_colours import ramp
from bgsub.jobs.run import OutputsFailed
from bgsub.measure.heat import Heat
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import Runs

pytestmark = pytest.mark.usefixtures("in_berlin")
NTSC = Fraction(30000, 1001)


def nearest(picture, candidates):
    return min(candidates, key=lambda key: cv2.norm(picture, candidates[key]))


@pytest.mark.parametrize(
    ("settings", "shown", "stamps"),
    [
        ({"padding": 0.2}, [*range(5, 35), *range(65, 90)], ["1/2   0:00", "2/2   0:03"]),
        (
            {"recorded_at": "2024-06-01 14:30"},
            range(100),
            ["1/2   2024-06-01 14:30:00", "2/2   2024-06-01 14:30:03"],
        ),
    ],
)
def test_a_digest_has_each_frame_once_with_its_time(visits, settings, shown, stamps):
    run_given(visits, [("digest", "d.mp4")], **settings)
    pictures = read_video("d.mp4", "bgr24")
    assert read_times("d.mp4") == pytest.approx(np.arange(len(shown)) / 25)
    for index, stamp in zip((20, 80), stamps, strict=True):
        texts = [stamp, f"{stamp[:-1]}1", f"3{stamp[1:]}"]
        rivals = {
            (at, text): stamped(draw(at), text) for at in (index - 1, index) for text in texts
        }
        assert nearest(pictures[shown.index(index)], rivals) == (index, stamp)


def test_a_time_lapse_is_hurried(visits):
    run_given(visits, [("digest", "d.mp4")], input_fps="1/60", padding=0, hold=1e9)
    assert read_times("d.mp4") == pytest.approx(np.arange(35) / 2)


def test_each_output_is_made_when_nothing_happened(visits):
    names = {"digest": "d.mp4", "heat_map": "h.png", "events": "c.edl"}
    run_given(visits, [*names.items(), ("events", "c.otio")], nothing, end=5)
    rivals = {text: stamped(draw(0), text) for text in ("No events", "1/1   0:00", "")}
    assert nearest(read_video("d.mp4", "bgr24")[0], rivals) == "No events"
    assert not np.ptp(cv2.imread("h.png")[: 2 * HEIGHT], axis=2).any()
    for name in ("c.edl", "c.otio"):
        assert not list(otio.adapters.read_from_file(name).find_clips())


def test_heat_is_the_time_with_motion():
    heat, masks = Heat(WIDTH, HEIGHT), np.array([truth(index) for index in range(10, 30)])
    masks[3, :, -5:] = 255
    for mask in masks:
        heat.add(Runs.of(Mask.of(mask)), 0.04)
    assert np.allclose(heat.seconds(), 0.04 * (masks > 0).sum(axis=0))


def test_the_heat_map_shows_what_moved_and_not_rain(visits):
    def with_rain(index):
        x = 10 + 37 * index % 140
        return cv2.line(truth(index), (x, 48), (x + 2, 72), 255)

    run_given(visits, [("heat_map", "h.png")], with_rain, linked=True)
    picture = cv2.imread("h.png")
    coloured = np.ptp(picture[: 2 * HEIGHT : 2, ::2], axis=2) > 0
    assert np.array_equal(coloured, np.any([truth(index) for index in range(100)], axis=0))
    legend = {tuple(colour) for colour in picture[2 * HEIGHT :].reshape(-1, 3)}
    assert {tuple(colour[:3]) for colour in ramp(2)} <= legend


def cuts_in(name, rate):
    options = {"rate": float(rate)} if name.endswith(".edl") else {}
    (track,) = otio.adapters.read_from_file(name, **options).video_tracks()
    return [
        (clip.name, clip.source_range.start_time.value, clip.source_range.duration.value)
        for clip in track
    ]


@pytest.mark.parametrize(
    ("rate", "timecode", "first", "line"),
    [
        (25, None, 0, "00:00:00:10 00:00:01:05 00:00:00:00 00:00:00:20"),
        (25, "10:00:00:00", 900_000, "10:00:00:10 10:00:01:05"),
        (NTSC, None, 0, "FCM: DROP FRAME"),
        (NTSC, "01:00:59;10", 109_672, "01:00:59;20 01:01:00;12"),
        (NTSC, "01:00:59:10", 109_780, "01:00:59:20 01:01:00:10"),
    ],
)
def test_a_cut_list_reads_back_against_the_source(rate, timecode, first, line):
    tags = {"timecode": timecode} if timecode else {}
    source = save_part("my yard.mov", range(90), rate=rate, tags=tags)
    run_given(source, [("events", "c.edl"), ("events", "c.otio")])
    assert line in Path("c.edl").read_text()
    for name in ("c.edl", "c.otio"):
        assert cuts_in(name, rate) == [(source, first + 10, 20), (source, first + 70, 15)]
    media = otio.adapters.read_from_file("c.otio").video_tracks()[0][0].media_reference
    assert media.target_url == Path(source).absolute().as_uri()
    assert media.available_range.start_time == otio.opentime.RationalTime(first, float(rate))


@pytest.mark.parametrize("rate", [NTSC, 2 * NTSC])
def test_dropped_numbers_are_those_of_opentimelineio(rate):
    counting = Timecode.of(rate, None)
    for count in [*range(1790, 1810), *range(17970, 17990), *range(0, counting.day, 9973)]:
        text = otio.opentime.RationalTime(count, float(rate)).to_timecode(float(rate), True)
        assert (counting.text(count), Timecode.of(rate, text).start) == (text, count)


def test_an_event_across_a_join_is_cut_from_both_files_at_their_own_rate():
    parts = [save_part("a.mp4", range(25), sound_seconds=1), save_part("b.mp4", range(25, 40))]
    run_given(parts, [("events", "c.edl"), ("events", "c.otio")], input_fps=5)
    for name in ("c.edl", "c.otio"):
        assert cuts_in(name, 25) == [("a.mp4", 10, 15), ("b.mp4", 0, 5)]
    (sound,) = otio.adapters.read_from_file("c.otio").audio_tracks()
    assert [type(each).__name__ for each in sound] == ["Clip", "Gap"]


def test_an_edl_of_two_rates_fails_alone():
    parts = [save_part("a.mp4", range(25)), save_part("b.mp4", range(25, 40), rate=30)]
    with pytest.raises(OutputsFailed, match=r"an EDL has one frame rate.*wrote c\.otio"):
        run_given(parts, [("events", "c.edl"), ("events", "c.otio")])
    assert len(cuts_in("c.otio", 25)) == 2
