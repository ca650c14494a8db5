"""Drawn clips whose frames say which frame they are, in the forms that users bring."""

import struct
from fractions import Fraction

import av
import cv2
import numpy as np

WIDTH, HEIGHT, COUNT = 96, 64, 40
X264 = {"g": "12", "bf": "3", "b_strategy": "0", "sc_threshold": "0", "preset": "veryfast"}
X264["mbtree"] = "0"  # with it, the bytes depend on what the process did before
X265 = {"x265-params": "log-level=none:keyint=12:pools=none", "preset": "ultrafast"}


def draw(index, width=WIDTH, height=HEIGHT):
    """A textured, coloured frame with its index in eight bars along the top."""
    texture = np.random.default_rng(0).integers(40, 220, (8, 12, 3), dtype=np.uint8)
    pixels = np.roll(cv2.resize(texture, (width, height)), index, axis=1)
    bits = (index >> np.arange(width) * 8 // width) & 1
    pixels[: height // 4] = (bits * 255)[:, None]
    return pixels


def drawn(count=COUNT, width=WIDTH, height=HEIGHT, first=0):
    return [draw(index, width, height) for index in range(first, first + count)]


def number_of(pixels):
    """The index that `draw` put in a frame."""
    height, width = pixels.shape[:2]
    bars = pixels[height // 8, (2 * np.arange(8) + 1) * width // 16].reshape(8, -1).mean(axis=1)
    return int((bars > np.iinfo(pixels.dtype).max / 2) @ (1 << np.arange(8)))


def encode(
    path,
    frames=None,
    codec="libx264",
    layout="yuv420p",
    options=None,
    *,
    rate=25,
    milliseconds=None,
    muxer=None,
    adjust=None,
    sound_seconds=0,
):
    frames = drawn() if frames is None else frames
    options = {"libx264": X264, "libx265": X265}.get(codec, {"g": "12"}) | (options or {})
    with av.open(f"file:{path}", "w", container_options=dict(muxer or {})) as container:
        stream = container.add_stream(codec, rate, options)
        context = stream.codec_context
        context.height, context.width = frames[0].shape[:2]
        context.pix_fmt, context.thread_count = layout, 1
        if codec.startswith("mpeg"):
            context.bit_rate = 1_000_000
        if milliseconds is not None:
            context.time_base = Fraction(1, 1000)
        if adjust:
            adjust(stream)
        sound = container.add_stream("aac", 8000, layout="mono") if sound_seconds else None
        for index, pixels in enumerate(frames):
            source = "gray16le" if pixels.dtype == np.uint16 else "bgr24"
            picture = av.VideoFrame.from_ndarray(pixels, format=source)
            if milliseconds is not None:
                picture.pts, picture.time_base = milliseconds[index], Fraction(1, 1000)
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
        if sound:
            silence = np.zeros((1, 8000 * sound_seconds), np.float32)
            samples = av.AudioFrame.from_ndarray(silence, "fltp", "mono")
            samples.sample_rate, samples.pts = 8000, 0
            container.mux(sound.encode(samples) + sound.encode())
    return path


def turn(path, degrees, mirrored=False):
    """Write a display matrix into an MP4's track header: anticlockwise, and then mirrored."""
    cosine, sine = (round(wave(np.radians(degrees))) << 16 for wave in (np.cos, np.sin))
    flip = -1 if mirrored else 1
    data = bytearray(path.read_bytes())
    matrix = (cosine * flip, -sine, 0, sine * flip, cosine, 0, 0, 0, 1 << 30)
    struct.pack_into(">9i", data, data.rindex(b"tkhd") + 44, *matrix)
    path.write_bytes(data)
    return path


def tagged(**tags):
    """An `adjust` for `encode`, which sets these on the encoder."""

    def adjust(stream):
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)

    return adjust


def save_pictures(folder, names, frames=None):
    folder.mkdir(parents=True, exist_ok=True)
    for name, pixels in zip(names, frames or drawn(len(names)), strict=True):
        (folder / name).write_bytes(cv2.imencode("." + name.split(".")[-1], pixels)[1])
    return folder


def save_stack(path, frames):
    assert cv2.imwritemulti(str(path), frames)
    return path


def packet_spans(path):
    """Where each video packet starts in the file, and its size."""
    with av.open(path) as container:
        return [(packet.pos, packet.size) for packet in container.demux(video=0) if packet.size]


def _overwrite(path, start, patch):
    data = bytearray(path.read_bytes())
    data[start : start + len(patch)] = patch
    path.write_bytes(data)


def scramble(path, start, length):
    _overwrite(path, start, np.random.default_rng(1).bytes(length))


def erase(path, start, length):
    """As erased flash memory reads. A scramble is sometimes valid H.264, which gives no warning."""
    _overwrite(path, start, b"\xff" * length)


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def claim_jpeg_size(jpeg, width, height):
    """The same JPEG, with another size in its header."""
    at = jpeg.index(b"\xff\xc0") + 5
    return jpeg[:at] + struct.pack(">HH", height, width) + jpeg[at + 4 :]
