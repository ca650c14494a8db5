"""The bar at the bottom of a page, which shows the running job or the last one's result."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QSizePolicy, QWidget

from bgsub.gui.kit import dialogs
from bgsub.gui.kit.controls import label
from bgsub.gui.kit.workers import Task
from bgsub.runtime.progress import Progress


class JobBar(QWidget):
    """Shows one job at a time. Starting another cancels the one before."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.message = label()
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.progress = QProgressBar()
        self.progress.setFixedWidth(260)
        self.cancel_button = QPushButton("Cancel")
        self.cancel_button.clicked.connect(self.cancel)
        self._folder: Path | None = None
        self._show_folder = QPushButton("Show Folder")
        self._show_folder.clicked.connect(
            lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._folder)))
        )
        self.kind: str | None = None
        self._tasks: list[Task] = []
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 3, 10, 3)
        row.addWidget(self.message, 1)
        for widget in (self.progress, self.cancel_button, self._show_folder):
            row.addWidget(widget)
        self.setFixedHeight(self.cancel_button.sizeHint().height() + 8)
        self.say("")
        self._set_kind(None)

    @property
    def busy(self) -> bool:
        return any(task.running for task in self._tasks)

    def start(
        self,
        kind: str,
        work: Callable[[Task], Any],
        on_result: Callable[[Any], object],
        *,
        failure: str,
        doing: str,
    ) -> None:
        """Run `work` on a worker thread, and pass its result to `on_result`.

        `doing` is the first progress message, and `failure` the headline of any error. `kind` is
        kept in `self.kind` while the job runs.
        """

        def succeed(result: object) -> None:
            on_result(result)
            self._set_kind(None)

        def fail(error: Exception) -> None:
            self._set_kind(None)
            self.say(f"{failure}.")
            dialogs.show_error(self.window(), failure, error)

        self._tasks = [task for task in self._tasks if task.running]
        for task in self._tasks:
            task.cancel()
        self._tasks.append(Task(work, succeed, fail))
        self._show_progress(doing, 0, None)
        self._set_kind(kind)

    def reporter(self, task: Task, prefix: str = "") -> Progress:
        """Return a progress callback for a job, throttled to 20 updates a second within a stage."""
        last_stage, last_time = "", 0.0

        def report(stage: str, done: int, total: int | None) -> None:
            nonlocal last_stage, last_time
            if stage != last_stage or time.monotonic() - last_time > 0.05:
                last_stage, last_time = stage, time.monotonic()
                task.post(self._show_progress, prefix + stage, done, total)

        return report

    def _show_progress(self, doing: str, done: int, total: int | None) -> None:
        self.say(f"{doing}…")
        self.progress.setRange(0, total or 0)
        self.progress.setValue(min(done, total or 0))

    def say(self, text: str, folder: Path | None = None) -> None:
        """Show a message, with a button that opens `folder` if one is given."""
        self.message.setText(text)
        self._folder = folder and folder.absolute()
        self._show_folder.setVisible(folder is not None)

    def cancel(self) -> None:
        """Stop the job, and tell the user that it was cancelled."""
        self.stop()
        self.say("Cancelled.")

    def stop(self) -> None:
        """Cancel the job without a message, and hide its progress bar."""
        for task in self._tasks:
            task.cancel()
        self._set_kind(None)

    def _set_kind(self, kind: str | None) -> None:
        """Note which kind of job is running, or None, and show the bar only if one is."""
        self.kind = kind
        self.progress.setVisible(kind is not None)
        self.cancel_button.setVisible(kind is not None)
        self.changed.emit()
