"""Generate one video with a dynamic background. The probabilities of its effects are set here."""

from collections.abc import Callable, Sequence

import numpy as np

from training.synthetic import camera, cast, surfaces
from training.synthetic.lively import cloth, fire, hanging, lamps, shadows, sky, water
from training.synthetic.lively.effect import Effect
from training.synthetic.lively.passers import passers
from training.synthetic.rng import Rng
from training.synthetic.solids import VehicleStage
from training.synthetic.stage import Stage
from training.synthetic.video import Video

Maker = Callable[[Rng, np.ndarray, np.ndarray], Effect]
# These paint much of the ground anew, so a video has at most one of them, and makes it first.
SETTINGS = {
    sky.fast_clouds: 3,
    sky.lightning: 2,
    water.glitter: 2,
    water.surf: 1.5,
    shadows.swaying_shadows: 2,
    shadows.passing_shadows: 1,
}
PROPS = {
    fire.flames: 2.5,
    fire.plume: 1,
    cloth.flags: 3,
    cloth.curtain: 1.5,
    lamps.blinking_lamps: 2,
    hanging.pendulum: 1.5,
}


def draw_lively(seed: int, continuous: bool = False) -> Video:
    """Draw one video, with one or two effects. Objects cross nine in ten of them.

    A `continuous` one has some seconds at a camera's frame rate, and is empty half of the time.
    """
    rng = Rng(seed)
    tables = rng.pick({(0,): 5, (1,): 4, (0, 1): 1.5})
    makers = [rng.pick((SETTINGS, PROPS)[table]) for table in tables]
    empty = rng.chance(0.5 if continuous else 0.1)
    makers += [water.lens_drops] * rng.chance(0.12)
    return film(rng, makers, empty, continuous)


def draw_lingering(seed: int) -> Video:
    """Draw one video of objects that sway in place, most of them from the first frame on.

    They leave a cell history like that of cloth or flames. A network that has seen only those would
    drop somebody who stands and talks.
    """
    rng = Rng(seed)
    return film(rng, [rng.pick(SETTINGS)] * rng.chance(0.15), empty=False, lingering=True)


def film(
    rng: Rng,
    makers: Sequence[Maker],
    empty: bool,
    continuous: bool = False,
    lingering: bool = False,
) -> Video:
    """Draw a video of these effects from a fixed camera. An `empty` one has no objects.

    The objects pass through, unless they are `lingering`.
    """
    shape = rng.pick({(128, 160): 7, (176, 224): 1})
    if continuous:
        times = np.arange(rng.count(90, 140)) / rng.pick({25: 3, 15: 2, 10: 1})
    else:
        times = np.arange(rng.count(36, 64)) / rng.pick({25: 2, 12: 3, 6: 3, 3: 2})
    ground = surfaces.scenery(rng, shape).astype(np.float32)
    ground *= (rng.between(80, 175) / ground.mean()) ** rng.between(0.3, 1)
    effects = [make(rng, ground, times) for make in makers]
    clean, reduced = rng.chance(0.15), rng.chance(0.45)
    views = camera.on_a_mount(rng, shape, times) if rng.chance(0.4) else None
    sensor = camera.Sensor(rng, shape, times, reduced, clean, murky=False)

    far = near = None
    if lingering:
        near = Stage(
            rng, ground, cast.lingerers(rng, ground, times, clean, arriving=0.3), False, clean
        )
    elif not empty:
        actors, vehicles = passers(rng, ground, times, _variance(ground, effects, len(times)))
        behind = len(actors) // 2 * any(effect.among for effect in effects)
        light = rng.count(0, 2**31)  # the same sun on both stages
        far, near = (
            VehicleStage(Rng(light), ground, group, vehicles) if group else None
            for group in (actors[:behind], actors[behind:])
        )

    frames, truths = [], []
    for index in range(len(times)):
        picture, truth = compose(ground, effects, index, far, near)
        if views is not None:
            picture, truth = (
                camera.seen_through(views[index], each, shape) for each in (picture, truth)
            )
        frames.append(sensor.expose(picture, index))
        truths.append((truth * 255).clip(0, 255).astype(np.uint8))
    covers, shades = np.array(truths).swapaxes(0, 1)
    return Video(sensor.encoded(frames), times, covers, shades, False, False, clean, reduced)


def compose(
    ground: np.ndarray,
    effects: Sequence[Effect],
    index: int,
    far: Stage | None = None,
    near: Stage | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Paint a frame from back to front. Return it, and the cover and shade that stay in view."""
    picture, truth = ground.copy(), np.zeros((2, *ground.shape[1:]), np.float32)
    for depth, stage in zip(Effect._fields, (far, near, None), strict=True):
        for effect in effects:
            if layer := getattr(effect, depth):
                truth *= 1 - layer(picture, index)
        if stage:
            truth += np.array(stage.paint(picture, index)) * (1 - truth)
    return picture, truth


def _variance(ground: np.ndarray, effects: Sequence[Effect], count: int) -> np.ndarray:
    """Measure how much the effects change each cell, as its variance over a few frames."""
    frames = [compose(ground, effects, index)[0] for index in range(0, count, count // 4)]
    return np.var(frames, axis=0).sum(axis=0)
