"""What is known of a scene's background."""

import os
from dataclasses import dataclass

import cv2
import numpy as np

from bgsub.scene.detail import Detail
from bgsub.scene.grid import Grid
from bgsub.scene.model_file import read_model, write_model


@dataclass(frozen=True, eq=False)
class Model:
    grid: Grid
    basis: np.ndarray  # (rank, 3, rows, columns)
    states: np.ndarray  # (count, rank): coefficients that were seen, the most typical first
    covariance: np.ndarray  # (6, rows, columns): each cell's noise
    samples: np.ndarray  # flat indices of the cells that a frame is fitted on
    sampled_frames: np.ndarray  # which of the frames given were the informative ones
    detail: np.ndarray  # see `Detail`

    @property
    def width(self) -> int:
        return self.grid.width

    @property
    def height(self) -> int:
        return self.grid.height

    @property
    def rank(self) -> int:
        return len(self.basis)

    @property
    def noise(self) -> float:
        """The typical cell's standard deviation, in 8-bit grey levels."""
        return float(np.sqrt(np.median(self.covariance[1]))) / self.grid.gain

    @property
    def sampled_pixels(self) -> np.ndarray:
        """The centres (x, y) of the sampled cells, in the frame."""
        rows, columns = np.divmod(self.samples, self.grid.shape[1])
        centres = np.stack([columns, rows], axis=1) * self.grid.factor + self.grid.factor // 2
        return np.minimum(centres, [self.width - 1, self.height - 1])

    def picture(self) -> np.ndarray:
        """The background in its most typical state, as 8-bit BGR."""
        return Detail(self.grid, self.detail).picture(np.tensordot(self.states[0], self.basis, 1))

    def basis_pictures(self) -> list[np.ndarray]:
        """The first mode as a picture, and each later one around mid-grey, at the working size."""
        pictures = []
        for index, mode in enumerate(self.basis):
            peak = float(np.percentile(abs(mode), 99.5)) or 1.0
            levels = abs(mode) * 255 / peak if index == 0 else 128 + mode * 127 / peak
            pictures.append(cv2.merge(list(levels.clip(0, 255).astype(np.uint8))))
        return pictures

    def save(self, path: str | os.PathLike[str]) -> None:
        arrays = {name: value for name, value in vars(self).items() if name != "grid"}
        write_model(path, self.grid, arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        grid, arrays = read_model(path)
        return cls(grid, **arrays)
