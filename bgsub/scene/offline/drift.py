"""Telling what arrived from what crept in, or came with the lights. Only the first is an object."""

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.detect.scores import Residual


class Drift:
    """Follows frames in the order in which they are given, forwards or backwards."""

    def __init__(self, stillness: np.ndarray) -> None:
        self._stillness = stillness.ravel()
        # Each cell when it was last not sudden: its look, and its residual.
        self._last = np.zeros((2, 3, stillness.size), np.float32)
        self._last[0] = -1e4
        self._light: np.ndarray | None = None
        self._sudden = np.zeros_like(stillness)

    def sudden(self, residual: Residual, suspect: np.ndarray) -> np.ndarray:
        """The `suspect` cells that got their look in one step."""
        suspect = self._unswitched(residual, suspect)
        self._sudden = np.empty_like(suspect)
        planes, background = (each.reshape(3, -1) for each in residual[:2])
        _follow(
            planes, background, self._last, self._stillness, suspect.ravel(), self._sudden.ravel()
        )
        return self._sudden

    def _unswitched(self, residual: Residual, suspect: np.ndarray) -> np.ndarray:
        """What comes with a switch of the lights, and goes the same way, is part of it. But a
        camera's exposure goes the other way from whoever walks in, and no lamp leaves black."""
        seen, known = residual.planes[0], residual.background[0]
        before, self._light = self._light, known[::4, ::4].astype(np.float32)
        rise = self._light - (self._light if before is None else before)
        if abs(rise).sum() <= tuning.SWITCH * self._light.sum():
            return suspect
        against = (seen > known) != (rise.sum() > 0)
        black = seen < known * np.float32(tuning.DARKEST)
        return suspect * ((self._sudden > 0) | against | black)


@kernel
def _follow(
    planes: np.ndarray,
    background: np.ndarray,
    last: np.ndarray,
    stillness: np.ndarray,
    suspect: np.ndarray,
    sudden: np.ndarray,
) -> None:
    """A step has to show in the look and in the residual: either may jump by the light alone."""
    for kind in range(2):
        known = np.float32(kind)
        for i in range(len(sudden)):
            luma = np.float32(planes[0, i]) - known * background[0, i] - last[kind, 0, i]
            red = np.float32(planes[1, i]) - known * background[1, i] - last[kind, 1, i]
            blue = np.float32(planes[2, i]) - known * background[2, i] - last[kind, 2, i]
            tinted = abs(red) + abs(blue) > np.float32(tuning.TINT)
            so_far = sudden[i] if kind else suspect[i]
            sudden[i] = so_far * ((abs(luma) > np.float32(stillness[i])) | tinted)
    for kind in range(2):
        for plane in range(len(planes)):
            for i in range(len(sudden)):
                now = np.float32(planes[plane, i]) - np.float32(kind) * background[plane, i]
                last[kind, plane, i] += np.float32(sudden[i] == 0) * (now - last[kind, plane, i])
