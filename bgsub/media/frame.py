"""One frame of a source, with its index and time."""

from typing import NamedTuple

import numpy as np


class Frame(NamedTuple):
    """A frame's pixels, index and time in seconds.

    The pixels are HxWx3 BGR or HxW grey, uint8 or uint16, and contiguous. The caller may keep them.
    """

    pixels: np.ndarray
    index: int  # type: ignore[assignment]  # shadows tuple.index
    seconds: float
