"""Backgrounds of dim footage. A model draws them in 8 bits, which it must do after the stretch."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from bgsub.media.pixels import Levels, Tone
from bgsub.scene import Model
from bgsub.scene.model.grid import Grid


@dataclass(frozen=True, kw_only=True)
class _StretchingGrid(Grid):
    shown: Levels

    def to_bgr8(self, levels: np.ndarray, offset: float = 0.0) -> np.ndarray:
        black, white = self.shown
        stretch = 65535 / (white - black)
        seen = replace(self, black=(self.black - black / 257) * stretch, gain=self.gain / stretch)
        return Grid.to_bgr8(seen, levels, offset)


def with_display_stretch(model: Model, tone: Tone | None) -> Model:
    """The same masks, and backgrounds that match what `to_bgr8` makes of the frames."""
    if not isinstance(tone, Levels):
        return model
    return replace(model, grid=_StretchingGrid(**asdict(model.grid), shown=tone))
