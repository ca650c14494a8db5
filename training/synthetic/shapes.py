"""Flat, opaque shapes with sharp edges: computer graphics, and real things such as a van's side."""

import string

import cv2
import numpy as np

from training.synthetic.rng import Rng

_CHARACTERS = string.ascii_letters + string.digits


def flat_colour(rng: Rng) -> np.ndarray:
    """Choose a BGR colour, often one of the extremes that real surfaces never reach."""
    kind = rng.pick({"black": 2, "white": 2.5, "grey": 3, "saturated": 2, "paint": 3})
    if kind == "paint":
        return rng.colour(1.5)
    if kind == "saturated":
        return rng.random.integers(0, 2, 3).astype(np.float32) * rng.pick({255: 4, 128: 1})
    return np.full(3, {"black": 0, "white": 255, "grey": rng.count(8, 247)}[kind], np.float32)


def _colour_against(rng: Rng, ground: np.ndarray) -> np.ndarray:
    """Choose a flat colour that stands out from most of `ground`, which is (3, rows, columns)."""
    cells = ground[:, ::8, ::8].reshape(3, -1).T
    while True:
        colour = flat_colour(rng)
        if np.quantile(abs(cells - colour).max(axis=1), 0.3) > 35:
            return colour


def flat_box(rng: Rng, ground: np.ndarray) -> np.ndarray:
    """Draw an upright rectangle as a sprite. It is mostly lighter than `ground`, as a lamp is."""
    colours = [_colour_against(rng, ground) for _ in range(rng.count(1, 3))]
    width = rng.scale(12, 80)
    sides = round(width * rng.pick({1: 1, rng.scale(0.4, 1.4): 1})), round(width)
    sprite = np.full((*sides, 4), (*max(colours, key=sum), 1), np.float32)
    return np.pad(sprite, ((1, 1), (1, 1), (0, 0)))


def flat_shape(rng: Rng, ground: np.ndarray) -> np.ndarray:
    """Draw a sprite that shows against `ground`: (rows, columns, 4), with premultiplied alpha."""
    size, colour = rng.scale(4, 110), _colour_against(rng, ground)
    cover = _lettering(rng, size) if rng.chance(0.12) else _outline(rng, size)
    if rng.chance(0.6):  # most programs draw without anti-aliasing
        cover = (cover > cover.max() / 2) * np.uint8(255)
    left, top, width, height = cv2.boundingRect(cover)
    cover = np.pad(cover[top : top + height, left : left + width], 1) / np.float32(255)
    sprite = np.full((*cover.shape, 4), (*colour, 1), np.float32)
    for _ in range(rng.pick({0: 6, 1: 1, 3: 1}) * (min(width, height) > 12)):  # windows, stripes
        top, left = rng.count(0, height), rng.count(0, width)
        bottom, right = top + rng.count(2, height // 2), left + rng.count(2, width // 2)
        sprite[top:bottom, left:right, :3] = flat_colour(rng)
    return sprite * cover[..., None]


def _outline(rng: Rng, size: float) -> np.ndarray:
    """Return the mask of a rectangle, ellipse, polygon or line, perhaps hollow or tilted."""
    kind = rng.pick({"rectangle": 5, "ellipse": 2.5, "polygon": 0.7, "line": 3})
    corners = {"ellipse": 48, "polygon": rng.pick({3: 2, 5: 1, 6: 1})}.get(kind, 4)
    angles = (np.arange(corners) + 0.5) * 2 * np.pi / corners
    points = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    height = rng.scale(0.1, 4) if kind == "line" else size * rng.pick({1: 1, rng.scale(0.3, 1): 2})
    points *= np.array([size, height]) / np.ptp(points, axis=0)
    turn = rng.pick({0: 4, np.pi / 2: 3, rng.between(0, np.pi): 3})
    points = points @ [(np.cos(turn), np.sin(turn)), (-np.sin(turn), np.cos(turn))]
    canvas = np.zeros((2 * int(size) + 16,) * 2, np.uint8)
    vertices = [((points + len(canvas) / 2) * 16).round().astype(np.int32)]
    style = rng.pick({cv2.LINE_8: 2, cv2.LINE_AA: 1})
    if kind != "line" and size > 5 and rng.chance(0.4 if kind == "ellipse" else 0.12):
        return cv2.polylines(canvas, vertices, True, 255, int(rng.scale(1, 1 + size / 9)), style, 4)
    return cv2.fillPoly(canvas, vertices, 255, style, 4)


def _lettering(rng: Rng, size: float) -> np.ndarray:
    text = "".join(rng.random.choice(list(_CHARACTERS), rng.count(1, 5)))
    font = rng.pick({cv2.FONT_HERSHEY_SIMPLEX: 1, cv2.FONT_HERSHEY_COMPLEX: 1})
    height, weight = int(np.clip(size, 6, 70)), rng.count(1, 3)
    canvas = np.zeros((3 * height, 8 * height), np.uint8)
    scale = cv2.getFontScaleFromHeight(font, height)
    return cv2.putText(canvas, text, (4, 2 * height), font, scale, 255, weight, cv2.LINE_AA)
