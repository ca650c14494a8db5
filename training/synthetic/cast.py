"""The foreground objects of a scene, and their paths."""

from typing import NamedTuple

import numpy as np

from training.synthetic.figures import figure
from training.synthetic.rng import Rng


class Actor(NamedTuple):
    """A moving object: its sprites, and its position, scale and rotation in each frame."""

    poses: list[np.ndarray]
    # For each frame:
    places: np.ndarray  # (x, y) of its middle; not a number while it is absent
    zooms: np.ndarray
    turns: np.ndarray
    steps: np.ndarray  # which pose


def palette_for(rng: Rng, ground: np.ndarray) -> list[np.ndarray]:
    """Return BGR colours for a figure's five parts. Some are close to the scene's own."""
    palette = [rng.colour(1.3) for _ in range(5)]
    if rng.chance(0.12):  # paint, or a toy
        palette[0] = rng.random.beta(0.5, 0.5, 3).astype(np.float32) * 255
    if rng.chance(0.6):
        palette[2] = np.float32([0.65, 0.78, 1]) * rng.between(90, 230)  # skin, or a lamp
    if rng.chance(0.7):
        palette[3] = rng.colour(0.3) * rng.between(0.1, 0.4)
    if rng.chance(0.25):
        palette = [palette[0] * rng.between(0.85, 1.15) for _ in palette]
    if rng.chance(0.2):  # as dark as a shadow, and of no other colour
        return [ground.mean(axis=(1, 2)) * rng.between(0.1, 0.65)] * 5
    hiding = rng.pick({0: 5, 0.3: 2, 1: 0.5})
    for part in range(5):
        if rng.chance(hiding):
            behind = ground[:, rng.count(0, ground.shape[1] - 1), rng.count(0, ground.shape[2] - 1)]
            palette[part] = behind * rng.scale(1.1, 1.7) ** rng.sign()
    return palette


def _progress(rng: Rng, times: np.ndarray, moment: float, stops: float) -> np.ndarray:
    """Return the seconds walked since `moment`, with a long halt there at probability `stops`."""
    if not rng.chance(stops):
        return times - moment
    before, after = (times[-1] * rng.pick({rng.between(0, 0.5): 5, 2: 1.5}) for _ in range(2))
    if before > moment and after > times[-1] - moment:
        after = (times[-1] - moment) * rng.between(0, 0.9)
    return np.minimum(times - moment + before, 0) + np.maximum(times - moment - after, 0)


def _walk(
    rng: Rng,
    times: np.ndarray,
    poses: list[np.ndarray],
    shape: tuple[int, ...],
    heading: float,
    speed: float,
    stops: float,
    spot: np.ndarray,
    depth: float,
) -> Actor:
    """Return an actor that passes `spot` on a roughly straight path, scaled for perspective."""
    height = len(poses[0])
    progress = _progress(rng, times, rng.between(0.05, 1.05) * times[-1], stops)
    places = spot + progress[:, None] * speed * np.array([np.cos(heading), np.sin(heading)])
    stray, fidget = rng.between(0, 0.15) * height, rng.pick({0: 1, rng.scale(0.005, 0.08): 1})
    for axis in range(2):
        places[:, axis] += rng.wave(progress, rng.scale(2, 9)) * stray
        places[:, axis] += rng.wave(times, rng.scale(1.5, 8)) * fidget * height / (1 + 2 * axis)
    zooms = np.exp(depth * (places[:, 1] - spot[1]) / shape[0]).clip(0.45, 1.8)
    turns = rng.wave(times, 4) * fidget + rng.pick({0: 4, rng.random.normal(0, 0.4): 1})
    paces = progress * speed / height * 9 + rng.between(0, 6)
    return Actor(poses, places, zooms, turns, abs(paces.astype(int) % 6 - 3) % len(poses))


