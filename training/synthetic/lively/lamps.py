"""Lamps that blink: signals, beacons, strings of bulbs and signs."""

import cv2
import numpy as np

from training.synthetic.lively.effect import Effect, bgr
from training.synthetic.rng import Rng, Shape
from training.synthetic.surfaces import blurred, lay

# White, warm white, red, amber, green and blue, as BGR, with their relative frequencies.
_COLOURS = {
    (1, 1, 1): 2,
    (0.5, 0.85, 1): 2,
    (0.1, 0.12, 1): 3,
    (0.06, 0.55, 1): 2,
    (0.4, 1, 0.1): 1.5,
    (1, 0.35, 0.1): 1.5,
}


def _circuits(rng: Rng, shape: Shape) -> np.ndarray:
    """Draw the lamps of one fitting, as a cover for each group that is switched together."""
    kind = rng.pick({"beacon": 3, "signal": 2, "string": 2, "sign": 2})
    canvases = np.zeros((1 if kind == "beacon" else rng.count(2, 3), *shape), np.uint8)
    start = rng.random.uniform(0.1, 0.8, 2) * shape[::-1]
    if kind == "sign":
        size, width = rng.scale(0.35, 1.1), rng.count(1, 2)
        for line, canvas in enumerate(canvases):
            word = "".join(map(chr, rng.random.integers(ord("A"), ord("Z") + 1, rng.count(2, 5))))
            corner = (start + (-20, 26 * size * line)).astype(int).tolist()
            cv2.putText(canvas, word, corner, 0, size, 255, width, cv2.LINE_AA)
    else:
        radius = rng.scale(0.7, 2.5) if kind == "string" else rng.scale(1, 9)
        count = rng.count(8, 30) if kind == "string" else len(canvases)
        turn = rng.random.normal(0, 0.4) if kind == "string" else np.pi / 2 * rng.count(0, 1)
        step = np.array([np.cos(turn), np.sin(turn)]) * radius * rng.between(2.6, 5)
        sag = rng.between(0, 20) * (kind == "string")
        for number in range(count):
            place = start + (number - count // 2) * step + (0, sag * np.sin(np.pi * number / count))
            centre, canvas = (place * 16).astype(int).tolist(), canvases[number % len(canvases)]
            cv2.circle(canvas, centre, int(radius * 16), 255, -1, cv2.LINE_AA, 4)
    return canvases / np.float32(255)


def _courses(rng: Rng, times: np.ndarray, count: int) -> np.ndarray:
    """Return the brightness of `count` circuits in each frame, from 0 to 1."""
    kind = rng.pick({"in turn": 3, "flash": 3, "pulse": 1.5, "faulty": 1.5})
    period = min(rng.scale(0.3, 6), times[-1] * 0.7)
    phases = (times / period + np.arange(count)[:, None] / count + rng.between(0, 1)) % 1
    if kind == "pulse":  # or a mirror that turns
        return np.sin(np.pi * phases) ** rng.scale(2, 16)
    if kind == "faulty":
        return 1.0 * (rng.random.random(phases.shape) < rng.between(0.08, 0.92))
    return 1.0 * (phases < (rng.between(0.06, 0.3) if kind == "flash" else 1 / max(count, 2)))


def blinking_lamps(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make blinking lamps, each with an overexposed core, a halo and a pool of coloured light."""
    shape = ground.shape[1:]
    ground *= rng.pick({rng.scale(0.1, 0.5): 2, 1: 1})
    housing, cores, halos, pools, courses = np.zeros(shape, np.float32), [], [], [], []
    for _ in range(rng.count(1, 3)):
        circuits = _circuits(rng, shape)
        rim = np.ones((rng.pick({1: 1, 3: 2, 5: 1}),) * 2)
        housing = np.maximum(housing, cv2.dilate(circuits.max(axis=0), rim))
        courses += list(_courses(rng, times, len(circuits)))
        power, bloom, spill = rng.scale(180, 1200), rng.scale(1.5, 8), rng.scale(8, 40)
        glare, gain = rng.scale(15, 170), rng.pick({0: 1, rng.scale(0.2, 2.5): 2})
        for circuit in circuits:
            colour = bgr(*rng.pick(_COLOURS))
            halo, pool = blurred(circuit, bloom), blurred(circuit, spill)
            cores.append((colour * circuit * power).clip(0, 270))
            halos.append(colour * halo * glare / (halo.max() + 1e-6))
            pools.append(colour * pool * gain / (pool.max() + 1e-6))
    levels, unlit = np.float32(courses).T, rng.colour(0.3)[:, None, None] * rng.between(0.1, 0.4)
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
