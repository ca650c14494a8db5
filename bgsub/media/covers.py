"""Rasterizing a region (a rectangle, a polygon or a mask picture) to a boolean mask."""

from pathlib import Path

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import Polygon, Region
from bgsub.media.pixels import to_bgr8
from bgsub.media.read.image_sequence import list_pictures, picture_header
from bgsub.media.read.probing import frames_folder, open_video


def cover(region: Region, width: int, height: int) -> np.ndarray:
    """Return an HxW boolean mask of the region. Two points are opposite corners of a rectangle."""
    if isinstance(region, Path):
        return _white_in_picture(region, width, height)
    if len(region) == 2:
        (left, top), (right, bottom) = region
        region = ((left, top), (right, top), (right, bottom), (left, bottom))
    return _inside_polygon(region, width, height)


def _inside_polygon(corners: Polygon, width: int, height: int) -> np.ndarray:
    """Return a mask of the pixels whose centres are inside, by the even-odd rule.

    OpenCV's fill includes the outline, so regions that share an edge would overlap.
    """
    crossings = np.zeros((height, width + 1), bool)
    centres = np.arange(height) + 0.5
    for (x0, y0), (x1, y1) in zip(corners, (*corners[1:], corners[0]), strict=True):
        rows = np.flatnonzero((y0 <= centres) != (y1 <= centres))
        x = x0 + (centres[rows] - y0) * (x1 - x0) / (y1 - y0)
        crossings[rows, np.ceil(x - 0.5).clip(0, width).astype(int)] ^= True
    return np.logical_xor.accumulate(crossings[:, :width], axis=1)


def _white_in_picture(path: Path, width: int, height: int) -> np.ndarray:
    """Return a mask of the opaque white pixels in a picture, which must have the frame's size."""
    if not path.exists():
        raise InputError(f'the region {path} is neither a file nor corners such as "10,20 300,200"')
    with open_video(path) as picture:
        info = picture.info
        if info.frame_count != 1:
            raise InputError(f"a region must be one picture, but {path} has {info.frame_count}")
        if (info.width, info.height) != (width, height):
            raise InputError(
                f"the mask picture {path} is {info.width}x{info.height}, "
                f"but the frames are {width}x{height}"
            )
        pixels = picture.frame_at(0).pixels
    opaque = opaque_part(path)
    stored, shown = (np.atleast_3d(each).max(axis=2) * opaque for each in (pixels, to_bgr8(pixels)))
    # Labelling tools save masks of 0 and 1, in 8 bits or in 16.
    for brightness in (stored, shown):
        if brightness.max() == 1:
            return brightness > 0
    return shown > 127


def opaque_part(path: Path) -> np.ndarray:
    """Return an upright mask of a picture's opaque pixels, or a scalar True if it has no alpha.

    The frame readers drop alpha, so it is read here. For a folder, the first picture is used.
    """
    from PIL import ImageOps

    with picture_header(
        path if path.is_file() else list_pictures(frames_folder(path))[0]
    ) as picture:
        if picture is None or not picture.has_transparency_data:
            return np.array(True)
        try:
            alpha = np.asarray(ImageOps.exif_transpose(picture.convert("RGBA")))[..., 3]
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read what is transparent in {path}: {error}") from error
    return alpha > alpha.max() // 2  # a layer is often painted half transparent
