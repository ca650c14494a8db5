"""The playback controls under the viewer: play, step, jump between events, and the timeline."""

import time
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from bgsub.gui.kit.controls import Action, flat_button, label
from bgsub.gui.video.timeline import Timeline, clock
from bgsub.measure.events import Event

_LONGEST_LEAD = 0.25  # the most seconds that the playhead may be ahead of the picture


class Player(QWidget):
    """Holds the playback position, and advances it in real time.

    Frames are skipped if the preview is slow. If it is very slow, the clock waits: skipped frames
    are decoded too, so the jumps would only grow.
    """

    moved, paused = Signal(int), Signal()

    def __init__(self, frame_count: int, seconds_at: Callable[[int], float]) -> None:
        super().__init__()
        self._frames, self._seconds_at = range(frame_count), seconds_at
        self.timeline = Timeline(frame_count, seconds_at)
        self.timeline.scrubbed.connect(self.seek)
        self.timeline.marked.connect(self._refresh)
        self._ticker = QTimer(self, interval=8, timerType=Qt.TimerType.PreciseTimer)
        self._ticker.timeout.connect(self._follow_clock)
        self.shown = 0  # the frame on the screen
        self._origin = 0.0  # the moment at which the video's first frame would have been shown

        step, jump = self._step, self._jump
        self.play = Action(self, "&Play", self._toggle, "Space", icon="play", tip="Play or pause")
        self._transport = [
            Action(self, "P&revious Event", partial(jump, -1), "PgUp", icon="previous-event"),
            Action(self, "Step &Back", partial(step, -1), "Left", ",", icon="step-back"),
            self.play,
            Action(self, "Step &Forward", partial(step, 1), "Right", ".", icon="step-forward"),
            Action(self, "&Next Event", partial(jump, 1), "PgDown", icon="next-event"),
        ]
        self._leaps = [
            Action(self, "Back 10 Frames", partial(step, -10), "Shift+Left"),
            Action(self, "Forward 10 Frames", partial(step, 10), "Shift+Right"),
            Action(self, "Go to &Start", partial(step, -frame_count), "Home"),
            Action(self, "Go to &End", partial(step, frame_count), "End"),
        ]
        self._unmark = Action(self, "&Clear Mark", partial(self.timeline.mark, None), "U")
        self._marks = [
            Action(self, "Mark Start", self._mark_start, "I", tip="Start the marked stretch here"),
            Action(self, "Mark End", self._mark_end, "O", tip="End the marked stretch here"),
            self._unmark,
        ]
        self.readout = label()
        self._summary = label(quiet=True)
        self._summary.setMinimumWidth(1)
        self._activity_note = ""

        row = QHBoxLayout()
        row.setSpacing(2)
        for action in self._transport:
            row.addWidget(flat_button(action))
        for text in (self.readout, self._summary):
            row.addSpacing(12)
            row.addWidget(text)
        row.addStretch()
        for action in self._marks:
            row.addWidget(flat_button(action))
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self.timeline)
        self._refresh()

    @property
    def position(self) -> int:
        return self.timeline.position

    @property
    def playing(self) -> bool:
        return self._ticker.isActive()

    def menu_actions(self) -> list[QAction | None]:
        return [*self._transport, None, *self._leaps, None, *self._marks]

    def show_activity(self, activity: np.ndarray, events: Sequence[Event], note: str) -> None:
        self._activity_note = note
        self.timeline.set_activity(activity, events)
        self._refresh()

    def fade_activity(self, note: str) -> None:
        """Dim the timeline's activity to show that it is out of date, and show `note`."""
        self._activity_note = note
        self.timeline.fade_activity()
        self._refresh()

    def seek(self, index: int) -> None:
        self._move(min(max(index, 0), self._frames[-1]))
        self.shown = self.position
        self._origin = time.monotonic() - self._seconds_at(self.position)

    def pause(self) -> None:
        self._ticker.stop()
        self.play.setText("&Play")
        self.play.show_icon("play")
        self.paused.emit()

    def _toggle(self) -> None:
        """Pause, or else play, from the start if the position is at the end."""
        if self.playing:
            self.pause()
            return
        self.seek(0 if self.position == self._frames[-1] else self.position)
        self._ticker.start()
        self.play.setText("&Pause")
        self.play.show_icon("pause")

    def _follow_clock(self) -> None:
        """Move to the frame that is due now, but never far ahead of the one that is shown."""
        furthest = self._seconds_at(min(self.shown + 1, self._frames[-1])) + _LONGEST_LEAD
        now = time.monotonic()
        self._origin = max(self._origin, now - furthest)
        due = bisect_right(self._frames, now - self._origin, key=self._seconds_at) - 1
        self._move(max(self.position, due))
        if self.position == self._frames[-1]:
            self.pause()

    def _move(self, index: int) -> None:
        """Set the position and emit `moved`, without resetting the playback clock."""
        if index != self.position:
            self.timeline.set_position(index)
            self._refresh()
            self.moved.emit(index)

    def _step(self, frames: int) -> None:
        """Pause, and move by this many frames."""
        self.pause()
        self.seek(self.position + frames)

    def _event_start(self, direction: int) -> int | None:
        """Return the start of the next (1) or previous (-1) event, or None."""
        starts = [event.start for event in self.timeline.events][::direction]
        return next((start for start in starts if (start - self.position) * direction > 0), None)

    def _jump(self, direction: int) -> None:
        """Seek to the start of the next or the previous event, if there is one."""
        if (start := self._event_start(direction)) is not None:
            self.seek(start)

    def _mark_start(self) -> None:
        """Make the marked stretch start at the current frame."""
        stop = (self.timeline.stretch or self._frames).stop
        self.timeline.mark(range(self.position, stop) or self._frames[self.position :])

    def _mark_end(self) -> None:
        """Make the marked stretch end with the current frame."""
        start = (self.timeline.stretch or self._frames).start
        self.timeline.mark(range(start, self.position + 1) or range(self.position + 1))

    def _refresh(self) -> None:
        """Update the readouts, and which of the buttons are enabled."""
        now, stretch = self._seconds_at(self.position), self.timeline.stretch
        labels = ", ".join(
            f"{name} {score:.0%}" if score else name
            for name, score in self.timeline.labels_at(self.position)
        )
        self.readout.setText(f"{clock(now, 2)}   frame {self.position}   {labels}".rstrip())
        facts = [self._activity_note] if self._activity_note else []
        if stretch:
            facts.append(f"marked {stretch[0]}\N{EN DASH}{stretch[-1]}")
        self._summary.setText(", ".join(facts))
        self._unmark.setEnabled(stretch is not None)
        self._transport[0].setEnabled(self._event_start(-1) is not None)
        self._transport[-1].setEnabled(self._event_start(1) is not None)
