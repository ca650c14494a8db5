"""Learn a background from frames."""

from collections.abc import Callable, Iterable

import numpy as np

from bgsub._errors import InputError
from bgsub.scene.model import Model

LEARN_FRAMES = 200


def to_levels(pixels: np.ndarray) -> np.ndarray:
    levels = pixels.astype(np.float32) / (257 if pixels.dtype == np.uint16 else 1)
    return np.dstack([levels] * 3) if levels.ndim == 2 else levels


def learn(
    frames: Iterable[np.ndarray],
    *,
    empty_scene: bool = False,
    rank: int | None = None,
    noise: float | None = None,
    sampling: str = "informative",
    checkpoint: Callable[[], None] | None = None,
) -> Model:
    kept, stride = [], 1
    for position, pixels in enumerate(frames):
        if checkpoint:
            checkpoint()
        if position % stride == 0:
            kept.append(to_levels(pixels))
        if len(kept) == 16:
            kept, stride = kept[::2], stride * 2
    if not kept:
        raise InputError("there are no frames to learn from")
    base = np.median(kept, axis=0)
    pixels = np.random.default_rng(0).integers(0, base.shape[1::-1], (500, 2))
    return Model(base, noise or 2.0, np.arange(len(kept)) * stride, pixels)
