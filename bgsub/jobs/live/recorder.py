"""Starting and stopping recordings in the course of a session."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from bgsub._errors import OutputError
from bgsub.jobs.live.recording import Clock, OpenJournal, Recording
from bgsub.jobs.live.status import LiveResult, Notice


class Recorder:
    """Runs at most one recording at a time.

    If an `essential` recording fails, the error is raised, as the session was started for it. Any
    other failure becomes a notice, and the session goes on.
    """

    def __init__(
        self,
        notify: Callable[[Notice], None],
        warn: Callable[[str], object],
        open_journal: OpenJournal,
        clock: Clock,
    ) -> None:
        self.current: Recording | None = None
        self.saved: list[tuple[str, Path]] = []
        self._notify, self._open_journal, self._clock = notify, open_journal, clock
        self._warn, self._essential = warn, False

    def start(
        self,
        paths: Mapping[str, Path],
        reported_rate: float | None,
        *,
        overwrite: bool,
        essential: bool = False,
    ) -> None:
        """Stop any recording, and start one that writes each view to its path."""
        self.stop()
        self.current = Recording(
            paths, reported_rate, self._open_journal, self._clock, self._warn, overwrite
        )
        self._essential = essential

    def add(self, result: LiveResult) -> None:
        if self.current:
            with self._guarded(self.current):
                self.current.add(result)

    def hold(self, now: float) -> None:
        """Have any recording repeat its last frame while no new one comes."""
        if self.current:
            with self._guarded(self.current):
                self.current.hold(now)

    def stop(self) -> None:
        """Finish any recording, and give notice of the files that it saved."""
        recording, self.current = self.current, None
        if recording is None or recording.is_empty:
            return
        with self._guarded(recording):
            recording.close()
            self.saved += recording.paths.items()
            names = ", ".join(map(str, recording.paths.values()))
            self._notify(Notice(f"recorded {recording.seconds:.1f} s to {names}"))

    @contextmanager
    def _guarded(self, recording: Recording) -> Iterator[None]:
        """Close the recording on an OutputError, and raise or report the error."""
        try:
            yield
        except OutputError as error:
            self.current = None
            with suppress(OutputError):
                recording.close()  # what was written so far is kept
            if self._essential:
                raise
            self._notify(Notice(f"the recording stopped: {error}", is_error=True))
