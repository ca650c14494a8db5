"""Videos of flat shapes that move over a still ground, as a program draws or a camera films them.

Without these, a flat and sharp rectangle is only ever a lit window, a screen or a patch of sun, and
a thin line is only ever rain or a web.
"""

import cv2
import numpy as np

from training.synthetic import camera, surfaces
from training.synthetic.cast import Actor
from training.synthetic.rng import Rng, Shape
from training.synthetic.shapes import flat_box, flat_colour, flat_shape
from training.synthetic.stage import Stage
from training.synthetic.video import Video


def draw_graphics(seed: int) -> Video:
    """Draw one video. Two in three are exact: they have no lens, and many have no noise at all."""
    rng = Rng(seed)
    filmed, reduced = rng.chance(0.33), rng.chance(0.25)
    shape = rng.pick({(128, 160): 3, (176, 224): 1})
    times = np.arange(rng.count(30, 64)) / rng.pick({25: 2, 12: 3, 6: 2})
    # A box before a scene of boxes is the hardest to tell from a lit window, so it needs the most.
    boxes = seed % 2 == 1
    ground = _ground(rng, shape, cluttered=filmed or boxes)
    count = rng.pick({1: 4, 2: 3, 4: 2})
    actors = [_mover(rng, ground, len(times), boxes) for _ in range(count)]
    stage = Stage(rng, ground, actors, from_above=not filmed, sharp=True)
    sensor = camera.Sensor(rng, shape, times, reduced, clean=rng.chance(0.4), murky=False)
    noise = rng.pick({0: 1, rng.scale(0.5, 7): 1})

    frames, truths = [], []
    for index in range(len(times)):
        picture = ground.copy()
        truths.append((np.array(stage.paint(picture, index)) * 255).clip(0, 255).astype(np.uint8))
        if filmed:
            frames.append(sensor.expose(picture, index))
            continue
        if noise:
            picture += noise * rng.random.standard_normal(picture.shape, np.float32)
        frames.append(cv2.merge(list(picture.round().clip(0, 255).astype(np.uint8))))
    covers, shades = np.array(truths).swapaxes(0, 1)
    frames = sensor.encoded(frames)
    return Video(frames, times, covers, shades, False, False, True, reduced, graphics=True)


def _ground(rng: Rng, shape: Shape, cluttered: bool) -> np.ndarray:
    """Draw the still picture behind the shapes, as (3, rows, columns)."""
    probability = {"scenery": 4, "photograph": 1.5, "surface": 1, "blotches": 3, "panels": 3}
    kind = rng.pick(
        probability if cluttered else probability | {"flat": 10, "gradient": 1, "chequers": 1}
    )
    if kind == "panels":
        levels = rng.random.normal(0, rng.scale(4, 20), (rng.count(2, 9), rng.count(2, 9), 3))
        levels += rng.random.normal(rng.between(60, 170), 25, (*levels.shape[:2], 1))
        panels = cv2.resize(levels, shape[::-1], interpolation=cv2.INTER_NEAREST)
        panels = surfaces.blurred(panels.transpose(2, 0, 1).astype(np.float32), rng.between(0, 1))
        return (panels * surfaces.texture(rng, shape)).clip(0, 255)
    if kind in ("scenery", "photograph", "surface"):
        return getattr(surfaces, kind)(rng, shape).astype(np.float32)
    first, second = (flat_colour(rng)[:, None, None] for _ in range(2))
    if kind == "blotches":
        size, depth = rng.scale(1, 30), rng.scale(3, 35)
        fields = np.array([rng.field(shape, size) for _ in range(rng.pick({1: 1, 3: 1}))])
        return (rng.colour(0.5)[:, None, None] + depth * fields).clip(0, 255)
    rows, columns = np.indices(shape)
    mix = {
        "flat": np.zeros(shape),
        "gradient": rows / shape[0] if rng.chance(0.5) else columns / shape[1],
        "chequers": (rows // (side := rng.count(6, 40)) * rng.count(0, 1) + columns // side) % 2,
    }[kind]
    return (first + mix * (second - first) * rng.between(0.2, 1)).astype(np.float32)


def _mover(rng: Rng, ground: np.ndarray, count: int, box: bool) -> Actor:
    """Return a shape on a straight path. It slides in, pops up, or is there from the start."""
    sprite = flat_box(rng, ground) if box else flat_shape(rng, ground)
    heading = rng.pick({0: 3, np.pi / 2: 1, rng.between(0, np.pi): 3})
    step = rng.sign() * rng.scale(0.7, 12) * np.array([np.cos(heading), np.sin(heading)])
    middle = rng.random.uniform(0.15, 0.85, 2) * ground.shape[:0:-1]
    places = middle + (np.arange(count)[:, None] - rng.between(0.3, 0.9) * count) * step
    if rng.chance(0.7):  # on whole pixels, so that its edges stay sharp
        places = places.round() + (np.array(sprite.shape[1::-1]) - 1) / 2 % 1
    places[: rng.pick({0: 1, rng.count(1, count // 3): 3})] = np.nan
    return Actor([sprite], places, np.ones(count), np.zeros(count), np.zeros(count, int))
