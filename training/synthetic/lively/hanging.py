"""Solid things that swing in gusts: signs, lanterns, feeders and plants in pots."""

import cv2
import numpy as np

from training.synthetic.lively.effect import Effect, lay_layer
from training.synthetic.rng import Rng, Shape
from training.synthetic.surfaces import blurred, lay, surface


def _body(rng: Rng, shape: Shape, x: int, y: int, size: float) -> np.ndarray:
    """Draw a stack of boxes and ellipses that hangs from a cord, with premultiplied alpha."""
    layer = np.zeros((4, *shape), np.float32)
    parts = [np.zeros(shape, np.uint8) for _ in range(rng.count(2, 4))]
    cv2.line(parts[0], (x, 0), (x, y), 255, rng.count(1, 2))
    for part in parts[1:]:
        across, down = (max(round(size * rng.scale(0.06, 0.6)), 1) for _ in range(2))
        if rng.chance(0.65):
            cv2.rectangle(part, (x - across, y), (x + across, y + 2 * down), 255, -1)
        else:
            cv2.ellipse(part, (x, y + down), (across, down), 0, 0, 360, 255, -1)
        y += 2 * down
    for part in parts:
        colour = np.concatenate([surface(rng, shape, 1.6), np.ones((1, *shape))])
        lay(layer, blurred(part / np.float32(255), 0.5), colour)
    return layer


def pendulum(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make a solid thing that swings about a point above it, widely in a gust."""
    shape, size = ground.shape[1:], rng.scale(12, 70)
    x, y = int(shape[1] * rng.between(0.15, 0.85)), int(shape[0] * rng.between(0.15, 0.5))
    body, length = cv2.merge(list(_body(rng, shape, x, y, size))), y + size * rng.between(0, 2)
    gusts = (np.tanh(rng.wave(times, rng.scale(3, 15))) / 2 + 0.5) ** rng.between(1, 3)
    swings = gusts * np.sin(2 * np.pi * times / rng.between(0.8, 2.5) + rng.between(0, 7))
    degrees = np.degrees(swings * size * rng.scale(0.08, 0.5) / (length + size / 2))

    def paint(picture: np.ndarray, index: int) -> np.ndarray:
        turn = cv2.getRotationMatrix2D((x, y - length), degrees[index], 1)
        return lay_layer(picture, cv2.warpAffine(body, turn, shape[::-1]))

    return Effect(among=paint)
