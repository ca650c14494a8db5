"""Finishing and publishing each output separately, so that one failure does not affect others."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

from bgsub._errors import InputError, OutputError
from bgsub.exports.sink import Ending, Sink
from bgsub.measure.events import EventNews
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Located


class IsolatedSink(Sink):
    """Wraps a sink, so that its failure does not stop the run.

    On an error it sets `failure`, removes the partial output, and ignores further calls.
    """

    def __init__(self, sink: Sink) -> None:
        self.sink, self.path, self.linger = sink, sink.path, sink.linger
        self.needs_background, self.needs_tracks = sink.needs_background, sink.needs_tracks
        self.needs_activity, self.needs_motion = sink.needs_activity, sink.needs_motion
        self.failure: str | None = None

    @property
    def reader_has_gone(self) -> bool:
        return self.sink.reader_has_gone

    def add(self, masked: Masked) -> None:
        self._attempt(self.sink.add, masked)

    def locate(self, located: Located) -> None:
        self._attempt(self.sink.locate, located)

    def lose_tracks(self, error: OutputError) -> None:
        self._attempt(self.sink.lose_tracks, OutputError(f"cannot write {self.path}: {error}"))

    def announce(self, news: EventNews) -> None:
        self._attempt(self.sink.announce, news)

    def finish(self, ending: Ending) -> None:
        self._attempt(self.sink.finish, ending)

    def close(self, *, overwrite: bool = False) -> None:
        self._attempt(lambda: self.sink.close(overwrite=overwrite))
        self.warning = self.sink.warning

    def abort(self) -> None:
        self.sink.abort()

    def _attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        """Call `step` unless the sink has failed. If it fails now, abort it and note why."""
        if self.failure:
            return
        try:
            step(*arguments)
        except (OutputError, InputError) as error:  # clips read the input again
            self.sink.abort()
            is_named = isinstance(error, OutputError)
            self.failure = str(error) if is_named else f"cannot write {self.path}: {error}"


class FailureWatch:
    """Warns once of each output that fails, and raises OutputError when all have failed."""

    def __init__(self, sinks: Sequence[IsolatedSink], warn: Callable[[str], object]) -> None:
        self._sinks, self._warn = sinks, warn
        self._told: set[IsolatedSink] = set()

    def check(self) -> None:
        failed = [sink for sink in self._sinks if sink.failure]
        if failed and len(failed) == len(self._sinks):
            raise OutputError(failure_line([str(sink.failure) for sink in failed], []))
        for sink in failed:
            if sink not in self._told:
                self._told.add(sink)
                self._warn(f"{sink.failure}; going on with the other outputs")


def publish(sinks: Sequence[IsolatedSink], ending: Ending, replace: Collection[Path]) -> None:
    """Move finished outputs to their final names. One that cannot be moved gets its `failure` set.

    Only the paths in `replace` may be overwritten. A file that has appeared at any other name
    since the run began stays, and the output is kept beside it.
    """
    for sink in sinks:
        sink.finish(ending)
    ending.monitor.check()
    for sink in sinks:
        sink.close(overwrite=sink.path in replace)


def failure_line(failures: Sequence[str], written: Sequence[Path]) -> str:
    """Return one message with the failures and the outputs that were written."""
    return "; ".join([*failures, *[f"wrote {', '.join(map(str, written))}"] * bool(written)])
