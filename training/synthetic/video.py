"""Generate one video from one seed. The probabilities of its contents are set here."""

from typing import NamedTuple

import cv2
import numpy as np

from training.synthetic import camera, cast, fluids, light, restless, surfaces
from training.synthetic.rng import Rng, Shape
from training.synthetic.stage import Stage

BEHIND = {
    fluids.sky: 0.13,
    fluids.water: 0.15,
    restless.dapples: 0.07,
    restless.tree: 0.2,
    restless.storm: 0.12,
    restless.branches: 0.18,
    restless.cloth: 0.06,
    restless.screen: 0.17,
    restless.lamp: 0.13,
    restless.twinkles: 0.09,
}
LIGHTS = {
    light.clouds: 0.1,
    light.sunshine: 0.13,
    light.beams: 0.11,
    light.other_lamps: 0.12,
    light.hunting: 0.17,
}
IN_FRONT = {
    fluids.weather: 0.07,
    fluids.smoke: 0.03,
    restless.web: 0.04,
    restless.clock: 0.15,
    restless.dirt: 0.06,
}
# These replace the three tables above in short outdoor clips.
GLIMPSE = (
    {fluids.sky: 0.08, fluids.water: 0.5, restless.tree: 0.15},
    {light.hunting: 0.07},
    {fluids.weather: 0.17, fluids.smoke: 0.2},
)


class Video(NamedTuple):
    """A synthetic video with its ground truth."""

    frames: list[np.ndarray]
    times: np.ndarray
    covers: np.ndarray  # bytes for each frame: how much of each cell an object covers
    shades: np.ndarray  # and how much of its light a cast shadow takes
    moving: bool
    swarm: bool
    clean: bool
    reduced: bool  # it stands for large frames, averaged down
    graphics: bool = False  # its objects are flat shapes


def draw(seed: int, clean: bool = False, continuous: bool = False) -> Video:
    """Draw one video.

    A `clean` one is sharp and simple, as a laboratory's or a rendering is. Some always are. A
    `continuous` one has some seconds at a camera's frame rate, and not a few frames of a long time.
    """
    rng = Rng(seed)
    clean = rng.chance(0.2) or clean
    glimpse = rng.chance(0.22) and not clean
    moving, reduced = rng.chance(0.17) and not clean, rng.chance(0.35) and not glimpse
    shape = (144, 192) if moving else rng.pick({(128, 160): 7, (176, 224): 1})
    scene = (shape[0] + 40, shape[1] + rng.pick({100: 1, 260: 1})) if moving else shape
    if continuous and not (moving or glimpse):
        times = np.arange(rng.count(70, 130)) / rng.pick({25: 3, 15: 3, 10: 2, 5: 1})
    elif moving or glimpse or rng.chance(0.4 if clean else 0.13):
        times = np.arange(rng.count(24, 44 if moving else 60)) / rng.pick({25: 3, 12: 1})
    else:
        times = np.arange(rng.count(40, 80)) / rng.pick({7: 3, 4: 3, 2: 3, 1: 1})

    plain = not (moving or glimpse) and rng.chance(0.25 if clean else 0.13)
    ground = (surfaces.arena if plain else surfaces.scenery)(rng, scene).astype(np.float32)
    ground *= (rng.between(80, 175) / ground.mean()) ** rng.between(0.3, 1)  # as a camera exposes
    ground *= rng.between(0.2, 0.5) if rng.chance(0.13) else 1  # or as far as it can, at night
    calm = 1 if glimpse else 0.3 if plain or moving else 0.85 if times[-1] > 5 else 0.55
    behind, lights, in_front = (
        [
            make(rng, ground, times)
            for make, probability in kinds.items()
            if rng.chance(probability * calm)
        ]
        for kinds in (GLIMPSE if glimpse else (BEHIND, LIGHTS, IN_FRONT))
    )
    views = (
        camera.in_the_hand(rng, shape, scene, times)
        if moving
        else camera.on_a_mount(rng, shape, times)
    )
    crowds = {
        "nobody": 0.2,
        "passers": 10,
        "lingerers": 3 * (not moving),
        "traffic": 3,
        "roamers": 6 if plain else 2 + 3 * clean,
        "sleepers": 5 if plain else (0.7 + 3 * clean) * (not moving),
    }
    crowd = rng.pick(crowds | {"swarm": 12 * plain, "drifters": 150 * glimpse})
    kinds = cast.passers, cast.lingerers, cast.traffic, cast.drifters, cast.sleepers
    casts = {each.__name__: each for each in kinds}
    actors = casts[crowd](rng, ground, times, clean) if crowd in casts else []
    if crowd == "roamers" or (reduced and not moving and rng.chance(0.4)):
        actors += cast.roamers(rng, ground, times, clean, 0.9 if reduced else 2.5)
    if moving and views is not None:
        middles = views @ [shape[1] / 2, shape[0] / 2, 1]
        if rng.chance(0.7):
            actors.append(cast.followed(rng, ground, times, middles))
        behind.append(_parallax(rng, scene, middles))
    from_above = plain or crowd in ("roamers", "sleepers")
    stage = Stage(rng, ground, actors, from_above, clean, glimpse)
    specks = _swarm(rng, shape, len(times)) if crowd == "swarm" else None
    sensor = camera.Sensor(rng, shape, times, reduced, clean, glimpse)
    shutter = rng.pick({0: 1, rng.between(0.1, 0.35): 1})

    frames, truths = [], []
    for index in range(len(times)):
        picture = ground.copy()
        for paint in behind:
            paint(picture, index)
        truth = np.array(stage.paint(picture, index))
        if specks:
            truth[0] = specks[0][index]
            picture += specks[1] * truth[0]
        for paint in lights + in_front:
            paint(picture, index)
        if views is not None:
            truth = camera.seen_through(views[index], truth, shape)
            # The shutter is open while the camera moves.
            smear = shutter * (views[index] - views[max(index - 1, 0)])
            smear /= max(abs(smear[:, 2]).max() / 2.5, 1)
            exposures = [
                camera.seen_through(views[index] + k * smear, picture, shape)
                for k in ((-1, 0, 1) if shutter else (0,))
            ]
            picture = sum(exposures) / len(exposures)
        frames.append(sensor.expose(picture, index))
        truths.append((truth * 255).clip(0, 255).astype(np.uint8))
    covers, shades = np.array(truths).swapaxes(0, 1)
    return Video(
        sensor.encoded(frames), times, covers, shades, moving, specks is not None, clean, reduced
    )


