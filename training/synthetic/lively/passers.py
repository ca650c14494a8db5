"""Objects that cross a dynamic background where it changes most.

If they kept to its quiet parts, a network could learn to ignore the others.
"""

import numpy as np

from training.synthetic.cast import Actor, palette_for
from training.synthetic.figures import figure
from training.synthetic.rng import Rng
from training.synthetic.shapes import flat_shape
from training.synthetic.solids import Vehicle, vehicle

_KINDS = {"walker": 3, "vehicle": 3, "flat": 2, "plain": 1.5, "animal": 1, "thing": 0.7}


def passers(
    rng: Rng, ground: np.ndarray, times: np.ndarray, variance: np.ndarray
) -> tuple[list[Actor], list[Vehicle]]:
    """Return a few actors, and the vehicles among them. They cross where `variance` is high."""
    shape, actors, vehicles = ground.shape[1:], [], []
    size, weights = rng.scale(12, 70), variance.ravel().astype(float) + 1e-3
    for cell in rng.random.choice(variance.size, rng.count(2, 4), p=weights / weights.sum()):
        kind, height = rng.pick(_KINDS), size * rng.scale(0.7, 1.3)
        heading = rng.random.normal(0, rng.pick({0.25: 2, 3: 1})) + np.pi * rng.count(0, 1)
        palette = palette_for(rng, ground)
        if kind == "vehicle":
            vehicles.append(solid := vehicle(rng, 0.7 * height, palette))
            poses, heading = [solid.body], solid.heading
        elif kind == "flat":
            poses = [flat_shape(rng, ground)]
        elif kind == "plain":
            poses = figure(rng, "thing", 0.55 * height, palette[:1] * 5, plain=True)
        else:
            poses = figure(rng, kind, height * (1 if kind == "walker" else 0.55), palette)

        # It reaches its cell at `moment`, and may wait there.
        moment, wait = rng.between(0.2, 0.9), rng.pick({0: 2, rng.between(0.05, 0.3): 1})
        progress = times / times[-1] - moment
        gone = (progress - progress.clip(0, wait)) * (shape[1] + height) * rng.scale(0.7, 4)
        direction = np.array([np.cos(heading), np.sin(heading)])
        places = np.unravel_index(cell, shape)[::-1] + gone[:, None] * direction
        zooms = np.exp(rng.between(0, 0.8) * gone * direction[1] / shape[0]).clip(0.5, 1.7)
        steps = abs((gone / height * 9).astype(int) % 6 - 3) % len(poses)
        actors.append(Actor(poses, places, zooms, np.zeros(len(times)), steps))
    return actors, vehicles
