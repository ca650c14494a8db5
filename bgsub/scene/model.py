"""What is known of a scene's background, and its file."""

import os
import zipfile
from dataclasses import dataclass

import numpy as np

from bgsub._errors import InputError, OutputError


@dataclass
class Model:
    base: np.ndarray
    noise: float
    sampled_frames: np.ndarray
    sampled_pixels: np.ndarray
    rank: int = 1

    @property
    def width(self) -> int:
        return self.base.shape[1]

    @property
    def height(self) -> int:
        return self.base.shape[0]

    def picture(self) -> np.ndarray:
        return self.base.astype(np.uint8)

    def basis_pictures(self) -> list[np.ndarray]:
        return [self.picture()]

    def save(self, path: str | os.PathLike[str]) -> None:
        try:
            with open(path, "wb") as file:
                np.savez(file, **vars(self))
        except OSError as error:
            raise OutputError(f"cannot write {path}: {error.strerror}") from error

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        try:
            with np.load(path) as saved:
                pixels = saved["sampled_pixels"]
                return cls(saved["base"], float(saved["noise"]), saved["sampled_frames"], pixels)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is not a usable bgsub model: {error}") from error
