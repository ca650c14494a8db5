"""Writing one picture, or a folder of numbered PNGs."""

import os
from pathlib import Path

import cv2
import numpy as np

from bgsub._errors import OutputError
from bgsub._settings.exports import STILL_SUFFIXES
from bgsub._staging import discard, partial_name, put_folder_in_place, staged, writing
from bgsub.media.write.writer import Writer


def _encode(path: Path, pixels: np.ndarray) -> memoryview:
    """Return a picture's bytes in the format of the path's suffix, or raise OutputError."""
    suffix = path.suffix.lower()
    if suffix not in STILL_SUFFIXES:
        choices = ", ".join(STILL_SUFFIXES)
        raise OutputError(f"cannot write {path}: a picture's name must end in one of {choices}")
    encoded, data = cv2.imencode(suffix, pixels)
    if not encoded:
        raise OutputError(f"cannot write {path}: this picture does not fit the {suffix} format")
    return data.data


def write_picture(
    path: str | os.PathLike[str], pixels: np.ndarray, *, overwrite: bool = True
) -> None:
    """Save grey, BGR or BGRA pixels in the format that the name's ending asks for."""
    data = _encode(Path(path), pixels)
    with staged(path, overwrite=overwrite) as partial:
        partial.write_bytes(data)


class PictureFolderWriter(Writer):
    """Writes numbered PNGs: `000000.png` from 0 or, with `cdnet`, `bin000001.png` from 1.

    `first_index` is the input's index of the first frame. In an existing folder, pictures that
    are named in the same way count as an earlier output, and every other file is left alone.
    """

    def __init__(
        self, path: str | os.PathLike[str], *, cdnet: bool = False, first_index: int = 0
    ) -> None:
        self.path = Path(path)
        self._prefix = "bin" if cdnet else ""
        self._first_number = first_index + cdnet
        with writing(self.path):
            if self.path.exists() and not self.path.is_dir():
                raise OutputError(f"cannot write pictures into {self.path}: it is not a folder")
            # Inside an existing folder, which may be a mount point or in a read-only parent.
            self._partial = partial_name(
                self.path / "pictures" if self.path.is_dir() else self.path
            )
            self._partial.mkdir()

    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        name = f"{self._prefix}{self._first_number + self.frame_count:06d}.png"
        with writing(self.path):
            (self._partial / name).write_bytes(_encode(self.path / name, pixels))
        self.frame_count += 1

    def close(self, *, overwrite: bool = True) -> None:
        if not self._partial.exists():
            return
        members = rf"{self._prefix}[0-9]{{6,}}\.png"
        try:
            put_folder_in_place(self._partial, self.path, members, overwrite=overwrite)
        finally:
            self.abort()

    def abort(self) -> None:
        discard(self._partial)
