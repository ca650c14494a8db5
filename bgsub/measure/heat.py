"""How long something moved at each pixel."""

import numpy as np

from bgsub.scene.detect.runs import Runs

_TICKS = 1_000_000  # per second; integers cancel exactly where a run ends


class Heat:
    """Accumulates the seconds of motion at each pixel.

    It stores differences along each row, at the start and end of each run, so a frame costs time in
    proportion to its outlines and not its area.
    """

    def __init__(self, width: int, height: int) -> None:
        self._steps = np.zeros((height, width + 1), np.int64)

    def add(self, motion: Runs, seconds: float) -> None:
        """Add `seconds` to every pixel of `motion`."""
        rows, starts, ends, _ = motion.table.T
        ticks = round(seconds * _TICKS)
        self._steps[rows, starts] += ticks
        self._steps[rows, ends] -= ticks

    def seconds(self) -> np.ndarray:
        """Return the seconds of motion at each pixel, as HxW float32."""
        heat = np.zeros((len(self._steps), self._steps.shape[1] - 1), np.float32)
        rows = np.flatnonzero(self._steps.any(axis=1))
        heat[rows] = self._steps[rows, :-1].cumsum(axis=1) / _TICKS
        return heat
