"""Drawn scenes of what people count and measure, each in as many versions as there are seeds.

    python scripts/counted_scenes.py [SEEDS]

It prints how many drawings of each kind give the right count or distance, on exact masks.
"""

import sys
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
from identity import identity

from bgsub._settings import Settings
from bgsub.exports.tracking import OnlineTracks
from bgsub.measure.masked import Masked
from bgsub.measure.paths.tallies import Tallier
from bgsub.measure.tracks import Linker
from bgsub.media import Frame
from bgsub.runtime.progress import Monitor

WIDTH, HEIGHT, RATE = 320, 240, 15
LINE = "gate=160,0 160,240"
PAINTS = [(30, 30, 200), (190, 60, 30), (20, 190, 230), (40, 150, 40), (35, 35, 35), (235,) * 3]
GLASS = (45, 42, 40)


class Drawing(NamedTuple):
    """`layers(index)` gives each thing's number and its painter, from the back to the front.

    A painter takes a canvas and a colour, or None for its own colours. Scenery has the number
    None, and what moves but is not to be tracked has -1.
    """

    frames: int
    layers: object
    crossings: int = 0
    objects: int | None = None
    distance: float = 0.0

    def draw(self, index, ground=None):
        """Return the picture, its mask, and the centre of what shows of each object."""
        pixels = np.full((HEIGHT, WIDTH, 3), 140, np.uint8) if ground is None else ground.copy()
        labels, numbers = np.zeros((HEIGHT, WIDTH), np.uint8), set()
        for number, paint in self.layers(index):
            paint(pixels, None)
            paint(labels, 0 if number is None else number + 2)
            numbers.add(number)
        centres = {}
        for number in numbers - {None, -1}:
            moments = cv2.moments((labels == number + 2).view(np.uint8))
            if area := moments["m00"]:
                centres[number] = moments["m10"] / area, moments["m01"] / area
        return pixels, cv2.compare(labels, 0, cv2.CMP_GT), centres


def block(left, top, width, height, colour):
    corners = (round(left), round(top)), (round(left) + width - 1, round(top) + height - 1)
    return lambda canvas, ink: cv2.rectangle(canvas, *corners, colour if ink is None else ink, -1)


def oval(centre, radii, angle, colour):
    shape = tuple(centre), (2 * radii[0], 2 * radii[1]), np.degrees(angle)
    return lambda canvas, ink: cv2.ellipse(canvas, shape, colour if ink is None else ink, -1)


