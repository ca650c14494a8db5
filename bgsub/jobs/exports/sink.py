"""What every export is given, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bgsub.jobs.activity import Activity, Event
from bgsub.jobs.progress import Monitor
from bgsub.media import Frame


class Masked(NamedTuple):
    """Shared by the sinks, so never changed. The last two are there if a sink needs them."""

    frame: Frame
    mask: np.ndarray
    background: np.ndarray | None
    activity: Activity | None


class Ending(NamedTuple):
    """What is known only after the last frame."""

    frames: range
    events: list[Event]
    still_background: Callable[[], np.ndarray]
    monitor: Monitor


class Sink(ABC):
    """One output. Making it fails at once if it could not be written; it shows only on `close`."""

    path: Path
    needs_background = False
    needs_activity = False

    def add(self, masked: Masked) -> None:  # noqa: B027
        """Take the next frame."""

    def finish(self, ending: Ending) -> None:  # noqa: B027
        """Do the work that is left, still out of sight."""

    @abstractmethod
    def close(self) -> None:
        """Put the output under its name."""

    def abort(self) -> None:  # noqa: B027
        """Remove what is unfinished. Never fails, and does nothing after `close`."""
