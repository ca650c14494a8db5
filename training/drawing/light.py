"""Light that changes. It falls on the objects as on the scene."""

import numpy as np

from training.drawing.dice import Dice
from training.drawing.surfaces import Painter, blurred, outline


def clouds(dice: Dice, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Their shadows drift over the scene."""
    rows, columns = ground.shape[1:]
    field = dice.field((rows, 3 * columns), dice.scale(25, 120), dice.scale(1, 3))
    shade = (field * dice.scale(0.5, 4) + 0.4).clip(0, 1) * dice.between(0.15, 0.6)
    lefts = np.linspace(0, dice.between(0.3, 2) * columns, len(times)).astype(int)[:: dice.sign()]
    tint = dice.tint(0.08)

    def paint(picture: np.ndarray, index: int) -> None:
        picture *= 1 - tint * shade[:, lefts[index] : lefts[index] + columns]

    return paint


def sunshine(dice: Dice, ground: np.ndarray, times: np.ndarray) -> Painter:
    """The sun comes and goes, and with it patches of light that have sharp edges."""
    shape = ground.shape[1:]
    patches = np.max(
        [outline(dice, shape, dice.scale(20, 160), 0.7) for _ in range(dice.count(1, 5))], 0
    )
    if dice.chance(0.3):  # it lights the scene's own surfaces, each by its slant
        patches = (np.sin(blurred(ground[1], 1) / dice.scale(10, 40)) + 0.3).clip(0, 1)
    gain = dice.tint(0.15) * blurred(patches, dice.scale(0.6, 5)) * dice.scale(0.15, 1.1)
    course = (
        dice.switch(times)
        if dice.chance(0.5)
        else (0.5 + dice.wave(times, dice.scale(5, 40))).clip(0, 1)
    )

    def paint(picture: np.ndarray, index: int) -> None:
        picture *= 0.85 + gain * float(course[index])

    return paint


def beams(dice: Dice, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Headlights or a torch sweep over the scene, with their glare."""
    rows, columns = np.indices(ground.shape[1:], np.float32)
    period, on = dice.scale(2, 12), dice.switch(times)
    downs, rights = (side * (0.5 + 0.35 * dice.wave(times, period)) for side in rows.shape)
    turns = dice.between(0, 3) * dice.chance(0.6) + dice.wave(times, period) * dice.between(0, 0.5)
    length, width, hard = (
        dice.scale(20, 130),
        dice.scale(8, 70),
        dice.pick({1: 1, dice.scale(1, 6): 1}),
    )
    tint = dice.tint(0.15)
    gain, glare = tint * dice.scale(0.3, 4), tint * dice.pick({0: 1, dice.scale(5, 70): 1})
    ground *= dice.between(0.25, 0.9)

    def paint(picture: np.ndarray, index: int) -> None:
        if on[index]:
            y, x = rows - float(downs[index]), columns - float(rights[index])
            cosine, sine = float(np.cos(turns[index])), float(np.sin(turns[index]))
            away = ((x * cosine + y * sine) / length) ** 2 + ((y * cosine - x * sine) / width) ** 2
            beam = np.exp(-(np.minimum(away, 12 ** (1 / hard)) ** hard)) * float(on[index])
            picture += (picture * gain + glare) * beam

    return paint


def other_lamps(dice: Dice, ground: np.ndarray, times: np.ndarray) -> Painter:
    """The whole scene in another light: a switch, dusk, or a camera's infrared."""
    shape = ground.shape[1:]
    field = dice.field(shape, dice.scale(30, 140)) * dice.between(0.1, 0.6)
    light = np.exp(field) * dice.scale(0.15, 1.3) * dice.tint(0.2)
    course = (
        dice.switch(times) if dice.chance(0.7) else np.linspace(-0.4, 1.4, len(times)).clip(0, 1)
    )
    infrared = dice.random.dirichlet([2, 2, 2]).astype(np.float32) if dice.chance(0.3) else None

    def paint(picture: np.ndarray, index: int) -> None:
        if infrared is not None and course[index] > 0.5:
            picture[:] = np.tensordot(infrared, picture * light, 1)
        else:
            picture *= 1 + (light - 1) * float(course[index])

    return paint


def hunting(dice: Dice, ground: np.ndarray, times: np.ndarray) -> Painter:
    """The camera's exposure and white balance wander, or jump."""
    period, spell = dice.scale(0.6, 12), dice.switch(times) if dice.chance(0.5) else 1
    courses = [
        dice.switch(times) - 0.5 if dice.chance(0.3) else dice.wave(times, period) * spell
        for _ in range(3)
    ]
    spreads = np.array([[dice.scale(0.02, 0.3)] * 3, [0.25, 0, -0.25], [-0.05, 0.1, -0.05]])
    spreads[1:] *= dice.pick({0: 1, dice.scale(0.1, 1): 2})
    gains = np.exp(np.array(courses).T @ spreads).astype(np.float32)

    def paint(picture: np.ndarray, index: int) -> None:
        picture *= gains[index, :, None, None]

    return paint
