"""A bounded, evenly spread sample of a video's frames to learn from."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._errors import InputError
from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.scores import Residual
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.model.grid import Grid, as_bgr
from bgsub.scene.model.view import View

_FULL_SIZE_BYTES = 2**27
_FULL_SIZE_FRAMES = 12
_UNTIMED_RATE = 25.0
_STYLE = MaskStyle()


def frames_to_learn(duration: float) -> int:
    """Return how many frames to learn from, in a video of `duration` seconds."""
    return min(max(round(duration * tuning.LEARN_RATE), tuning.FIRST_FRAMES), tuning.LEARN_FRAMES)


class FramePool(NamedTuple):
    grid: Grid
    planes: np.ndarray  # (count, 3, rows, columns), as from `Grid.planes`
    seconds: np.ndarray  # (count,): each frame's time
    positions: np.ndarray  # int64 (count,): each frame's index among those given
    full_size: dict[int, np.ndarray]  # a few of the frames, by position, for the detail
    checkpoint: Callable[[], None]  # to be called often; it may raise

    @classmethod
    def of(
        cls,
        frames: Iterable[np.ndarray],
        seconds: Sequence[float] | None,
        checkpoint: Callable[[], None],
    ) -> "FramePool":
        """Read all of `frames`, halving the sampling rate whenever the pool is full."""
        reduced: dict[int, np.ndarray] = {}
        full_size: dict[int, np.ndarray] = {}
        stride = full_stride = 1
        for position, pixels in enumerate(frames):
            checkpoint()
            if position == 0:
                grid = Grid.for_frame(as_bgr(pixels))
            if position % stride:
                continue
            pixels = grid.checked(pixels)
            reduced[position] = grid.cells(pixels).copy()
            if len(reduced) > 1.5 * tuning.LEARN_FRAMES:
                stride *= 2
                reduced = {at: kept for at, kept in reduced.items() if at % stride == 0}
            if grid.factor > 1 and position % full_stride == 0:
                full_size[position] = pixels.copy()
                room = min(max(_FULL_SIZE_BYTES // pixels.nbytes, 2), _FULL_SIZE_FRAMES)
                if len(full_size) > room:
                    full_stride *= 2
                    full_size = {
                        at: kept for at, kept in full_size.items() if at % full_stride == 0
                    }
        if not reduced:
            raise InputError("there are no frames to learn the background from")
        positions = np.array(list(reduced), np.int64)
        middle = len(positions) // 2
        nearby = [reduced[at] for at in positions[max(middle - 2, 0) : middle + 3]]
        grid = grid.suited_to(nearby)
        first = grid.to_planes(nearby[0])
        planes = np.empty((len(positions), *first.shape), first.dtype)
        for stored, at in zip(planes, positions, strict=True):
            stored[:] = grid.to_planes(reduced.pop(at))
        times = positions / _UNTIMED_RATE if seconds is None else np.array(seconds)[positions]
        return cls(grid, planes, times, positions, full_size, checkpoint)

    @property
    def spacing(self) -> float:
        """The usual time from one frame to the next."""
        return float(np.median(np.diff(self.seconds))) if len(self.seconds) > 1 else 0.0

    def residual(self, fitter: Fitter, fit: Fit) -> Residual:
        """Return a fitted frame's residual at the default mask settings, which learning uses."""
        return _STYLE.residual(fitter, fit)

    def detect(self, residual: Residual) -> Segmentation:
        """Segment a residual at the default mask settings, which learning uses."""
        return _STYLE.detect(residual, self.grid)

    def fits(self, view: View) -> list[Fit]:
        """Fit a view to every frame. The fits do not depend on its cell history."""
        fitter, fits = Fitter(view), []
        for planes in self.planes:
            self.checkpoint()
            fits.append(fitter.fit(planes))
        return fits

    def part(self, chosen: np.ndarray) -> "FramePool":
        """Return a pool of the frames at the `chosen` indices."""
        if len(chosen) == len(self.planes):
            return self
        return self._replace(
            planes=self.planes[chosen],
            seconds=self.seconds[chosen],
            positions=self.positions[chosen],
        )
