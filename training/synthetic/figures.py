"""Sprites of objects.

A figure is a list of poses, each (rows, columns, 4): BGR with premultiplied alpha.
"""

from collections.abc import Callable

import cv2
import numpy as np

from training.synthetic.restless import leafage, twigs
from training.synthetic.rng import Rng
from training.synthetic.surfaces import photograph, texture

_POSES = 4
_Stroke = Callable[[int, list[tuple[float, float]], float], None]


def _walker(rng: Rng, stroke: _Stroke, phase: float) -> None:
    girth, stride = rng.between(0.8, 1.5), rng.between(0.03, 0.2) * np.cos(phase)
    for side in (-1, 1):
        foot = side * (stride + 0.03)
        stroke(1, [(side * 0.04, 0.52), (foot * 0.6 + 0.02, 0.74), (foot, 0.94)], 0.08 * girth)
        stroke(4, [(foot - 0.01, 0.97), (foot + 0.04, 0.97)], 0.045)
    stroke(2, [(0, 0.26), (0, rng.between(0.46, 0.62))], 0.2 * girth)
    for side in (-1, 1):
        hand = (
            side * (0.1 * girth + rng.between(0, 0.08)) - side * stride / 2,
            rng.between(0.35, 0.54),
        )
        stroke(2, [(side * 0.08 * girth, 0.22), hand], 0.06 * girth)
        stroke(3, [hand, hand], 0.05)
    stroke(3, [(0, 0.075), (0, 0.11)], 0.11)
    stroke(4, [(-0.015, 0.055), (0.005, 0.055)], 0.1)
    if rng.chance(0.4):  # a bag, or a shirt under a coat
        x, y = rng.between(-0.15, 0.15), rng.between(0.25, 0.55)
        stroke(5, [(x, y), (x, y + rng.between(0.03, 0.15))], rng.between(0.04, 0.15))


def _vehicle(rng: Rng, stroke: _Stroke, phase: float) -> None:
    half, waist, roof = rng.between(0.5, 1.15), rng.between(0.3, 0.5), rng.between(0.45, 0.9)
    for side in (-1, 1):
        stroke(4, [(side * half * 0.65, 0.85)] * 2, 0.28)
    slant = rng.random.normal(0, 0.05)
    body = [
        (-half, waist + slant),
        (-half * roof, 0.04),
        (half * roof * 0.8, 0.04),
        (half, waist - slant),
    ]
    stroke(1, [*body, (half, 0.84), (-half, 0.84)], 0)
    glass = [
        (-half * 0.8, waist),
        (-half * roof * 0.85, 0.12),
        (half * roof * 0.7, 0.12),
        (half * 0.8, waist),
    ]
    stroke(rng.pick({4: 3, 2: 1}), glass, 0)
    stroke(rng.pick({1: 1, 4: 1, 5: 1}), [(-half * 0.9, 0.8), (half * 0.9, 0.8)], 0.1)
    for side in (-1, 1):
        stroke(3, [(side * half * 0.8, 0.6), (side * half * 0.65, 0.6)], 0.08)


def _boat(rng: Rng, stroke: _Stroke, phase: float) -> None:
    half, deck = rng.between(0.5, 1.2), rng.between(0.55, 0.85)
    if rng.chance(0.3):  # a sail, or a cabin
        top = rng.pick({0.03: 1, 0.35: 1})
        stroke(2, [(-half / 2, deck), (-top, top), (top, top), (half / 2, deck)], 0)
    for _ in range(rng.count(0, 4)):
        seat, head = half * rng.between(-0.7, 0.7), rng.between(0.1, deck - 0.2)
        stroke(rng.count(2, 5), [(seat, head + 0.2), (seat, deck)], 0.2)
        stroke(rng.count(3, 4), [(seat, head)] * 2, 0.15)
    stroke(1, [(-half, deck), (half, deck - 0.06), (half * 0.8, 0.98), (-half * 0.9, 0.98)], 0)


def _animal(rng: Rng, stroke: _Stroke, phase: float) -> None:
    half, legs = rng.between(0.3, 0.7), rng.chance(0.6)
    for hip in (-half, -half * 0.8, half * 0.8, half) * legs:
        stroke(
            1, [(hip, 0.5), (hip + 0.15 * np.cos(phase + 9 * hip), 0.95)], rng.between(0.05, 0.13)
        )
    stroke(1, [(-half, 0.45), (-half - 0.45, 0.45 + 0.2 * np.cos(phase))], rng.between(0.04, 0.2))
    stroke(1, [(-half, 0.45), (half, 0.45)], rng.between(0.3, 0.6))
    stroke(rng.pick({1: 2, 2: 1}), [(half, 0.4), (half + 0.3, rng.between(0.2, 0.5))], 0.28)


