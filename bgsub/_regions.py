"""The `watch` and `ignore` regions of a `BackgroundSubtractor`."""

import numpy as np

from bgsub._settings import SETTINGS, Settings
from bgsub._settings.kinds import GivenRegions


class WatchedRegions:
    """A cached mask of the watched area, redrawn when the regions or the frame size change."""

    def __init__(self) -> None:
        self._settings = Settings()
        self._size: tuple[int, int] | None = None
        self._area: np.ndarray | None = None

    def update(self, watch: GivenRegions | None, ignore: GivenRegions | None) -> None:
        """Check and store the regions. They are compared by value, as lists change in place."""
        watched = () if watch is None else SETTINGS["watch"].read(watch)
        ignored = () if ignore is None else SETTINGS["ignore"].read(ignore)
        if (watched, ignored) != (self._settings.watch, self._settings.ignore):
            self._settings = Settings(watch=watched, ignore=ignored)
            self._size = None

    def area(self, width: int, height: int) -> np.ndarray | None:
        """Return 255 where foreground counts and 0 elsewhere, or None if it counts everywhere."""
        if not (self._settings.watch or self._settings.ignore):
            return None
        if self._size != (width, height):
            # Slow to import, and most callers have no regions.
            from bgsub.media.regions import check_regions, watched_area

            check_regions(self._settings, width, height)
            self._area, self._size = watched_area(self._settings, width, height), (width, height)
        return self._area
