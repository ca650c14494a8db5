"""A subtractor's `watch` and `ignore`, which are drawn again only when they change."""

import numpy as np

from bgsub._settings import SETTINGS, Settings
from bgsub._settings.kinds import GivenRegions


class WatchedRegions:
    def __init__(self) -> None:
        self._settings = Settings()
        self._size: tuple[int, int] | None = None
        self._area: np.ndarray | None = None

    def update(self, watch: GivenRegions | None, ignore: GivenRegions | None) -> None:
        """Check the regions. They are compared by value, as a list may be changed in place."""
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
