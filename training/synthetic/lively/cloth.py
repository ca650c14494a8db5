"""Cloth that is held along one edge: flags, washing and curtains."""

import cv2
import numpy as np

from training.synthetic.lively.effect import Effect, Layer, around, lay_layer, turbulence
from training.synthetic.rng import Rng, Shape
from training.synthetic.shapes import flat_colour
from training.synthetic.surfaces import lay, outline, surface

_PRINT = 48  # the side of a cloth's picture


def _print(rng: Rng, bold: bool) -> np.ndarray:
    """Draw a cloth's pattern, as (rows, columns, 4). A `bold` one has stripes and emblems."""
    shape = _PRINT, _PRINT
    fabric = surface(rng, shape).astype(np.float32)
    if bold:
        colours = np.array([rng.colour(2.5) * 0.3 + flat_colour(rng) * 0.7 for _ in range(3)])
        stripes = np.arange(_PRINT) * rng.pick({1: 2, 2: 2, 3: 4, 9: 1}) // _PRINT
        fabric[:] = colours[stripes % rng.count(2, 3)].T[:, :, None]
        fabric = fabric.swapaxes(1, 2).copy() if rng.chance(0.3) else fabric
        for _ in range(rng.pick({0: 3, 1: 2, 3: 1})):
            lay(fabric, outline(rng, shape, rng.scale(8, 30)), flat_colour(rng)[:, None, None])
    return cv2.merge([*fabric, np.ones(shape, np.float32)])


def _drape(
    picture: np.ndarray, fabric: np.ndarray, u: np.ndarray, v: np.ndarray, light: np.ndarray
) -> np.ndarray:
    """Paint `fabric` where `u` and `v` are from 0 to 1, and return its opacity."""
    u, v = (np.asarray(each * _PRINT - 0.5, np.float32) for each in np.broadcast_arrays(u, v))
    return lay_layer(picture, cv2.remap(fabric, u, v, cv2.INTER_LINEAR), light)


def _flag(rng: Rng, shape: Shape, times: np.ndarray, length: float, hangs: bool) -> Layer:
    """Return the layer of a flag. Its waves grow towards the free end, which sinks in a lull."""
    shape = shape[::-1] if hangs else shape  # washing is a flag on its side
    width, direction = length * rng.between(0.45, 0.9), 1 if hangs else rng.sign()
    held = (0.5 - direction * rng.between(0, 0.42)) * shape[1], rng.between(0.15, 0.7) * shape[0]
    back, ahead = (2, 1.2 * length)[::direction]
    box, x, y = around(shape, *held, (back, width / 2 + length / 2, ahead, width / 2 + length))
    x, fabric = x * direction, _print(rng, bold=rng.chance(0.4 if hangs else 0.9))
    pole = (1.5 - abs(np.arange(shape[1], dtype="f4") - held[0])).clip(0, 1) * (
        np.arange(shape[0])[:, None] > (-1 if hangs else held[1] - width / 2 - 3)
    )
    metal, creases = rng.colour(0.2)[:, None, None], turbulence(rng, rng.between(0, 0.3))
    gusts = np.tanh(rng.wave(times, rng.scale(1.5, 10))) / 2 + 0.5
    slack = rng.between(0.1, 0.9) * (1 - gusts) ** 2
    sinks = slack * (not hangs) + rng.wave(times, rng.scale(0.6, 3)) * rng.between(0.03, 0.15)
    reaches = length * (1 - 0.5 * slack + 0.04 * rng.wave(times, 0.5))
    twists = np.exp(-abs(rng.wave(times, rng.scale(0.7, 4))) * rng.between(0.1, 0.6))
    waves, rate, skew = rng.between(1, 2.8), rng.scale(0.7, 4), rng.between(-0.8, 0.8)
    swing, relief = rng.between(0.02, 0.09), rng.between(0.08, 0.3)

    def paint(picture: np.ndarray, index: int) -> np.ndarray:
        picture = picture.swapaxes(1, 2) if hangs else picture
        gone, u = float(times[index]) * rate, x / float(reaches[index])
        free = u.clip(0, 1.2)
        v = (y - float(sinks[index]) * length * free**1.5) / width
        crease = creases(waves * (u + skew * v) - gone, 1.5 * v, gone / 2)
        phase = 2 * np.pi * (waves * (u + skew * v / 2) - gone)
        v = v + free * swing * (np.sin(phase) + 0.6 * crease) * length / width
        v = v / (1 + free * (float(twists[index]) - 1)).clip(0.15)
        light = np.exp(relief * free**0.5 * (np.cos(phase) + 1 - 2 * abs(crease)))
        opacity = pole.copy()
        lay(picture, pole, metal)
        cloth = _drape(picture[:, *box], fabric, u + free * swing * crease, v + 0.5, light)
        opacity[box] += cloth * (1 - opacity[box])
        return opacity.T if hangs else opacity

    return paint


def flags(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make flags on poles or washing on lines, from distant to filling most of the picture."""
    length, hangs = rng.between(18, 120), rng.chance(0.25)
    count = rng.count(1, 1 + int(min(80 / length, 2)))
    layers = [_flag(rng, ground.shape[1:], times, length, hangs) for _ in range(count)]

    def paint(picture: np.ndarray, index: int) -> np.ndarray:
        return 1 - np.prod([1 - layer(picture, index) for layer in layers], axis=0)

    return Effect(among=paint)


def curtain(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make a sheer or heavy curtain that hangs in folds and swings in a draught."""
    shape = ground.shape[1:]
    width, drop = rng.scale(35, 150), rng.between(0.55, 1.2) * shape[0]
    rail = rng.between(0.2, 0.8) * shape[1], rng.between(0, 0.15) * shape[0]
    box, x, y = around(shape, *rail, (width / 2 + 45, 0, width / 2 + 45, 1.2 * drop))
    if rng.chance(0.5):  # a bright window behind it
        window = (abs(x) < width * rng.between(0.3, 0.5)) & (y < drop * rng.between(0.6, 1))
        lay(ground[:, *box], window * rng.between(0.4, 1), 240 * rng.tint(0.08))
    fabric = _print(rng, bold=rng.chance(0.15))
    fabric *= rng.pick({1: 1, rng.between(0.55, 0.95): 1})
    folds, draught = turbulence(rng, rng.between(0, 0.5)), turbulence(rng, 0)
    pleats, relief = width / rng.scale(4, 16), rng.between(0.08, 0.35)
    rate, reach = rng.scale(0.2, 1.5), rng.scale(3, 20)
    swings, lifts = (np.tanh(rng.wave(times, rng.scale(1.5, 9))) for _ in range(2))

    def paint(picture: np.ndarray, index: int) -> np.ndarray:
        gone, v = float(times[index]) * rate, y / drop
        push = float(swings[index]) + 0.3 * draught(x / 90, v / 2 - gone / 3, gone)
        u = (x - reach * push * v.clip(0) ** 1.3) / width
        fold = folds(u * pleats, v / 2, gone / 3)
        v = v * (1 + reach / drop * (0.4 * float(lifts[index]) + 0.3 * push) + 0.01 * fold)
        opacity = np.zeros(shape, np.float32)
        opacity[box] = _drape(picture[:, *box], fabric, u + 0.5, v, np.exp(relief * fold))
        return opacity

    return Effect(among=paint)
