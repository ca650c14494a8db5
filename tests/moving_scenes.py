"""A wide drawn scene, filmed through a window that moves over it."""

import cv2
import numpy as np
from drawn_scenes import HEIGHT, WIDTH, ellipse, film, paint
from media_clips import encode

WORLD = 260, 900
COLOUR = 40, 50, 190


def landscape(seed=0):
    """Soft patches of colour under a fine grain, as float BGR."""
    random = np.random.default_rng(seed)
    patches = random.uniform(100, 170, (9, 30, 1)) + random.uniform(-15, 15, (9, 30, 3))
    grain = cv2.GaussianBlur(random.normal(0, 55, WORLD), (0, 0), 1.4)
    return (cv2.resize(patches, WORLD[::-1]) + grain[..., None]).astype(np.float32)


def view(world, x, y=130, degrees=0.0, zoom=1.0):
    """What a camera sees that is aimed at (x, y)."""
    way = cv2.getRotationMatrix2D((float(x), float(y)), degrees, zoom)
    way[:, 2] += WIDTH / 2 - x, HEIGHT / 2 - y
    return cv2.warpAffine(world, way, (WIDTH, HEIGHT))


def shoot(aim, walk, count=60, world=None):
    """Frames and true masks. `aim(index)` is for `view`; `walk(index)` is a walker's x, or None."""
    world = landscape() if world is None else world

    def draw(index):
        picture, truth = view(world, *aim(index)), np.zeros((HEIGHT, WIDTH), bool)
        if (x := walk(index)) is not None:
            truth = view(ellipse(x, 135, 10, 22, WORLD).astype(np.float32), *aim(index)) > 0.5
        return paint(picture, truth, COLOUR), truth

    return film(draw, count)


def pan(index):
    return (150 + 1.7 * index,)


def stroll(index):
    """Against the pan, and in view from its frame 8 to its frame 48."""
    return 268 - 2.5 * index


def save(path, frames, **options):
    return encode(path, frames, "ffv1", "bgr0", **options)
