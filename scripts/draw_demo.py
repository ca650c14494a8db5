"""Draw videos/demo.mp4 and its true masks: a street under passing clouds.

python scripts/draw_demo.py [FOLDER]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import av
import cv2
import numpy as np

from bgsub.media import MaskWriter

WIDTH, HEIGHT, RATE, FRAMES = 640, 360, 25, 250
FINE = 2  # everything is drawn this much larger, then shrunk, for smooth edges
PAVEMENT, KERB, LAWN = 196, 236, 322

Colour = tuple[int, int, int]
Point = tuple[float, float]


def bgr(code: int) -> Colour:
    return code & 255, code >> 8 & 255, code >> 16


class Canvas:
    """Shapes in 0xRRGGBB colours, on a transparent BGRA picture."""

    def __init__(self) -> None:
        self.pixels = np.zeros((HEIGHT * FINE, WIDTH * FINE, 4), np.uint8)

    def polygon(self, points: list[Point], colour: int) -> None:
        corners = np.round(np.array(points) * FINE).astype(np.int32)
        cv2.fillPoly(self.pixels, [corners], (*bgr(colour), 255))

    def box(self, x: float, y: float, width: float, height: float, colour: int) -> None:
        self.polygon([(x, y), (x + width, y), (x + width, y + height), (x, y + height)], colour)

    def line(self, start: Point, end: Point, width: float, colour: int) -> None:
        first, last = ((round(x * FINE), round(y * FINE)) for x, y in (start, end))
        cv2.line(self.pixels, first, last, (*bgr(colour), 255), max(1, round(width * FINE)))

    def disc(self, x: float, y: float, radius: float, colour: int) -> None:
        self.line((x, y), (x, y), 2 * radius, colour)

    def shrunk(self) -> tuple[np.ndarray, np.ndarray]:
        """The colours, multiplied by their coverage, and that coverage from 0 to 1."""
        small = cv2.resize(self.pixels, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
        return small[..., :3].astype(np.float32), small[..., 3:].astype(np.float32) / 255


def mix(first: int, second: int, share: float) -> int:
    blue, green, red = (
        round(a + (b - a) * share) for a, b in zip(bgr(first), bgr(second), strict=True)
    )
    return red << 16 | green << 8 | blue


def draw_house(canvas: Canvas, x: int, top: int, wall: int, awning: int | None) -> None:
    canvas.box(x, top, 92, PAVEMENT - top, wall)
    for row, y in enumerate(range(top + 4, PAVEMENT, 5)):
        for brick in range(x + 1 + row % 2 * 5, x + 84, 11):
            canvas.box(brick, y, 8, 2.5, mix(wall, 0x5A3A2A, (brick * 7 + y * 13) % 5 * 0.025))
    canvas.polygon([(x - 2, top), (x + 12, top - 20), (x + 80, top - 20), (x + 94, top)], 0x6B5560)
    canvas.box(x + 64, top - 29, 9, 12, 0x9A6656)
    canvas.box(x - 2, top, 96, 3, 0xF4ECDD)
    for y in range(top + 13, PAVEMENT - 62, 33):
        for left in (x + 11, x + 38, x + 65):
            canvas.box(left - 2, y - 2, 20, 25, 0xF7F1E5)
            canvas.box(left, y, 16, 20, 0x5C84A3)
            canvas.polygon([(left, y), (left + 12, y), (left, y + 14)], 0x84AAC4)
            canvas.box(left + 7.5, y, 1, 20, 0xF7F1E5)
    canvas.box(x + 9, PAVEMENT - 36, 20, 36, 0xF7F1E5)
    canvas.box(x + 11, PAVEMENT - 34, 16, 34, mix(wall, 0x30282C, 0.6))
    canvas.box(x + 37, PAVEMENT - 36, 46, 27, 0xF7F1E5)
    canvas.box(x + 39, PAVEMENT - 34, 42, 23, 0x6F97B2)
    if awning is not None:
        for stripe in range(7):
            colour = 0xFAF5EA if stripe % 2 else awning
            canvas.box(x + 35 + 7 * stripe, PAVEMENT - 42, 7, 10, colour)
            canvas.disc(x + 38.5 + 7 * stripe, PAVEMENT - 32, 3.4, colour)


def draw_foliage(
    canvas: Canvas, rng: np.random.Generator, x: float, y: float, radius: float
) -> None:
    for _ in range(170):
        dx, dy = radius * np.clip(rng.normal(0, 0.42, 2), -0.8, 0.8)
        lit = np.clip(0.5 - (dx + dy) / radius * 0.35 + rng.normal(0, 0.12), 0, 1)
        canvas.disc(x + dx, y + dy, radius * rng.uniform(0.1, 0.22), mix(0x2F6B45, 0x9CCB66, lit))


def draw_street(rng: np.random.Generator) -> np.ndarray:
    canvas = Canvas()
    for y in range(PAVEMENT):
        canvas.box(0, y, WIDTH, 1, mix(0x86BEE6, 0xE6F0EE, y / PAVEMENT))
    for x, y in ((96, 22), (352, 30), (566, 20)):
        for dx, radius in ((-20, 7), (-8, 11), (7, 13), (22, 8)):
            canvas.disc(x + dx, y + 10 - radius, radius, 0xF2F6F8)
    for x in (196, 236, 470, 510):
        draw_foliage(canvas, rng, x, 176, 30)
    for house in (
        (4, 78, 0xE0A070, 0x3F8A7E),
        (98, 52, 0xEBD7A8, None),
        (258, 80, 0xD98A78, None),
        (352, 84, 0xA9C6BC, 0xC8504A),
        (540, 56, 0xE8BE74, 0x48699C),
    ):
        draw_house(canvas, *house)
    canvas.box(0, PAVEMENT, WIDTH, KERB - PAVEMENT, 0xB9B0A2)
    for row, y in enumerate(range(PAVEMENT + 1, KERB - 4, 9)):
        for x in range(-row * 9, WIDTH, 24):
            canvas.box(x, y, 22.5, 7.5, mix(0xD9D0C0, 0xC6BBA8, rng.random()))
    canvas.box(0, KERB, WIDTH, LAWN - KERB, 0x747880)
    for x in range(8, WIDTH, 56):
        canvas.box(x, 277, 28, 2.5, 0xE9E6DA)
    for y in (KERB - 3, LAWN - 3):
        canvas.box(0, y, WIDTH, 4, 0xE2DDD2)
    canvas.box(0, LAWN + 1, WIDTH, HEIGHT - LAWN, 0x6FA455)
    for x, y in rng.uniform((0, LAWN + 6), (WIDTH, HEIGHT + 4), (2200, 2)):
        canvas.line((x, y), (x + rng.normal(), y - 4), 0.6, mix(0x4E8744, 0x98C56A, rng.random()))
    for x, y in rng.uniform((0, LAWN + 8), (WIDTH, HEIGHT), (70, 2)):
        canvas.disc(x, y, 1.5, int(rng.choice([0xFBF6EA, 0xF5CE55, 0xEE93A4])))
    for x in (224, 492):
        canvas.line((x, 140), (x, 200), 6, 0x6B4E3A)
        draw_foliage(canvas, rng, x, 118, 42)
    grain = cv2.GaussianBlur(rng.normal(0, 7, (HEIGHT, WIDTH)).astype(np.float32), (0, 0), 0.8)
    grain[:PAVEMENT] *= 0.3
    return canvas.shrunk()[0] + grain[..., None]


def draw_walker(canvas: Canvas, x: float, ground: float, coat: int, skin: int) -> None:
    swing = 9 * np.sin(x / 7.5)
    for side in (-1, 1):
        canvas.line((x, ground - 24), (x + side * swing, ground - 2), 5.5, 0x26304A)
        canvas.line((x, ground - 42), (x + side * swing, ground - 26), 4.5, mix(coat, 0, 0.2))
    canvas.line((x, ground - 41), (x, ground - 27), 13, coat)
    canvas.disc(x, ground - 54, 6.5, 0x33241E)
    canvas.disc(x, ground - 51.5, 5, skin)


def draw_dog(canvas: Canvas, x: float, ground: float) -> None:
    swing, fur = 4 * np.sin(x / 4), 0x7A4420
    for hip in (-7, 7):
        for side in (-1, 1):
            canvas.line((x + hip, ground - 10), (x + hip + side * swing, ground), 3, fur)
    canvas.line((x - 7, ground - 12), (x + 7, ground - 12), 9, fur)
    canvas.line((x - 10, ground - 14), (x - 15, ground - 21), 2.5, fur)
    canvas.disc(x + 12, ground - 18, 5, fur)
    canvas.line((x + 13, ground - 17), (x + 18, ground - 16), 4.5, fur)


def draw_car(canvas: Canvas, x: float, ground: float, heading: int, paint: int) -> None:
    def shape(outline: list[Point], colour: int) -> None:
        canvas.polygon([(x + heading * dx, ground - up) for dx, up in outline], colour)

    shape([(-54, 9), (-55, 26), (-42, 46), (10, 46), (28, 30), (51, 25), (56, 18), (55, 9)], paint)
    shape([(-46, 30), (-38, 42), (-18, 42), (-18, 30)], 0xCDE6F2)
    shape([(-14, 30), (-14, 42), (8, 42), (21, 30)], 0xCDE6F2)
    shape([(-54, 9), (-54, 13), (55, 13), (55, 9)], mix(paint, 0, 0.35))
    canvas.disc(x + heading * 50, ground - 21, 2.5, 0xFFF0B0)
    for axle in (-32, 33):
        canvas.disc(x + heading * axle, ground - 10, 10, 0x1C1D22)
        canvas.disc(x + heading * axle, ground - 10, 4.5, 0xD5D8DC)


def draw_traffic(seconds: float) -> Canvas:
    canvas = Canvas()
    draw_walker(canvas, 670 - 58 * seconds, 214, 0x7A3E9D, 0x8D5A3B)
    draw_walker(canvas, -25 + 52 * seconds, 228, 0x1E6FC0, 0xE3A37C)
    draw_dog(canvas, 17 + 52 * seconds, 230)
    for enters, paint in ((0.3, 0x14A098), (6.4, 0x2850B8)):
        draw_car(canvas, 700 - 210 * (seconds - enters), 272, -1, paint)
    draw_car(canvas, -60 + 190 * (seconds - 2.4), 313, 1, 0xD8382E)
    draw_car(canvas, -60 + 250 * (seconds - 7.2), 313, 1, 0xF4B41E)
    return canvas


def daylight(seconds: float) -> np.ndarray:
    """A gain for each column and colour: the sun warms, and a cloud's shade drifts across."""
    across = np.linspace(0, 1, WIDTH, dtype=np.float32)[:, None]
    shade = np.exp(-(((across - (seconds - 6.3) / 2.2) / 0.7) ** 2))
    warmth = np.sin(seconds * 0.7) * np.array([-0.04, 0.0, 0.04])
    return 1 + warmth - shade * np.array([0.2, 0.27, 0.32])


def draw_frames() -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each BGR frame with its true mask."""
    rng = np.random.default_rng(0)
    street = draw_street(rng)
    for index in range(FRAMES):
        colours, coverage = draw_traffic(index / RATE).shrunk()
        lit = (street * (1 - coverage) + colours) * daylight(index / RATE)
        frame = np.clip(lit + rng.normal(0, 1.0, lit.shape), 0, 255).round().astype(np.uint8)
        yield frame, np.where(coverage[..., 0] >= 0.5, 255, 0).astype(np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw the demo clip and its true masks.")
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(__file__).parents[1] / "videos"
    )
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    with (
        av.open(folder / "demo.mp4", "w", options={"movflags": "+faststart"}) as video,
        MaskWriter(folder / "demo-truth.mkv", rate=RATE) as truth,
    ):
        stream = video.add_stream("libx264", RATE, {"crf": "21", "preset": "slow", "g": "50"})
        stream.width, stream.height, stream.pix_fmt = WIDTH, HEIGHT, "yuv420p"
        for frame, mask in draw_frames():
            video.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="bgr24")))
            truth.write(mask)
        video.mux(stream.encode())


if __name__ == "__main__":
    main()
