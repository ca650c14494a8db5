"""What has to be ready before the first live frame gets its mask."""

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.jobs.learning import learn_background
from bgsub.jobs.masking import OnlineMasker
from bgsub.jobs.progress import Cancel
from bgsub.media.ffv1 import encode_mask
from bgsub.scene import Model


def starting_model(settings: Settings, cancel: Cancel) -> Model | None:
    """The saved model, or that of the background clip, if the settings name one."""
    if settings.model:
        return Model.load(settings.model)
    if settings.background:
        return learn_background(settings.background, settings, cancel=cancel).model
    return None


def check_model_fits(model: Model, pixels: np.ndarray, source_name: str) -> None:
    height, width = pixels.shape[:2]
    if (model.width, model.height) != (width, height):
        raise InputError(
            f"the background was learned at {model.width}x{model.height}, "
            f"but {source_name} gives {width}x{height}"
        )


def load_kernels(example: np.ndarray) -> None:
    """Mask and encode frames of this layout, so that compiling does not stall the real ones."""
    masker = OnlineMasker(Settings())
    white = np.iinfo(example.dtype).max
    shape = (96, 128, *example.shape[2:])
    pixels = np.random.default_rng(0).integers(white // 3, white // 2, shape, example.dtype)
    for step in range(3):
        pixels = pixels.copy()
        pixels[30:60, : 20 * step] = 0
        encode_mask(masker.mask(pixels, step / 25))
