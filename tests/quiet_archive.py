"""The drawn yard, empty for most of the time, with a keyframe every second."""

import numpy as np
from media_clips import encode
from visit_clips import BOX_COLOUR, HEIGHT, SIDE, WIDTH, yard

COUNT, KEYS = 600, 25
# Across keyframes, between two of them, and after the last.
VISITS = (range(140, 205), range(356, 370), range(585, 597))
_GRAIN = np.random.default_rng(0).normal(0, 1.5, (2 * HEIGHT, 2 * WIDTH, 3)).round()


def draw(index, visits=VISITS, scene=None):
    top, left = np.random.default_rng(index).integers((HEIGHT, WIDTH))
    pixels = (yard() if scene is None else scene) + _GRAIN[top : top + HEIGHT, left : left + WIDTH]
    for visit in visits:
        if index in visit:
            x = 2 * (index - visit.start) % (WIDTH - SIDE)
            pixels[60 : 60 + SIDE, x : x + SIDE] = BOX_COLOUR
    return pixels.astype(np.uint8)


def save_archive(path, indices=range(COUNT), visits=VISITS, keys=KEYS, **options):
    scene = yard()
    frames = [draw(index, visits, scene) for index in indices]
    return encode(path, frames, options={"g": str(keys)}, **options)


def ends(visits=VISITS):
    return [(visit[0], visit[-1]) for visit in visits]
