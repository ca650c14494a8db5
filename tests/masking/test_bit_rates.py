"""--quick on recordings whose encoder holds a bit rate, so that a visit adds no bytes."""

import json

import numpy as np
import pytest
from media_clips import encode
from quiet_archive import draw, ends
from visit_clips import yard

from bgsub.cli import main
from bgsub.masking.packet_sizes import may_hide_motion, sizes_are_uninformative, sizes_by_stretch

COUNT = 300
VISITS = (range(85, 97), range(205, 217))  # between keyframes, which are 20, 25 or 40 frames apart


def held_at(bits, buffer_seconds=1):
    return {"b": str(bits), "maxrate": str(bits), "bufsize": str(round(bits * buffer_seconds))}


LOW_DELAY = {"tune": "zerolatency", "bf": "0"}
CODINGS = {
    "constant": ("libx264", held_at(200_000) | {"g": "40", "nal-hrd": "cbr"}),
    "capped": ("libx264", held_at(200_000) | LOW_DELAY | {"g": "40"}),
    "padded": ("libx264", held_at(100_000, 2) | {"g": "20", "nal-hrd": "cbr", "qmin": "26"}),
    "average": ("libx264", LOW_DELAY | {"g": "25", "b": "400000"}),
    "grain at a constant quality": ("libx264", LOW_DELAY | {"g": "25", "crf": "12"}),
    "hevc": ("libx265", held_at(200_000) | {"x265-params": "log-level=none:keyint=40:pools=none"}),
    "vp8": ("libvpx", held_at(200_000) | {"g": "40", "minrate": "200000", "deadline": "realtime"}),
    "mpeg-2": ("mpeg2video", held_at(1_000_000) | {"g": "20", "minrate": "1000000"}),
}


@pytest.fixture(scope="module")
def frames():
    scene = yard()
    return [draw(index, VISITS, scene) for index in range(COUNT)]


def scan(video, capfd):
    """Give the events' first and last frames, and what was printed."""
    table = video.with_name("events.json")
    flags = ["--quick", "--threshold", "30", "--camera", "fixed", "--events", str(table)]
    assert main(["run", str(video), *flags]) == 0
    events = json.loads(table.read_text())["events"]
    return [(each["first_frame"], each["last_frame"]) for each in events], *capfd.readouterr()


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.slow
def test_quick_scans_in_full_and_says_why(coding, frames, tmp_path, capfd):
    codec, options = CODINGS[coding]
    video = encode(tmp_path / "yard.mkv", frames, codec, options=options)
    events, summary, log = scan(video, capfd)
    assert events == ends(VISITS)
    assert summary.endswith("; --quick scanned in full\n")
    assert "--quick scanned in full, as the sizes of packets cannot show motion" in log


def test_quick_still_skips_under_a_cap_that_is_never_reached(frames, tmp_path, capfd):
    options = {"g": "25", "crf": "26", "maxrate": "2000000", "bufsize": "2000000"}
    events, summary, log = scan(encode(tmp_path / "yard.mkv", frames, options=options), capfd)
    assert events == ends(VISITS)
    assert "--quick skipped" in summary
    assert "in full" not in log


def packet_sizes(frame, count=12, *, noise=0.05, keyframe_noise=0.0):
    """Stretches of 25 frames. `frame` is the size of those after the keyframe, as a share of it."""
    random = np.random.default_rng(0)
    sizes = 100_000 * frame * random.lognormal(0, noise, (count, 25))
    sizes[:, 0] = 100_000 * random.lognormal(0, keyframe_noise, count)
    return sizes.ravel()


def stretches_of(sizes, length=25, keys=25):
    stretches = [range(start, start + length) for start in range(0, len(sizes), length)]
    return sizes_by_stretch(sizes, np.arange(0, len(sizes), keys), stretches)


@pytest.mark.parametrize(
    ("sizes", "say_nothing"),
    [
        (packet_sizes(0.05), False),
        (packet_sizes(0.01, keyframe_noise=0.05), False),
        (packet_sizes(0.001, noise=0), False),
        (packet_sizes(0.05, keyframe_noise=0.05), True),
        (packet_sizes(0.01, noise=0), True),
        (packet_sizes(0.2), True),
    ],
    ids=["steady", "lean", "still", "changing quality", "padded", "grainy"],
)
def test_which_sizes_can_show_motion(sizes, say_nothing):
    assert set(sizes_are_uninformative(stretches_of(sizes))) == {say_nothing}


def test_keyframes_inside_a_stretch_are_not_taken_for_grain():
    sizes = np.random.default_rng(0).normal(3000, 60, 300)
    sizes[::10] = 100_000
    sizes[131:139] *= 1.5
    stretches = stretches_of(sizes, length=20, keys=10)
    assert not sizes_are_uninformative(stretches).any()
    assert np.flatnonzero(may_hide_motion(stretches)).tolist() == [6]


def test_keyframes_alone_are_decoded_and_the_bit_rate_is_not_blamed():
    stretches = stretches_of(packet_sizes(1.0), length=12, keys=1)
    assert may_hide_motion(stretches).all()
    assert not sizes_are_uninformative(stretches).any()


def test_a_night_at_the_cap_is_not_judged_by_the_day():
    sizes = np.concatenate([packet_sizes(0.01, 80), packet_sizes(0.2, 100)])
    stretches = stretches_of(sizes)
    decoded = sizes_are_uninformative(stretches) | may_hide_motion(stretches)
    assert decoded[80:].all()
    assert decoded[:60].mean() < 0.1


def test_a_dip_that_a_visit_could_fill_is_decoded():
    sizes = packet_sizes(0.03, noise=0.02)
    sizes[130:145] *= 0.7
    assert np.flatnonzero(may_hide_motion(stretches_of(sizes))).tolist() == [5]