def passers(rng: Rng, ground: np.ndarray, times: np.ndarray, plain: bool) -> list[Actor]:
    """Return people, vehicles and animals that pass through, stop, or are there from the start."""
    shape, actors = ground.shape[1:], []
    size, depth = rng.pick({rng.scale(9, 45): 1, rng.between(35, 220): 1}), rng.between(0, 1.2)
    count = min(rng.pick({1: 3, 2: 3, 4: 3, 8: 2}), int(450 / size))
    probability = {
        "walker": 5,
        "vehicle": 2,
        "animal": 1,
        "thing": 3 + 9 * plain,
        "thicket": 0.6 * (size > 50),
    }
    for _ in range(count):
        kind = rng.pick(probability)
        height = size * rng.scale(0.6, 1.4) * (1 if kind in ("walker", "thicket") else 0.55)
        heading = (
            rng.random.normal(0, 0.25) + np.pi * rng.count(0, 1)
            if rng.chance(0.6)
            else rng.between(0, 7)
        )
        # From a few cells in the whole video to a crossing in a few frames.
        crossings = (
            rng.scale(0.04, 1) if rng.chance(0.55 if times[-1] < 4 else 0.08) else rng.scale(1.2, 9)
        )
        speed = crossings * (shape[1] + height) / times[-1]
        spot = rng.random.uniform(0.1, 0.9, 2) * shape[::-1]
        poses = figure(rng, kind, height, palette_for(rng, ground), plain)
        actor = _walk(rng, times, poses, shape, heading, speed, 0.5, spot, depth)
        if kind == "thing" and rng.chance(0.3):  # put down, or taken away
            actor.places[:], actor.zooms[:], actor.turns[:] = spot, 1, 0
            actor.places[rng.switch(times) < 0.5] = np.nan
        actors.append(actor)
    return actors


def drifters(rng: Rng, ground: np.ndarray, times: np.ndarray, plain: bool) -> list[Actor]:
    """Return distant, slow objects that stay in view throughout a short clip."""
    shape, actors = ground.shape[1:], []
    kind = rng.pick({"walker": 4, "boat": 3, "vehicle": 2.5, "animal": 1, "thing": 1.5})
    size, heading = rng.scale(13, 75) * (1 if kind == "walker" else 0.7), rng.between(0, 7)
    pace, crowded = rng.scale(4, 70), kind in ("walker", "vehicle") and rng.chance(0.5)
    for _ in range(rng.count(3, 3 + int(150 / size)) if crowded else rng.count(1, 2)):
        spot = rng.random.uniform(0.15, 0.85, 2) * shape[::-1]
        poses = figure(rng, kind, size * rng.scale(0.7, 1.3), palette_for(rng, ground), plain)
        bearing = heading * (kind != "boat") + rng.random.normal(0, 0.2) + np.pi * rng.chance(0.3)
        speed = pace * rng.scale(0.7, 1.4)
        actors.append(_walk(rng, times, poses, shape, bearing, speed, 0.05, spot, 0.5))
    return actors


def lingerers(
    rng: Rng, ground: np.ndarray, times: np.ndarray, plain: bool, arriving: float = 0.9
) -> list[Actor]:
    """Return objects that move to and fro near the lens, and may hide nearly all the scene.

    `arriving` is the probability that one comes in from the side after the start.
    """
    shape, actors = np.array(ground.shape[:0:-1]), []
    kind = rng.pick(
        {"walker": 5, "thing": 2.5 + 4 * plain, "thicket": 2.5 + 3 * plain, "vehicle": 0.7}
    )
    for _ in range(rng.count(1, 3)):
        height = rng.between(90, 330) if kind == "walker" else rng.between(50, 230)
        period, reach = (
            rng.scale(0.15, 1.5) * times[-1],
            rng.between(0.05, 0.4) + 0.15 * (kind == "thicket"),
        )
        places = np.stack(
            [
                rng.wave(times, period) * reach * each
                for each in (1, 0.1 if kind == "walker" else 0.7)
            ],
            1,
        )
        places = shape * (places + rng.random.uniform(0.2, 0.8, 2)) + (
            0,
            max(height - shape[1], 0) / 2 * (kind == "walker"),
        )
        early = (rng.between(0.1, 0.6) - times / times[-1]).clip(0) * rng.scale(8, 25)
        places[:, 0] += rng.sign() * early * shape[0] * rng.chance(arriving)
        poses = figure(rng, kind, height, palette_for(rng, ground), plain)
        steps = abs((times / period * 9).astype(int) % 6 - 3) % len(poses)
        actors.append(
            Actor(poses, places, np.ones(len(times)), rng.wave(times, period) * 0.1, steps)
        )
    return actors


