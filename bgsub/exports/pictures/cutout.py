"""The foreground alone: with alpha, or on a colour."""

import cv2
import numpy as np

from bgsub._errors import OutputError
from bgsub._settings import Output, Settings
from bgsub.exports.overwriting import Target, target_by_name
from bgsub.exports.pictures.frame_sink import FrameSink, open_writer
from bgsub.exports.pictures.matting import matte
from bgsub.exports.sink import Exporter, Request, Sink
from bgsub.measure.labels import foreground_of
from bgsub.measure.masked import Masked
from bgsub.media import AlphaWriter, PlayableWriter, to_bgr8


def cutout(pixels: np.ndarray, mask: np.ndarray, colour: str | None = None) -> np.ndarray:
    """Return the foreground on a colour ("#rrggbb") as BGR, or else with alpha as BGRA.

    Transparent pixels are black, so the rest of the scene is not hidden in the file.
    """
    source = to_bgr8(pixels)
    if colour is None:
        source = cv2.cvtColor(source, cv2.COLOR_BGR2BGRA)
    picture = np.zeros_like(source)
    if colour is not None:
        picture[:] = _row_of(colour, mask.shape[1])
    return cv2.copyTo(source, foreground_of(mask), picture)


def soft_cutout(
    pixels: np.ndarray,
    background: np.ndarray,
    mask: np.ndarray,
    feather: float,
    colour: str | None = None,
) -> np.ndarray:
    """Return a `cutout` with an edge feathered over `feather` pixels. Inputs are 8-bit BGR."""
    picture = matte(pixels, background, foreground_of(mask), feather)
    if colour is None:
        return picture
    front = cv2.cvtColor(picture, cv2.COLOR_BGRA2BGR)
    behind = np.empty_like(front)
    behind[:] = _row_of(colour, mask.shape[1])
    alpha = picture[..., 3] * np.float32(1 / 255)
    return cv2.blendLinear(front, behind, alpha, 1 - alpha)


def _row_of(colour: str, width: int) -> np.ndarray:
    """Return a row of `width` BGR pixels in a colour that is given as #rrggbb."""
    return np.tile(list(bytes.fromhex(colour[1:])[::-1]), (width, 1))


def _open(request: Request) -> Sink:
    path, tone = request.output.path, request.video.tone
    feather, colour = request.settings.feather, request.settings.cutout_color
    if colour and path.suffix.lower() == ".webm" and not request.output.is_folder:
        raise OutputError(f"cannot write {path}: a cut-out on a colour goes in .mp4, .mov or .mkv")

    def draw(masked: Masked) -> np.ndarray:
        shown = to_bgr8(masked.frame.pixels, tone)
        if not feather:
            return cutout(shown, masked.mask, colour)
        assert masked.background is not None
        return soft_cutout(shown, to_bgr8(masked.background, tone), masked.mask, feather, colour)

    writer = open_writer(request, PlayableWriter if colour else AlphaWriter)
    return FrameSink(writer, draw, needs_background=bool(feather))


def _target(output: Output, settings: Settings) -> Target:
    """Return the cut-out's target. Refuse MP4 unless a colour takes the place of alpha."""
    if output.path.suffix.lower() == ".mp4" and not (output.is_folder or settings.cutout_color):
        raise OutputError(
            f"cannot write {output.path}: MP4 has no alpha, so use .mov or .webm, "
            "or choose a colour with --cutout-color"
        )
    return target_by_name(output, settings)


EXPORTER = Exporter(_open, _target)
