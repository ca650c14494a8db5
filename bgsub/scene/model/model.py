"""A scene's learned background."""

import os
from dataclasses import dataclass

import numpy as np

from bgsub.scene.model.detail import Detail
from bgsub.scene.model.file import read_model, write_model
from bgsub.scene.model.grid import Grid, bgr_levels
from bgsub.scene.model.view import View


@dataclass(frozen=True, eq=False)
class Model:
    """A background as a union of subspaces. Each frame uses the view that explains it best."""

    grid: Grid
    views: tuple[View, ...]  # the most usual first
    # int64 (count,): positions of the informative frames among those given.
    sampled_frames: np.ndarray
    _has_lingerer: bool = False  # the first view seems to include a lingering object; not saved

    @property
    def width(self) -> int:
        return self.grid.width

    @property
    def height(self) -> int:
        return self.grid.height

    @property
    def rank(self) -> int:
        return max(len(view.basis) for view in self.views)

    @property
    def noise(self) -> float:
        """The typical cell's standard deviation in luma, in 8-bit grey levels."""
        return float(np.sqrt(np.median(self.views[0].noise[0]))) / self.grid.gain

    @property
    def sampled_pixels(self) -> np.ndarray:
        """The (x, y) pixel at the centre of each sampled cell, as int64 (count, 2)."""
        rows, columns = np.divmod(self.views[0].samples, self.grid.shape[1])
        centres = np.stack([columns, rows], axis=1) * self.grid.factor + self.grid.factor // 2
        return np.minimum(centres, [self.width - 1, self.height - 1])

    def picture(self) -> np.ndarray:
        """Return the background in its most typical state, as BGR uint8 (height, width, 3)."""
        return Detail(self.grid, self.views[0].detail).picture(self.views[0].planes())

    def basis_pictures(self) -> list[np.ndarray]:
        """Return every mode of every view as a BGR picture, uint8 (rows, columns, 3).

        A view's first mode looks like the scene. Its later ones are drawn around mid-grey.
        """
        pictures = []
        for view in self.views:
            for index, mode in enumerate(map(bgr_levels, view.basis)):
                peak = float(np.percentile(abs(mode), 99.5)) or 1.0
                levels = abs(mode) * 255 / peak if index == 0 else 128 + mode * 127 / peak
                pictures.append(levels.clip(0, 255).astype(np.uint8))
        return pictures

    def save(self, path: str | os.PathLike[str]) -> None:
        write_model(path, self.grid, self.views, self.sampled_frames)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        return cls(*read_model(path))
