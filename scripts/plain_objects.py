"""A seeded sweep of plain objects: one flat shape that crosses a still ground.

These are the clips that a programmer draws to try a motion detector. The network is not trained on
them, and they share no code with its training scenes.
"""

import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

SHAPES = "square", "box", "tilted box", "disc", "ring", "pole", "bar", "text"
UNSCORED = 170  # CDnet's label, given to an object while no more than half of it is in view
LEAST_CONTRAST = 60  # levels, in some channel, between the object and every pixel of the ground
_SIZE = 256, 192
_RATE = 25
_EMPTY_FRAMES, _MOST_FRAMES = 20, 180
_GREYS = [(level,) * 3 for level in (0, 0, 64, 128, 192, 255, 255)]
_PURE_COLOURS = list(itertools.product((0, 255), repeat=3))[1:-1]
# The codec, and its pixel formats for 8 and for 10 bits.
_LOSSLESS, _H264 = ("ffv1", "bgr0", "gbrp10le"), ("libx264", "yuv420p", "yuv420p10le")


class PlainClip(NamedTuple):
    name: str
    shape: np.ndarray  # booleans, (rows, columns)
    colour: tuple[int, int, int]
    ground: np.ndarray  # 8-bit BGR
    corners: np.ndarray  # (frames, 2): the (x, y) of the shape's top left corner
    noise: float  # its standard deviation, in levels
    lossless: bool
    bits: int

    def pairs(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each 8-bit BGR frame with its labels."""
        random, sprite = np.random.default_rng(0), self.shape.view(np.uint8)
        for x, y in self.corners:
            cover = cv2.warpAffine(sprite, np.float32([[1, 0, x], [0, 1, y]]), _SIZE)
            frame = self.ground.copy()
            frame[cover > 0] = self.colour
            if self.noise:
                grain = self.noise * random.standard_normal(frame.shape, np.float32)
                frame = cv2.add(frame, grain, dtype=cv2.CV_8U)
            yield frame, cover * np.uint8(255 if 2 * cover.sum() > sprite.sum() else UNSCORED)

    def save(self, folder: Path) -> None:
        """Write video.mkv and truth.mkv into a folder."""
        frames, truths = zip(*self.pairs(), strict=True)
        codec, *formats = _LOSSLESS if self.lossless else _H264
        write_video(folder / "video.mkv", frames, codec, formats[self.bits > 8])
        write_video(folder / "truth.mkv", truths, "ffv1", "gray")


def write_video(
    path: Path,
    frames: Iterable[np.ndarray],
    codec: str,
    pixel_format: str,
    rate: int | Fraction = _RATE,
) -> None:
    """Encode 8-bit BGR or grey frames, to the same bytes on every processor."""
    first = next(frames := iter(frames))
    options = {"preset": "veryfast", "x264-params": "cpu-independent=1"} if "264" in codec else {}
    with av.open(path, "w") as container:
        stream = container.add_stream(codec, rate, options | {"threads": "1"})
        stream.height, stream.width, stream.pix_fmt = *first.shape[:2], pixel_format
        for frame in itertools.chain([first], frames):
            layout = "bgr24" if frame.ndim == 3 else "gray"
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, layout)))
        container.mux(stream.encode())


def plain_clip(seed: int) -> PlainClip:
    """Choose one clip of the sweep. Successive seeds go through the SHAPES in turn."""
    random, kind = np.random.default_rng(seed), SHAPES[seed % len(SHAPES)]
    size, speed = round(6 * (64 / 6) ** random.random()), 0.5 * 16 ** random.random()
    shape, textured = _shape(random, kind, size), random.random() < 0.5
    colours = _GREYS + _PURE_COLOURS
    colour = colours[random.integers(len(colours))]
    while True:
        ground = _textured_ground(random) if textured else _plain_ground(random)
        if abs(ground.astype(int) - colour).max(axis=2).min() >= LEAST_CONTRAST:
            break
    noise = random.uniform(1, 4) * (random.random() < 0.5)
    lossless, bits = random.random() < 0.5, 10 if random.random() < 0.25 else 8
    name = f"{seed:03}-{kind.replace(' ', '-')}-{size}px-at-{speed:.1f}"
    corners = _path(random, shape, speed)
    return PlainClip(name, shape, colour, ground, corners, noise, lossless, bits)


def is_lost(mask: np.ndarray, truth: np.ndarray) -> bool:
    """Say whether a frame shows over half of the object, and under half of that was found."""
    shown = truth == 255
    return 2 * np.count_nonzero(mask[shown] == 255) < np.count_nonzero(shown)


def _shape(random: np.random.Generator, kind: str, size: int) -> np.ndarray:
    """Draw a shape whose longer side, or whose letters' height, is `size` pixels."""
    canvas, middle = np.zeros((512, 512), np.uint8), (256, 256)
    short, thin = max(round(size * random.uniform(0.4, 0.8)), 3), max(size // 12, 2)
    sides = {"square": (size, size), "box": (short, size), "pole": (size, 2), "bar": (thin, size)}
    if kind in sides:
        return np.ones(sides[kind], bool)
    if kind == "tilted box":
        corners = cv2.boxPoints((middle, (size, short), random.uniform(15, 75)))
        cv2.fillPoly(canvas, [corners.round().astype(np.int32)], 255)
    elif kind == "text":
        letters = "".join(random.choice(list("ABEGHKMRSTX2458"), 3))
        scale = cv2.getFontScaleFromHeight(cv2.FONT_HERSHEY_SIMPLEX, size)
        cv2.putText(canvas, letters, middle, cv2.FONT_HERSHEY_SIMPLEX, scale, 255, 2)
    else:
        cv2.circle(canvas, middle, size // 2, 255, -1)
        if kind == "ring":
            cv2.circle(canvas, middle, size // 2 - thin, 0, -1)
    left, top, width, height = cv2.boundingRect(canvas >> 7)
    return canvas[top : top + height, left : left + width] > 127


def _plain_ground(random: np.random.Generator) -> np.ndarray:
    colour = random.integers(0, 256, 3) if random.random() < 0.3 else random.choice(_GREYS)
    return np.full((*_SIZE[::-1], 3), colour, np.uint8)


def _textured_ground(random: np.random.Generator) -> np.ndarray:
    bumps = round(random.uniform(12, 100))
    pattern = random.uniform(-1, 1, (bumps * 3 // 4, bumps, random.choice([1, 3])))
    pattern = np.atleast_3d(cv2.resize(pattern, _SIZE, interpolation=cv2.INTER_CUBIC))
    mean = random.uniform(40, 215) + random.normal(0, 12, 3)
    return (mean + pattern * random.uniform(10, 50)).clip(0, 255).astype(np.uint8)


def _path(random: np.random.Generator, shape: np.ndarray, speed: float) -> np.ndarray:
    """A straight way across the frame. The shape slides in, or appears whole at the border."""
    size, room = np.array(shape.shape[::-1]), np.array(_SIZE) - shape.shape[::-1]
    along = int(random.random() < 0.3)
    start, step = room * random.uniform(0.25, 0.75), np.zeros(2)
    start[along] = -size[along] * (random.random() < 0.6)
    slant = random.uniform(-0.2, 0.2) * (random.random() < 0.5)
    step[along], step[1 - along] = speed * np.cos(slant), speed * np.sin(slant)
    count = min(int((_SIZE[along] - start[along]) / step[along]) + 5, _MOST_FRAMES - _EMPTY_FRAMES)
    corners = start + np.arange(count)[:, None] * step
    if random.random() < 0.5:
        corners[:, along] = room[along] - corners[:, along]
    return np.vstack([np.full((_EMPTY_FRAMES, 2), -1000), corners.round()])
