"""Segmenting a moving camera's frames against plates, with a fixed camera's fit and detector."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub._errors import InputError
from bgsub.scene.align.flow import LIMIT, Motion
from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.mask import Mask, square
from bgsub.scene.detect.scores import Residual
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.fit.fitter import Fitter
from bgsub.scene.fit.samples import uniform_samples
from bgsub.scene.model.cell_history import (
    CHANGE_PLANE,
    DURATION_PLANE,
    MOTION_LEVEL,
    MOTION_PLANE,
    CellHistory,
)
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import GREY, Grid, bgr_levels, centred
from bgsub.scene.model.view import View
from bgsub.scene.moving.observations import picture_area
from bgsub.scene.moving.plate import KNOWN, Plate
from bgsub.scene.tracklets.proposal import Proposal
from bgsub.scene.tuning import FRAME_PAIRS

_AROUND = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class MovingCamera:
    """Stands in for a `Model` when the camera moves. Only the grid is known beforehand."""

    grid: Grid

    @classmethod
    def for_frame(cls, pixels: np.ndarray) -> "MovingCamera":
        """Choose the grid for frames like this one, or raise InputError if they are too small."""
        grid = Grid.for_frame(pixels)
        if min(grid.shape) < tuning.PATCH:
            raise InputError(f"frames of {grid.width}x{grid.height} are too small to follow")
        if pixels.dtype == np.uint16:
            # Faint deep video is stretched over half of a byte; the rest is room for new ground.
            low, high = np.percentile(pixels[::4, ::4], [0.5, 99.5]) / 257
            if 0 < high - low < 64:
                gain = float(min(128 / (high - low), 128))
                grid = replace(grid, gain=gain, black=max(float(low) - 64 / gain, 0.0))
        return cls(grid)

    @cached_property
    def detail(self) -> Detail:
        """A blank `Detail`, as a plate has nothing finer than a cell."""
        return Detail(self.grid)

    def planes(self, pixels: np.ndarray) -> np.ndarray:
        """Return a frame's planes as uint8, which OpenCV's trackers need."""
        planes = self.grid.planes(self.grid.checked(pixels))
        return planes if planes.dtype == np.uint8 else planes.round().clip(0, 255).astype(np.uint8)


class MotionContext(NamedTuple):
    """All that a frame's mask takes from other frames."""

    motion: Motion | None
    # The best first, each with its homography to the frame.
    plates: Sequence[tuple[Plate, np.ndarray]]
    lost: bool = False  # the frame could not be aligned with the one before


class MovingResult(NamedTuple):
    proposal: Proposal
    lost: bool
    planes: np.ndarray  # of the background, under this frame's light


