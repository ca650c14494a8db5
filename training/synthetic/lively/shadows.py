"""Large, soft shadows of things that are out of view."""

import cv2
import numpy as np

from training.synthetic.lively.effect import Effect, bgr, turbulence
from training.synthetic.rng import Rng, Shape
from training.synthetic.surfaces import arena, blurred, outline


def _frond(rng: Rng, shape: Shape, root: np.ndarray) -> np.ndarray:
    """Draw a bent stem that reaches into the picture from `root`, with leaves on both sides."""
    canvas, count = np.zeros(shape, np.uint8), rng.count(6, 22)
    to_target = rng.random.uniform(0.2, 0.8, 2) * shape[::-1] - root
    angles = np.arctan2(to_target[1], to_target[0]) + np.linspace(
        -0.5, 0.5, count
    ) * rng.random.normal(0, 0.8)
    step = np.hypot(*to_target) * rng.between(1, 1.5) / count
    stem = root + step * np.column_stack([np.cos(angles), np.sin(angles)]).cumsum(axis=0)
    length, width, spread = (
        rng.scale(12, 40),
        step * rng.between(0.2, 0.5),
        rng.between(0.5, 1.3),
    )
    for number, (joint, angle) in enumerate(zip(stem, angles, strict=True)):
        half = length * np.sin(np.pi * (number + 2) / (count + 3))
        for turn in angle + rng.random.normal((-spread, spread), 0.08):
            middle = joint + half * np.array([np.cos(turn), np.sin(turn)])
            cv2.ellipse(canvas, (middle.tolist(), (2 * half, 2 * width), np.degrees(turn)), 255, -1)
    return cv2.polylines(canvas, [stem.astype(np.int32)], False, 255, 2) / np.float32(255)


def _sunlit(rng: Rng, ground: np.ndarray) -> np.ndarray:
    """Perhaps make the ground a bare wall. Return the share of the light that a shadow takes."""
    if rng.chance(0.4):
        wall = arena(rng, ground.shape[1:])
        ground[:] = wall * rng.between(140, 240) / wall.max()
    return rng.between(0.2, 0.65) * bgr(0.85, 1, 1.08) ** rng.between(0, 1)  # the sky fills it


def swaying_shadows(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make shadows of fronds, boughs or an awning, each swinging about its own root."""
    shape, depth, casters = ground.shape[1:], _sunlit(rng, ground), []
    swing, period = rng.scale(1, 9), rng.scale(1, 6)
    for _ in range(rng.count(1, 4)):
        bearing = rng.between(0, 7)
        root = (0.5 + 0.7 * np.array([np.cos(bearing), np.sin(bearing)])) * shape[::-1]
        cover = (
            _frond(rng, shape, root)
            if rng.chance(0.75)
            else outline(rng, shape, rng.scale(50, 160))
        )
        angles = rng.wave(times, period) * swing
        casters.append((blurred(cover, rng.scale(1, 7)), root.tolist(), angles))

    def paint(picture: np.ndarray, index: int) -> float:
        sun = np.ones(shape, np.float32)
        for cover, root, angles in casters:
            turn = cv2.getRotationMatrix2D(root, angles[index], 1)
            sun *= 1 - cv2.warpAffine(cover, turn, shape[::-1], borderMode=cv2.BORDER_REFLECT)
        picture *= 1 - depth * (1 - sun)
        return 0.0

    return Effect(before=paint)


def passing_shadows(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make shadows of small, fast clouds that sweep through from any side."""
    rows, columns = np.indices(ground.shape[1:], np.float32)
    depth, clouds = _sunlit(rng, ground), turbulence(rng, rng.between(0, 0.4))
    size, heading = rng.scale(90, 320), rng.between(0, 7)
    x, y = columns / size, rows / size * rng.scale(1, 3)
    travels = (times / times[-1] * rng.scale(1, 6)).tolist()
    right, down = float(np.cos(heading)), float(np.sin(heading))
    least, edge = rng.between(0, 1.1), rng.scale(1, 6)

    def paint(picture: np.ndarray, index: int) -> float:
        gone = travels[index]
        cloud = clouds(x + right * gone, y + down * gone, gone / 5)
        picture *= 1 - depth * (0.5 + 0.5 * np.tanh((blurred(cloud, 2) - least) * edge))
        return 0.0

    return Effect(before=paint)
