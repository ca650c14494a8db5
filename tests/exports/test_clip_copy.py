import re
from fractions import Fraction

import av
import numpy as np
import pytest
from exports.given import run_given
from media_clips import HEIGHT, WIDTH, cut, drawn, encode, packet_spans, save_pictures, tagged, turn

from bgsub.media import open_video

EVENT = range(17, 27)  # keyframes are 12 apart
OPEN_GOP = {"x264-params": "open-gop=1"}


def clip_of(source, folder, event=EVENT, more=(), **settings):
    def mask_of(index):
        mask = np.zeros((HEIGHT, WIDTH), np.uint8)
        mask[20:40, index : index + 20] = 255 * (index in event)
        return mask

    outputs = [("clips", folder / "clips"), *more]
    result = run_given(source, outputs, mask_of, **{"clip_copy": True, "padding": 0} | settings)
    return folder / "clips" / "event-0001.mp4", [w for w in result.warnings if "encoded" in w]


def frames_of(path):
    with open_video(path, reader="ffmpeg") as video:
        frames = list(video.frames())
        assert not video.damage
        return frames


def assert_is_a_copy(clip, source, start, event=EVENT):
    copied, original = frames_of(clip), frames_of(source)[start:]
    assert event.stop <= start + len(copied) <= event.stop + 4
    for ours, theirs in zip(copied, original, strict=False):
        np.testing.assert_array_equal(ours.pixels, theirs.pixels)
        assert ours.seconds == pytest.approx(theirs.seconds - original[0].seconds, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("a.mp4", {}),
        ("a.mkv", {}),
        ("a.ts", {}),
        ("a.avi", {}),
        ("a.h264", {}),
        ("open.mp4", {"options": OPEN_GOP}),
        ("uneven.mkv", {"milliseconds": [40 * n + 15 * (n % 3) for n in range(40)]}),
        ("hevc.mp4", {"codec": "libx265", "adjust": tagged(codec_tag="hvc1")}),
        ("vp9.webm", {"codec": "libvpx-vp9", "options": {"deadline": "realtime"}}),
        ("wide.mp4", {"adjust": tagged(sample_aspect_ratio=Fraction(4, 3))}),
    ],
)
def test_a_clip_has_the_very_frames_from_the_keyframe_on(name, how, tmp_path):
    source = encode(tmp_path / name, **how)
    clip, warnings = clip_of(source, tmp_path)
    assert not warnings
    assert_is_a_copy(clip, source, 12)


def test_a_clip_stays_upright(tmp_path):
    source = turn(encode(tmp_path / "a.mp4"), 180)
    clip, warnings = clip_of(source, tmp_path)
    assert not warnings
    assert_is_a_copy(clip, source, 12)


def test_frames_that_an_edit_list_hides_stay_hidden(tmp_path):
    source = encode(tmp_path / "a.mp4", milliseconds=[40 * n - 200 for n in range(40)])
    assert len(frames_of(source)) == 35
    clip, warnings = clip_of(source, tmp_path, range(2, 10))
    assert not warnings
    assert_is_a_copy(clip, source, 0, range(2, 10))


def with_click(path, codec, seconds):
    """Forty frames, and sound that is silent but for a click at this time."""
    samples = np.zeros((1, 76_800), np.float32)
    samples[0, round(seconds * 48_000) :][:48] = 0.9
    with av.open(path, "w") as container:
        video = container.add_stream("libx264", 25, {"g": "12", "sc_threshold": "0"})
        video.width, video.height = WIDTH, HEIGHT
        sound = container.add_stream(codec, 48_000, layout="mono")
        for index, pixels in enumerate(drawn()):
            container.mux(video.encode(av.VideoFrame.from_ndarray(pixels, "bgr24")))
            block = av.AudioFrame.from_ndarray(samples[:, 1920 * index :][:, :1920], "flt", "mono")
            block.sample_rate, block.pts = 48_000, 1920 * index
            container.mux(sound.encode(block))
        container.mux(video.encode() + sound.encode())
    return path


def click_after_first_frame(path):
    with av.open(path) as container:
        start = next(container.decode(video=0)).time
    with av.open(path) as container:
        loudest = max(container.decode(audio=0), key=lambda block: block.to_ndarray().max())
        return loudest.time + loudest.to_ndarray().argmax() / loudest.sample_rate - start


def sound_packets(path):
    with av.open(path) as container:
        return [bytes(packet) for packet in container.demux(audio=0) if packet.size]


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "aac"), ("a.mkv", "aac"), ("a.ts", "aac"), ("a.mov", "pcm_mulaw")]
)
def test_the_sound_stays_in_step(name, codec, tmp_path):
    source = with_click(tmp_path / name, codec, 0.7)
    clip, warnings = clip_of(source, tmp_path)
    expected = click_after_first_frame(source) - 12 / 25
    assert click_after_first_frame(clip) == pytest.approx(expected, abs=0.003)
    if codec == "aac":
        assert not warnings
        stored = b"".join(sound_packets(source))
        assert all(packet in stored for packet in sound_packets(clip))
    else:
        assert "the sound of" in warnings[0]
    assert_is_a_copy(clip, source, 12)


def test_no_audio_leaves_the_sound_out(tmp_path):
    clip, _ = clip_of(encode(tmp_path / "a.mp4", sound_seconds=2), tmp_path, audio=False)
    with av.open(clip) as container:
        assert not container.streams.audio


def test_a_later_file_of_a_recording_is_copied(tmp_path):
    parts = [encode(tmp_path / "a.mp4", drawn(10)), encode(tmp_path / "b.mp4", drawn(40, first=10))]
    clip, warnings = clip_of(parts, tmp_path, range(27, 37))
    assert not warnings
    assert_is_a_copy(clip, parts[1], 12)


def damaged(folder):
    path = encode(folder / "a.mkv")
    cut(path, packet_spans(path)[35][0])
    return path


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (lambda at: encode(at / "a.mkv", codec="ffv1"), "is ffv1"),
        (lambda at: save_pictures(at / "in", [f"{n}.png" for n in range(30)]), "not an undamaged"),
        (damaged, "not an undamaged"),
        (lambda at: [encode(at / name, drawn(20)) for name in ("a.mp4", "b.mp4")], "into the next"),
    ],
)
def test_what_cannot_be_copied_is_encoded_with_a_warning(source, cause, tmp_path):
    clip, (warning,) = clip_of(source(tmp_path), tmp_path)
    assert warning.startswith("1 of 1 clip had to be encoded")
    assert cause in warning
    assert len(frames_of(clip)) >= len(EVENT)


def test_the_page_knows_the_longer_clip(tmp_path):
    clip, _ = clip_of(encode(tmp_path / "a.mp4"), tmp_path, more=[("report", tmp_path / "p.html")])
    page = (tmp_path / "p.html").read_text("utf-8")
    expected = float(re.search(r'"clipSeconds": ?([0-9.]+)', page)[1])
    with av.open(clip) as container:
        seconds = container.duration / av.time_base
    assert seconds == pytest.approx(expected, abs=0.011)
    assert len(frames_of(clip)) == round(expected * 25) > len(EVENT)
