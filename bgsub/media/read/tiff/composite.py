"""Combining the planes of one time point into one frame."""

import colorsys
import math
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from bgsub.media.read.exposure import Balance
from bgsub.media.read.tiff.axes import Plane

_LEAST_SPAN = 40  # times a channel's noise, so that an empty one is not amplified
_FAR_FLOOR = 4  # times the widest span
_SAMPLES = 5


class Composite:
    """Makes frames by a maximum projection over slices, with each channel in its own hue.

    Each of the `moments` is an array of the planes to show, by slice and channel.
    """

    def __init__(
        self, moments: Sequence[np.ndarray], load: Callable[[Plane], np.ndarray | None]
    ) -> None:
        self._moments, self._load = moments, load
        self._count = count = moments[0].shape[1]
        # Pale, so that each shows in brightness too. Green is first, and magenta its opposite.
        hues = [colorsys.hsv_to_rgb(1 / 3 + at / count, 0.75, 1)[::-1] for at in range(count)]
        self._mixing = (np.array(hues) / np.sum(hues, axis=0).max()).astype(np.float32)
        self.balance = self._measure_balance() if count > 1 else None

    def picture(self, index: int) -> np.ndarray | None:
        """Return the frame for a time point, or None if it cannot be read."""
        if (channels := self._channels(index)) is None or not self.balance:
            return channels[0] if channels else None
        dtype, (floors, gains, keeps_floors) = channels[0].dtype, self.balance
        levels = np.nan_to_num((np.dstack(channels) - floors) * gains, posinf=0, neginf=0)
        if dtype not in (np.uint8, np.uint16):
            return (levels + floors * keeps_floors) @ self._mixing
        mixed = (levels + floors).astype(np.float32) @ self._mixing
        return np.rint(mixed * (65535 / np.iinfo(dtype).max)).clip(0, 65535).astype(np.uint16)

    def _channels(self, index: int) -> list[np.ndarray] | None:
        """Return each channel's projection, or None if one is unreadable or their sizes differ."""
        channels: list[np.ndarray] = []
        for planes in self._moments[index].T:
            if (brightest := self._brightest(planes)) is None:
                return None
            is_mixed = brightest.ndim == 3 and self._count > 1
            channels.append(brightest.max(axis=2) if is_mixed else brightest)
        return channels if len({each.shape for each in channels}) == 1 else None

    def _brightest(self, planes: np.ndarray) -> np.ndarray | None:
        """Return the maximum projection of one channel's slices, skipping any that are absent.

        They are read one at a time, as a deep stack may not fit in memory.
        """
        brightest = None
        for pixels in map(self._load, filter(None, planes)):
            if pixels is None or (brightest is not None and pixels.shape != brightest.shape):
                return None
            brightest = pixels if brightest is None else np.fmax(brightest, pixels)
        return brightest

    def _measure_balance(self) -> Balance:
        """Measure each channel's floor, and a gain that brings faint channels near the brightest.

        Gains are powers of two, so that similar files get the same ones.
        """
        chosen = np.unique(np.linspace(0, len(self._moments) - 1, _SAMPLES).astype(int))
        floors, spans = np.zeros(self._count), np.zeros(self._count)
        samples = filter(None, map(self._channels, chosen))
        for at, pictures in enumerate(zip(*samples, strict=True)):
            alike = [each for each in pictures if each.shape == pictures[0].shape]
            levels = np.array(alike, np.float32)
            if not (is_number := np.isfinite(levels)).any():
                continue
            floors[at] = levels[is_number].min()
            levels[~is_number] = floors[at]
            noise = np.median(np.abs(np.diff(levels))) if levels.shape[2] > 1 else 0
            top = max(cv2.medianBlur(each, 3).max() for each in levels)
            spans[at] = max(top - floors[at], _LEAST_SPAN * noise)
        gains = [2.0 ** int(math.log2(spans.max() / span)) if span else 1 for span in spans]
        return Balance(floors, np.array(gains), np.abs(floors).max() <= _FAR_FLOOR * spans.max())
