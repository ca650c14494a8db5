"""One frame's own detection, kept until its candidates have been judged."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.mask import SQUARE, Mask
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.model.detail import Detail
from bgsub.scene.tracklets.candidates import (
    LEAST_RESCUED,
    LOG_AREA,
    PASSED_OVER,
    VERDICT,
    Candidates,
    strong_cells,
)


class Proposal(NamedTuple):
    """A frame's candidates, with all that is needed to draw its mask later."""

    pixels: np.ndarray
    found: Segmentation
    shift: tuple[int, int]  # of the frame against the background, in cells
    detail: Detail
    style: MaskStyle
    candidates: Candidates
    camera_moves: bool

    @classmethod
    def of(
        cls,
        pixels: np.ndarray,
        found: Segmentation,
        shift: tuple[int, int],
        detail: Detail,
        style: MaskStyle,
        camera_moves: bool = False,
    ) -> "Proposal":
        """Extract the candidates from a frame's segmentation, and return the proposal."""
        candidates = Candidates.of(found)
        # A file keeps seconds of these, and nothing reads the logits again.
        found = found._replace(logits=None)
        return cls(pixels, found, shift, detail, style, candidates, camera_moves)

    def objects(self, kept: np.ndarray) -> Mask:
        """Return the cells of the candidates that are `kept`, bool (candidates,)."""
        regions, verdicts, followed, rows = self.candidates
        if not np.count_nonzero(kept != verdicts[followed]):
            return self.found.objects
        chosen = verdicts.copy()  # those that were too many to follow keep their verdict
        chosen[followed] = kept
        cells = regions.where(chosen).mask()
        if (kept & (rows[:, PASSED_OVER] > 0)).any():  # these were cut off from their neighbours
            rescued = (cells - self.found.possible).grown(SQUARE)
            cells |= rescued & strong_cells(self.found)
        return cells

    def possible_objects(self) -> Mask:
        """Return the cells that may be kept, even if the frames around this one are empty."""
        rows = self.candidates.rows
        return self.objects((rows[:, VERDICT] > 0) | (rows[:, LOG_AREA] >= LEAST_RESCUED))

    def mask(self, objects: Mask | None = None) -> np.ndarray:
        """Draw `objects` as a mask, uint8 (height, width); by default, this frame's own."""
        found = self.found if objects is None else self.found._replace(objects=objects)
        return self.style.full_mask(self.pixels, found, self.shift, self.detail)


Select = Callable[[Proposal], Mask]  # chooses the objects of a live frame
