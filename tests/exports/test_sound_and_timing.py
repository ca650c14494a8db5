"""Exports beside their source: the same sound, start and pixel shape."""

from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from media_clips import encode, scramble
from programs import ffmpeg, needs_ffmpeg
from visit_clips import HEIGHT, WIDTH, draw, read_times, read_video

from bgsub._settings import Output, Settings
from bgsub.jobs.run import run
from bgsub.media import open_video

pytestmark = pytest.mark.usefixtures("by_threshold")

SAMPLES = 44100
BEEP_FRAMES = (20, 75)
WITH_SOUND = [
    ("overlay", "o.mp4"),
    ("overlay", "o.mkv"),
    ("side_by_side", "s.mov"),
    ("cutout", "c.webm"),
]


def film(path, count=100, *, late=0.0, rate=25, codec="aac", layout="stereo", lost=()):
    """The visits, `late` seconds after a sound that beeps as two of the frames appear."""
    with av.open(str(path), "w") as container:
        options = {"crf": "12", "preset": "ultrafast", "g": "10"}
        video = container.add_stream("libx264", rate, options, width=WIDTH, height=HEIGHT)
        video.codec_context.time_base = tick = Fraction(1, 90000)
        sound = container.add_stream(codec, SAMPLES, layout=layout)
        wave = np.zeros(round((late + count / rate) * SAMPLES), np.float32)
        for index in BEEP_FRAMES:
            beep = wave[round((late + index / rate) * SAMPLES) :][:4410]
            beep[:] = 0.5 * np.sin(np.arange(len(beep)) * 2 * np.pi * 1000 / SAMPLES)
        packets = []
        for index in range(count):
            picture = av.VideoFrame.from_ndarray(draw(index), "bgr24")
            picture.pts, picture.time_base = round((late + index / rate) / tick), tick
            packets += video.encode(picture)
        channels = np.tile(wave[:, None], av.AudioLayout(layout).nb_channels).reshape(1, -1)
        samples = av.AudioFrame.from_ndarray(channels, "flt", layout)
        samples.sample_rate, samples.pts, samples.time_base = SAMPLES, 0, Fraction(1, SAMPLES)
        packets += video.encode()
        packets += [
            p for at, p in enumerate(sound.encode(samples) + sound.encode()) if at not in lost
        ]
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def heard(path):
    """When each beep starts and when the sound ends, in seconds from the first frame."""
    times, levels = [], []
    with av.open(str(path)) as container:
        resampler = av.AudioResampler("flt", "mono")
        for frame in container.decode(audio=0):
            for mono in resampler.resample(frame):
                levels.append(np.abs(mono.to_ndarray()[0]))
                times.append(frame.time + np.arange(mono.samples) / mono.sample_rate)
    times = np.concatenate(times) - read_times(path)[0]
    loud = times[np.concatenate(levels) > 0.15]
    return loud[np.diff(loud, prepend=-9) > 0.2].tolist(), times[-1]


def sound_tracks(path):
    with av.open(str(path)) as container:
        return len(container.streams.audio)


def export(source, folder, names, model, **settings):
    outputs = [Output(kind, folder / name) for kind, name in names]
    return run(source, outputs, Settings(**settings), model=model, overwrite=True)


@pytest.fixture(scope="module")
def late_film(tmp_path_factory):
    return film(tmp_path_factory.mktemp("late") / "late.mp4", late=0.48)


@pytest.mark.parametrize(("start", "end"), [(0, 30), (61, 90)])
def test_sound_is_in_step_and_ends_with_the_picture(start, end, late_film, yard_model, tmp_path):
    assert not export(late_film, tmp_path, WITH_SOUND, yard_model, start=start, end=end).warnings
    expected = [(index - start) / 25 for index in BEEP_FRAMES if start <= index < end]
    for _, name in WITH_SOUND:
        beeps, last = heard(tmp_path / name)
        assert beeps == pytest.approx(expected, abs=0.003), name
        assert last == pytest.approx((end - start) / 25, abs=0.03), name
        assert read_times(tmp_path / name)[0] == pytest.approx(0 if start else 0.48), name
        with open_video(tmp_path / name, reader="ffmpeg") as video:
            assert (video.info.frame_count, video.damage) == (end - start, None), name


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("a.ts", {"codec": "mp2", "late": 0.2}),
        ("a.mkv", {"codec": "flac", "layout": "5.1", "lost": range(12, 16)}),
        ("a.mov", {"codec": "pcm_s16le", "layout": "mono"}),
    ],
)
def test_each_clip_has_its_own_sound(name, how, yard_model, tmp_path):
    source = film(tmp_path / name, **how)
    export(source, tmp_path, [("clips", "clips"), ("overlay", "o.mp4")], yard_model, padding=0.2)
    beeps, _ = heard(source)
    assert heard(tmp_path / "o.mp4")[0] == pytest.approx(beeps, abs=0.003)
    for number, first_frame in ((1, 5), (2, 65)):
        in_clip, _ = heard(tmp_path / f"clips/event-000{number}.mp4")
        assert in_clip == pytest.approx([beeps[number - 1] - first_frame / 25], abs=0.003)


