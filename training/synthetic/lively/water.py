"""Sun glitter, surf, and drops on the lens."""

import numpy as np

from training.synthetic.lively.effect import Effect, around, bgr, perspective, turbulence
from training.synthetic.rng import Rng
from training.synthetic.surfaces import blurred, lay


def _open_water(rng: Rng, ground: np.ndarray, depth: float) -> tuple[np.ndarray, ...]:
    """Paint water that hides `depth` of its bed. Return its cover, and x and y on its surface."""
    shape = ground.shape[1:]
    rows, horizon = np.indices(shape, np.float32)[0], shape[0] * rng.between(-0.4, 0.55)
    area = (rows - horizon + rng.field((1, shape[1]), 50) * rng.between(0, 5)).clip(0, 1)
    colour = bgr(1, rng.between(0.75, 1.1), rng.between(0.3, 0.95)) * rng.between(35, 190)
    lay(ground, area * depth, colour)
    return area, *perspective(rng, shape, horizon)


def glitter(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make ripples that mirror the sun or a lamp for a moment, as points or dashes with bloom."""
    area, x, y = _open_water(rng, ground, rng.pick({1: 3, rng.between(0.1, 0.8): 2}))
    size, stretch = rng.scale(4, 22), rng.scale(0.7, 2.5)
    x, y = x / size / stretch, y / size
    ripples, swell = turbulence(rng, rng.between(0.3, 0.8)), turbulence(rng, 0.2)
    columns = np.linspace(0, 1, area.shape[1], dtype=np.float32)
    # The slope that a ripple needs grows with its distance from the path below the sun.
    off = (columns - rng.between(0.1, 0.9)) / rng.scale(0.12, 1.5)
    needed = rng.between(1.4, 3.1) + off**2
    rate, flow, relief = rng.scale(1.5, 12), rng.random.normal(0, 1.5), rng.scale(0.02, 0.15)
    gusts = rng.wave(times, rng.scale(1, 10)) * rng.between(0, 0.4)
    light = rng.scale(300, 1500) * rng.tint(0.06) * bgr(0.6, 0.85, 1) ** rng.pick({0: 2, 1: 1})
    bloom, sharp = rng.scale(1, 4), rng.between(0.3, 1)

    def paint(picture: np.ndarray, index: int) -> float:
        now = float(times[index])
        slope = ripples(x + flow * now, y + now, now * rate)
        slope += 0.45 * swell(x / 6, (y + now) / 4, now * rate / 6)
        glints = (slope + float(gusts[index]) - needed).clip(0, 1) * area
        picture *= 1 + relief * slope * area
        picture += light * (blurred(glints, sharp) + 0.5 * blurred(glints, bloom))
        np.minimum(picture, 300, out=picture)
        return 0.0

    return Effect(behind=paint)


def surf(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make large patches of foam that well up, drift with the current and dissolve."""
    area, x, y = _open_water(rng, ground, 1)
    size = rng.scale(70, 260)
    x, y = x / size / rng.scale(0.8, 2), y / size
    patches, lace = turbulence(rng, rng.between(0.2, 0.6)), turbulence(rng, 0.8)
    right, down = (rng.random.normal(0, 1, 2) * rng.scale(12, 90) / size).tolist()
    rate, fine, frayed = rng.scale(0.15, 1.5), rng.scale(4, 12), rng.between(0.2, 0.6)
    least, edge, relief = rng.between(0, 1.3), rng.scale(0.6, 3), rng.between(0.03, 0.15)
    white = rng.tint(0.03) * rng.between(190, 255)

    def paint(picture: np.ndarray, index: int) -> float:
        now = float(times[index])
        u, v = x + right * now, y + down * now
        patch = patches(u, v, now * rate)
        froth = lace(u * fine + 0.3 * patch, v * fine, 3 * now * rate)
        picture *= 1 + relief * area * (patch + 0.6 * froth)
        foam = np.tanh((patch + frayed * froth - least).clip(0) * edge)
        lay(picture, area * foam, white * (0.93 + 0.05 * froth))
        return 0.0

    return Effect(behind=paint)


def lens_drops(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make drops that land on the lens and stay. Each blurs, bends and veils what is behind it."""
    shape, size, drops = ground.shape[1:], rng.scale(4, 20), []
    for _ in range(rng.count(2, 12)):
        radius, tall = size * rng.between(0.6, 1.4), rng.between(1, 1.4)
        place = rng.between(0, shape[1] - 1), rng.between(0, shape[0] - 1)
        box, x, y = around(shape, *place, (2 * radius,) * 4)
        cover = ((1.2 - np.hypot(x, y / tall) / radius) / rng.between(0.3, 1)).clip(0, 1)
        drops.append((rng.between(0, times[-1]), box, cover, radius * rng.between(0.2, 0.8)))
    gain, veil, upturned = rng.between(0.8, 1.1), rng.between(0, 35), rng.chance(0.4)

    def paint(picture: np.ndarray, index: int) -> float:
        for lands, box, cover, blur in drops:
            if times[index] >= lands:
                behind = picture[:, *box]
                seen = blurred(np.ascontiguousarray(behind), blur) * gain + veil
                lay(behind, cover, seen[:, ::-1, ::-1] if upturned else seen)
        return 0.0

    return Effect(before=paint)
