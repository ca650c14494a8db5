"""The working grid: a frame as planes of luma and two colour differences, near 400x300 cells."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._errors import InputError
from bgsub._jit import kernel
from bgsub.scene.model.swarm import noise_under_swarm

GREY = 128  # the neutral level of the two chroma planes
_OFFSETS = np.array([0, GREY, GREY], np.float32)[:, None, None]
# BT.601, as OpenCV's YCrCb has it.
FROM_BGR = np.array(
    [[0.114, 0.587, 0.299], [-0.081312, -0.418688, 0.5], [0.5, -0.331264, -0.168736]], np.float32
)
TO_BGR = np.linalg.inv(FROM_BGR)


def as_bgr(pixels: np.ndarray) -> np.ndarray:
    """Return a grey, BGR or BGRA frame as contiguous BGR, or raise `InputError`."""
    if not isinstance(pixels, np.ndarray):
        raise InputError(f"a frame must be a NumPy array, not {type(pixels).__name__}")
    if pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"a frame must be uint8 or uint16, not {pixels.dtype}")
    if not pixels.size or pixels.ndim < 2 or pixels.shape[2:] not in ((), (1,), (3,), (4,)):
        raise InputError(f"a frame must be a grey, BGR or BGRA picture, not shaped {pixels.shape}")
    if pixels.shape[2:] == (3,):
        # One layout, writable, so that the kernels are compiled once.
        return pixels if pixels.flags.carray else pixels.copy()
    conversion = cv2.COLOR_BGRA2BGR if pixels.shape[2:] == (4,) else cv2.COLOR_GRAY2BGR
    return cv2.cvtColor(np.ascontiguousarray(pixels), conversion)


def sensor_noise(lumas: Sequence[np.ndarray]) -> float:
    """Estimate the noise's standard deviation from the calmer parts of successive frames.

    `lumas` are (rows, columns), and the result is in their units. It is 0 for a single frame.
    """
    rows, columns = lumas[0].shape
    size = max(columns // 8, 1), max(rows // 8, 1)
    calmest = []
    for first, second in itertools.pairwise(lumas):
        # Grain differs from pixel to pixel; a change of light does not.
        change = first.astype(np.float32) - second
        grain = np.square(change - cv2.blur(change, (5, 5)))
        calmest.append(np.quantile(cv2.resize(grain, size, interpolation=cv2.INTER_AREA), 0.25))
    return float(np.sqrt(min(calmest, default=0) / 2))


@dataclass(frozen=True)
class Grid:
    """How frames of one size map to planes: `luma = (cell mean in 8-bit levels - black) * gain`.

    Averaging cells of `factor` pixels a side makes the cost, and every length that the later stages
    use, nearly independent of the frame size.
    """

    width: int
    height: int
    factor: int
    black: float = 0.0
    gain: float = 1.0
    smoothed: bool = False
    swarm_noise: float = 0.0  # if not 0, the scene is a swarm on plain ground with this much noise

    @classmethod
    def for_frame(cls, pixels: np.ndarray) -> "Grid":
        """Return the grid that reduces this frame to about MOST_CELLS cells or fewer."""
        height, width = pixels.shape[:2]
        return cls(width, height, math.ceil(math.sqrt(width * height / tuning.MOST_CELLS)))

    @property
    def shape(self) -> tuple[int, int]:
        return -(-self.height // self.factor), -(-self.width // self.factor)

    def suited_to(self, cells: Sequence[np.ndarray]) -> "Grid":
        """Return this grid adapted to a video, given the `cells` of a few successive frames.

        Grainy video is smoothed. Faint 16-bit video is stretched, or an object far above its noise
        would still be under one 8-bit level.
        """
        scale, deep = self.levels(cells[0])[0], cells[0].dtype == np.uint16
        lumas = [cv2.cvtColor(each, cv2.COLOR_BGR2GRAY) * np.float32(scale) for each in cells]
        noise = sensor_noise(lumas)
        low, high = np.percentile(lumas[len(lumas) // 2][::2, ::2], [0.5, 99.5])
        gain = max(128 / (high - low) if high > low else 1, 0.5 / self.factor / (noise or 1))
        # Noise of a whole level hides whatever 8 bits would lose. On a flat ground it is also all
        # the range there is, and stretched to fill that range it would drown any object.
        gain = min(float(gain), 128.0) if deep and gain >= 2 and noise < 1 else 1.0
        black = max(float(low) - 64 / gain, 0.0) if gain > 1 else 0.0
        contrast = np.clip((high - low) * gain / 200, tuning.LEAST_CONTRAST, 1)
        grainy = bool(noise * gain > tuning.GRAINY * contrast)
        sharp = replace(self, black=black, gain=gain)
        # A swarm can make a clean picture seem grainy, and smoothing dims its specks.
        grids = [sharp, replace(sharp, smoothed=True)] if grainy else [sharp]
        for grid in grids if len(cells) > 1 else ():
            pair = (cv2.convertScaleAbs(grid.to_planes(each)[0]) for each in cells[:2])
            if swarm_noise := noise_under_swarm(*pair):
                return replace(grid, swarm_noise=swarm_noise)
        return grids[-1]

    def checked(self, pixels: np.ndarray) -> np.ndarray:
        """Return the frame as BGR, or raise `InputError` if it is not of this grid's size."""
        pixels = as_bgr(pixels)
        if pixels.shape[:2] != (self.height, self.width):
            raise InputError(
                f"the frame is {pixels.shape[1]}x{pixels.shape[0]}, "
                f"but the background is {self.width}x{self.height}"
            )
        return pixels

    def levels(self, pixels: np.ndarray) -> tuple[float, float]:
        """Return the scale and offset that convert a pixel of this depth to the planes' units."""
        return self.gain / (257 if pixels.dtype == np.uint16 else 1), -self.black * self.gain

    def planes(self, pixels: np.ndarray) -> np.ndarray:
        """Reduce a checked frame to YCrCb (3, rows, columns): uint8, or float32 with a gain."""
        return self.to_planes(self.cells(pixels))

    def cells(self, pixels: np.ndarray) -> np.ndarray:
        """Return each cell's mean as BGR (rows, columns, 3), in the frame's own type."""
        if self.factor == 1:
            return pixels
        cells = np.empty((*self.shape, 3), pixels.dtype)
        # Narrow sums are faster, where a cell's total fits them.
        total = np.uint16 if pixels.dtype == np.uint8 and self.factor <= 16 else np.uint32
        sums = np.zeros((2, 3 * self.factor * self.shape[1]), total)
        _reduce(pixels.reshape(self.height, -1), self.factor, sums, cells.reshape(len(cells), -1))
        return cells

    def to_planes(self, cells: np.ndarray) -> np.ndarray:
        """Convert the result of `cells` to planes, smoothing them if the video is grainy."""
        if self.gain > 1:  # stretched levels do not fit a byte
            mixed = self._mixed(cells)
        else:
            cells = cells if cells.dtype == np.uint8 else cv2.convertScaleAbs(cells, alpha=1 / 257)
            mixed = cv2.cvtColor(cells, cv2.COLOR_BGR2YCrCb)
        planes = np.empty((3, *self.shape), mixed.dtype)
        cv2.split(mixed, list(planes))
        if self.smoothed:
            for plane in planes:
                cv2.GaussianBlur(plane, (3, 3), 0, dst=plane)
        return planes

    def exact(self, pixels: np.ndarray) -> np.ndarray:
        """Return `centred(planes(pixels))` without rounding, so that the frame can be restored.

        On a smoothed grid it is rounded all the same.
        """
        if self.smoothed:
            return centred(self.planes(pixels))
        return centred(np.ascontiguousarray(self._mixed(self.cells(pixels)).transpose(2, 0, 1)))

    def _mixed(self, cells: np.ndarray) -> np.ndarray:
        """Convert BGR cells to interleaved YCrCb, float32 (rows, columns, 3), in levels."""
        scale, offset = self.levels(cells)
        mixing = np.column_stack([FROM_BGR * scale, [offset, GREY, GREY]])
        return cv2.transform(cells.astype(np.float32), mixing)

    def as_planes(self, levels: np.ndarray) -> np.ndarray:
        """Convert centred planes back to plain ones. This is the inverse of `centred`."""
        planes = levels + _OFFSETS
        return planes if self.gain > 1 else (planes + 0.5).clip(0, 255).astype(np.uint8)

    def to_bgr8(self, levels: np.ndarray, offset: float = 0.0) -> np.ndarray:
        """Convert a BGR picture in the planes' units to uint8 pixels, adding `offset` first."""
        base = self.black + offset / self.gain
        return cv2.addWeighted(levels, 1 / self.gain, levels, 0, base, dtype=cv2.CV_8U)


