"""Palettes: coarse, smoothed BGR histograms of an object's colours."""

import numpy as np

_LEVELS = 8  # of each channel
_RARE = 0.002  # added to every bin, so that no colour is impossible
# Smoothing: in each channel, a neighbouring bin counts half.
_NEAR = np.eye(_LEVELS) + (np.eye(_LEVELS, k=1) + np.eye(_LEVELS, k=-1)) / 2


def palette_of(tints: np.ndarray) -> np.ndarray:
    """Return the flattened histogram of Nx3 uint8 colours, as smoothed shares."""
    counts = np.bincount(_bins(tints), minlength=_LEVELS**3) / len(tints)
    cube = counts.reshape((_LEVELS,) * 3)
    return (_NEAR @ (_NEAR @ cube @ _NEAR).reshape(_LEVELS, -1)).ravel() + _RARE


def shares(palettes: np.ndarray, tints: np.ndarray) -> np.ndarray:
    """Return each colour's share in a palette, or in each row of several palettes."""
    return palettes[..., _bins(tints)]


def _bins(tints: np.ndarray) -> np.ndarray:
    return (tints // (256 // _LEVELS)) @ np.array([_LEVELS**2, _LEVELS, 1])
