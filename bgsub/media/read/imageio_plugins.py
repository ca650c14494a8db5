"""Pictures through imageio's plugins, as upright grey or BGR arrays."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal, Self

import cv2
import numpy as np

from bgsub.media.opencv_log import opencv_silenced
from bgsub.media.pixels import turned

Plugin = Literal["pillow", "tifffile", "opencv"]

_AS_STORED = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR  # drops alpha, follows EXIF orientation
# For each EXIF or TIFF orientation: whether to transpose, and then to flip x and y.
_TURNS = {
    2: (False, True, False),
    3: (False, True, True),
    4: (False, False, True),
    5: (True, False, False),
    6: (True, True, False),
    7: (True, True, True),
    8: (True, False, True),
}


class PictureReader:
    """Reads the pictures in one file. Each plugin opens the file when it is first needed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._resources = ExitStack()
        self._opened: dict[Plugin, Any] = {}

    def read(self, plugin: Plugin, index: int = 0, **options: Any) -> np.ndarray | None:
        """Return a picture, or None if it cannot be read. `options` go to `_with_<plugin>`."""
        with warnings.catch_warnings(action="ignore"), opencv_silenced():
            try:
                decode = getattr(self, f"_with_{plugin}")
                pixels = decode(self._open(plugin), index, **options)
            except MemoryError:
                raise
            except Exception:  # on bad bytes, these decoders raise errors of every kind
                return None
        is_picture = pixels.size and (pixels.ndim == 2 or pixels.shape[2:] == (3,))
        return pixels if is_picture else None

    def stored(self, index: int) -> np.ndarray | None:
        """Return a TIFF page with all its samples, or None if tifffile cannot decode it."""
        with warnings.catch_warnings(action="ignore"):
            try:
                return self._open("tifffile").read(index=..., page=index, maxworkers=1)
            except MemoryError:
                raise
            except Exception:
                return None

    def close(self) -> None:
        self._opened.clear()
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self, plugin: Plugin) -> Any:
        """Return the file as this imageio plugin opens it, opening it only once."""
        if plugin not in self._opened:
            import imageio.v3 as imageio  # slow to import, and most videos do not need it

            # imageio treats some names specially, and OpenCV may fail on non-ASCII ones.
            # But given an open file, OpenCV's plugin has to make a copy.
            name = str(self._path.absolute())
            by_name = plugin == "opencv" and name.isascii() and ".zip" not in name.lower()
            source: Any = name if by_name else self._resources.enter_context(self._path.open("rb"))
            opened = imageio.imopen(source, "r", plugin=plugin)
            self._opened[plugin] = self._resources.enter_context(opened)
        return self._opened[plugin]

    @staticmethod
    def _with_pillow(file: Any, index: int, mode: str | None = None) -> np.ndarray:
        """Read in Pillow's `mode`, if given. In "RGBA", fully transparent pixels become white."""
        pixels = file.read(index=index, mode=mode, writeable_output=False)
        if mode == "RGBA" and not (opaque := pixels[..., 3:] > 0).all():
            pixels = np.where(opaque, pixels, np.uint8(255))
        # The plugin's own rotation fails on an orientation of 0, which cameras do write.
        orientation = file.metadata(index=index, exclude_applied=False).get("Orientation")
        return _upright(as_bgr(pixels), orientation)

    @staticmethod
    def _with_tifffile(file: Any, index: int, planar: bool, orientation: int) -> np.ndarray:
        """Read a page of a file that tifffile has open, upright and in BGR order."""
        pixels = file.read(index=..., page=index, maxworkers=1)
        return _upright(as_bgr(np.moveaxis(pixels, 0, -1) if planar else pixels), orientation)

    @staticmethod
    def _with_opencv(file: Any, index: int) -> np.ndarray:
        """Read a picture of a file that OpenCV has open, in BGR order."""
        return as_bgr(file.read(index=index, flags=_AS_STORED))


def as_bgr(pixels: np.ndarray) -> np.ndarray:
    """Convert grey or RGB, with any alpha and byte order, to a writable grey or BGR array."""
    if pixels.ndim == 3 and pixels.shape[2] < 3:
        pixels = pixels[..., 0]
    if pixels.ndim == 3 and pixels.dtype == np.uint8 and pixels.shape[2] <= 4:
        return cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR)  # many times faster than NumPy
    ordered = pixels if pixels.ndim == 2 else pixels[..., 2::-1]
    return np.require(ordered, pixels.dtype.newbyteorder("="), ["C", "W"])


def _upright(pixels: np.ndarray, orientation: object) -> np.ndarray:
    """Apply an EXIF or TIFF orientation."""
    turn = _TURNS.get(orientation) if isinstance(orientation, int) else None
    return turned(pixels, *turn) if turn else pixels
