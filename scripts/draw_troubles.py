"""Make the pictures of docs/troubleshooting.md, by running its commands on drawn clips.

python scripts/draw_troubles.py

Each clip shows one symptom. tests/docs/test_troubleshooting.py checks that the command cures it.
"""

import argparse
import contextlib
import csv
import functools
import re
import shlex
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

from bgsub.cli import main as bgsub

DOCS = Path(__file__).resolve().parents[1] / "docs"
WIDTH, HEIGHT, RATE = 240, 136, 10
NOISE = 2.0  # grey levels
HORIZON, FEET = 62, 118
MARGIN = 120  # of scenery to the right of the frame, for a camera that pans
RED, BLUE, ROAD = (50, 55, 190), (150, 70, 40), (135, 140, 142)

Drawn = tuple[np.ndarray, np.ndarray]  # a float BGR picture, and where its true foreground is


@functools.cache
def street(width: int = WIDTH) -> np.ndarray:
    """Draw the empty scene: houses behind a road, with a fine texture."""
    random = np.random.default_rng(0)
    picture = np.full((HEIGHT, WIDTH + MARGIN, 3), (205, 185, 165), np.float32)
    picture[HORIZON:] = ROAD
    for left in range(4, WIDTH + MARGIN, 45):
        top = int(random.integers(8, 26))
        picture[top:HORIZON, left : left + 38] = random.uniform(120, 180) + np.array([-20, 0, 18])
        for x in (left + 6, left + 23):
            picture[top + 6 : top + 17, x : x + 9] = 95, 80, 70
        picture[100:103, left : left + 20] = 195
    grain = cv2.GaussianBlur(random.normal(0, 18, picture.shape[:2]), (0, 0), 1.0)
    return (cv2.GaussianBlur(picture, (0, 0), 0.6) + grain[..., None])[:, :width]


def person(x: float, stride: float = 0.0) -> np.ndarray:
    """Return the pixels of a figure whose middle is at `x`."""
    shape, x = np.zeros((HEIGHT, WIDTH), np.uint8), round(x)
    cv2.circle(shape, (x, FEET - 58), 7, 1, -1)
    cv2.ellipse(shape, (x, FEET - 35), (11, 18), 0, 0, 360, 1, -1)
    for side in (-1, 1):
        foot = x + side * round(5 + 4 * np.sin(stride))
        cv2.line(shape, (x + 4 * side, FEET - 24), (foot, FEET), 1, 6)
    return shape > 0


def walker(index: int) -> np.ndarray:
    return person(-15 + 6 * (index - 5), index)


def car(x: float) -> np.ndarray:
    shape, x = np.zeros((HEIGHT, WIDTH), np.uint8), round(x)
    outline = [(-32, 108), (-32, 94), (-20, 92), (-13, 80), (11, 80), (19, 92), (32, 96), (32, 108)]
    cv2.fillPoly(shape, [np.array(outline) + np.array([x, 0])], 1)
    for wheel in (x - 19, x + 19):
        cv2.circle(shape, (wheel, 108), 7, 1, -1)
    return shape > 0


def painted(picture: np.ndarray, shape: np.ndarray, colour: object = RED) -> Drawn:
    return np.where(shape[..., None], colour, picture), shape


def cat(index: int) -> Drawn:
    """A cat that is nearly the colour of the road."""
    shape, x = np.zeros((HEIGHT, WIDTH), np.uint8), 6 * index - 45
    cv2.ellipse(shape, (x, 86), (13, 6), 0, 0, 360, 1, -1)
    cv2.circle(shape, (x + 13, 79), 5, 1, -1)
    for start, end in (((-9, 88), (-9, 96)), ((8, 88), (8, 96)), ((-12, 84), (-19, 74))):
        cv2.line(shape, (x + start[0], start[1]), (x + end[0], end[1]), 1, 2)
    return painted(street(), shape > 0, np.array(ROAD) - 7)


def speaker(index: int) -> Drawn:
    """Somebody who sways on the spot from start to end."""
    return painted(street(), person(120 + 2 * np.sin(index / 3)))


def kerb(index: int) -> Drawn:
    """A passer-by, and a bin that a parked car hid when old.png was taken."""
    picture = street().copy()
    picture[86:106, 78:100], picture[83:87, 80:98] = (60, 130, 70), (40, 80, 45)
    return painted(picture, walker(index))


def tree(index: int) -> Drawn:
    """A passer-by, and a branch that a gust blows into view."""
    random, leaves = np.random.default_rng(1), np.zeros((HEIGHT, WIDTH), np.uint8)
    gust = 34 * np.exp(-(((index - 24) / 5) ** 2))
    for x, y, phase in random.uniform((212, 0, 0), (275, 40, 6), (70, 3)):
        centre = round(x - gust + np.sin(index + phase)), round(y)
        cv2.ellipse(leaves, centre, (5, 3), 30 * phase, 0, 360, 1, -1)
    return painted(painted(street(), leaves > 0, (45, 115, 55))[0], walker(index))


def sunny(index: int) -> Drawn:
    """A passer-by with a hard shadow."""
    slant = np.array([[1, -0.9, 0.9 * FEET], [0, 0.45, 0.55 * FEET]])
    shadow = cv2.warpAffine(walker(index).astype(np.float32), slant, (WIDTH, HEIGHT))
    return painted(street() * (1 - 0.55 * shadow[..., None]), walker(index))


def door(index: int) -> Drawn:
    """A bird, and later one visitor, who is out of sight for two seconds."""
    bird = np.zeros((HEIGHT, WIDTH), np.uint8)
    cv2.ellipse(bird, (20 + 14 * (index - 3), 80), (6, 4), 0, 0, 360, int(3 <= index < 16), -1)
    reach = max(60 - 9 * min(abs(index - 42), abs(index - 74)), 0)
    return painted(painted(street(), bird > 0, (40, 40, 40))[0], person(reach - 18, index))


