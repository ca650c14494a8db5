"""The working grid: frames as three planes of grey levels, at a size near 400x300."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub._jit import kernel
from bgsub.scene.bands import in_bands

_MOST_CELLS = 140_000
_GRAINY = 4.0  # grey levels of noise beyond which smoothing gains more than it blurs


def as_bgr(pixels: np.ndarray) -> np.ndarray:
    """A frame as contiguous BGR, or an error that says what is wrong with it."""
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


def sensor_noise(planes: Sequence[np.ndarray]) -> float:
    """The noise in the calmer parts of successive frames; 0 if there is only one."""
    rows, columns = planes[0].shape[1:]
    size = max(columns // 8, 1), max(rows // 8, 1)
    calmest = []
    for first, second in itertools.pairwise(planes):
        # Grain differs from pixel to pixel; a change of light does not.
        change = first[1] - second[1]
        grain = np.square(change - cv2.blur(change, (5, 5)))
        calmest.append(np.quantile(cv2.resize(grain, size, interpolation=cv2.INTER_AREA), 0.25))
    return float(np.sqrt(min(calmest, default=0) / 2))


@dataclass(frozen=True)
class Grid:
    """How frames of one size map to planes: `planes = (cell mean in 8-bit levels - black) * gain`.

    Averaging cells of `factor` pixels a side makes the cost, and every length that the later stages
    use, nearly independent of the frame size.
    """

    width: int
    height: int
    factor: int
    black: float = 0.0
    gain: float = 1.0
    smoothed: bool = False

    @classmethod
    def for_frame(cls, pixels: np.ndarray) -> "Grid":
        height, width = pixels.shape[:2]
        return cls(width, height, int(np.ceil(np.sqrt(width * height / _MOST_CELLS))))

    @property
    def shape(self) -> tuple[int, int]:
        return -(-self.height // self.factor), -(-self.width // self.factor)

    def suited_to(self, planes: Sequence[np.ndarray], deep: bool) -> "Grid":
        """The grid under which this video has the contrast and noise of ordinary video.

        `planes` are a few successive frames on the plain grid. Grainy video is smoothed. Deep video
        is stretched, or an object far above its noise would still be too faint to count.
        """
        noise = sensor_noise(planes)
        low, high = np.percentile(planes[len(planes) // 2], [0.5, 99.5])
        gain = max(128 / (high - low) if high > low else 1, 0.5 / self.factor / (noise or 1))
        if not deep or gain < 2:
            return replace(self, smoothed=noise > _GRAINY)
        gain = min(float(gain), 128.0)
        black = max(float(low) - 64 / gain, 0.0)
        return replace(self, black=black, gain=gain, smoothed=noise * gain > _GRAINY)

    def checked(self, pixels: np.ndarray) -> np.ndarray:
        pixels = as_bgr(pixels)
        if pixels.shape[:2] != (self.height, self.width):
            raise InputError(
                f"the frame is {pixels.shape[1]}x{pixels.shape[0]}, "
                f"but the background is {self.width}x{self.height}"
            )
        return pixels

    def levels(self, pixels: np.ndarray) -> tuple[float, float]:
        """The scale and offset that take a pixel of this depth to a plane's units."""
        return self.gain / (257 if pixels.dtype == np.uint16 else 1), -self.black * self.gain

    def planes(self, pixels: np.ndarray) -> np.ndarray:
        """Reduce a checked frame to float32 planes, shaped (3, rows, columns)."""
        planes = np.empty((3, *self.shape), np.float32)
        # Narrow sums are faster, where a cell's total fits them.
        total = np.uint16 if pixels.dtype == np.uint8 and self.factor <= 16 else np.uint32
        rows, levels = pixels.reshape(self.height, -1), self.levels(pixels)

        def reduce(first_row: int, end_row: int) -> None:
            sums, cells = np.zeros((2, 3 * self.factor * self.shape[1]), total)
            _reduce(rows, self.factor, *levels, sums, cells, planes, first_row, end_row)

        in_bands(reduce, (), self.shape[0], self.factor > 3)
        return self._smooth(planes)

    def to_planes(self, cells: np.ndarray) -> np.ndarray:
        """Planes that were stored as whole numbers, at the frame's depth."""
        scale, offset = self.levels(cells)
        return self._smooth(cells * np.float32(scale) + np.float32(offset))

    def _smooth(self, planes: np.ndarray) -> np.ndarray:
        if self.smoothed:
            for plane in planes:
                cv2.GaussianBlur(plane, (3, 3), 0, dst=plane)
        return planes

    def to_bgr8(self, levels: np.ndarray, offset: float = 0.0) -> np.ndarray:
        """An interleaved picture in the planes' units, plus `offset`, as 8-bit pixels."""
        base = self.black + offset / self.gain
        return cv2.addWeighted(levels, 1 / self.gain, levels, 0, base, dtype=cv2.CV_8U)


@kernel
def _reduce(
    rows: np.ndarray,
    factor: int,
    scale: float,
    offset: float,
    sums: np.ndarray,
    cells: np.ndarray,
    planes: np.ndarray,
    first_row: int,
    end_row: int,
) -> None:
    height, length = rows.shape
    columns, stride = planes.shape[2], 3 * factor
    weight, base = np.float32(scale / (factor * factor)), np.float32(offset)
    for y in range(first_row, end_row):
        if factor == 1:  # a constant stride lets this loop vectorize
            for x in range(columns):
                for channel in range(3):
                    planes[channel, y, x] = np.float32(rows[y, 3 * x + channel]) * weight + base
            continue
        # Two rows at a time. Cells that overhang the frame repeat its last pixels.
        for step in range(0, factor, 2):
            upper = min(y * factor + step, height - 1)
            lower = min(upper + 1, height - 1)
            earlier, paired = -np.int64(step > 0), -np.int64(step + 1 < factor)
            for i in range(length):
                sums[i] = (sums[i] & earlier) + rows[upper, i] + (rows[lower, i] & paired)
        for i in range(length, len(sums)):
            sums[i] = sums[i - 3]
        # Sliding sums over the whole row vectorize, and so beat adding up each cell by itself.
        for step in range(1, factor):
            earlier = -np.int64(step > 1)
            for i in range(len(sums) - stride + 3):
                so_far = (cells[i] & earlier) | (sums[i] & ~earlier)
                cells[i] = so_far + sums[np.uint64(i + 3 * step)]
        for x in range(columns):
            for channel in range(3):
                total = np.int32(cells[np.uint64(x * stride + channel)])
                planes[channel, y, x] = np.float32(total) * weight + base