def vehicle(x, y, length, height, colour):
    """Seen from the side, about its centre, with a window and two wheels."""
    left, top, wheel = x - length / 2, y - height / 2, (height / 8,) * 2
    parts = [
        block(left, top, length, height, colour),
        block(left + 0.72 * length, top + 0.1 * height, length // 4, height // 3, GLASS),
        *(oval((left + at * length, top + height), wheel, 0, GLASS) for at in (0.2, 0.8)),
    ]
    return lambda canvas, ink: [paint(canvas, ink) for paint in parts]


def traffic(vehicles, scenery=()):
    """Each vehicle is its y, length, height, colour and speed, and when it is on the line."""
    halves = [(WIDTH + each[1]) / 2 / abs(each[4]) for each in vehicles]
    first = min(each[5] - half for each, half in zip(vehicles, halves, strict=True)) - 5
    last = max(each[5] + half for each, half in zip(vehicles, halves, strict=True)) + 5

    def layers(index):
        for number, (y, length, height, colour, speed, when) in enumerate(vehicles):
            x = WIDTH / 2 + speed * (first + index - when)
            yield number, vehicle(x, y, length, height, colour)
        yield from ((None, each) for each in scenery)

    return Drawing(int(last - first), layers, crossings=len(vehicles))


def bus(seed):
    """A bus hides a car near the line. It mostly comes the other way, and else overtakes."""
    rng = np.random.default_rng(seed)
    paints = [PAINTS[at] for at in rng.choice(len(PAINTS), 2, replace=seed % 5 == 4)]
    way, speed = rng.choice([-1, 1]), rng.uniform(2.5, 4.5)
    other = speed + rng.uniform(3, 4) if seed % 3 == 2 else -rng.uniform(3, 5.5)
    car = 125, int(rng.integers(36, 52)), int(rng.integers(18, 26)), paints[0], way * speed, 0
    size = int(rng.integers(120, 160)), int(rng.integers(52, 66))
    return traffic([car, (132, *size, paints[1], way * other, rng.uniform(-8, 8))])


def posts(seed):
    """Cars pass behind a thin post, and behind a thick one that stands on the line."""
    rng = np.random.default_rng(seed)
    thin, thick = int(rng.integers(4, 11)), int(rng.integers(12, 28))
    wood = 50, 70, 100
    scenery = [
        block(rng.choice([70, 95, 225]), 0, thin, HEIGHT, wood),
        block(WIDTH / 2 - thick / 2, 0, thick, HEIGHT, wood),
    ]
    paints = rng.permutation(len(PAINTS))[:2]
    cars = [
        (144, int(rng.integers(50, 80)), 30, PAINTS[at], rng.choice([-1, 1]) * speed, 115 * turn)
        for turn, (at, speed) in enumerate(zip(paints, rng.uniform(3.5, 8, 2), strict=True))
    ]
    return traffic(cars, scenery)


def abreast(seed):
    """Two cars of unlike colours overlap by a quarter. One gains slowly, or overtakes."""
    rng = np.random.default_rng(seed)
    paints = [PAINTS[at] for at in rng.permutation(len(PAINTS))]
    way, speed = rng.choice([-1, 1]), rng.uniform(4, 7)
    gain = rng.choice([-1, 1]) * (rng.uniform(1, 2) if seed % 2 else rng.uniform(0.3, 0.7))
    length = int(rng.integers(48, 64))
    far = 132, length, 27, paints[0], way * speed, 0
    return traffic([far, (152, length, 27, paints[1], way * (speed + gain), rng.uniform(-2, 2))])


def wandering(rng, frames, margin=40):
    """A smooth path through the arena, as x + yj."""
    turns = np.arange(frames)[:, None] * rng.uniform(0.02, 0.05, 2) + rng.uniform(0, 7, 2)
    x, y = ((WIDTH, HEIGHT) / np.float64(2) - margin).reshape(2, 1) * np.sin(turns).T
    return WIDTH / 2 + x + (HEIGHT / 2 + y) * 1j


def mouse(path, index, colour, radii=(14, 8)):
    heading = np.angle(np.gradient(path)[index])
    return oval((path[index].real, path[index].imag), radii, heading, colour)


def hand(seed):
    """An arm puts a mouse into the arena, and later takes it out."""
    rng = np.random.default_rng(seed)
    reach, stay = int(rng.integers(15, 45)), int(rng.integers(90, 130))
    path = wandering(rng, stay)
    shoulders = [
        rng.choice([complex(x, -70), complex(x, HEIGHT + 70)]) for x in rng.uniform(60, 260, 2)
    ]
    glove, sleeve = rng.uniform(18, 28), int(rng.integers(24, 40))

    def arm(shoulder, target, share):
        tip = shoulder + share * (target - shoulder)
        ends = [(round(each.real), round(each.imag)) for each in (shoulder, tip)]
        return [
            lambda canvas, ink: cv2.line(canvas, *ends, PAINTS[5] if ink is None else ink, sleeve),
            oval(ends[1], (1.2 * glove, glove), np.angle(target - shoulder), (210, 130, 60)),
        ]

    def layers(index):
        since = index - 5 - reach
        if 0 <= since < stay:
            yield 0, mouse(path, since, PAINTS[4])
        for shoulder, at in zip(shoulders, (0, stay - 1), strict=True):
            if (share := 1 - abs(since - at) / reach) > 0:
                yield from ((-1, each) for each in arm(shoulder, path[at], share))

    # Nobody can know how far it went under the glove.
    drawing = Drawing(stay + 2 * reach + 10, layers, objects=1)
    shown = [at for at in range(stay) if drawing.draw(at + 5 + reach)[2]]
    return drawing._replace(distance=np.abs(np.diff(path[shown[0] : shown[-1] + 1])).sum())


def water_maze(seed):
    """A white rat swims in dark water. Ripples and glints come and go on its outline."""
    rng = np.random.default_rng(seed)
    path = wandering(rng, frames := 150, margin=60)
    rippled = np.convolve(rng.random(frames) < 0.25, [1, 1])[:frames] > 0
    away = 15 * np.exp(1j * rng.uniform(0, 7, frames))
    sizes, glints = rng.uniform((8, 3), (16, 7), (frames, 2)), rng.random(frames) < 0.25

    def layers(index):
        if rippled[index]:
            at, colour = path[index] + away[index], (200,) * 3 if glints[index] else (60, 55, 50)
            yield -1, oval((at.real, at.imag), sizes[index], np.angle(away[index]), colour)
        yield 0, mouse(path, index, PAINTS[5], (11, 6))

    return Drawing(frames, layers, objects=1, distance=np.abs(np.diff(path)).sum())


def shelter(seed, count=3):
    """Mice of different colours run under a roof, stay a while, and leave by any side."""
    rng = np.random.default_rng(seed)
    frames, roof = 300, complex(WIDTH, HEIGHT) / 2
    paths = []
    for _ in range(count):
        path = wandering(rng, frames)
        nearest = 20 + int(np.abs(path[20:200] - roof).argmin())
        # It is drawn to the roof as it passes, and waits there.
        path += (roof - path[nearest]) * np.exp(-(((np.arange(frames) - nearest) / 20) ** 2))
        paths.append(np.insert(path, nearest, [roof] * rng.integers(20, 90))[:frames])
    paints = [PAINTS[at] for at in rng.permutation(len(PAINTS))]

    def layers(index):
        yield from ((at, mouse(path, index, paints[at])) for at, path in enumerate(paths))
        yield None, block(roof.real - 34, roof.imag - 22, 68, 44, (95, 100, 100))

    return Drawing(frames, layers, objects=count)


class Outcome(NamedTuple):
    tracks: int
    crossings: int
    distance: float
    places: dict  # each frame's, by track
    estimated: set  # pairs of a frame and a track


def measure(masked_frames, objects=None, line=LINE, live=False):
    """Track as the command does, in a file or from the past alone."""
    settings = Settings(objects=objects, line=line)
    past, linker, frames = OnlineTracks(settings), None, []
    for masked in masked_frames:
        if live:
            frames += past.add(masked)[1]
        else:
            linker = linker or Linker(masked.mask.shape, settings.track_gap, objects)
            linker.add(masked.frame, masked.mask)
    frames += past.flush(Monitor()) if live else linker.link()
    tallier = Tallier([], settings)
    tallies = [tally for located in frames for tally in tallier.add(located)] + tallier.finish()
    places, estimated = defaultdict(dict), set()
    for located in frames:
        for track, _, place, is_estimate in located.sightings:
            places[located.frame][track] = place
            estimated.update([(located.frame, track)] * is_estimate)
    crossings = sum(tally.crossings.total() for tally in tallies)
    return Outcome(len(tallies), crossings, sum(t.distance for t in tallies), places, estimated)


def follow(drawing, live=False):
    """Return the outcome on exact masks, and each frame's true centres."""
    truth = {}

    def masked_frames():
        for index in range(drawing.frames):
            pixels, mask, truth[index] = drawing.draw(index)
            yield Masked(Frame(pixels, index, index / RATE), mask)

    return measure(masked_frames(), drawing.objects, live=live), truth


def is_right(drawing, live=False):
    outcome, truth = follow(drawing, live)
    if drawing.distance:
        return abs(outcome.distance / drawing.distance - 1) <= 0.1
    if drawing.objects:
        return identity(truth, outcome.places).idf1 >= 0.95
    return outcome.tracks == outcome.crossings == drawing.crossings


def main():
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    print(f"kind | right of {len(seeds)} in a file | and live")
    kinds = {kind.__name__: kind for kind in (bus, posts, abreast, hand, water_maze)}
    kinds |= {f"shelter, {count} mice": partial(shelter, count=count) for count in (2, 3, 5)}
    for name, kind in kinds.items():
        right = (sum(is_right(kind(seed), live) for seed in seeds) for live in (False, True))
        print(name, *right, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
