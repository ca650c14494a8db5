"""Flames, and plumes of steam or smoke."""

import numpy as np

from training.synthetic.lively.effect import Effect, around, bgr, turbulence
from training.synthetic.rng import Rng
from training.synthetic.surfaces import blurred, lay


def flames(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make a fire, from a candle to a bonfire, with sparks and flickering light around it."""
    shape, height = ground.shape[1:], rng.scale(14, 130)
    half = height * rng.scale(0.12, 0.8)
    foot = rng.between(0.15, 0.85) * shape[1], rng.between(0.5, 0.98) * shape[0]
    reach = half + 0.5 * height
    box, x, y = around(shape, *foot, (reach, 1.8 * height, reach, 0.2 * height))
    up = -y / height
    ground *= rng.pick({rng.scale(0.08, 0.5): 2, 1: 1})
    logs = ((1.1 - np.hypot(x / half, (up + 0.03) / 0.12)) * 5).clip(0, 1)
    lay(ground[:, *box], logs, 30 * np.exp(0.5 * rng.field(logs.shape, 2, 3)))

    tongues, eddies = turbulence(rng, rng.between(0.2, 0.6)), turbulence(rng, 0.2)
    size = min(half * rng.between(0.5, 1.2), height * 0.35)
    rise, wild = rng.scale(1.5, 7), rng.between(0.15, 0.45)
    leans = rng.random.normal(0, 0.12) + rng.wave(times, rng.scale(0.6, 4)) * rng.between(0, 0.15)
    surges = np.exp(rng.wave(times, rng.scale(0.3, 3)) * rng.between(0.05, 0.25)).clip(0, 1.4)
    # Each channel saturates at its own heat, so the colour runs from red through yellow to white.
    starts, slopes = bgr(rng.between(0.35, 0.9), 0.05, 0), bgr(330, rng.between(230, 400), 900)
    if rng.chance(0.08):  # gas
        starts, slopes = starts[::-1], slopes[::-1]
    colour = slopes / slopes.max()
    hot, soot = rng.scale(0.6, 1.8), rng.between(0.5, 1)
    sparks = rng.pick({0: 1, rng.scale(1, 10): height > 35})
    rows, columns = np.indices(shape, np.float32)
    away = np.hypot(columns - foot[0], rows - foot[1] + height / 3) / height
    glow = colour**0.6 / (1 + (away / rng.scale(0.5, 2)) ** 2)
    gain, halo = glow * rng.scale(0.2, 2.5), glow * rng.scale(2, 35)

    def burn(picture: np.ndarray, index: int) -> np.ndarray:
        gone, tall = float(times[index]) * rise, up / float(surges[index])
        sway = eddies(x / size / 2, up * 1.5 - gone / 2, gone / 2) * wild * size
        across = x - (float(leans[index]) * height + 1.5 * sway) * up.clip(0)
        lick = tongues(across / size, up * height / size / 2.5 - gone, gone / 2)
        heat = 1 - (across / half) ** 2 - tall + lick * wild * (0.5 + tall.clip(0, 1))
        heat = (heat - (up - 1.3).clip(0) * 3 + up.clip(None, 0) * 14).clip(0) * hot
        embers = np.zeros_like(heat)
        embers.flat[rng.random.integers(0, heat.size, rng.random.poisson(sparks))] = 1.5
        heat += blurred(embers, 0.6) * (abs(x) < 1.3 * half) * (up > 0)
        opacity = np.zeros(shape, np.float32)
        opacity[box] = (heat * 4 * soot).clip(0, 1)
        picture[:, *box] *= 1 - opacity[box]
        picture[:, *box] += ((heat - starts) * slopes).clip(0, 265)
        return opacity

    def flicker(picture: np.ndarray, index: int) -> float:
        picture += ((gain * picture + halo) * (1 - picture / 255).clip(0)) * float(
            surges[index]
        ) ** 2
        return 0.0

    return Effect(among=burn, before=flicker)


def plume(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Effect:
    """Make steam or smoke that rises in puffs from one place, and spreads as it thins."""
    shape = ground.shape[1:]
    rows, columns = np.indices(shape, np.float32)
    x = columns - rng.between(0.15, 0.85) * shape[1]
    up = (rng.between(0.5, 1.1) * shape[0] - rows).clip(0)
    half = rng.scale(3, 40) + up * rng.between(0.08, 0.4)
    billows, size = turbulence(rng, rng.between(0.1, 0.6)), rng.scale(12, 45)
    rise, ragged = rng.scale(0.3, 3), rng.between(0.3, 0.8)
    leans = rng.random.normal(0, 0.3) + rng.wave(times, rng.scale(2, 10)) * rng.between(0, 0.3)
    puffs = np.exp(rng.wave(times, rng.scale(1, 8)) * rng.between(0.1, 0.7)) * rng.scale(0.3, 2)
    density = (up / 6).clip(0, 1) * np.exp(-up / rng.scale(50, 300))
    colour = rng.tint(0.06) * rng.pick({rng.between(170, 255): 3, rng.between(20, 90): 1})
    ground *= rng.between(0.4, 1)

    def paint(picture: np.ndarray, index: int) -> np.ndarray:
        gone, across = float(times[index]) * rise, x - float(leans[index]) * up
        billow = billows(across / size, up / size / 1.3 - gone, gone / 2)
        body = (1.4 * np.exp(-((across / half) ** 2)) * (1 + ragged * billow) - 0.3).clip(0)
        opacity = 1 - np.exp(-body * density * float(puffs[index]))
        lay(picture, opacity, colour * (1 + 0.06 * billow))
        return opacity

    return Effect(among=paint)
