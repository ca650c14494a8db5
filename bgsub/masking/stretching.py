"""Contrast stretching for the backgrounds of dim footage.

A model renders its background in 8 bits, so the stretch must be applied before that rounding.
"""

from dataclasses import asdict, dataclass, replace

import numpy as np

from bgsub.media.pixels import Levels, Tone
from bgsub.scene import Model
from bgsub.scene.model.grid import Grid


@dataclass(frozen=True, kw_only=True)
class _StretchingGrid(Grid):
    """A grid whose 8-bit pictures span the `shown` range of 16-bit values."""

    shown: Levels

    def to_bgr8(self, levels: np.ndarray, offset: float = 0.0) -> np.ndarray:
        black, white = self.shown
        stretch = 65535 / (white - black)
        seen = replace(self, black=(self.black - black / 257) * stretch, gain=self.gain / stretch)
        return Grid.to_bgr8(seen, levels, offset)


def with_display_stretch(model: Model, tone: Tone | None) -> Model:
    """Return a model whose backgrounds are stretched as `to_bgr8` stretches the frames.

    Its masks do not change.
    """
    if not isinstance(tone, Levels):
        return model
    return replace(model, grid=_StretchingGrid(**asdict(model.grid), shown=tone))
