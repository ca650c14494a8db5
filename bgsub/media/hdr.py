"""Tone mapping of high dynamic range video (ITU-R BT.2100) for an ordinary screen."""

from functools import cache
from typing import Literal

import cv2
import numpy as np

Hdr = Literal["pq", "hlg"]

TRANSFERS: dict[int, Hdr] = {16: "pq", 18: "hlg"}  # by their codes in ITU-T H.273
_PAPER_WHITE_NITS = 203
_KNEE = 0.5  # of paper white; highlights above it are compressed
_DISPLAY_GAMMA = 2.4
_BT2020_TO_BT709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)[::-1, ::-1].copy()  # for BGR


def tone_mapped(pixels: np.ndarray, hdr: Hdr) -> np.ndarray:
    """Tone-map grey or BGR pixels of 8 or 16 bits to 8-bit BT.709."""
    light = _light_table(hdr, np.iinfo(pixels.dtype).max).take(pixels)
    if light.ndim == 3:
        light = cv2.transform(light, _BT2020_TO_BT709)
    return _display_table().take(light)


def _pq_nits(signal: np.ndarray) -> np.ndarray:
    """Convert a PQ signal in [0, 1] to nits."""
    root = signal ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    return 10_000 * ratio ** (8192 / 1305)


def _hlg_nits(signal: np.ndarray) -> np.ndarray:
    """Convert an HLG signal in [0, 1] to nits on the reference display of 1000 nits.

    The display's gamma is applied to each channel.
    """
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return 1000 * np.where(signal <= 0.5, signal**2 / 3, bright) ** 1.2


@cache
def _light_table(hdr: Hdr, top: int) -> np.ndarray:
    """Return a lookup table from each code value up to `top` to tone-mapped 16-bit linear light."""
    signal = np.arange(top + 1) / top
    light = (_pq_nits(signal) if hdr == "pq" else _hlg_nits(signal)) / _PAPER_WHITE_NITS
    excess = np.maximum(light - _KNEE, 0) / (1 - _KNEE)
    light = np.minimum(light, _KNEE) + (1 - _KNEE) * excess / (1 + excess)
    return np.round(light * 65535).astype(np.uint16)


@cache
def _display_table() -> np.ndarray:
    """Return a lookup table from 16-bit linear light to gamma-encoded 8-bit values."""
    return np.round(255 * np.linspace(0, 1, 65536) ** (1 / _DISPLAY_GAMMA)).astype(np.uint8)
