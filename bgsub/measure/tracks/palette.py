"""How usual a colour is for an object."""

import numpy as np

_LEVELS = 8  # of each channel
_RARE = 0.002  # what a colour that it never showed is given
# In each channel, the next level counts as half as like it.
_NEAR = np.eye(_LEVELS) + (np.eye(_LEVELS, k=1) + np.eye(_LEVELS, k=-1)) / 2


def palette_of(tints: np.ndarray) -> np.ndarray:
    """Return, for each coarse colour, about the share of these tints that are like it."""
    counts = np.bincount(_bins(tints), minlength=_LEVELS**3) / len(tints)
    cube = counts.reshape((_LEVELS,) * 3)
    return (_NEAR @ (_NEAR @ cube @ _NEAR).reshape(_LEVELS, -1)).ravel() + _RARE


def shares(palettes: np.ndarray, tints: np.ndarray) -> np.ndarray:
    """Look the tints up in a palette, or in each row of several."""
    return palettes[..., _bins(tints)]


def _bins(tints: np.ndarray) -> np.ndarray:
    return (tints // (256 // _LEVELS)) @ np.array([_LEVELS**2, _LEVELS, 1])
