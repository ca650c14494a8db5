"""Faults of a single frame, which neither the background nor the cell history has seen."""

import cv2
import numpy as np

from training.synthetic import light
from training.synthetic.rng import Rng
from training.synthetic.surfaces import blurred

_MOMENTS = np.arange(20.0)


def _grain(rng: Rng, picture: np.ndarray) -> np.ndarray:
    """Add noise, as when a keyframe restores the grain or the gain goes up."""
    size, planes = rng.pick({1: 3, 1.6: 1}), rng.pick({1: 2, 3: 1})
    grain = np.array([rng.field(picture.shape[1:], size) for _ in range(planes)])
    return picture + grain * rng.scale(1.5, 8)


def _defocus(rng: Rng, picture: np.ndarray) -> np.ndarray:
    return blurred(picture, rng.scale(0.8, 6))


def _jolt(rng: Rng, picture: np.ndarray) -> np.ndarray:
    """Add motion blur, as when the camera moves while the shutter is open."""
    reach = rng.count(1, 8)
    stroke = np.zeros((2 * reach + 1,) * 2, np.float32)
    end = np.array([reach, rng.count(-reach, reach)])[:: rng.sign()]
    cv2.line(stroke, (reach - end).tolist(), (reach + end).tolist(), 1)
    return np.array([cv2.filter2D(plane, -1, stroke / stroke.sum()) for plane in picture])


def _gains(rng: Rng, picture: np.ndarray) -> np.ndarray:
    return picture * rng.tint(rng.scale(0.05, 0.3)) * rng.scale(0.6, 1.9)


def _glow(rng: Rng, picture: np.ndarray) -> np.ndarray:
    """Add a smooth glow, like flare or a sky that changes colour."""
    field = rng.field(picture.shape[1:], rng.scale(40, 150), rng.scale(0.7, 4))
    colour = rng.random.normal(rng.between(-0.5, 1.5), 0.4, (3, 1, 1)).astype(np.float32)
    return picture + (field + 0.5).clip(0) * colour * rng.scale(5, 40)


def _light(rng: Rng, picture: np.ndarray) -> np.ndarray:
    """Add one moment of a change of light: a beam, another lamp or a cloud's shadow."""
    make = rng.pick({light.beams: 5, light.other_lamps: 2, light.clouds: 1})
    paint, lit = make(rng, picture.copy(), _MOMENTS), picture.copy()
    for index in rng.random.permutation(len(_MOMENTS)):
        paint(lit, index)
        if (lit != picture).any():  # a lamp is off at some moments
            break
    return lit


def _smear(rng: Rng, picture: np.ndarray) -> np.ndarray:
    """Repeat one row down to the bottom, as a decoder does when it loses packets."""
    row = rng.count(0, picture.shape[1] * 9 // 10)
    picture[:, row:] = picture[:, row, None]
    return picture


def with_frame_fault(rng: Rng, frame: np.ndarray) -> np.ndarray:
    """Return a copy of an 8-bit BGR frame with one random fault."""
    fault = rng.pick(
        {_grain: 3, _defocus: 2, _jolt: 1.5, _gains: 1.5, _glow: 1.5, _light: 5, _smear: 1.5}
    )
    picture = fault(rng, np.ascontiguousarray(frame.transpose(2, 0, 1), np.float32))
    return cv2.merge(list(picture.round().clip(0, 255).astype(np.uint8)))
