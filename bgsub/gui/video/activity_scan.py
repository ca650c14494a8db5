"""A background run with no outputs, which finds the activity and events for the timeline."""

import time
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from bgsub._settings import Settings
from bgsub._text import label_counts
from bgsub.gui.kit.controls import event_counts
from bgsub.gui.kit.dialogs import explain
from bgsub.gui.kit.workers import Task
from bgsub.gui.tuning.choices import values_of
from bgsub.gui.video.player import Player
from bgsub.jobs.run import RunResult, run
from bgsub.measure.activity import Activity
from bgsub.measure.events import Event, EventFinder
from bgsub.media import Video
from bgsub.runtime.cores import core_count
from bgsub.runtime.progress import DOWNLOADING
from bgsub.scene import Model
from bgsub.scene.moving.segmenter import MovingCamera

_SETTLE_MILLISECONDS = 400  # a slider that is being dragged should not start a run at each step
_REFRESH_SECONDS = 0.25

_Found = tuple[np.ndarray, Sequence[Event], str]  # areas, events, and a note on them


def left_out_text(result: RunResult) -> str:
    """Return "; left out: ..." with counts of the events dropped by label, or "" if none were."""
    return f"; left out: {label_counts(result.left_out)}" if result.left_out else ""


class ActivityScan(QObject):
    troubled = Signal(str)  # the error's text if the scan fails; empty when another starts

    def __init__(self, video: Video, player: Player) -> None:
        super().__init__(player)
        self.complete = False
        self._path, self._frame_count, self._player = video.path, video.info.frame_count, player
        self._subject: tuple[Model | MovingCamera, Settings] | None = None
        self._task: Task | None = None
        self._delay = QTimer(self, singleShot=True, interval=_SETTLE_MILLISECONDS)
        self._delay.timeout.connect(self._start)

    @property
    def busy(self) -> bool:
        return self._task is not None and self._task.running

    def follow(self, model: Model | MovingCamera, settings: Settings) -> None:
        """Scan with this model and these settings, unless that is done or under way."""
        spare_cores = max(1, core_count(settings.threads) - 1)  # one is for the preview
        relevant = values_of(settings, "mask", "regions", "events", "labels")
        relevant |= values_of(settings, "range") | {"start": 0, "end": None, "padding": 0}
        if settings.wants_labels:  # labels depend on the tracks
            relevant |= {"objects": settings.objects, "track_gap": settings.track_gap}
        wanted = Settings(**relevant, threads=spare_cores)
        if self._subject and self._subject[0] is model and self._subject[1] == wanted:
            return
        self.complete = False
        self.pause()
        self._subject = model, wanted
        self.troubled.emit("")
        self._player.fade_activity("finding events…")
        self._delay.start()

    def pause(self) -> None:
        """Cancel an unfinished scan, to free the cores. A completed scan's results are kept."""
        self._delay.stop()
        if self._task:
            self._task.cancel()
        if not self.complete:
            self._subject = None
            self._player.fade_activity("")

    def clear(self) -> None:
        self.complete = False
        self.pause()
        self._player.show_activity(np.zeros(0), (), "")

    def _start(self) -> None:
        """Start the scan on a worker, or try again shortly if the last one still runs."""
        if self.busy:
            self._delay.start()
        elif subject := self._subject:
            self._task = Task(lambda task: self._scan(task, *subject), self._finish, self._fail)

    def _scan(self, task: Task, model: Model | MovingCamera, settings: Settings) -> _Found:
        """Scan the video, and return each frame's foreground area, the events and a summary."""
        areas, finder = np.zeros(self._frame_count, np.float32), EventFinder(settings)
        due = time.monotonic() + _REFRESH_SECONDS

        def report(stage: str, done: int, total: int | None) -> None:
            if stage == DOWNLOADING:
                note = f"downloading the detector… {done} of {total} MB"
                task.post(self._player.fade_activity, note)

        def add(activity: Activity) -> None:
            nonlocal due
            areas[activity.frame] = activity.area
            finder.add(activity)
            if time.monotonic() > due:
                due = time.monotonic() + _REFRESH_SECONDS
                note = f"finding events… {activity.frame / self._frame_count:.0%}"
                task.post(self._player.show_activity, areas[: activity.frame], finder.events, note)

        cancel = task.cancelled.is_set
        result = run(
            self._path, [], settings, model=model, progress=report, cancel=cancel, on_activity=add
        )
        found = result.events or []  # unlike `finder`'s, these end at gaps and have labels
        return areas, found, event_counts(len(found), result.short_events) + left_out_text(result)

    def _finish(self, found: _Found) -> None:
        self.complete = True
        self._player.show_activity(*found)

    def _fail(self, error: Exception) -> None:
        """Empty the timeline's activity, and show the error in its place."""
        # No dialog: the user did not ask for this run, and half-drawn regions can make it fail.
        self._player.show_activity(np.zeros(0), (), explain(error))
        self.troubled.emit(explain(error))
