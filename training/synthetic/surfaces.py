"""Textures, outlines, and the still scene."""

import functools
from collections.abc import Callable

import cv2
import numpy as np

from training.synthetic.rng import Rng, Shape

Painter = Callable[[np.ndarray, int], None]  # changes a picture, given the frame's number

# In scikit-image's wheel, and CC0 or in the public domain. The weights' card has their credits.
_PHOTOGRAPHS = "astronaut", "brick", "camera", "chelsea", "coffee", "grass", "gravel", "rocket"


@functools.cache
def _photographs() -> list[np.ndarray]:
    from skimage import data

    loaded = (getattr(data, name)() for name in _PHOTOGRAPHS)
    return [np.dstack([each] * 3) if each.ndim == 2 else each[..., ::-1].copy() for each in loaded]


def photograph(rng: Rng, shape: Shape) -> np.ndarray:
    """Return a random crop of one of scikit-image's photographs."""
    whole = _photographs()[rng.count(0, len(_PHOTOGRAPHS) - 1)]
    whole = np.rot90(whole, rng.count(0, 3))
    zoom = min(rng.scale(0.8, 4), len(whole) / shape[0], whole.shape[1] / shape[1])
    rows, columns = (max(int(side * zoom), 1) for side in shape)
    top, left = rng.count(0, len(whole) - rows), rng.count(0, whole.shape[1] - columns)
    part = np.ascontiguousarray(whole[top : top + rows, left : left + columns])
    part = cv2.resize(part, shape[::-1], interpolation=cv2.INTER_AREA)
    return np.ascontiguousarray(part.transpose(2, 0, 1), np.float32)


def blurred(picture: np.ndarray, size: float) -> np.ndarray:
    """Return the picture with a Gaussian blur of sigma `size`."""
    if picture.ndim == 3:
        return np.array([blurred(plane, size) for plane in picture])
    if size > 4:  # three boxes are nearly a Gaussian, at a cost that does not grow
        box = (int(2 * size) | 1,) * 2
        return cv2.blur(cv2.blur(cv2.blur(picture, box), box), box)
    return cv2.GaussianBlur(picture, (int(5 * size) | 1,) * 2, size) if size > 0.4 else picture


def texture(rng: Rng, shape: Shape) -> np.ndarray:
    """Return a random pattern around 1, to multiply a colour by."""
    kind = rng.pick({"plain": 2, "rough": 5, "woven": 1.2, "photograph": 2})
    if kind == "plain":
        return 1 + rng.field(shape, rng.scale(8, 60)) * rng.scale(0.003, 0.06)
    if kind == "photograph":
        grey = photograph(rng, shape)[1] + 20
        return (grey / grey.mean()) ** rng.between(0.2, 1)
    if kind == "woven":
        rows, columns = np.indices(shape, np.float32)
        turn, pitch = rng.pick({0.0: 1, rng.between(0, 3): 1}), rng.scale(0.6, 5)
        along = np.sin((rows * np.cos(turn) + columns * np.sin(turn)) / pitch)
        across = np.sin((columns * np.cos(turn) - rows * np.sin(turn)) / pitch / rng.scale(1, 3))
        weave = np.maximum(along, across) if rng.chance(0.5) else along
        return (1 + np.tanh(3 * weave - rng.between(0, 2)) * rng.scale(0.03, 0.4)).astype("f4")
    size, stretch = rng.scale(1, 6), rng.scale(0.5, 3)
    octaves = sum(rng.field(shape, size * 2.5**k, stretch) * rng.between(0.2, 1) for k in range(3))
    return np.exp(octaves * rng.scale(0.015, 0.25))


def outline(rng: Rng, shape: Shape, size: float, boxy: float = 0.5) -> np.ndarray:
    """Return the alpha mask of a randomly placed rectangle, at probability `boxy`, or blob."""
    middle = np.array([rng.between(0, shape[1]), rng.between(0, shape[0])])
    stretch = rng.scale(0.5, 2)
    if rng.chance(boxy):
        corners = np.array([(-1.0, -1), (1, -1), (1, 1), (-1, 1)])
        corners += rng.random.normal(0, rng.pick({0: 3, 0.08: 2, 0.4: 1}), (4, 2))
    else:
        turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        reach = 1 + rng.between(0, 0.25) * rng.wave(turns, 2)
        corners = np.stack([np.cos(turns), np.sin(turns)], axis=1) * reach[:, None]
    points = (middle + corners * [size * stretch / 2, size / stretch / 2]) * 16
    canvas = np.zeros(shape, np.uint8)
    return cv2.fillPoly(canvas, [points.astype(np.int32)], 255, cv2.LINE_AA, 4) / np.float32(255)