def traffic(rng: Rng, ground: np.ndarray, times: np.ndarray, plain: bool) -> list[Actor]:
    """Return vehicles or walkers in lanes, from sparse to never empty."""
    shape, kind = ground.shape[1:], rng.pick({"vehicle": 3, "walker": 2, "thing": 0.7})
    height, depth, heading = rng.scale(5, 55), rng.between(0, 1.6), rng.between(0, 7)
    figures = [
        figure(rng, kind, height * rng.scale(0.8, 1.3), palette_for(rng, ground), plain)
        for _ in range(7)
    ]
    crossings = rng.scale(0.6, 7)
    lanes = rng.random.uniform(0.2, 0.8, (rng.count(1, 4), 2)) * shape[::-1]
    actors = []
    for number in range(int(min(rng.scale(1.5, 150 / height**0.9) * (1 + crossings), 50))):
        lane = number % len(lanes)
        speed = crossings * shape[1] / times[-1] * rng.between(0.85, 1.15)
        spot = lanes[lane] + rng.random.normal(0, height * (0.5 if kind == "walker" else 0.1), 2)
        poses = figures[rng.count(0, len(figures) - 1)]
        actors.append(
            _walk(rng, times, poses, shape, heading + np.pi * (lane > 1), speed, 0.02, spot, depth)
        )
    return actors


def roamers(
    rng: Rng, ground: np.ndarray, times: np.ndarray, plain: bool, least: float
) -> list[Actor]:
    """Return small wandering objects: animals seen from above, insects, bats or meteors."""
    shape, height = ground.shape[1:], rng.scale(least, 6 if rng.chance(0.35) else 25)
    kind = rng.pick({"thing": 3, "animal": 3 * (height > 5), "streak": 0.7})
    height = max(height, rng.scale(5, 20)) if kind == "streak" else height
    palette, actors = palette_for(rng, ground), []
    if rng.chance(0.6):
        palette = [
            ground.mean(axis=(1, 2))
            * rng.pick({rng.between(0.1, 0.8): 2, rng.between(1.3, 2.5): 1})
        ] * 5
    stays, pace = rng.chance(0.6) and kind != "streak", rng.scale(0.1, 2) * times[-1]
    for _ in range(int(rng.scale(1, 9))):
        progress = _progress(rng, times, rng.between(0, times[-1]), 0.55)
        places = np.stack(
            [side * (0.5 + 0.22 * rng.wave(progress, 2 * pace)) for side in shape[::-1]], 1
        )
        turns = np.arctan2(*np.gradient(places, axis=0).T[::-1])
        if not stays:
            places[abs(times - rng.between(0, times[-1])) > rng.between(0.03, 0.3) * times[-1]] = (
                np.nan
            )
        poses = figure(rng, kind, height * rng.between(1, 1.3), palette, plain)
        actors.append(
            Actor(poses, places, np.ones(len(times)), turns, np.arange(len(times)) % len(poses))
        )
    return actors


def sleepers(rng: Rng, ground: np.ndarray, times: np.ndarray, plain: bool) -> list[Actor]:
    """Return plain animals that rest for most of a video, and dart from place to place."""
    shape, height, actors = np.array(ground.shape[:0:-1]), rng.scale(4, 28), []
    shade = rng.pick({rng.between(0.1, 0.75): 3, rng.between(1.3, 2.2): 1})
    palette, kind = [ground.mean(axis=(1, 2)) * shade] * 5, rng.pick({"thing": 3, "animal": 1})
    for _ in range(int(rng.scale(1, 7))):
        starts, lasts = rng.random.uniform(-0.1, 1, rng.count(1, 3)), rng.scale(0.05, 0.35)
        progress = ((times[:, None] / times[-1] - starts) / lasts).clip(0, 1).sum(axis=1)
        course = np.stack([rng.wave(progress, rng.scale(2, 6)) for _ in "xy"], 1)
        turns = rng.between(0, 7) + rng.wave(progress, 4)
        poses = figure(rng, kind, height * rng.between(1, 1.3), palette, plain)
        steps = (progress * 20).astype(int) % len(poses)
        actors.append(Actor(poses, shape * (0.5 + 0.2 * course), np.ones(len(times)), turns, steps))
    return actors


def followed(rng: Rng, ground: np.ndarray, times: np.ndarray, middles: np.ndarray) -> Actor:
    """Return an object that a moving camera keeps in view."""
    kind = rng.pick({"walker": 4, "vehicle": 3, "animal": 1, "boat": 0.7, "thing": 1})
    height = rng.scale(18, 170) * (1 if kind == "walker" else 0.55)
    poses = figure(rng, kind, height, palette_for(rng, ground))
    sway = np.stack([rng.wave(times, 2 * times[-1]) * reach for reach in (30, 10)], axis=1)
    steps = abs((times * rng.between(4, 12)).astype(int) % 6 - 3) % len(poses)
    return Actor(
        poses,
        middles + sway + rng.random.normal(0, (45, 15)),
        np.ones(len(times)),
        0 * times,
        steps,
    )
