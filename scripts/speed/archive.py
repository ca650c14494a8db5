"""A drawn archive: six minutes of a grainy, empty yard at 720p, with three short visits."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

WIDTH, HEIGHT, RATE, SECONDS = 1280, 720, 25, 360
_GRAIN = 4.0  # levels
_ENCODING = {"preset": "veryfast", "g": str(2 * RATE), "sc_threshold": "0"}


class Visit(NamedTuple):
    """Somebody who walks to the right."""

    start: float
    seconds: float
    height: int
    feet: int
    colour: Sequence[float]
    way: range = range(WIDTH)


VISITS = (
    Visit(61.3, 4, 220, 640, (150, 70, 40)),
    Visit(170.7, 3, 120, 420, (40, 40, 160)),
    Visit(299.1, 5, 70, 300, (45, 45, 45)),
)


def encoding(bit_rate: int | None) -> dict[str, str]:
    """Return libx264's options: for constant quality, or for a constant `bit_rate` in kbit/s."""
    if bit_rate:
        return _ENCODING | dict.fromkeys(("b", "maxrate", "bufsize"), f"{bit_rate}k")
    return _ENCODING | {"crf": "23"}


def draw_archive(path: Path, bit_rate: int | None) -> None:
    random = np.random.default_rng(0)
    yard = _yard(random)
    empty = cv2.cvtColor(yard, cv2.COLOR_BGR2YUV_I420)
    # Each frame takes its grain from another place in one large sheet, which is quick.
    sheet = random.normal(0, _GRAIN, (3 * HEIGHT, 2 * WIDTH)).round().astype(np.int8)
    unfinished = path.with_stem(f"{path.stem}-unfinished")
    with av.open(unfinished, "w") as output:
        stream = output.add_stream("libx264", RATE, encoding(bit_rate))
        stream.width, stream.height = WIDTH, HEIGHT
        for index in range(SECONDS * RATE):
            picture = visited(yard, VISITS, index / RATE)
            planes = empty if picture is yard else cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_I420)
            top, left = random.integers((HEIGHT, WIDTH))
            grain = sheet[top : top + len(planes), left : left + WIDTH]
            planes = cv2.add(planes, grain, dtype=cv2.CV_8U)
            output.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
        output.mux(stream.encode())
    unfinished.replace(path)


def _yard(random: np.random.Generator) -> np.ndarray:
    """Slabs and boxes of many sizes, on mottled ground."""
    yard = cv2.resize(random.uniform(90, 150, (9, 16, 3)), (WIDTH, HEIGHT))
    for side in np.geomspace(300, 8, 400):
        corner = random.integers((WIDTH, HEIGHT))
        other = corner + (side * random.uniform(0.3, 1, 2)).astype(int)
        colour = random.uniform(60, 190) + random.uniform(-20, 20, 3)
        cv2.rectangle(yard, corner.tolist(), other.tolist(), colour.tolist(), cv2.FILLED)
    yard += random.normal(0, 12, (HEIGHT, WIDTH, 1))
    return cv2.convertScaleAbs(cv2.GaussianBlur(yard, (0, 0), 1))


def visited(scene: np.ndarray, visits: Sequence[Visit], seconds: float) -> np.ndarray:
    """The scene itself, if nobody is there."""
    for visit in visits:
        if 0 <= (elapsed := seconds - visit.start) < visit.seconds:
            scene, unit = scene.copy(), max(visit.height // 10, 1)
            x = visit.way.start + round(len(visit.way) * elapsed / visit.seconds)
            hips, stride = visit.feet - 4 * unit, round(2 * unit * np.sin(10 * elapsed))
            for foot in (x - stride, x + stride):
                cv2.line(scene, (x, hips), (foot, visit.feet), (50, 35, 30), unit)
            cv2.line(scene, (x, hips), (x, hips - 3 * unit), visit.colour, 2 * unit)
            cv2.circle(scene, (x, hips - 5 * unit), unit, (130, 160, 210), cv2.FILLED)
    return scene
