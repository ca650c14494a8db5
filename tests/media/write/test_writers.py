import errno
import os
import signal
import subprocess
import sys
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from media_clips import draw, drawn, number_of

from bgsub._errors import OutputError
from bgsub._staging import staged
from bgsub.media import (
    AlphaWriter,
    MaskWriter,
    PictureFolderWriter,
    PlayableWriter,
    open_video,
    write_picture,
)
from bgsub.media.write.ffv1 import encode_mask

UNEVEN = [0, 0.04, 0.08, 0.5, 0.517, 3.0]
WRITERS = [(MaskWriter, "a.mkv"), (PlayableWriter, "a.mp4"), (PictureFolderWriter, "a")]


def blobs(rng, width, height, values=(0, 0, 127, 255), scale=7):
    coarse = rng.choice(np.array(values, np.uint8), (height // scale + 1, width // scale + 1))
    return cv2.resize(coarse, (width, height), interpolation=cv2.INTER_NEAREST)


def masks(count, width=97, height=65):
    rng = np.random.default_rng(0)
    return [blobs(rng, width, height) for _ in range(count)]


def write(writer, frames, seconds=None):
    with writer:
        for index, pixels in enumerate(frames):
            writer.write(pixels, None if seconds is None else seconds[index])
    return writer.path


def read(path):
    with open_video(path) as video:
        frames = list(video.frames())
        assert video.damage is None
        return frames, video.info


def test_the_mask_encoder_writes_the_bytes_that_ffmpeg_would():
    rng = np.random.default_rng(0)
    cases = [np.zeros((2, 8192), np.uint8), np.full((1, 1), 255, np.uint8)]
    for trial in range(150):
        width, height, scale = rng.integers(1, (400, 80, 90)).tolist()
        values = range(256) if trial % 3 == 0 else (0, 0, 127, 255)
        mask = blobs(rng, width, height, values, 1 if trial % 10 == 0 else scale)
        cases.append(cv2.blur(mask, (5, 5)) if trial % 7 == 0 else mask)
    for mask in cases:
        codec = av.CodecContext.create("ffv1", "w")
        codec.height, codec.width = mask.shape
        codec.pix_fmt, codec.options = "gray", {"level": "1"}
        (packet,) = codec.encode(av.VideoFrame.from_ndarray(mask, format="gray"))
        assert encode_mask(mask) == bytes(packet)


@pytest.mark.parametrize("name", ["a.mkv", "a.avi"])
@pytest.mark.parametrize("size", [(1, 1), (97, 65), (1920, 1080)])
def test_masks_read_back_exactly_through_opencv_and_pyav(tmp_path, name, size):
    written = masks(3, *size)
    path = write(MaskWriter(tmp_path / name, rate=Fraction(30000, 1001)), written)
    with av.open(path) as container:
        assert np.array_equal([frame.to_ndarray() for frame in container.decode()], written)
    capture = cv2.VideoCapture(str(path))
    assert capture.get(cv2.CAP_PROP_FPS) == pytest.approx(29.97, abs=0.001)
    assert capture.get(cv2.CAP_PROP_FRAME_COUNT) == 3
    for mask in written:
        assert np.array_equal(capture.read()[1], np.dstack([mask] * 3))
    assert not capture.read()[0]


@pytest.mark.parametrize(("kind", "name"), WRITERS[:2])
def test_uneven_times_are_kept_from_the_first_frame(tmp_path, kind, name):
    frames, _ = read(write(kind(tmp_path / name), masks(6), [10 + time for time in UNEVEN]))
    assert [frame.seconds for frame in frames] == pytest.approx(UNEVEN, abs=1e-4)


@pytest.mark.parametrize(("kind", "name"), WRITERS[:2])
@pytest.mark.parametrize("rate", [Fraction(1, 60), Fraction(24000, 1001), 240, 2000])
def test_steady_rates_are_kept(tmp_path, kind, name, rate):
    frames, _ = read(write(kind(tmp_path / name, rate=rate), masks(50, 16, 16)))
    expected = np.arange(50) / float(rate)
    assert [frame.seconds for frame in frames] == pytest.approx(expected, abs=1e-3)


def test_playable_video_keeps_the_shape_of_pixels(tmp_path):
    writer = PlayableWriter(tmp_path / "a.mp4", pixel_aspect=Fraction(4, 3))
    _, info = read(write(writer, masks(2, 96, 64)))
    assert info.pixel_aspect == Fraction(4, 3)


def test_joined_parts_equal_one_file(tmp_path):
    frames = masks(6)
    whole = write(MaskWriter(tmp_path / "whole.mkv"), frames, UNEVEN)
    with MaskWriter(tmp_path / "joined.mkv") as joined:
        for part in (slice(0, 4), slice(4, 6)):
            joined.append(write(MaskWriter(tmp_path / "part.mkv"), frames[part]), UNEVEN[part])
    assert joined.path.read_bytes() == whole.read_bytes()


def test_playable_video_is_plain_h264_with_true_colours(tmp_path):
    path = write(PlayableWriter(tmp_path / "a.mp4"), drawn(5, 97, 65))
    with av.open(path) as container:
        codec = container.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt, codec.width, codec.height) == ("h264", "yuv420p", 98, 66)
    data = path.read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    assert [number_of(frame.pixels) for frame in read(path)[0]] == list(range(5))
    flat = np.full((32, 32, 3), (30, 200, 90), np.uint8)
    (frame,), _ = read(write(PlayableWriter(path), [flat]))
    assert cv2.absdiff(frame.pixels, flat).max() <= 4


@pytest.mark.parametrize(("name", "tolerance"), [("a.mkv", 0), ("a.mov", 3), ("a.webm", 10)])
def test_alpha_survives(tmp_path, name, tolerance):
    pixels = np.dstack([draw(5, 97, 65), masks(1)[0]])
    with av.open(write(AlphaWriter(tmp_path / name), [pixels] * 2)) as container:
        codec = container.streams.video[0].codec_context
        if name == "a.webm":  # FFmpeg's own VP9 decoder leaves alpha out
            codec = av.CodecContext.create("libvpx-vp9", "r")
        frames = [frame for packet in container.demux() for frame in codec.decode(packet)]
    assert len(frames) == 2
    assert cv2.absdiff(frames[0].to_ndarray(format="bgra"), pixels).mean() <= tolerance


def test_numbered_pictures(tmp_path):
    written = masks(3)
    plain = write(PictureFolderWriter(tmp_path / "plain"), written)
    assert sorted(os.listdir(plain)) == ["000000.png", "000001.png", "000002.png"]
    assert np.array_equal([frame.pixels for frame in read(plain)[0]], written)
    cdnet = write(PictureFolderWriter(tmp_path / "cdnet", cdnet=True, first_index=9), written[:2])
    assert sorted(os.listdir(cdnet)) == ["bin000010.png", "bin000011.png"]


def test_writing_pictures_again_replaces_only_their_own_kind(tmp_path):
    write(PictureFolderWriter(tmp_path, cdnet=True), masks(3))
    (tmp_path / "in000001.png").write_text("mine")
    write(PictureFolderWriter(tmp_path, cdnet=True), masks(1))
    assert sorted(os.listdir(tmp_path)) == ["bin000001.png", "in000001.png"]


def test_one_picture(tmp_path):
    write_picture(tmp_path / "é.PNG", draw(3))
    assert np.array_equal(read(tmp_path / "é.PNG")[0][0].pixels, draw(3))
    with pytest.raises(OutputError, match="must end in"):
        write_picture(tmp_path / "a.doc", draw(3))


@pytest.mark.parametrize(("kind", "name"), WRITERS)
def test_nothing_looks_finished_until_it_is(tmp_path, kind, name):
    with pytest.raises(KeyboardInterrupt), kind(tmp_path / name) as writer:
        writer.write(masks(1)[0])
        assert not (tmp_path / name).exists()
        raise KeyboardInterrupt
    assert os.listdir(tmp_path) == []


def test_a_failure_keeps_the_older_file(tmp_path):
    (path := tmp_path / "a.mkv").write_text("older")
    with pytest.raises(OutputError, match="8x8 follows frames of 97x65"):
        write(MaskWriter(path), masks(1) + masks(1, 8, 8))
    with pytest.raises(OutputError, match="no frame"):
        write(MaskWriter(path), [])
    with pytest.raises(OutputError, match="the disk is full"), staged(path):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert os.listdir(tmp_path) == ["a.mkv"]
    assert path.read_text() == "older"


@pytest.mark.parametrize(("kind", "name"), WRITERS)
def test_a_bad_place_is_refused_before_any_frame(tmp_path, kind, name):
    with pytest.raises(OutputError, match="folder does not exist"):
        kind(tmp_path / "nowhere" / name)
    os.mkfifo(tmp_path / name)
    with pytest.raises(OutputError, match=r"not a (regular file|folder)"):
        kind(tmp_path / name)


@pytest.mark.parametrize(("kind", "name"), WRITERS)
def test_an_unwritable_folder(tmp_path, monkeypatch, kind, name):
    MaskWriter(tmp_path / "warm.mkv").abort()  # imports, while the installation can be read
    monkeypatch.chdir(tmp_path)
    tmp_path.chmod(0o555)
    user = os.geteuid()
    try:
        os.seteuid(user or 65534)  # permissions do not bind root
        with pytest.raises(OutputError, match="no permission"):
            kind(name)
    finally:
        os.seteuid(user)
        tmp_path.chmod(0o755)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("count", [1, 300])
@pytest.mark.parametrize(("kind", "name"), WRITERS[:2])
def test_a_full_disk(tmp_path, kind, name, count):
    writer = kind(tmp_path / name)
    (partial,) = tmp_path.iterdir()
    partial.unlink()
    partial.symlink_to("/dev/full")
    with pytest.raises(OutputError, match=f"{name}: the disk is full"):
        write(writer, masks(count, 320, 240))
    assert os.listdir(tmp_path) == []


def test_a_recording_is_indexed_sparsely_and_still_seeks(tmp_path):
    written = masks(300, 16, 16)
    path = write(MaskWriter(tmp_path / "a.mkv", in_place=True), written)
    cues, entry_for_our_track = b"\x1c\x53\xbb\x6b", b"\xf7\x81\x01"
    assert path.read_bytes().rpartition(cues)[2].count(entry_for_our_track) == 3
    with open_video(path) as video:
        assert np.array_equal(video.frame_at(277).pixels, written[277])


RECORD_AND_DIE = """
import os, signal, numpy as np
from bgsub.media import MaskWriter, PlayableWriter
writers = [MaskWriter("m.mkv", in_place=True), MaskWriter("m.avi", in_place=True)]
writers += [PlayableWriter(name, in_place=True) for name in ("p.mp4", "p.mkv")]
for index in range(110):
    for writer in writers:
        writer.write(np.full((48, 64), index, np.uint8), index / 25)
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_recording_survives_sigkill(tmp_path):
    process = subprocess.run([sys.executable, "-c", RECORD_AND_DIE], cwd=tmp_path, timeout=120)
    assert process.returncode == -signal.SIGKILL
    for name in ("m.mkv", "m.avi", "p.mp4", "p.mkv"):
        with av.open(tmp_path / name) as container:
            assert sum(1 for _ in container.decode()) >= 110 - 25, name
        assert cv2.VideoCapture(str(tmp_path / name)).read()[0], name
