"""Progress reports and cancellation for jobs."""

from collections.abc import Callable
from typing import NamedTuple

from bgsub._errors import Cancelled

# The stages' names, as the user sees them.
COMPILING = "Compiling for this machine (first run only)"
DOWNLOADING = "Downloading the detector (first run only)"  # counted in megabytes
LOADING_DETECTOR = "Loading the detector"
READING = "Reading the scene"
LEARNING = "Learning the background"
MASKING = "Finding the foreground"
LINKING = "Linking the tracks"
CLIPPING = "Cutting clips"
DIGESTING = "Making the digest"

Progress = Callable[[str, int, int | None], object]
"""Takes the stage, the frames done, and their total if there is one; on the job's own thread."""

Cancel = Callable[[], bool]
"""Asked often. When it answers True the job cleans up and raises Cancelled."""


class Monitor(NamedTuple):
    """A job's optional callbacks for progress and cancellation."""

    progress: Progress | None = None
    cancel: Cancel | None = None

    def check(self) -> None:
        """Raise Cancelled if the job has been asked to stop."""
        if self.cancel and self.cancel():
            raise Cancelled("stopped before the end")

    def report(self, stage: str, done: int = 0, total: int | None = None) -> None:
        """Check for cancellation, then report progress."""
        self.check()
        if self.progress:
            self.progress(stage, done, total)
