"""Running slow work on other threads, and delivering its results on the GUI thread."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal, Slot

from bgsub._errors import Cancelled


class _Dispatcher(QObject):
    """Runs posted functions on the thread that created it.

    It outlives every window, so that a worker that ends late never touches a deleted Qt object.
    """

    posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    @Slot(object)
    def _call(self, function: Callable[[], None]) -> None:
        function()


@cache
def _dispatcher() -> _Dispatcher:
    return _Dispatcher()


class Task:
    """Runs `work(task)` on its own thread, and the callbacks on the GUI thread.

    Once it is cancelled, only `on_end` is called.
    """

    def __init__(
        self,
        work: Callable[["Task"], Any],
        on_result: Callable[[Any], object],
        on_error: Callable[[Exception], object],
        on_end: Callable[[], object] | None = None,
    ) -> None:
        self.cancelled = threading.Event()
        self.running = True
        self._work, self._on_result, self._on_error = work, on_result, on_error
        self._on_end = on_end
        self._dispatcher = _dispatcher()
        threading.Thread(target=self._run, name="bgsub-task", daemon=True).start()

    def cancel(self) -> None:
        """Ask the work to stop, and keep its result or error from being delivered."""
        self.cancelled.set()

    def post(self, function: Callable[..., object], *arguments: object) -> None:
        """Call `function` on the GUI thread, unless the task is cancelled by then."""

        def deliver() -> None:
            if not self.cancelled.is_set():
                function(*arguments)

        self._dispatcher.posted.emit(deliver)

    def _run(self) -> None:
        """Do the work on the task's thread, and post the outcome to the GUI thread."""
        outcome: Callable[[], object] | None = None
        try:
            outcome = partial(self._on_result, self._work(self))
        except Cancelled:
            pass
        except Exception as error:
            outcome = partial(self._on_error, error)
        self._dispatcher.posted.emit(partial(self._end, outcome))

    def _end(self, outcome: Callable[[], object] | None) -> None:
        """Call `on_end` on the GUI thread, and then deliver the outcome unless cancelled."""
        self.running = False
        if self._on_end:
            self._on_end()
        if outcome and not self.cancelled.is_set():
            outcome()


class LatestOnly:
    """Runs one request at a time on a worker. Of those that wait, only the newest is kept."""

    def __init__(
        self, on_result: Callable[[Any], object], on_error: Callable[[Exception], object]
    ) -> None:
        self._on_result, self._on_error = on_result, on_error
        self._task: Task | None = None
        self._waiting: Callable[[], Any] | None = None

    @property
    def busy(self) -> bool:
        return self._task is not None

    def request(self, work: Callable[[], Any]) -> None:
        """Run `work` as soon as the worker is free, in place of any request that waits."""
        self._waiting = work
        if self._task is None:
            self._start_next()

    def cancel(self) -> None:
        self._waiting = None
        if self._task:
            self._task.cancel()

    def _start_next(self) -> None:
        work, self._waiting, self._task = self._waiting, None, None
        if work:
            self._task = Task(lambda _: work(), self._on_result, self._on_error, self._start_next)
