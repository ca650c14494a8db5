"""Fast clouds, and lightning."""

import cv2
import numpy as np

from training.synthetic.lively.effect import Effect, bgr, perspective, turbulence
from training.synthetic.rng import Rng, Shape
from training.synthetic.surfaces import blurred, lay


def _open_sky(rng: Rng, ground: np.ndarray, colour: np.ndarray) -> tuple[np.ndarray, float]:
    """Paint a sky, paler towards its skyline. Return its cover, and the row of the horizon."""
    shape = ground.shape[1:]
    rows, horizon = np.indices(shape, np.float32)[0], shape[0] * rng.between(0.4, 1.15)
    relief = rng.field((1, shape[1]), rng.scale(5, 60)) * rng.scale(1, 12)
    relief = (relief / 10).round() * 10 if rng.chance(0.25) else relief  # roofs
    trees = rng.field(shape, rng.scale(1.5, 5)) * rng.pick({0: 1, rng.scale(1, 6): 1})
    area, gradient = (horizon + relief + trees - rows).clip(0, 1), colour * np.ones_like(ground)
    haze = rng.tint(0.15) * min(colour.max() * rng.between(0.9, 1.4), 250)
    lay(gradient, (rows / horizon).clip(0, 1) ** 2 * rng.between(0, 0.9), haze)
    ground *= rng.scale(0.25, 1)  # the camera exposes for the sky
    lay(ground, area, gradient)
    return area, horizon


def fast_clouds(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make separate clouds that cross a clear sky, as in a time-lapse."""
    blue = bgr(1, rng.between(0.55, 0.9), rng.between(0.1, 0.6)) ** rng.between(0.3, 1.2)
    area, horizon = _open_sky(rng, ground, blue * rng.between(130, 250))
    x, y = perspective(rng, area.shape, horizon)
    size, stretch, slant = rng.scale(70, 300), rng.scale(0.7, 3), rng.random.normal(0, 0.3)
    x, y = x / size / stretch**0.5, (y + slant * x) / size * stretch**0.5
    banks, detail = turbulence(rng, rng.between(0.1, 0.5)), turbulence(rng, 0.6)
    heading = rng.random.normal(0, 0.7) + np.pi * rng.count(0, 1)
    travels = (times / times[-1] * rng.scale(40, 600) / size).tolist()
    right, down, change = float(np.cos(heading)), float(np.sin(heading)), rng.scale(0.05, 0.8)
    fine, flecks = rng.scale(5, 16), rng.scale(0.06, 0.5)
    least, edge, dense = rng.between(0, 1.2), rng.scale(0.5, 3), rng.between(0.75, 1)
    lit = rng.pick({"white": 5, "sunset": 2, "dark": 1})
    colour = rng.tint(0.04) * (rng.between(60, 140) if lit == "dark" else rng.between(220, 275))
    colour *= bgr(0.55, 0.82, 1) ** (rng.between(0.4, 1.6) * (lit == "sunset"))
    belly = rng.scale(0.02, 0.3)

    def paint(picture: np.ndarray, index: int) -> float:
        gone = travels[index]
        u, v = x + right * gone, y + down * gone
        depth = banks(u, v, change * gone) + flecks * detail(u * fine, v * fine, change * gone)
        depth -= least
        cloud = np.tanh(depth.clip(0) * edge) * dense
        lay(picture, area * cloud, colour * (1 - belly * (depth - 0.4).clip(0, 1.3)))
        return 0.0

    return Effect(behind=paint)


def _bolt(rng: Rng, shape: Shape, x: float, length: float) -> np.ndarray:
    """Draw a jagged channel down from the top at `x`, with fainter forks and a halo."""
    canvas = np.zeros((2 * shape[0], 2 * shape[1]), np.uint8)  # it may be thinner than a cell

    def channel(start: np.ndarray, length: float, level: int, width: int) -> np.ndarray:
        steps = rng.random.normal((rng.random.normal(0, 0.4), 1), (0.9, 0.4), (24, 2))
        points = np.vstack([start, start + steps.cumsum(axis=0) * length / len(steps)])
        cv2.polylines(canvas, [(points * 32).astype(np.int32)], False, level, width, cv2.LINE_AA, 4)
        return points

    trunk = channel(np.array([x, 0]), length, 255, rng.pick({1: 3, 2: 2, 4: 1}))
    for start in rng.random.choice(trunk[:16], rng.pick({0: 2, 2: 2, 6: 1})):
        channel(start, length * rng.between(0.15, 0.6), rng.count(60, 180), 1)
    core = cv2.resize(canvas, shape[::-1], interpolation=cv2.INTER_AREA) / np.float32(255)
    return core + blurred(core, rng.scale(1.5, 7)) * rng.between(0, 2)


def lightning(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make flashes that light clouds and land, from a glimmer to a white-out, some with a bolt."""
    shape, level = ground.shape[1:], rng.pick({rng.scale(12, 60): 1, rng.between(70, 180): 1})
    ground *= min(level / 110, 1)
    area, horizon = _open_sky(rng, ground, bgr(1.08, 1, 0.96) * rng.tint(0.06) * level)
    rows, columns = np.indices(shape, np.float32)
    size = rng.scale(25, 80)
    clouds = turbulence(rng, 0.4)(columns / size / 1.7, rows / size, 0)
    ground *= 1 + area * clouds * rng.between(0.02, 0.12)
    violet = bgr(1.08, 0.97, 1) * rng.tint(0.05)

    # For each lit frame: the bolt and the glow in the sky, the gain on all things, and the glare.
    flashes = {}
    for first in rng.random.choice(len(times), rng.count(2, 7)):
        x, y = rng.between(0, shape[1]), rng.between(0, 0.7) * horizon
        near = np.exp(-np.hypot(columns - x, 1.5 * (rows - y)) / rng.scale(20, 200))
        glow = near * np.exp(clouds * rng.between(0.1, 0.6)) * rng.scale(25, 250)
        bolt = _bolt(rng, shape, x, horizon * 1.1) * rng.pick({0: 2, rng.scale(70, 300): 3})
        lasts = 1 + int(rng.scale(0.03, 0.7) / times[1])
        for index in range(first, first + lasts):  # strokes return along the same channel
            power = 1 if index == first else rng.scale(0.08, 1)
            # A rolling shutter catches a short flash in some of the rows only.
            cut = rng.sign() * (rows[:, :1] - rng.between(0, shape[0])) / rng.scale(1, 12)
            exposed = power * (cut.clip(0, 1) if rng.chance(0.3) else np.ones_like(cut))
            glare = rng.pick({0: 2, rng.scale(0.05, 0.4): 2, rng.between(0.5, 0.9): 1})
            flashes[index] = (
                area * (glow * exposed + bolt * power**0.5),
                exposed * (0.3 + near) * rng.scale(0.1, 3),
                exposed * near**0.15 * glare,
            )

    def sky(picture: np.ndarray, index: int) -> float:
        if index in flashes:
            picture += violet * flashes[index][0]
            np.minimum(picture, 290, out=picture)
        return 0.0

    def light(picture: np.ndarray, index: int) -> np.ndarray | float:
        if index not in flashes:
            return 0.0
        _, gain, glare = flashes[index]
        # Highlights roll off. If they clipped, an object could vanish and keep its label.
        picture *= (1 + violet * gain) / (1 + violet * gain * picture / 260)
        lay(picture, glare, violet * 255)
        return glare

    return Effect(behind=sky, before=light)
