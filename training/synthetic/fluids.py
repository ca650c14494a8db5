"""Water, clouds, smoke, rain and snow: patterns that travel and never repeat."""

from collections.abc import Callable

import cv2
import numpy as np
from scipy import fft

from training.synthetic.rng import Rng, Shape
from training.synthetic.surfaces import Painter, blurred, lay, outline


def waves(
    rng: Rng, shape: Shape, size: float, stretch: float, period: float, drift: float = 0.0
) -> Callable[[float], np.ndarray]:
    """Return a function from seconds to a complex wave field, whose parts have deviation 1.

    Its spectrum is centred on `size` cells, and long waves oscillate more slowly, as on deep water.
    It drifts about `drift` cells a second.
    """
    down, right = np.meshgrid(*map(fft.fftfreq, shape), indexing="ij", sparse=True)
    number = np.hypot(down, right * stretch) * 3 * size + 1e-6
    heading = np.cos(np.arctan2(down, right * stretch) - rng.between(0, 7))
    power = number**2 / (1 + number ** rng.between(5, 8)) * np.exp(heading * rng.between(0, 3))
    phases = np.exp(2j * np.pi * rng.random.random(shape))
    spectrum = (phases * np.sqrt(2 * power / power.sum())).astype(np.complex64)
    flow = rng.random.normal(0, drift, 2)
    rates = (2 * np.pi * (np.sqrt(number) / period + down * flow[0] + right * flow[1])).astype("f4")

    def at(seconds: float) -> np.ndarray:
        turn = rates * float(seconds)
        return fft.ifft2(spectrum * (np.cos(turn) + 1j * np.sin(turn)), norm="forward")

    return at


