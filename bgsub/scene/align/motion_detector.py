"""Detecting that a camera is travelling, at almost no cost while it is fixed.

A *move* is how the picture's four corners shifted between two frames: float32 (4, 2), in cells.
"""

from functools import cached_property, lru_cache

import cv2
import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.homography import (
    area_of,
    find_corners,
    follow,
    likeness,
    match,
    moved,
    outline,
)

_WIDTH = 320  # cells along the longer side of the pictures that are tracked


class PatchCheck:
    """A cheap test for an unchanged view, on a few patches read straight from a frame's pixels."""

    def __init__(self, pixels: np.ndarray) -> None:
        places = _patches(pixels.shape)
        levels = pixels.take(places).astype(np.int32)
        contrast = np.ptp(levels, axis=0)
        # The best of each neighbourhood, or glittering water would outvote a dull shore.
        best = contrast.reshape(-1, 4).argmax(axis=1) + np.arange(0, len(contrast), 4)
        best = best[
            contrast[best] >= tuning.LEAST_PATCH_CONTRAST * np.sort(contrast)[-len(contrast) // 32]
        ]
        self._places, self._levels, self._allowed = places[:, best], levels[:, best], contrast[best]

    def holds_in(self, pixels: np.ndarray) -> bool:
        """Return whether enough patches are unchanged for the view to be the same."""
        change = np.abs(pixels.take(self._places) - self._levels).sum(axis=0)
        return int(np.count_nonzero(2 * change <= self._allowed)) >= tuning.UNCHANGED_SHARE * len(
            change
        )


class ReferenceView:
    """One frame, kept in order to tell whether the camera has moved since."""

    def __init__(self, pixels: np.ndarray) -> None:
        self._patch_check, self._luma = PatchCheck(pixels), _small_luma(pixels)

    @cached_property
    def _corners(self) -> np.ndarray:
        return find_corners(self._luma)

    def holds_in(self, pixels: np.ndarray) -> bool:
        """Return whether this frame still shows the same view.

        Light, grain and crowds defeat the patch check, so a few tracked corners then decide.
        """
        if self._patch_check.holds_in(pixels):
            return True
        few = self._corners[:: tuning.FEW_CORNERS].copy()
        if not len(few):
            return False
        places, found = follow(self._luma, few, _small_luma(pixels), levels=1)
        stayed = found & (np.hypot(*(places - few).T) < tuning.INLIER_DISTANCE / 2)
        if stayed.mean() < tuning.UNMOVED_SHARE:
            return False
        self._patch_check = PatchCheck(pixels)
        return True

    def move_to(self, later: "ReferenceView") -> np.ndarray | None:
        """Return the move to `later` if the scene moved rigidly and kept its texture, or None."""
        return _rigid_move(self._luma, self._corners, later._luma)

    def is_undistorted_in(self, later: "ReferenceView") -> bool:
        """Return whether the scene kept its shape as it moved. Cloth and swaying shadows bend."""
        found = match(self._luma, self._corners, later._luma)
        if found is None:
            return False
        expected = moved(self._corners, found.homography)
        misses = np.hypot(*(found.places - expected).T)
        shifts = np.hypot(*(expected - self._corners).T)
        # The best quarter, as objects and parallax may account for all the others.
        return bool(np.quantile(misses, 0.25) < tuning.BENDING * np.median(shifts))


class CameraMotionDetector:
    """Detects travel by adding up successive moves in one direction.

    Corners are tracked only once the patch check has failed.
    """

    def __init__(self, *, hasty: bool = True, tries: int = tuning.TRIES) -> None:
        """With `hasty`, a short travel is enough in the first seconds.

        The detector backs off after `tries` trackings that continue no travel.
        """
        self._hasty = hasty
        self._reference_view: ReferenceView | None = None
        self._origin: ReferenceView | None = None  # the view before the first of `_moves`
        self._began = self._due = self._travel_began = self._last_move = 0.0
        self._moves: list[np.ndarray] = []  # how each move shifted the picture's corners
        self._tries: float = tries
        self._backoff = tuning.PAUSE_SECONDS

    @property
    def backing_off(self) -> bool:
        """Whether checks are spaced out, as shake or water keeps changing a fixed view."""
        return self._backoff > tuning.PAUSE_SECONDS

    @property
    def suspicious(self) -> bool:
        """Whether the view has just moved, and may be about to travel."""
        return bool(self._moves)

    def sees_travel(self, pixels: np.ndarray, seconds: float, *, at_once: bool = False) -> bool:
        """Take the next frame, and return whether the camera is travelling.

        All frames must have one shape and type. Most are skipped, unless `at_once` is set.
        """
        if self._reference_view is None:
            self._began = seconds
            self._reference_view = ReferenceView(pixels)
            return False
        if seconds < self._due and (self.backing_off or not at_once):
            return False
        before, age = self._reference_view, seconds - self._began
        if seconds - self._last_move > tuning.PAUSE_SECONDS:
            self._moves.clear()
        if before.holds_in(pixels):
            self._due = seconds + (0 if self._moves else min(age / 2, tuning.CHECK_SECONDS))
            self._tries = min(self._tries + tuning.CHECK_SECONDS / tuning.TRIES, tuning.TRIES)
            if self._tries == tuning.TRIES:
                self._backoff = tuning.PAUSE_SECONDS
            return False
        self._reference_view = ReferenceView(pixels)
        move = before.move_to(self._reference_view)
        if move is not None:
            self._last_move = seconds
        if move is None or not self._continues(move):
            if move is not None:
                self._moves, self._travel_began, self._origin = [move], seconds, before
            self._spend_try(seconds)
            return False
        self._moves.append(move)
        moves, length = len(self._moves), _length(np.sum(self._moves, axis=0))
        young = self._hasty and age < tuning.YOUNG_SECONDS
        if length >= tuning.FAR:
            return young or moves >= tuning.MOVES
        lasting = seconds - self._travel_began >= tuning.TRAVEL_SECONDS
        steady = (young and moves > tuning.MOVES) or (lasting and moves >= tuning.MOVES)
        assert self._origin is not None
        return (
            steady
            and length >= tuning.NEAR
            and self._origin.is_undistorted_in(self._reference_view)
        )

    def _continues(self, move: np.ndarray) -> bool:
        """Return whether a move's direction is within 60 degrees of the last one's."""
        if not self._moves:
            return False
        last = self._moves[-1]
        return float((move * last).sum()) > 2 * _length(move) * _length(last)

    def _spend_try(self, seconds: float) -> None:
        """Count a tracking that continued no travel, and back off when no tries are left."""
        self._tries -= 1
        if self._tries < 1:
            self._moves, self._tries, self._due = [], tuning.MOVES, seconds + self._backoff
            self._backoff = min(2 * self._backoff, tuning.MOST_BACKOFF_SECONDS)


def _length(move: np.ndarray) -> float:
    """Return the root mean square of the four corners' shifts, in cells."""
    return float(np.linalg.norm(move)) / 2


def _rigid_move(before: np.ndarray, corners: np.ndarray, after: np.ndarray) -> np.ndarray | None:
    """Return the move between two lumas if a wide part of the scene moved as one, or None."""
    found = match(before, corners, after)
    if found is None:
        return None
    frame = outline(before.shape)
    move = moved(frame, found.homography) - frame
    # Scenery that stays put says that what moved is an object or water, however much of it.
    shifts = np.hypot(*(found.places - corners).T)
    misses = np.hypot(*(found.places - moved(corners, found.homography)).T)
    stayed = shifts < np.minimum(misses, tuning.INLIER_DISTANCE / 2)
    rigid = found.agreeing & ~stayed
    if _length(move) < tuning.PATCH / 2:  # waves do not travel further than this intact
        correlations = likeness(before, corners[rigid], after, found.homography)
        rigid[rigid] = correlations > tuning.RIGID_CORRELATION
    if rigid.sum() < max(tuning.LEAST_RIGID * tuning.CORNERS, tuning.MOVING_RATIO * stayed.sum()):
        return None
    spread = area_of(corners[rigid]) / before.size
    return (
        move
        if spread > tuning.RIGID_SPREAD and _length(move) > tuning.INLIER_DISTANCE / 2
        else None
    )


def _small_luma(pixels: np.ndarray) -> np.ndarray:
    """Return a frame as uint8 grey, about _WIDTH cells along its longer side."""
    height, width = pixels.shape[:2]
    step = max(round(max(height, width) / _WIDTH), 1)
    size = max(width // step, 1), max(height // step, 1)
    if step > 2:  # averaging every pixel of a large frame would cost more than its mask
        pixels = cv2.resize(pixels, (2 * size[0], 2 * size[1]))
    small = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    luma = small if small.ndim == 2 else cv2.cvtColor(small, cv2.COLOR_BGR2GRAY)
    if luma.dtype == np.uint8:
        return luma
    return cv2.normalize(luma, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)


@lru_cache(4)
def _patches(shape: tuple[int, ...]) -> np.ndarray:
    """Return flat indices of green or grey pixels at the corners of small squares, (4, count)."""
    height, width, channels = (*shape, 1)[:3]
    side = 2 * max(round(max(height, width) / _WIDTH), 1)
    tiles = np.indices((tuning.CHECK_TILES,) * 2).reshape(2, -1).repeat(4, axis=1)
    places = (tiles + np.random.default_rng(0).random(tiles.shape)) / tuning.CHECK_TILES
    rows, columns = (places * [[height], [width]]).astype(int)
    rows = np.minimum(rows + side * np.array([[0], [0], [1], [1]]), height - 1)
    columns = np.minimum(columns + side * np.array([[0], [1], [0], [1]]), width - 1)
    return (rows * width + columns) * channels + channels // 2
