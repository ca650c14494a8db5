"""The `Effect` type, and the noise and coordinate helpers that most effects use."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from scipy import fft

from training.synthetic.rng import Rng, Shape

# Changes a picture, given the frame's number, and returns its opacity: how much it hides.
Layer = Callable[[np.ndarray, int], np.ndarray | float]
Noise = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
_TILE, _BUMP = 256, 24  # a noise texture's side, and the size of its largest bumps


class Effect(NamedTuple):
    """Up to three layers, by depth. The function that makes them may also change `ground`."""

    behind: Layer | None = None  # behind all objects
    among: Layer | None = None  # some objects pass before it, and others behind
    before: Layer | None = None  # light or glare, which falls on all of them


def turbulence(rng: Rng, roughness: float) -> Noise:
    """Make fractal noise of deviation 1, as a function of x, y and a phase.

    Its largest bumps are about 1 wide, and a phase of 1 replaces them with others. At a `roughness`
    of 0 it is smooth, and at 1 every octave is as strong as the first.
    """
    number = np.hypot(fft.fftfreq(_TILE)[:, None], fft.fftfreq(_TILE)) * 2 * _BUMP
    size = number / (1 + number**2) ** (1.75 - 0.75 * roughness) * np.exp(-((number / 14) ** 2))
    phases = rng.random.random(size.shape, np.float32) * np.float32(2 * np.pi)
    field = fft.ifft2(size.astype(np.float32) * (np.cos(phases) + 1j * np.sin(phases)))
    first, second = (part / part.std() for part in (field.real, field.imag))

    def at(x: np.ndarray, y: np.ndarray, phase: float) -> np.ndarray:
        turn = phase * np.pi / 2
        tile = cv2.addWeighted(first, np.cos(turn), second, np.sin(turn), 0)
        x, y = (np.asarray(each * _BUMP, np.float32) for each in np.broadcast_arrays(x, y))
        return cv2.remap(tile, x, y, cv2.INTER_LINEAR, None, cv2.BORDER_WRAP)

    return at


def perspective(rng: Rng, shape: Shape, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's x and y on a level plane, such as water or a layer of cloud.

    They are in cells at a picture's height from the row `horizon`, and grow faster towards it.
    """
    rows, columns = np.indices(shape, np.float32)
    tilt = rng.scale(0.25, 3)
    depth = (1 + tilt) / (abs(rows - horizon) / shape[0] + tilt)
    return (columns - shape[1] / 2) * depth, shape[0] * (1 + tilt) * depth


def around(
    shape: Shape, x: float, y: float, reach: tuple[float, float, float, float]
) -> tuple[tuple[slice, slice], np.ndarray, np.ndarray]:
    """Return the box that reaches left, up, right and down from a point in the picture.

    With it come the offsets from the point of its columns, as a row, and of its rows, as a column.
    """
    left, top = max(int(x - reach[0]), 0), max(int(y - reach[1]), 0)
    right, bottom = min(int(x + reach[2]) + 1, shape[1]), min(int(y + reach[3]) + 1, shape[0])
    columns, rows = np.arange(left, right, dtype="f4"), np.arange(top, bottom, dtype="f4")
    return np.s_[top:bottom, left:right], columns[None] - x, rows[:, None] - y


def lay_layer(picture: np.ndarray, layer: np.ndarray, light: np.ndarray | float = 1) -> np.ndarray:
    """Paint a premultiplied `layer`, (rows, columns, 4), under `light`. Return its opacity."""
    *colour, opacity = cv2.split(layer)
    picture += np.array(colour) * light - opacity * picture
    return opacity


def bgr(*levels: float) -> np.ndarray:
    """Return a colour in the shape that broadcasts over a picture."""
    return np.float32(levels)[:, None, None]
