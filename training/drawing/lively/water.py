"""Water that is more than rippled: glitter in the sun, and surf."""

import numpy as np

from training.drawing.dice import Dice
from training.drawing.lively.effect import Effect, bgr, perspective, turbulence
from training.drawing.surfaces import blurred, lay


def _open_water(dice: Dice, ground: np.ndarray, depth: float) -> tuple[np.ndarray, ...]:
    """Paint water that hides `depth` of its bed. Return its cover, and x and y on its surface."""
    shape = ground.shape[1:]
    rows, horizon = np.indices(shape, np.float32)[0], shape[0] * dice.between(-0.4, 0.55)
    area = (rows - horizon + dice.field((1, shape[1]), 50) * dice.between(0, 5)).clip(0, 1)
    colour = bgr(1, dice.between(0.75, 1.1), dice.between(0.3, 0.95)) * dice.between(35, 190)
    lay(ground, area * depth, colour)
    return area, *perspective(dice, shape, horizon)


def glitter(dice: Dice, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Ripples mirror the sun or a lamp for a moment, each as a point or a dash with a bloom."""
    area, x, y = _open_water(dice, ground, dice.pick({1: 3, dice.between(0.1, 0.8): 2}))
    size, stretch = dice.scale(4, 22), dice.scale(0.7, 2.5)
    x, y = x / size / stretch, y / size
    ripples, swell = turbulence(dice, dice.between(0.3, 0.8)), turbulence(dice, 0.2)
    columns = np.linspace(0, 1, area.shape[1], dtype=np.float32)
    # The slope that a ripple needs grows with its distance from the path below the sun.
    off = (columns - dice.between(0.1, 0.9)) / dice.scale(0.12, 1.5)
    needed = dice.between(1.4, 3.1) + off**2
    rate, flow, relief = dice.scale(1.5, 12), dice.random.normal(0, 1.5), dice.scale(0.02, 0.15)
    gusts = dice.wave(times, dice.scale(1, 10)) * dice.between(0, 0.4)
    light = dice.scale(300, 1500) * dice.tint(0.06) * bgr(0.6, 0.85, 1) ** dice.pick({0: 2, 1: 1})
    bloom, sharp = dice.scale(1, 4), dice.between(0.3, 1)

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


def surf(dice: Dice, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Large patches of foam well up, drift with the current and dissolve into lace."""
    area, x, y = _open_water(dice, ground, 1)
    size = dice.scale(70, 260)
    x, y = x / size / dice.scale(0.8, 2), y / size
    patches, lace = turbulence(dice, dice.between(0.2, 0.6)), turbulence(dice, 0.8)
    right, down = (dice.random.normal(0, 1, 2) * dice.scale(12, 90) / size).tolist()
    rate, fine, frayed = dice.scale(0.15, 1.5), dice.scale(4, 12), dice.between(0.2, 0.6)
    least, edge, relief = dice.between(0, 1.3), dice.scale(0.6, 3), dice.between(0.03, 0.15)
    white = dice.tint(0.03) * dice.between(190, 255)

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