@needs_ffmpeg
def test_a_seek_into_the_middle_of_a_packet_is_no_damage(yard_model, tmp_path):
    original = film(tmp_path / "a.mov", codec="pcm_s16le", layout="mono")
    ffmpeg("-i", original, "-q:v", 2, source := tmp_path / "a.mpg")
    assert not export(source, tmp_path, [("overlay", "o.mp4")], yard_model, start=60).warnings
    assert heard(tmp_path / "o.mp4")[0] == pytest.approx([0.6], abs=0.003)


def test_what_has_no_sound(visits, late_film, yard_model, tmp_path):
    names = [("masks", "m.mkv"), ("overlay", "o.mp4"), ("clips", "clips")]
    on_time = film(tmp_path / "a.mp4", 30)
    for source, audio, expected in (
        (late_film, False, [0, 0, 0]),
        (visits, True, [0, 0, 0]),
        (on_time, True, [0, 1, 1]),
    ):
        export(source, tmp_path, names, yard_model, audio=audio, end=30)
        files = ("m.mkv", "o.mp4", "clips/event-0001.mp4")
        assert [sound_tracks(tmp_path / name) for name in files] == expected


def test_damaged_sound_is_said_and_stays_in_step(yard_model, tmp_path):
    source = film(tmp_path / "a.mp4")
    with av.open(str(source)) as container:
        packet = list(container.demux(audio=0))[36]
    scramble(source, packet.pos, packet.size)
    (warning,) = export(source, tmp_path, [("overlay", "o.mp4")], yard_model).warnings
    assert "some of the sound" in warning
    assert heard(tmp_path / "o.mp4")[0] == pytest.approx([0.8, 3], abs=0.003)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "late", "rate"),
    [
        ("a.mp4", 0.48, 25),
        ("a.mp4", 0, Fraction(30000, 1001)),
        ("a.mov", 0.2137, Fraction(60000, 1001)),
        ("a.mkv", 0.3, Fraction(24000, 1001)),
    ],
)
@pytest.mark.slow
def test_ffmpeg_joins_each_frame_to_its_own_mask(name, late, rate, yard_model, tmp_path):
    source = film(tmp_path / name, 32, late=late, rate=rate)
    names = [("masks", "m.mkv"), ("masks", "m.mp4"), ("boxes", "b.csv")]
    export(source, tmp_path, names, yard_model)
    assert (tmp_path / "b.csv").read_text().splitlines()[1].startswith("0,0.0,")
    masks = read_video(tmp_path / "m.mkv")
    assert masks[20].any()
    for matte in ("m.mkv", "m.mp4"):
        for flags in ([], ["-copyts"]):
            inputs = [*flags, "-i", source, "-i", tmp_path / matte]
            join = ["-filter_complex", "[0:v][1:v]alphamerge,format=rgba", "-vsync", "passthrough"]
            raw = ffmpeg(*inputs, *join, "-an", "-f", "rawvideo", "-")
            alpha = np.frombuffer(raw, np.uint8).reshape(-1, HEIGHT, WIDTH, 4)[..., 3]
            np.testing.assert_array_equal(alpha > 127, masks > 127, f"{matte} {flags}")


@pytest.mark.parametrize("aspect", [Fraction(64, 45), Fraction(10, 11)])
def test_every_container_keeps_the_shape_of_pixels(aspect, yard_model, tmp_path):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = aspect

    source = encode(
        tmp_path / "wide.mov",
        [draw(index) for index in range(10, 16)],
        adjust=widen,
        sound_seconds=1,
    )
    names = [("masks", f"m.{each}") for each in ("mkv", "avi", "mp4", "mov")]
    names += [("cutout", f"c.{each}") for each in ("mkv", "webm", "mov")] + [("overlay", "o.mkv")]
    export(source, tmp_path, [*names, ("clips", "clips")], yard_model)
    for name in [name for _, name in names] + ["clips/event-0001.mp4"]:
        with open_video(tmp_path / name, reader="ffmpeg") as video:
            assert (video.info.pixel_aspect, video.damage) == (aspect, None), name
            assert len(list(video.frames())) == 6, name
        assert cv2.VideoCapture(str(tmp_path / name)).read()[0], name
        assert b"room for" not in (tmp_path / name).read_bytes(), name