class MovingSegmenter:
    """Segments frames against their plates. It keeps no history, but each thread needs its own."""

    def __init__(self, camera: MovingCamera) -> None:
        self._grid, self._detail, shape = camera.grid, camera.detail, camera.grid.shape
        # Two modes: the plate, which exposure scales, and an even glare, which flare adds.
        basis, noise = np.zeros((2, 3, *shape), np.float32), np.ones((2, *shape), np.float32)
        basis[1, 0] = GREY
        states, samples = np.eye(1, 2, dtype=np.float32), uniform_samples(shape, FRAME_PAIRS)
        view = View(
            basis,
            states,
            noise,
            samples,
            self._detail.ratios,
            cell_history=CellHistory.blank(shape),
        )
        self._fitter = Fitter(view)

    def follow(
        self,
        pixels: np.ndarray,
        planes: np.ndarray,
        motion_context: MotionContext,
        style: MaskStyle,
    ) -> MovingResult:
        """Return a frame's candidates and background.

        There are no candidates if the frame has no flow, was not aligned, or is mostly foreground.
        """
        pixels = self._grid.checked(pixels)
        if motion_context.motion is not None and not motion_context.lost:
            plate = _laid_over(planes, motion_context)
            self._take(plate)
            fit = self._fitter.fit(planes, shake=False)
            residual = style.residual(self._fitter, fit)
            found = self._detect(residual, plate, motion_context.motion, style)
            if found.objects.share < tuning.FLOOD:
                proposal = Proposal.of(pixels, found, (0, 0), self._detail, style, True)
                return MovingResult(proposal, False, residual.background)
        lost = motion_context.lost or motion_context.motion is not None
        blank = np.zeros(self._grid.shape, np.uint8)
        nothing = Segmentation.empty(Residual(planes, planes, blank, blank, blank[None], 1.0))
        return MovingResult(
            Proposal.of(pixels, nothing, (0, 0), self._detail, style, True), lost, planes
        )

    def picture(self, planes: np.ndarray) -> np.ndarray:
        """Render a background's planes as a full-size BGR picture, uint8 (height, width, 3)."""
        grid, (rows, columns) = self._grid, self._grid.shape
        cells = grid.to_bgr8(bgr_levels(centred(planes)))
        size = columns * grid.factor, rows * grid.factor
        return np.ascontiguousarray(cv2.resize(cells, size)[: grid.height, : grid.width])

    def _take(self, plate: Plate) -> None:
        """Load a plate into the fitter, as its first mode and its noise."""
        view, ground = self._fitter.view, np.array(cv2.split(plate.picture)[:3])
        view.basis[0] = centred(ground)
        self._fitter.refresh(ground[0])
        # Misalignment shows only at edges; elsewhere, samples that differ showed passers-by.
        luma, red, blue, _ = cv2.split(cv2.morphologyEx(plate.picture, cv2.MORPH_GRADIENT, _AROUND))
        levels = np.arange(256, dtype=np.float32)
        blur = np.square(tuning.BLUR * levels)
        spread = cv2.LUT(cv2.min(plate.spread, luma), np.square(levels))
        view.noise[0] = cv2.LUT(luma, blur + tuning.GRAIN**2) + spread
        view.noise[1] = cv2.LUT(cv2.max(red, blue), blur + (tuning.GRAIN / 2) ** 2)
        self._fitter.follow(view)

    def _detect(
        self, residual: Residual, plate: Plate, motion: Motion, style: MaskStyle
    ) -> Segmentation:
        """Segment a residual, giving the network the optical flow too.

        On ground that no plate shows, the flow is the only evidence.
        """
        size, inside = self._grid.shape[::-1], picture_area(residual.planes[0])
        history_planes, shown = residual.history_planes, np.zeros(self._grid.shape, np.uint8)
        shown[inside] = 255
        history_planes[CHANGE_PLANE] = cv2.convertScaleAbs(
            plate.spread, alpha=255 / tuning.DISAGREEMENT_NOISE
        )
        history_planes[DURATION_PLANE] = plate.picture[..., KNOWN] & 200
        # Flow outside `motion.moving` is unreliable, and counts for half.
        speeds = np.where(motion.moving, motion.speeds, motion.speeds // 2)
        history_planes[MOTION_PLANE] = cv2.convertScaleAbs(
            cv2.min(cv2.resize(speeds, size), shown), beta=MOTION_LEVEL - LIMIT
        )
        for plane in residual.scores, residual.contrast:
            plane &= shown
        found, within = style.detect(residual, self._grid), Mask.of(shown)
        # An object that reaches the margin is taken to cross it.
        objects, possible = (
            cells | cells.grown(square(tuning.BORDER)) - within
            for cells in (found.objects & within, found.possible & within)
        )
        return found._replace(objects=objects, possible=possible)


def _laid_over(planes: np.ndarray, motion_context: MotionContext) -> Plate:
    """Warp the context's plates onto the frame, whose own cells fill what none of them shows."""
    size, spread = planes.shape[:0:-1], np.zeros_like(planes[0])
    picture = cv2.merge([*planes, spread])
    for plate, homography in motion_context.plates[::-1]:
        laid = cv2.warpPerspective(plate.picture, homography, size)
        known = (cv2.extractChannel(laid, KNOWN) == 255).view(np.uint8)
        cv2.copyTo(laid, known, picture)
        cv2.copyTo(
            cv2.warpPerspective(plate.spread, homography, size, flags=cv2.INTER_NEAREST),
            known,
            spread,
        )
    return Plate(picture, spread)
