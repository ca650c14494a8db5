"""Coarse, smoothed BGR histograms of an object's colours."""

import numpy as np

_LEVELS = 8  # of each channel
_RARE = 0.002  # added to every bin, so that no colour is impossible
# Smoothing: in each channel, a neighbouring bin counts half.
_NEAR = np.eye(_LEVELS) + (np.eye(_LEVELS, k=1) + np.eye(_LEVELS, k=-1)) / 2


def histogram_of(pixels: np.ndarray) -> np.ndarray:
    """Return the flattened histogram of Nx3 uint8 colours, as smoothed shares."""
    counts = np.bincount(_bins(pixels), minlength=_LEVELS**3) / len(pixels)
    cube = counts.reshape((_LEVELS,) * 3)
    return (_NEAR @ (_NEAR @ cube @ _NEAR).reshape(_LEVELS, -1)).ravel() + _RARE


def shares(histograms: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Return each colour's share in a histogram, or in each row of several histograms."""
    return histograms[..., _bins(pixels)]


def _bins(pixels: np.ndarray) -> np.ndarray:
    """Return the flat index of each BGR pixel's histogram bin."""
    return (pixels // (256 // _LEVELS)) @ np.array([_LEVELS**2, _LEVELS, 1])