def _parallax(rng: Rng, shape: Shape, middles: np.ndarray) -> surfaces.Painter:
    """Paint parallax: nearer ground and single near things slide faster as the camera pans."""
    rows, columns = np.indices(shape, np.float32)
    nearness = (rows / shape[0] - 0.5).clip(0) * rng.between(0, 0.3) + rng.field(shape, 60) * 0.01
    covers = [surfaces.outline(rng, shape, rng.scale(15, 70)) for _ in range(rng.count(0, 3))]
    things = [(cover, surfaces.surface(rng, shape), rng.scale(0.02, 0.2)) for cover in covers]
    travels = (middles[:, 0] - middles[:, 0].mean()) * rng.chance(0.6)

    def paint(picture: np.ndarray, index: int) -> None:
        travel = float(travels[index])
        for plane in picture:
            plane[:] = cv2.remap(
                plane, columns + nearness * travel, rows, 1, None, cv2.BORDER_REFLECT
            )
        for cover, colours, near in things:
            step = round(-near * travel)
            surfaces.lay(picture, np.roll(cover, step, 1), np.roll(colours, step, 2))

    return paint


def _swarm(rng: Rng, shape: Shape, count: int) -> tuple[list[np.ndarray], float]:
    """Return each frame's alpha mask of wandering particles, and their contrast in levels."""
    number, size = int(rng.scale(20, 220)), rng.between(0.8, 1.8)
    steps = rng.random.normal(0, rng.scale(0.25, 1.5), (count, number, 2))
    places = (rng.random.uniform(0, 999, (number, 2)) + steps.cumsum(axis=0)) % shape
    depths, covers = rng.random.uniform(0.7, 1.2, number) * 2 * np.pi * size**2 * 9, []
    for rows, columns in (places * 3).astype(int).transpose(0, 2, 1):
        points = np.zeros((3 * shape[0], 3 * shape[1]), np.float32)
        points[rows, columns] = depths
        covers.append(
            surfaces.blurred(cv2.resize(points, shape[::-1], interpolation=cv2.INTER_AREA), size)
        )
    return covers, rng.scale(10, 50) * rng.sign()