def water(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint ripples, swell, glitter and foam, on a lake or in a fountain."""
    shape = ground.shape[1:]
    rows, columns = np.indices(shape, np.float32)
    shore = shape[0] * rng.between(-0.7, 0.6) + columns * rng.random.normal(0, 0.1)
    area = (rows - shore).clip(0, 1).astype(np.float32)
    if rng.chance(0.15):
        area = blurred(outline(rng, shape, rng.scale(20, 90), boxy=0), rng.scale(1, 6))
    colour = np.float32([1, 0.95, 0.85]) * rng.between(50, 190) * rng.tint(0.12).ravel()
    lay(ground, area * rng.pick({1: 4, 0.6: 1, 0: 1}), colour[:, None, None])
    size, stretch, period = rng.scale(0.7, 5), rng.scale(1.3, 10), rng.scale(0.15, 2)
    ripples = waves(rng, shape, size, stretch, period, rng.scale(1, 15))
    swell = waves(rng, shape, size * rng.scale(2, 7), stretch, 2 * period, rng.scale(1, 15))
    height, heave = rng.scale(4, 36), rng.between(0, 1.1)
    gusts = np.exp(rng.wave(times, rng.scale(2, 15)) * rng.between(0, 0.4))
    foam, crest = rng.pick({0: 3, rng.scale(20, 150): 2, -40: 0.5}), rng.between(0.7, 2)
    strength = area * np.exp(rng.field(shape, 40, 3) * rng.between(0, 0.4))
    tint, mirror = rng.tint(0.1), rng.pick({0: 2, rng.scale(0.5, 4): 1})
    far = rows * (1 - rng.between(0, 0.25) * rows / shape[0])  # near waves are larger

    def paint(picture: np.ndarray, index: int) -> None:
        fine, long = ripples(times[index]), swell(times[index])
        if mirror:
            bent = columns + mirror * area * fine.imag
            for plane in picture:
                plane[:] = cv2.remap(plane, bent, rows, 1, None, cv2.BORDER_REFLECT)
        slope = (fine.real * (1 + 0.3 * long.imag) + heave * long.real) * float(gusts[index])
        shine = height * slope + foam * (0.5 * slope + 0.5 * long.real - crest).clip(0, 1)
        picture += tint * (strength * cv2.remap(shine, columns, far, 1))

    return paint


def sky(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint clouds that drift and change behind a skyline of hills, trees or roofs."""
    shape = ground.shape[1:]
    rows = np.indices(shape, np.float32)[0]
    relief = rng.field((1, shape[1]), rng.scale(4, 50)) * rng.scale(1, 14)
    relief = (relief / 12).round() * 12 if rng.chance(0.3) else relief
    ragged = rng.field(shape, rng.scale(1.5, 5)) * rng.pick({0: 1, rng.scale(1, 12): 1})
    area = (shape[0] * rng.between(0.15, 0.9) + relief + ragged - rows).clip(0, 1)
    blue = np.float32([1, 0.78, 0.55])[:, None, None] ** rng.between(0, 1.2)
    clear = blue * rng.between(120, 255) * (1 + rows / shape[0] * rng.between(0, 0.3))
    white = rng.tint(0.04) * rng.pick({rng.between(200, 270): 3, rng.between(90, 200): 1})
    size, stretch = rng.scale(9, 60), rng.scale(1, 4)
    wide = shape[0] + 32, shape[1] + 64
    lifetime = times[-1] * rng.scale(1, 15)
    banks, wisps = (waves(rng, wide, size / k, stretch, lifetime) for k in (1, 4))
    wind = np.array([rng.random.normal(0, 0.15), rng.sign()]) * rng.scale(5, 200) / times[-1]
    edge, cover, rough = rng.scale(0.3, 3), rng.between(-0.8, 0.8), rng.between(0.1, 0.45)
    belly = rng.between(0, 0.2)
    if rng.chance(0.45):  # overcast
        cover, belly, white = 9, belly / 6, clear
    hours = np.exp([rng.wave(times, times[-1] * rng.scale(0.1, 2)) for _ in "bgr"], dtype="f4")
    hours **= rng.scale(0.01, 0.1)

    def paint(picture: np.ndarray, index: int) -> None:
        field = banks(times[index]) + rough * wisps(times[index])
        down, right = wind * times[index] % wide
        move, parts = np.array([(1, 0, right), (0, 1, down)]), cv2.merge([field.real, field.imag])
        depth, light = cv2.split(cv2.warpAffine(parts, move, shape[::-1], None, 1, cv2.BORDER_WRAP))
        cloudy = clear.copy()
        lay(cloudy, ((depth + cover) * edge).clip(0, 1), white * (1 - belly * (light + 1).clip(0)))
        lay(picture, area, cloudy * hours[:, index, None, None])

    return paint


def smoke(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint smoke, fog, steam or spray that billows in front of the scene."""
    shape = ground.shape[1:]
    billows = waves(rng, shape, rng.scale(5, 30), rng.scale(0.7, 2), rng.scale(1, 8), 15)
    area = blurred(outline(rng, shape, rng.scale(60, 500), boxy=0), 12)
    depth, swing, light = rng.between(0.1, 0.55), rng.scale(0.03, 0.16), rng.between(130, 240)

    def paint(picture: np.ndarray, index: int) -> None:
        veil = area * (depth + swing * billows(times[index]).real).clip(0, 0.9)
        lay(picture, veil, np.float32(light))

    return paint


def weather(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint rain or snow, at new random places in every frame."""
    shape, rain = ground.shape[1:], rng.chance(0.5)
    drops, strength = rng.scale(25, 1200), rng.between(0.15, 0.9)
    strength *= min(300 / drops, 1) ** 0.5
    fall = np.array([rng.random.normal(0, 0.3), 1])
    fall *= rng.scale(3, 22) if rain else rng.scale(0.5, 3)
    softness, largest = rng.between(0.3, 1.1), 1 if rain else rng.count(1, 4)

    def paint(picture: np.ndarray, index: int) -> None:
        canvas = np.zeros(shape, np.uint8)
        for nearness in range(3):
            count = rng.random.poisson(drops / 4**nearness)
            starts = rng.random.uniform(0, 1, (count, 2)) * shape[::-1]
            strokes = np.stack([starts, starts + fall * (1 + nearness / 2)], axis=1)
            width = 1 + nearness * (largest - 1) // 2
            cv2.polylines(canvas, strokes.astype(np.int32), False, 130 + 60 * nearness, width)
        lay(picture, blurred(canvas * np.float32(strength / 255), softness), np.float32(240))

    return paint