def bgr_levels(planes: np.ndarray) -> np.ndarray:
    """Convert centred planes to BGR, float32 (rows, columns, 3), in the same units."""
    return cv2.transform(cv2.merge(list(planes)), TO_BGR)


def centred(planes: np.ndarray) -> np.ndarray:
    """Return planes as float32 with neutral chroma at 0, so that a gain scales all three."""
    return planes - _OFFSETS


@kernel
def _reduce(rows: np.ndarray, factor: int, sums: np.ndarray, cells: np.ndarray) -> None:
    """Average a frame, (height, 3 * width), into `cells`, (rows, 3 * columns).

    `sums` is scratch space.
    """
    height, length = rows.shape
    # In a large cell every other row tells as much, and anything two pixels tall crosses one.
    skip = 2 if factor > 3 and factor % 2 == 0 else 1
    stride, weight = 3 * factor, np.float32(skip / (factor * factor))
    for y in range(len(cells)):
        for step in range(0, factor, skip):  # cells that overhang the frame repeat its last pixels
            row, earlier = min(y * factor + step, height - 1), -np.int64(step > 0)
            for i in range(length):
                sums[0, i] = (sums[0, i] & earlier) + rows[row, i]
        for i in range(length, sums.shape[1]):
            sums[0, i] = sums[0, i - 3]
        # Sliding sums over the whole row vectorize, and so beat adding up each cell by itself.
        for step in range(1, factor):
            earlier = -np.int64(step > 1)
            for i in range(sums.shape[1] - stride + 3):
                so_far = (sums[1, i] & earlier) | (sums[0, i] & ~earlier)
                sums[1, i] = so_far + sums[0, np.uint64(i + 3 * step)]
        for x in range(cells.shape[1] // 3):
            for channel in range(3):
                sums[0, np.uint64(3 * x + channel)] = sums[1, np.uint64(x * stride + channel)]
        for i in range(cells.shape[1]):
            cells[y, i] = np.int32(np.float32(np.int32(sums[0, i])) * weight + np.float32(0.5))
