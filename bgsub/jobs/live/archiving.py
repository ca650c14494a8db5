"""Maintaining an archive while a live session records to it."""

import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub._settings.retention import Retention
from bgsub.exports.alerts.alert import Alert
from bgsub.exports.alerts.pictures import Picture
from bgsub.exports.archive.store import Archive
from bgsub.jobs.live.resuming import Resumption
from bgsub.jobs.live.starting import check_model_fits
from bgsub.masking.maskers import OnlineMasker
from bgsub.media import Frame
from bgsub.scene import Model

_TENDING_SECONDS = 1.0
_ROUNDS_PER_RESCAN = 60
# The interval between saves of the background doubles up to a limit, to spare a memory card.
_FIRST_SAVE_SECONDS, _LONGEST_SAVE_SECONDS = 2.0, 600.0


class ArchiveKeeper:
    """Removes old events on a thread of its own, and saves and loads the background."""

    def __init__(self, folder: Path, keep: Retention, warn: Callable[[str], object]) -> None:
        self.archive, self._warn = Archive(folder, warn, keep), warn
        self._was_watched = self.archive.background_path.exists()
        self._resumption: Resumption | None = None
        self._save_period, self._saved_at = _FIRST_SAVE_SECONDS, math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._tend, name="archive", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """End the thread, remove old events once more, and close the archive."""
        self._closing.set()
        self._thread.join()
        self.archive.tend(time.time())  # the last event may have gone over the size
        self.archive.close()

    def saved_background(self, pixels: np.ndarray, source_name: str) -> Model | None:
        """Load the background that the last session saved, if there is one of this frame size."""
        if not self._was_watched:
            return None
        try:
            model = Model.load(self.archive.background_path)
            check_model_fits(model, pixels, source_name)
        except InputError as error:
            self._warn(f"{error}; learning the background anew")
            return None
        return model

    def resume_at(self, first: Frame) -> None:
        """Start a `Resumption` at the session's first frame, if a background was saved before."""
        self._resumption = Resumption(first) if self._was_watched else None

    def mask(self, masker: OnlineMasker, frame: Frame, settings: Settings) -> np.ndarray:
        """Return the frame's mask, without what changed while no session was running.

        This also saves the background at intervals.
        """
        mask = masker.mask(frame)
        if resumption := self._resumption:
            mask = resumption.without_stale_regions(frame, mask)
            masker.update(settings.changed(hold=resumption.hold or settings.hold))
            self._resumption = None if resumption.is_over else resumption
        self._saved_at = min(self._saved_at, frame.seconds)
        if frame.seconds - self._saved_at >= self._save_period:
            self._saved_at = frame.seconds
            self._save_period = min(2 * self._save_period, _LONGEST_SAVE_SECONDS)
            self.archive.save_background(masker.save)
        return mask

    def earlier_alerts(self, count: int) -> Iterator[Alert]:
        """Yield an "end" alert for each of the archive's latest events, for the GUI to list."""
        for row in self.archive.latest_rows(count):
            record = {"start_time": row.cells()["start_time"], "duration_seconds": row.seconds}
            alert = Alert("end", row.number, record | {"label": row.label or None})
            if row.has_clip:
                alert = alert._replace(clip_path=self.archive.path_of(row, row.clip_name))
            with suppress(OSError):
                path = self.archive.path_of(row, row.picture_name)
                picture = Picture(path.read_bytes(), row.box, row.frame_size)
                alert = alert._replace(picture=picture, picture_path=path)
            yield alert

    def _tend(self) -> None:
        """Apply the retention limits, and rescan the archive now and then, until it is closed."""
        for rounds in itertools.count(1):
            # Pause briefly after removing a day, so that a waiting event can be written.
            pause = 0.01 if self.archive.tend(time.time()) else _TENDING_SECONDS
            if self._closing.wait(pause):
                return
            if rounds % _ROUNDS_PER_RESCAN == 0:
                self.archive.rescan()
