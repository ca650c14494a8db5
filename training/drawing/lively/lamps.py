"""Lamps that blink: signals, beacons, strings of bulbs and signs."""

import cv2
import numpy as np

from training.drawing.dice import Dice, Shape
from training.drawing.lively.effect import Effect, bgr
from training.drawing.surfaces import blurred, lay

# White, warm white, red, amber, green and blue, as BGR, with their odds.
_COLOURS = {
    (1, 1, 1): 2,
    (0.5, 0.85, 1): 2,
    (0.1, 0.12, 1): 3,
    (0.06, 0.55, 1): 2,
    (0.4, 1, 0.1): 1.5,
    (1, 0.35, 0.1): 1.5,
}


def _circuits(dice: Dice, shape: Shape) -> np.ndarray:
    """Draw the lamps of one fitting, as a cover for each group that is switched together."""
    kind = dice.pick({"beacon": 3, "signal": 2, "string": 2, "sign": 2})
    canvases = np.zeros((1 if kind == "beacon" else dice.count(2, 3), *shape), np.uint8)
    start = dice.random.uniform(0.1, 0.8, 2) * shape[::-1]
    if kind == "sign":
        size, width = dice.scale(0.35, 1.1), dice.count(1, 2)
        for line, canvas in enumerate(canvases):
            word = "".join(map(chr, dice.random.integers(ord("A"), ord("Z") + 1, dice.count(2, 5))))
            corner = (start + (-20, 26 * size * line)).astype(int).tolist()
            cv2.putText(canvas, word, corner, 0, size, 255, width, cv2.LINE_AA)
    else:
        radius = dice.scale(0.7, 2.5) if kind == "string" else dice.scale(1, 9)
        count = dice.count(8, 30) if kind == "string" else len(canvases)
        turn = dice.random.normal(0, 0.4) if kind == "string" else np.pi / 2 * dice.count(0, 1)
        step = np.array([np.cos(turn), np.sin(turn)]) * radius * dice.between(2.6, 5)
        sag = dice.between(0, 20) * (kind == "string")
        for number in range(count):
            place = start + (number - count // 2) * step + (0, sag * np.sin(np.pi * number / count))
            centre, canvas = (place * 16).astype(int).tolist(), canvases[number % len(canvases)]
            cv2.circle(canvas, centre, int(radius * 16), 255, -1, cv2.LINE_AA, 4)
    return canvases / np.float32(255)


def _courses(dice: Dice, times: np.ndarray, count: int) -> np.ndarray:
    """Return the brightness of `count` circuits in each frame, from 0 to 1."""
    kind = dice.pick({"in turn": 3, "flash": 3, "pulse": 1.5, "faulty": 1.5})
    period = min(dice.scale(0.3, 6), times[-1] * 0.7)
    phases = (times / period + np.arange(count)[:, None] / count + dice.between(0, 1)) % 1
    if kind == "pulse":  # or a mirror that turns
        return np.sin(np.pi * phases) ** dice.scale(2, 16)
    if kind == "faulty":
        return 1.0 * (dice.random.random(phases.shape) < dice.between(0.08, 0.92))
    return 1.0 * (phases < (dice.between(0.06, 0.3) if kind == "flash" else 1 / max(count, 2)))


def blinking_lamps(dice: Dice, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Each has a core that burns out to white, and a halo and a pool of light in its colour."""
    shape = ground.shape[1:]
    ground *= dice.pick({dice.scale(0.1, 0.5): 2, 1: 1})
    housing, cores, halos, pools, courses = np.zeros(shape, np.float32), [], [], [], []
    for _ in range(dice.count(1, 3)):
        circuits = _circuits(dice, shape)
        rim = np.ones((dice.pick({1: 1, 3: 2, 5: 1}),) * 2)
        housing = np.maximum(housing, cv2.dilate(circuits.max(axis=0), rim))
        courses += list(_courses(dice, times, len(circuits)))
        power, bloom, spill = dice.scale(180, 1200), dice.scale(1.5, 8), dice.scale(8, 40)
        glare, gain = dice.scale(15, 170), dice.pick({0: 1, dice.scale(0.2, 2.5): 2})
        for circuit in circuits:
            colour = bgr(*dice.pick(_COLOURS))
            halo, pool = blurred(circuit, bloom), blurred(circuit, spill)
            cores.append((colour * circuit * power).clip(0, 270))
            halos.append(colour * halo * glare / (halo.max() + 1e-6))
            pools.append(colour * pool * gain / (pool.max() + 1e-6))
    levels, unlit = np.float32(courses).T, dice.colour(0.3)[:, None, None] * dice.between(0.1, 0.4)
    cores, halos, pools = map(np.float32, (cores, halos, pools))

    def lamps(picture: np.ndarray, index: int) -> np.ndarray:
        lay(picture, housing, unlit)
        picture += np.tensordot(levels[index], cores, 1)
        return housing

    def light(picture: np.ndarray, index: int) -> float:
        halo, pool = (np.tensordot(levels[index], each, 1) for each in (halos, pools))
        picture += (260 - picture).clip(0) * (1 - np.exp(-(halo + pool * picture) / 200))
        return 0.0

    return Effect(among=lamps, before=light)
