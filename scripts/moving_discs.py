"""Drawn discs on known paths, and a count of the tracker's mistakes on them.

python scripts/moving_discs.py
"""

from collections import defaultdict
from typing import NamedTuple

import cv2
import numpy as np

from bgsub.measure.tracks import Linker, Tracker
from bgsub.media import Frame

WIDTH, HEIGHT, RATE = 320, 240, 25


class Disc(NamedTuple):
    """`path` has a centre for each frame, which is NaN while the disc is not there."""

    path: np.ndarray
    radius: int = 10
    colour: tuple = (230, 230, 230)


class Score(NamedTuple):
    switches: int
    tracks: int
    found: float  # the share of the discs' appearances that have a row


def through(*stops, hidden=()):
    """A path from (frame, x, y) to (frame, x, y), in straight lines."""
    frames, xs, ys = zip(*stops, strict=True)
    at = np.arange(frames[-1] + 1)
    path = np.column_stack([np.interp(at, frames, side, left=np.nan) for side in (xs, ys)])
    path[list(hidden)] = np.nan
    return path


def centres_at(discs, index):
    there = ((number, disc) for number, disc in enumerate(discs) if index < len(disc.path))
    return {number: disc.path[index] for number, disc in there if disc.path[index][0] >= 0}


def draw(discs, index):
    pixels, mask = np.full((HEIGHT, WIDTH, 3), 90, np.uint8), np.zeros((HEIGHT, WIDTH), np.uint8)
    for number, centre in centres_at(discs, index).items():
        for canvas, colour in ((pixels, discs[number].colour), (mask, 255)):
            cv2.circle(canvas, np.rint(centre).astype(int), discs[number].radius, colour, -1)
    return pixels, mask


def follow(discs, spoil=lambda mask, index: None, gap=2.0, objects=None, whole=False):
    """For each frame, each track's centre: from the past alone, or linked as a `whole`."""
    tracker, linker = Tracker(gap, objects), Linker((HEIGHT, WIDTH), gap, objects)
    centres = defaultdict(dict)
    for index in range(max(len(disc.path) for disc in discs)):
        pixels, mask = draw(discs, index)
        spoil(mask, index)
        frame = Frame(pixels, index, index / RATE)
        if whole:
            linker.add(frame, mask)
        for track, age, place, _ in () if whole else tracker.follow(frame, mask).sightings:
            centres[index - age][track] = np.array(place[:2])
    for located in linker.link():
        centres[located.frame] = {
            each.track: np.array(each.place[:2]) for each in located.sightings
        }
    return centres


def score(discs, centres):
    """A switch is a disc whose number is not its last one. Discs that touch are not judged."""
    last, switches, found = {}, 0, []
    for index in range(max(len(disc.path) for disc in discs)):
        true = centres_at(discs, index)
        for number, centre in true.items():
            radius = discs[number].radius
            apart = (np.hypot(*(centre - at)) - discs[other].radius for other, at in true.items())
            if sum(distance < radius + 3 for distance in apart) > 1:
                continue
            near = {np.hypot(*(centre - at)): track for track, at in centres[index].items()}
            found.append(min(near, default=np.inf) <= radius)
            if found[-1]:
                switches += last.setdefault(number, near[min(near)]) != near[min(near)]
                last[number] = near[min(near)]
    return Score(switches, len(set().union(*centres.values())), float(np.mean(found)))


def bouncing(seed, count, frames=250, radius=8, speed=3.0):
    """Discs that pass through each other, turn slowly and bounce off the walls."""
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 7, (count, 1)) + rng.normal(0, 0.04, (count, frames)).cumsum(axis=1)
    steps = (
        speed * rng.uniform(0.5, 1.5, (count, 1, 1)) * np.dstack([np.cos(angles), np.sin(angles)])
    )
    return [Disc(path, radius) for path in _walled(rng, steps)]


def diffusing(seed, count, frames=150, radius=2, step=1.0):
    rng = np.random.default_rng(seed)
    return [Disc(path, radius) for path in _walled(rng, rng.normal(0, step, (count, frames, 2)))]


def _walled(rng, steps):
    room = np.array([WIDTH, HEIGHT]) - 30
    free = rng.uniform(0, room, (len(steps), 1, 2)) + steps.cumsum(axis=1)
    return 15 + room - np.abs(free % (2 * room) - room)


def meetings(discs):
    paths = np.array([disc.path for disc in discs])
    touching = np.linalg.norm(paths[:, None] - paths, axis=-1) <= 2 * discs[0].radius + 1
    return int((np.diff(touching.astype(int)) > 0).sum()) // 2


def main():
    scenes = {
        "6 alike, 3 pixels a frame": lambda seed: bouncing(seed, 6),
        "20 alike and tiny, 10 pixels a frame": lambda seed: bouncing(seed, 20, 100, 2, 10),
        "40 alike and tiny, on random walks": lambda seed: diffusing(seed, 40),
    }
    print("scene | objects | meetings | tracks and switches in a file | and live")
    for name, scene in scenes.items():
        counts = np.zeros(6, int)
        for discs in map(scene, range(10, 15)):
            file, live = (score(discs, follow(discs, whole=whole)) for whole in (True, False))
            counts += len(discs), meetings(discs), *file[1::-1], *live[1::-1]
        print(name, *counts, sep=" | ")


if __name__ == "__main__":
    main()
