"""Faults of a single frame, which the learner never saw and the record does not show."""

import cv2
import numpy as np

from training.drawing import light
from training.drawing.dice import Dice
from training.drawing.surfaces import blurred

_MOMENTS = np.arange(20.0)


def _grain(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """A keyframe brings back the grain that the encoder had frozen, or the gain goes up."""
    size, planes = dice.pick({1: 3, 1.6: 1}), dice.pick({1: 2, 3: 1})
    grain = np.array([dice.field(picture.shape[1:], size) for _ in range(planes)])
    return picture + grain * dice.scale(1.5, 8)


def _defocus(dice: Dice, picture: np.ndarray) -> np.ndarray:
    return blurred(picture, dice.scale(0.8, 6))


def _jolt(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """The camera moves while the shutter is open."""
    reach = dice.count(1, 8)
    stroke = np.zeros((2 * reach + 1,) * 2, np.float32)
    end = np.array([reach, dice.count(-reach, reach)])[:: dice.sign()]
    cv2.line(stroke, (reach - end).tolist(), (reach + end).tolist(), 1)
    return np.array([cv2.filter2D(plane, -1, stroke / stroke.sum()) for plane in picture])


def _gains(dice: Dice, picture: np.ndarray) -> np.ndarray:
    return picture * dice.tint(dice.scale(0.05, 0.3)) * dice.scale(0.6, 1.9)


def _glow(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Flare, or a sky that takes another colour: smooth, and added to what is there."""
    field = dice.field(picture.shape[1:], dice.scale(40, 150), dice.scale(0.7, 4))
    colour = dice.random.normal(dice.between(-0.5, 1.5), 0.4, (3, 1, 1)).astype(np.float32)
    return picture + (field + 0.5).clip(0) * colour * dice.scale(5, 40)


def _light(dice: Dice, picture: np.ndarray) -> np.ndarray:
    make = dice.pick({light.beams: 5, light.other_lamps: 2, light.clouds: 1})
    paint, lit = make(dice, picture.copy(), _MOMENTS), picture.copy()
    for index in dice.random.permutation(len(_MOMENTS)):
        paint(lit, index)
        if (lit != picture).any():  # a lamp is off at some moments
            break
    return lit


def upset(dice: Dice, frame: np.ndarray) -> np.ndarray:
    fault = dice.pick({_grain: 3, _defocus: 2, _jolt: 1.5, _gains: 1.5, _glow: 1.5, _light: 5})
    picture = fault(dice, np.ascontiguousarray(frame.transpose(2, 0, 1), np.float32))
    return cv2.merge(list(picture.round().clip(0, 255).astype(np.uint8)))