def box_of(cover: np.ndarray, margin: int = 0) -> tuple[slice, slice]:
    """Return the bounding box of an alpha mask, plus `margin`, as row and column slices."""
    left, top, width, height = cv2.boundingRect((cover > 0.004).view(np.uint8))
    rows = slice(max(top - margin, 0), top + max(height, 1) + margin)
    return rows, slice(max(left - margin, 0), left + max(width, 1) + margin)


def lay(picture: np.ndarray, cover: np.ndarray, colours: np.ndarray) -> None:
    """Blend `colours` into `picture` in place, with `cover` as its alpha."""
    picture += cover * (colours - picture)


def surface(rng: Rng, shape: Shape, vivid: float = 0.7) -> np.ndarray:
    """Return a picture of one random colour and texture."""
    return rng.colour(vivid)[:, None, None] * texture(rng, shape)


def arena(rng: Rng, shape: Shape) -> np.ndarray:
    """Return a plain background, as under a microscope, in a laboratory's dish or in the sky."""
    picture = rng.colour(0.4)[:, None, None] * (1 + rng.field(shape, 90) * rng.scale(0.005, 0.1))
    for _ in range(rng.pick({0: 2, 2: 1, 8: 1})):
        rim = outline(rng, shape, rng.scale(20, 200))
        picture *= 1 - rng.between(0.1, 0.6) * abs(rim - blurred(rim, 1.5))
    return picture * (texture(rng, shape) ** 0.3 if rng.chance(0.4) else 1)


def scenery(rng: Rng, shape: Shape) -> np.ndarray:
    """Return a cluttered background of overlapping shapes, perhaps with a sky and a floor."""
    picture = photograph(rng, shape) if rng.chance(0.35) else surface(rng, shape)
    if rng.chance(0.12):  # tiles, panels or shelves
        tiles = rng.random.normal(0, rng.scale(5, 25), (3, rng.count(3, 14), rng.count(3, 14)))
        tiles += rng.random.normal(rng.between(80, 170), rng.scale(10, 45), tiles.shape[1:])
        tiles = np.array(
            [cv2.resize(each, shape[::-1], interpolation=cv2.INTER_NEAREST) for each in tiles]
        )
        return (blurred(tiles, rng.between(0, 1)) * texture(rng, shape)).clip(2, 270)
    boxy, vivid = rng.pick({0.95: 2, 0.5: 1, 0.1: 1}), rng.scale(0.3, 1.2)
    alike = rng.pick({0: 3, 0.6: 1})
    for size in sorted((rng.scale(5, 130) for _ in range(int(rng.scale(3, 60)))), reverse=True):
        cover = outline(rng, shape, size, boxy)
        part = picture[:, *(box := box_of(cover))]
        colours = (
            photograph(rng, part.shape[1:])
            if rng.chance(0.15)
            else surface(rng, part.shape[1:], vivid)
        )
        lay(part, cover[box], colours + alike * (part.mean((1, 2), keepdims=True) - colours))
    rows, columns = np.indices(shape, np.float32)
    if rng.chance(0.3):
        skyline = shape[0] * rng.between(0.1, 0.6) + rng.field((1, shape[1]), 12) * rng.scale(1, 12)
        sky = np.float32([1, rng.between(0.85, 1), rng.between(0.7, 1)]) * rng.between(170, 270)
        lay(picture, (skyline - rows).clip(0, 1), sky[:, None, None] + rng.field(shape, 30, 3) * 4)
    if rng.chance(0.55):
        edge = shape[0] * rng.between(0, 0.7) + (columns - shape[1] / 2) * rng.random.normal(0, 0.4)
        floor = rng.colour(0.3)[:, None, None].clip(60) * texture(rng, shape) ** rng.between(
            -0.3, 1
        )
        lay(picture, (rows - edge).clip(0, 1), floor)
    lines = np.zeros(shape, np.uint8)
    for _ in range(rng.count(0, 8)):  # posts, kerbs and markings
        start = np.array([rng.count(0, shape[1]), rng.count(0, shape[0])])
        end = start + rng.random.normal(0, 60, 2) * rng.pick({(0, 1): 1, (1, 0): 1, (1, 1): 1})
        cv2.line(lines, start.tolist(), end.astype(int).tolist(), 255, rng.count(1, 3), cv2.LINE_AA)
    lay(picture, lines / np.float32(300), rng.colour(0.3)[:, None, None])
    return (picture * np.exp(rng.field(shape, 70) * rng.between(0, 0.25))).clip(2, 270)
