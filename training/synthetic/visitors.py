"""Small objects that come for a part of a video: distant walkers, birds, insects and meteors.

A scene that is empty or lively for most of the time would otherwise teach that whatever is small
and rare in it is a false alarm.
"""

import numpy as np

from training.synthetic import camera, fluids, restless, surfaces
from training.synthetic.cast import Actor, palette_for
from training.synthetic.figures import figure
from training.synthetic.rng import Rng
from training.synthetic.stage import Stage
from training.synthetic.video import Video

_DISTURBANCES = {restless.twinkles: 0.25, restless.clock: 0.2, fluids.weather: 0.15}


def with_visitors(
    rng: Rng, frames: list[np.ndarray], times: np.ndarray
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Paint a few small objects into BGR frames. Return the frames and their uint8 coverage."""
    ground = frames[0].transpose(2, 0, 1).astype(np.float32)
    actors = [_visitor(rng, ground, times) for _ in range(rng.count(1, 4))]
    stage = Stage(rng, ground, actors, from_above=True)
    painted, covers = [], []
    for index, frame in enumerate(frames):
        picture = frame.transpose(2, 0, 1).astype(np.float32, order="C")
        covers.append((stage.paint(picture, index)[0] * 255).clip(0, 255).astype(np.uint8))
        painted.append(np.ascontiguousarray(picture.clip(0, 255).transpose(1, 2, 0), np.uint8))
    return painted, covers


def draw_quiet(seed: int) -> Video:
    """Draw a scene, by day or by night, in which nothing happens but a few small visits."""
    rng, shape = Rng(seed), (180, 240)
    times = np.arange(rng.count(100, 180)) / rng.pick({25: 2, 15: 1, 10: 1})
    ground = surfaces.scenery(rng, shape).astype(np.float32)
    ground *= rng.pick({rng.between(80, 175): 2, rng.between(12, 45): 1}) / ground.mean()
    painters = [
        make(rng, ground, times)
        for make, probability in _DISTURBANCES.items()
        if rng.chance(probability)
    ]
    actors = [_visitor(rng, ground, times) for _ in range(rng.count(1, 3))]
    stage = Stage(rng, ground, actors, from_above=True)
    sensor = camera.Sensor(rng, shape, times, False, clean=rng.chance(0.6), murky=False)
    frames, truths = [], []
    for index in range(len(times)):
        picture = ground.copy()
        for paint in painters:
            paint(picture, index)
        truths.append((np.array(stage.paint(picture, index)) * 255).clip(0, 255).astype(np.uint8))
        frames.append(sensor.expose(picture, index))
    covers, shades = np.array(truths).swapaxes(0, 1)
    return Video(sensor.encoded(frames), times, covers, shades, False, False, False, False)


def _visitor(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Actor:
    kind = rng.pick({"walker": 3, "vehicle": 1, "animal": 2, "thing": 2, "streak": 2})
    heading, flies = rng.between(0, 7), kind == "streak" or rng.chance(0.3)
    if kind == "streak":
        size = rng.scale(8, 35)
        poses, seconds = [_streak(rng, size)], rng.scale(0.2, 1.5)
        speed, turning = size * rng.scale(0.3, 2) / times[1], 0.0
    else:
        size = rng.scale(4, 14 if flies else 45)
        poses = figure(rng, kind, size, palette_for(rng, ground))
        seconds = rng.scale(0.4, 3) if flies else rng.between(0.3, 0.8) * times[-1]
        speed = size * (rng.scale(5, 50) if flies else rng.scale(0.3, 3))
        turning = rng.scale(0.05, 1.5 if flies else 0.5)
    begins = rng.between(0.1, 0.9) * max(times[-1] - seconds, 1)
    steps = np.full(len(times), speed * times[1])
    if not flies and rng.chance(0.5):  # it stops for a while
        steps[abs(times - begins - seconds / 2) < seconds * rng.between(0.1, 0.4)] = 0
    angles = heading + turning * rng.wave(times, rng.scale(0.7, 4))
    places = np.cumsum(steps[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]), axis=0)
    middle = min(np.searchsorted(times, begins + seconds / 2), len(times) - 1)
    places += rng.random.uniform(0.1, 0.9, 2) * ground.shape[:0:-1] - places[middle]
    places[(times < begins) | (times > begins + seconds)] = np.nan
    paces = abs((steps.cumsum() / size * 9).astype(int) % 6 - 3) % len(poses)
    turns = np.full(len(times), heading * (kind == "streak"))
    return Actor(poses, places, np.ones(len(times)), turns, paces)


def _streak(rng: Rng, length: float) -> np.ndarray:
    """Return a bright horizontal line, as a sprite with premultiplied alpha."""
    sprite = np.ones((rng.count(1, 3), round(length), 4), np.float32)
    sprite[..., :3] = rng.between(140, 255) * rng.tint(0.05).ravel()
    return np.pad(sprite, ((2, 2), (2, 2), (0, 0)))
