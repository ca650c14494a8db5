"""Running the `--on-event` command at each event's start and end."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from bgsub._settings.environment import SECRET_VARIABLES
from bgsub._windows import kill_tree
from bgsub.exports.alerts.alert import Alert

LONGEST_SECONDS = 30.0
LAST_SECONDS = 5.0  # how long the end of a live session waits
_MOST_WAITING = 8
_POLL_SECONDS = 0.05
_STANDARD_ERROR = 2


class EventCommand:
    """Runs the command for each alert, one at a time and in order, on a thread of its own.

    When the queue is full, a `patient` job waits in `keep_pace`. Any other skips whole events, so
    that each start that was sent also gets its end.
    """

    def __init__(
        self, words: Sequence[str], warn: Callable[[str], object], *, patient: bool = False
    ) -> None:
        self._words = list(words)
        self._warn, self._patient = warn, patient
        self._waiting: deque[Alert] = deque()  # the first is the one that runs
        self._changed = threading.Condition()
        self._skipping = self._closed = False
        self._last_trouble: str | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._work, name="on-event", daemon=True)
        self._thread.start()

    def send(self, alert: Alert) -> None:
        """Queue an alert for the command. If too many wait, whole events may be skipped."""
        with self._changed:
            if alert.moment == "start":
                was_skipping = self._skipping
                self._skipping = not self._patient and len(self._waiting) >= _MOST_WAITING
                if self._skipping and not was_skipping:
                    self._warn(f"--on-event is too slow, and misses events from {alert.number} on")
            if not self._skipping:
                self._waiting.append(alert)
                self._changed.notify_all()

    def keep_pace(self, check: Callable[[], object]) -> None:
        """If `patient`, wait until the queue has room. `check` may raise to cancel the wait."""
        if self._patient:
            self._wait(lambda: len(self._waiting) < _MOST_WAITING, check)

    def finish(self, check: Callable[[], object] = lambda: None) -> None:
        """Wait for the calls that are left: all of them if patient, and else for a moment."""
        deadline = time.monotonic() + (float("inf") if self._patient else LAST_SECONDS)
        self._wait(lambda: not self._waiting or time.monotonic() > deadline, check)
        if left := len(self._waiting):
            self._warn(f"--on-event was stopped at the end, with {left} of its calls unfinished")
        self.close()

    def close(self) -> None:
        """Kill any running command, drop the waiting alerts, and end the thread."""
        with self._changed:
            self._closed = True
            self._kill()
            self._changed.notify_all()
        self._thread.join(LAST_SECONDS)  # it removes the last picture

    def _wait(self, condition: Callable[[], bool], check: Callable[[], object]) -> None:
        """Block until `condition` holds, calling `check` regularly so that it can raise."""
        with self._changed:
            while not self._changed.wait_for(condition, _POLL_SECONDS):
                check()

    def _work(self) -> None:
        """Run the command for each queued alert until closed, and warn of each new failure."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
            with ExitStack() as files:
                trouble = self._call(self._with_picture_file(self._waiting[0], files))
            if trouble and trouble != self._last_trouble and not self._closed:
                self._warn(f"--on-event: {Path(self._words[0]).name} {trouble}")
            with self._changed:
                self._last_trouble = trouble
                self._waiting.popleft()
                self._changed.notify_all()

    def _with_picture_file(self, alert: Alert, files: ExitStack) -> Alert:
        """Put a picture that has no file into a temporary one, which lasts as long as `files`."""
        if alert.picture is None or alert.picture_path:
            return alert
        try:
            temporary = TemporaryDirectory(prefix="bgsub-", ignore_cleanup_errors=True)
            path = Path(files.enter_context(temporary), f"event-{alert.number:04d}.jpg")
            path.write_bytes(alert.picture.jpeg)
        except OSError:  # on a full disk, a call without a picture is better than none
            return alert
        return alert._replace(picture_path=path)

    def _call(self, alert: Alert) -> str | None:
        """Run the command for one alert. Return what went wrong, or None."""
        with self._changed:
            if self._closed:
                return None
            try:
                # Our own input and output may be video. In a group of its own, the command can
                # finish after a Ctrl-C, and be ended with all that it has started.
                self._process = process = subprocess.Popen(
                    self._words,
                    stdin=subprocess.DEVNULL,
                    stdout=_STANDARD_ERROR,
                    env=_environment(alert),
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                return f"could not be started: {error.strerror}"
        try:
            code = process.wait(LONGEST_SECONDS)
        except subprocess.TimeoutExpired:
            self._kill()
            process.wait()
            return f"was stopped after {LONGEST_SECONDS:g} s"
        return f"failed with exit code {code}" if code else None

    def _kill(self) -> None:
        """Kill the running command and its child processes."""
        if self._process is not None and self._process.returncode is None:
            if sys.platform == "win32":
                kill_tree(self._process.pid)
            else:
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()


def _environment(alert: Alert) -> dict[str, str]:
    """Return our own environment without its passwords, and with the facts of the event."""
    facts = alert.facts() | {"event": alert.moment, "event_number": alert.number}
    if alert.picture:
        facts["box"] = ",".join(map(str, alert.picture.box))
    inherited = {name: text for name, text in os.environ.items() if name not in SECRET_VARIABLES}
    return inherited | {f"BGSUB_{name.upper()}": str(value) for name, value in facts.items()}
