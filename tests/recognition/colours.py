"""A detector that knows objects by their colours, and a yard through which such objects move."""

from typing import NamedTuple

import cv2
import numpy as np
from exports.given import run_given
from media_clips import encode
from visit_clips import HEIGHT, WIDTH, yard

from bgsub.exports.delivery import Delivery
from bgsub.exports.sink import Receiver
from bgsub.jobs import run as job
from bgsub.measure.masked import Masked
from bgsub.media import Frame
from bgsub.recognition import Labeller
from bgsub.recognition.detections import Detection

RATE = 10
COLOURS = {"person": (0, 0, 255), "vehicle": (255, 0, 0), "animal": (0, 255, 0)}
PLAIN = (255, 255, 255)


class Actor(NamedTuple):
    """A square that moves right. One that is not `foreground` is part of the scene."""

    label: str | None
    frames: range
    top: int = 10
    side: int = 20
    left: int = 4
    speed: float = 4
    foreground: bool = True


# A person, a vehicle, something else, and then a small person with a large vehicle.
VISITS = [
    Actor("person", range(2, 14)),
    Actor("vehicle", range(40, 52), side=30),
    Actor(None, range(80, 92)),
    Actor("person", range(120, 132)),
    Actor("vehicle", range(120, 132), top=60, side=40),
]


def draw(actors, index):
    pixels, mask = yard(), np.zeros((HEIGHT, WIDTH), np.uint8)
    for label, frames, top, side, left, speed, foreground in actors:
        if index in frames:
            x = left + round(speed * (index - frames.start))
            pixels[top : top + side, x : x + side] = COLOURS.get(label, PLAIN)
            mask[top : top + side, x : x + side] = 255 * foreground
    return pixels, mask


class ColourDetector:
    def __init__(self, score=0.9):
        self.score, self.calls = score, 0

    def __call__(self, picture):
        assert picture.shape[0] == picture.shape[1] and picture.dtype == np.uint8
        self.calls += 1
        return [
            Detection(label, self.score, x, y, x + width, y + height)
            for label, colour in COLOURS.items()
            for x, y, width, height, _ in cv2.connectedComponentsWithStats(
                cv2.inRange(picture, colour, colour)
            )[2][1:].tolist()
        ]


def save(path, actors=VISITS, count=135):
    frames = [draw(actors, index)[0] for index in range(count)]
    return encode(path, frames, "ffv1", "bgr0", rate=RATE)


def run_labelled(source, names, actors=VISITS, **settings):
    """A run with the true masks and the `ColourDetector`."""
    real, job.load_detector = job.load_detector, lambda *_: ColourDetector()
    try:
        return run_given(source, names, lambda index: draw(actors, index)[1], **settings)
    finally:
        job.load_detector = real


class Listener(Receiver):
    """Notes each piece of news with the time of the last frame before it."""

    needs_activity = True

    def __init__(self):
        self.news, self.frames = [], []

    def add(self, masked):
        self.frames.append(masked)

    def announce(self, news):
        self.news.append((self.frames[-1].frame.seconds if self.frames else 0, news))


def deliver(actors, count, detector, settings, *, rate=RATE, real_time=False, after=None):
    """Return the listener, and the finished delivery. `after` hears each frame's number."""
    listener, labeller = Listener(), Labeller(detector, settings, real_time=real_time)
    with Delivery([listener], settings, depth=0, labeller=labeller) as delivery:
        for index in range(count):
            pixels, mask = draw(actors, index)
            delivery.add(Masked(Frame(pixels, index, index / rate), mask), (index + 1) / rate)
            if after:
                after(index, labeller)
        delivery.finish()
    return listener, delivery
