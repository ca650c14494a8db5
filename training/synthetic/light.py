"""Changes of illumination, which affect objects and background alike."""

import numpy as np

from training.synthetic.rng import Rng
from training.synthetic.surfaces import Painter, blurred, outline


def clouds(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint cloud shadows that drift over the scene."""
    rows, columns = ground.shape[1:]
    field = rng.field((rows, 3 * columns), rng.scale(25, 120), rng.scale(1, 3))
    shade = (field * rng.scale(0.5, 4) + 0.4).clip(0, 1) * rng.between(0.15, 0.6)
    lefts = np.linspace(0, rng.between(0.3, 2) * columns, len(times)).astype(int)[:: rng.sign()]
    tint = rng.tint(0.08)

    def paint(picture: np.ndarray, index: int) -> None:
        picture *= 1 - tint * shade[:, lefts[index] : lefts[index] + columns]

    return paint


def sunshine(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint sharp-edged patches of sunlight that come and go."""
    shape = ground.shape[1:]
    patches = np.max(
        [outline(rng, shape, rng.scale(20, 160), 0.7) for _ in range(rng.count(1, 5))], 0
    )
    if rng.chance(0.3):  # it lights the scene's own surfaces, each by its slant
        patches = (np.sin(blurred(ground[1], 1) / rng.scale(10, 40)) + 0.3).clip(0, 1)
    gain = rng.tint(0.15) * blurred(patches, rng.scale(0.6, 5)) * rng.scale(0.15, 1.1)
    course = (
        rng.switch(times)
        if rng.chance(0.5)
        else (0.5 + rng.wave(times, rng.scale(5, 40))).clip(0, 1)
    )

    def paint(picture: np.ndarray, index: int) -> None:
        picture *= 0.85 + gain * float(course[index])

    return paint


def beams(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint headlights or a torch that sweep over the scene, with their glare."""
    rows, columns = np.indices(ground.shape[1:], np.float32)
    period, on = rng.scale(2, 12), rng.switch(times)
    downs, rights = (side * (0.5 + 0.35 * rng.wave(times, period)) for side in rows.shape)
    turns = rng.between(0, 3) * rng.chance(0.6) + rng.wave(times, period) * rng.between(0, 0.5)
    length, width, hard = (
        rng.scale(20, 130),
        rng.scale(8, 70),
        rng.pick({1: 1, rng.scale(1, 6): 1}),
    )
    tint = rng.tint(0.15)
    gain, glare = tint * rng.scale(0.3, 4), tint * rng.pick({0: 1, rng.scale(5, 70): 1})
    ground *= rng.between(0.25, 0.9)

    def paint(picture: np.ndarray, index: int) -> None:
        if on[index]:
            y, x = rows - float(downs[index]), columns - float(rights[index])
            cosine, sine = float(np.cos(turns[index])), float(np.sin(turns[index]))
            away = ((x * cosine + y * sine) / length) ** 2 + ((y * cosine - x * sine) / width) ** 2
            beam = np.exp(-(np.minimum(away, 12 ** (1 / hard)) ** hard)) * float(on[index])
            picture += (picture * gain + glare) * beam

    return paint


def other_lamps(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint a change of the whole scene's light: a switch, dusk, or a camera's infrared."""
    shape = ground.shape[1:]
    field = rng.field(shape, rng.scale(30, 140)) * rng.between(0.1, 0.6)
    light = np.exp(field) * rng.scale(0.15, 1.3) * rng.tint(0.2)
    course = rng.switch(times) if rng.chance(0.7) else np.linspace(-0.4, 1.4, len(times)).clip(0, 1)
    infrared = rng.random.dirichlet([2, 2, 2]).astype(np.float32) if rng.chance(0.3) else None

    def paint(picture: np.ndarray, index: int) -> None:
        if infrared is not None and course[index] > 0.5:
            picture[:] = np.tensordot(infrared, picture * light, 1)
        else:
            picture *= 1 + (light - 1) * float(course[index])

    return paint


def hunting(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint auto-exposure and white balance that wander or jump."""
    period, spell = rng.scale(0.6, 12), rng.switch(times) if rng.chance(0.5) else 1
    courses = [
        rng.switch(times) - 0.5 if rng.chance(0.3) else rng.wave(times, period) * spell
        for _ in range(3)
    ]
    spreads = np.array([[rng.scale(0.02, 0.3)] * 3, [0.25, 0, -0.25], [-0.05, 0.1, -0.05]])
    spreads[1:] *= rng.pick({0: 1, rng.scale(0.1, 1): 2})
    gains = np.exp(np.array(courses).T @ spreads).astype(np.float32)

    def paint(picture: np.ndarray, index: int) -> None:
        picture *= gains[index, :, None, None]

    return paint
