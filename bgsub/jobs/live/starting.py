"""What has to be ready before the first live frame gets its mask."""

import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.jobs.fit import learn_background
from bgsub.masking.maskers import OnlineMasker
from bgsub.media import Frame
from bgsub.media.live import LiveSource, live_source
from bgsub.media.live.addresses import is_camera
from bgsub.media.write.ffv1 import encode_mask
from bgsub.runtime.progress import Cancel
from bgsub.scene import Model


def source_for(address: str | None, settings: Settings) -> LiveSource:
    """Return the live source for an address, or the first camera for None.

    Only a camera is given the size and rate, so that one settings file serves any source.
    """
    if address is None or is_camera(address):
        return live_source(address, size=settings.size, fps=settings.fps)
    return live_source(address, strict_tls=settings.strict_tls)


def starting_model(settings: Settings, cancel: Cancel) -> Model | None:
    """Return the saved model or that of the background clip, if the settings name either."""
    if settings.model:
        return Model.load(settings.model)
    if settings.background:
        model = learn_background(settings.background, settings, cancel=cancel).model
        assert isinstance(model, Model)  # a named background is of a fixed view
        return model
    return None


def check_model_fits(model: Model, pixels: np.ndarray, source_name: str) -> None:
    """Raise InputError if the frame's size is not the model's."""
    height, width = pixels.shape[:2]
    if (model.width, model.height) != (width, height):
        raise InputError(
            f"the background was learned at {model.width}x{model.height}, "
            f"but {source_name} gives {width}x{height}"
        )


def load_kernels(example: np.ndarray) -> None:
    """Mask synthetic frames like `example`, so that compiling does not stall the real ones.

    They have an object, a shadow and camera shake, as some kernels run only for those.
    """
    height, width = min(example.shape[0], 720), min(example.shape[1], 1280)
    white = np.iinfo(example.dtype).max
    coarse = np.random.default_rng(0).integers(white // 3, white, (24, 32, *example.shape[2:]))
    scene = cv2.resize(coarse.astype(example.dtype), (width, height))
    masker = OnlineMasker(Settings())
    for step in range(12):
        pixels = np.roll(scene, 3 * (step > 8 and step % 2), axis=1)
        if step > 4:
            pixels[height // 3 : height // 2, : step * width // 40] = 0
            shaded = pixels[height // 2 : height * 2 // 3, : step * width // 40]
            shaded[:] = 0.6 * shaded
        encode_mask(masker.mask(Frame(pixels, step, step / 2)))
    masker.still_background()