def pan(index: int) -> Drawn:
    """A passer-by, and a camera that turns."""
    left = 2 * index
    return painted(street(WIDTH + MARGIN)[:, left : left + WIDTH], walker(index))


def night(index: int) -> Drawn:
    """A long, quiet recording with one visit."""
    return painted(street(), walker(index - 100))


class Clip(NamedTuple):
    draw: Callable[[int], Drawn]
    frames: int = 40
    shown: int | None = None  # the frame in the picture; by default, where the symptom is worst
    crf: int = 12  # x264's quality: lower is better
    cause: tuple[str, ...] = ()  # the flags that bring the symptom about, if the defaults do not


CLIPS = {
    "cat": Clip(cat, shown=24),
    "speaker": Clip(speaker),
    "kerb": Clip(kerb, cause=("--background", "old.png")),
    "tree": Clip(tree),
    "sunny": Clip(sunny),
    "door": Clip(door, frames=90, shown=9),
    "pan": Clip(pan, cause=("--camera", "fixed")),
    "night": Clip(night, frames=320, crf=26),
}


def film(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Write NAME.mp4, empty.png and old.png here, and return the frames and their true masks."""
    clip, random = CLIPS[name], np.random.default_rng(2)
    pictures, truths = map(np.array, zip(*map(clip.draw, range(clip.frames)), strict=True))
    noise = NOISE * random.standard_normal(pictures.shape, np.float32)
    frames = (pictures + noise).round().clip(0, 255).astype(np.uint8)
    with av.open(f"{name}.mp4", "w") as file:
        options = {"crf": str(clip.crf), "g": str(2 * RATE), "preset": "veryfast", "threads": "1"}
        stream = file.add_stream("libx264", RATE, options, width=WIDTH, height=HEIGHT)
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "bgr24")))
        file.mux(stream.encode())
    for file_name, still in (
        ("empty.png", street()),
        ("old.png", painted(street(), car(90), BLUE)[0]),
    ):
        cv2.imwrite(file_name, still.round().clip(0, 255).astype(np.uint8))
    return frames, truths


def commands() -> dict[str, list[str]]:
    """Read the page's commands: for each clip, the arguments that follow `bgsub`."""
    page = (DOCS / "troubleshooting.md").read_text("utf-8")
    lines = [shlex.split(block)[1:] for block in re.findall(r"```sh\n(.*?)```", page, re.DOTALL)]
    return {Path(words[1]).stem: words for words in lines}


class Found(NamedTuple):
    masks: np.ndarray  # True for foreground
    events: list[range]


def find(name: str, words: list[str]) -> Found:
    """Run bgsub with these arguments, and read back its masks and events."""
    outputs = ["-o", f"{name}-masks.mkv", "--events", "found.csv", "--overwrite", "--quiet"]
    if code := bgsub([*words, *outputs]):
        raise SystemExit(code)
    with av.open(f"{name}-masks.mkv") as file:
        masks = np.array([frame.to_ndarray(format="gray") for frame in file.decode(video=0)])
    return Found(masks == 255, events_in("found.csv"))


def events_in(table: str) -> list[range]:
    rows = csv.DictReader(Path(table).read_text().splitlines())
    return [range(int(row["first_frame"]), int(row["last_frame"]) + 1) for row in rows]


def before_and_after(name: str) -> tuple[Found, Found]:
    """Run a filmed clip so that it shows its symptom, and then with the page's command."""
    return find(name, ["run", f"{name}.mp4", *CLIPS[name].cause]), find(name, commands()[name])


def timeline(found: Found) -> np.ndarray:
    """Plot the foreground's area over time, above a bar for each event."""
    panel = np.zeros((HEIGHT, WIDTH, 3), np.uint8)
    areas, step = found.masks.sum(axis=(1, 2)), WIDTH / len(found.masks)
    curve = np.c_[step * np.arange(len(areas)), 105 - 90 * areas / areas.max()]
    cv2.polylines(panel, [curve.astype(np.int32)], False, (255, 255, 255), 1, cv2.LINE_AA)
    for event in found.events:
        panel[114:126, round(step * event.start) : round(step * event.stop)] = 0, 150, 255
    return panel


def captioned(panel: np.ndarray, caption: str) -> np.ndarray:
    framed = cv2.copyMakeBorder(panel, 22, 3, 3, 3, cv2.BORDER_CONSTANT, value=(255, 255, 255))
    cv2.putText(framed, caption, (3, 15), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (0, 0, 0), 1, cv2.LINE_AA)
    return framed


def picture_of(name: str) -> np.ndarray:
    """Put a frame of the clip beside the result with the symptom, and the result without it."""
    frames, truths = film(name)
    before, after = before_and_after(name)
    shown = CLIPS[name].shown or (before.masks != truths).sum(axis=(1, 2)).argmax()
    panels = {"frame": frames[shown]}
    if "old.png" in CLIPS[name].cause:
        panels = {"old.png": cv2.imread("old.png"), **panels}
    for caption, found in ("before", before), ("after", after):
        mask = cv2.cvtColor(found.masks[shown] * np.uint8(255), cv2.COLOR_GRAY2BGR)
        panels[caption] = timeline(found) if name == "door" else mask
    return cv2.hconcat([captioned(panel, caption) for caption, panel in panels.items()])


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    page = (DOCS / "troubleshooting.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for path, name in re.findall(r"\((pictures/trouble-(\w+)\.png)\)", page):
            cv2.imwrite(str(DOCS / path), picture_of(name), [cv2.IMWRITE_PNG_COMPRESSION, 9])


if __name__ == "__main__":
    main()
