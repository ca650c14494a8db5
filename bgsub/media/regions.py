"""Combining the regions to watch and to ignore into one mask, and validating regions."""

from pathlib import Path

import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub._settings import SETTINGS, Region, Settings
from bgsub.media.covers import cover


def watched_area(settings: Settings, width: int, height: int) -> np.ndarray | None:
    """Return a mask that is 255 where foreground counts, or None if no region is set."""
    if not (settings.watch or settings.ignore):
        return None
    watched = np.full((height, width), not settings.watch)
    for region in settings.watch:
        watched |= cover(region, width, height)
    for region in settings.ignore:
        watched &= ~cover(region, width, height)
    return watched.view(np.uint8) * np.uint8(255)


def check_regions(settings: Settings, width: int, height: int) -> None:
    """Raise InputError for a region, zone or line that must be a mistake.

    Otherwise a long job would end with empty masks.
    """
    for region in (*settings.watch, *settings.ignore):
        _check_region(region, f'the region "{SETTINGS["watch"].kind.text(region)}"', width, height)
    for name, region in settings.zone:
        _check_region(region, f"the zone {name!r}", width, height)
    for name, ends in settings.line:
        _refuse_fractions(ends)
        first, last = np.rint(np.array(ends)).astype(int).tolist()
        if not cv2.clipLine((0, 0, width + 1, height + 1), first, last)[0]:
            raise InputError(f"the line {name!r} lies outside the {width}x{height} frame")
    watched = watched_area(settings, width, height)
    if watched is not None and not watched.any():
        raise InputError("the ignored regions cover everything that is watched")


def _check_region(region: Region, called: str, width: int, height: int) -> None:
    """Raise InputError if a region is given in fractions or covers no pixel."""
    _refuse_fractions(region)
    if not cover(region, width, height).any():
        raise InputError(
            f"the mask picture {SETTINGS['watch'].kind.text(region)} has no opaque white in it"
            if isinstance(region, Path)
            else f"{called} covers no pixel of the {width}x{height} frame"
        )


def _refuse_fractions(region: Region) -> None:
    """Raise InputError if the corners seem to be fractions of the frame rather than pixels."""
    if not isinstance(region, Path) and np.abs(region).max() <= 1 and np.any(np.mod(region, 1)):
        raise InputError("a region's corners are in pixels, not in fractions of the frame")
