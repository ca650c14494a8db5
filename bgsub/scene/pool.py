"""A bounded, evenly spread stock of a video's frames to learn from."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from bgsub._errors import InputError
from bgsub.scene.grid import Grid, as_bgr

LEARN_FRAMES = 200
_FULL_SIZE_BYTES = 2**27
_FULL_SIZE_FRAMES = 12


class Pool:
    """Working-size frames at their own depth, and a few at full size for the detail."""

    def __init__(self, frames: Iterable[np.ndarray], checkpoint: Callable[[], None]) -> None:
        self._checkpoint = checkpoint
        reduced: dict[int, np.ndarray] = {}
        self.full_size: dict[int, np.ndarray] = {}
        stride = full_stride = 1
        for position, pixels in enumerate(frames):
            checkpoint()
            if position == 0:
                self.grid = Grid.for_frame(as_bgr(pixels))
            if position % stride:
                continue
            pixels = self.grid.checked(pixels)
            per_level = 257 if pixels.dtype == np.uint16 else 1
            reduced[position] = (self.grid.planes(pixels) * per_level + 0.5).astype(pixels.dtype)
            if len(reduced) > 1.5 * LEARN_FRAMES:
                stride *= 2
                reduced = {at: kept for at, kept in reduced.items() if at % stride == 0}
            if self.grid.factor > 1 and position % full_stride == 0:
                self.full_size[position] = pixels.copy()
                room = min(max(_FULL_SIZE_BYTES // pixels.nbytes, 2), _FULL_SIZE_FRAMES)
                if len(self.full_size) > room:
                    full_stride *= 2
                    self.full_size = {
                        at: kept for at, kept in self.full_size.items() if at % full_stride == 0
                    }
        if not reduced:
            raise InputError("there are no frames to learn the background from")
        self.positions = np.array(list(reduced), np.int64)
        self._frames = list(reduced.values())
        middle = len(self) // 2
        nearby = [self[index] for index in range(max(middle - 2, 0), min(middle + 3, len(self)))]
        self.grid = self.grid.suited_to(nearby, self._frames[0].dtype == np.uint16)

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: int) -> np.ndarray:
        self._checkpoint()
        return self.grid.to_planes(self._frames[index])

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[index] for index in range(len(self)))