def _thing(rng: Rng, stroke: _Stroke, phase: float) -> None:
    """Draw a round, square or lumpy shape, perhaps with patches or holes."""
    turns = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    wide, power = rng.scale(0.35, 2.45), rng.pick({2: 3, 4: 0.7, 60: 2})
    reach = (abs(np.cos(turns)) ** power + abs(np.sin(turns)) ** power) ** (-1 / power) / 2
    reach *= 1 - rng.pick({0: 3, 0.12: 2}) * (rng.wave(turns, 2) + 1).clip(0)
    stroke(1, list(zip(wide * reach * np.cos(turns), 0.5 + reach * np.sin(turns), strict=True)), 0)
    for part in range(2, 2 + rng.pick({0: 4, 1: 1, 3: 1.5})):
        ends = [(wide * rng.between(-0.25, 0.25), rng.between(0.25, 0.75)) for _ in range(2)]
        stroke(part, ends, rng.between(0.08, 0.4) * min(wide, 1))
    for _ in range(rng.pick({0: 5, 1: 1, 2: 0.5})):  # the scene shows through
        middle = wide * rng.between(-0.2, 0.2), rng.between(0.3, 0.7)
        stroke(0, [middle, middle], rng.between(0.1, 0.4) * min(wide, 1))


def _streak(rng: Rng, stroke: _Stroke, phase: float) -> None:
    stroke(1, [(-1.1, 0.5), (1.1, 0.5)], rng.between(0.08, 0.3))


def _thicket(rng: Rng, stroke: _Stroke, phase: float) -> None:
    stroke(1, [(-0.7, 0.5), (0.7, 0.5)], 0.98)


KINDS = {"walker": _walker, "vehicle": _vehicle, "animal": _animal, "thing": _thing}
KINDS |= {"boat": _boat, "streak": _streak, "thicket": _thicket}


def figure(
    rng: Rng,
    kind: str,
    height: float,
    palette: list[np.ndarray],
    plain: bool = False,
    still: bool = False,
) -> list[np.ndarray]:
    """Return the poses of a random figure of one of KINDS, `height` cells tall.

    `palette` has a colour for each of five parts. A `plain` figure has no texture, and a `still`
    one has one pose.
    """
    tall = int(min(max(2 * height, 24), min(max(height, 60), 110 + 60 * (not still))))
    shape = tall + 4, int(tall * (0.8 if kind == "walker" else 2.5)) + 4
    seed, textures = rng.count(0, 2**31), np.zeros((6, *shape, 4), np.float32)
    flat = plain or rng.chance(0.25)
    folds = (
        1
        if flat
        else np.exp(rng.field(shape, tall / rng.between(3, 12), 0.6) * rng.between(0, 0.22))
    )
    for part_texture, colour in zip(textures[1:], palette, strict=True):
        pattern = 1 if flat or height < 8 else texture(rng, shape) ** rng.between(0.2, 1)
        part_texture[:] = (*colour, 1)
        part_texture[..., :3] *= np.atleast_3d(pattern * folds)
        if not flat and height > 15 and rng.chance(0.12):
            part_texture[..., :3] = photograph(rng, shape).transpose(1, 2, 0)
    poses = []
    phases = np.linspace(0, np.pi, _POSES if kind in ("walker", "animal") else 1)
    for phase in rng.random.choice(phases, 1) if still else phases:
        parts = np.zeros(shape, np.uint8)

        def stroke(
            part: int, points: list[tuple[float, float]], width: float, parts: np.ndarray = parts
        ) -> None:
            """Draw a line, or a filled shape if `width` is 0, in units of the height."""
            places = [(np.array(points) * tall + (shape[1] / 2, 2)).round().astype(np.int32)]
            if width:
                cv2.polylines(parts, places, False, part, max(round(width * tall), 1))
            else:
                cv2.fillPoly(parts, places, part)

        KINDS[kind](Rng(seed), stroke, phase)  # the same build in every pose
        if kind == "thicket":
            parts *= (
                cv2.resize(
                    leafage(rng, (tall // (step := rng.count(3, 9)) + 2, 2 * tall // step)),
                    shape[::-1],
                )
                > 0.5
            )
            parts[twigs(rng, shape) > 0.5] = rng.count(1, 3)  # the stems that bear the leaves
        pose = textures.reshape(-1, 4)[
            parts * np.int64(parts.size) + np.arange(parts.size).reshape(shape)
        ]
        pose = cv2.resize(
            pose,
            None,
            fx=height / tall,
            fy=height / tall,
            interpolation=cv2.INTER_AREA if tall > height else cv2.INTER_LINEAR,
        )
        poses.append(cv2.copyMakeBorder(pose, 1, 1, 1, 1, cv2.BORDER_CONSTANT))
    return poses
