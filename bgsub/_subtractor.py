"""The frame-by-frame interface."""

import os
from collections.abc import Iterable

import numpy as np

from bgsub.scene import LEARN_FRAMES, Model, Segmenter, learn


class BackgroundSubtractor:
    def __init__(
        self,
        *,
        model: str | os.PathLike[str] | Model | None = None,
        background: str | os.PathLike[str] | Iterable[np.ndarray] | None = None,
        sensitivity: float = 0.5,
        min_area: int | None = None,
        shadows: bool = False,
        threshold: float | None = None,
        hold_seconds: float = 60.0,
        fps: float = 25.0,
    ) -> None:
        self.sensitivity, self.min_area, self.shadows = sensitivity, min_area, shadows
        self.threshold, self.hold_seconds = threshold, hold_seconds
        if isinstance(background, str | os.PathLike):
            from bgsub.media import open_video

            with open_video(background) as video:
                model = learn(frame.pixels for frame in video.spread(LEARN_FRAMES))
        elif background is not None:
            model = learn(background)
        self._model = Model.load(model) if isinstance(model, str | os.PathLike) else model

    def apply(
        self,
        frame: np.ndarray,
        fgmask: np.ndarray | None = None,
        learningRate: float = -1,
        *,
        seconds: float | None = None,
    ) -> np.ndarray:
        model = self._model
        if model is None or learningRate >= 1 or model.base.shape[:2] != frame.shape[:2]:
            model = self._model = learn([frame])
        return Segmenter(model, sensitivity=self.sensitivity, min_area=self.min_area).mask(frame)

    def getBackgroundImage(self) -> np.ndarray | None:
        return self._model.picture() if self._model else None

    def save(self, path: str | os.PathLike[str]) -> None:
        if self._model:
            self._model.save(path)
