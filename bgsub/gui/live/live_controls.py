"""The buttons and keys that control a live session, and its status line."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QSizePolicy, QWidget

from bgsub.gui.kit import dialogs, theme
from bgsub.gui.kit.controls import Action, Button, event_counts, label
from bgsub.gui.video.timeline import clock
from bgsub.jobs.live import JOURNAL_SUFFIXES, RECORDING_SUFFIXES, LiveSession, Status

_CALIBRATION_SECONDS = 3
_VIEW_TITLES = {"input": "Camera"}


class Readout(QWidget):
    """The status line: the session's state, recording time, event count and frame rate."""

    def __init__(self) -> None:
        super().__init__()
        self.state, self.recording, self.events, self.rate = label(), label(), label(), label()
        self.state.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        red = QPalette()
        red.setColor(QPalette.ColorRole.WindowText, theme.RECORDING)
        self.recording.setPalette(red)
        theme.emphasize(self.recording)
        row = QHBoxLayout(self)
        row.setSpacing(18)
        row.addWidget(self.state, 1)
        row.addWidget(self.recording)
        row.addWidget(self.events)
        row.addWidget(self.rate)

    def show_status(self, status: Status) -> None:
        live = f"Live, {status.mode}" if status.mode else "Live"
        learning = f"{live}; the background is frozen" if status.frozen else live
        plain = {"running": learning, "finished": "Ended"}.get(
            status.state, f"{status.state.title()}…"
        )
        self.state.setText(dialogs.sentence(status.detail) if status.detail else plain)
        self.recording.setText(
            f"● Recording {clock(status.recorded_seconds)}" if status.recording else ""
        )
        running = status.frames and status.state != "finished"
        self.rate.setText(
            f"{status.fps:.0f} frames/s, {status.dropped:,} dropped" if running else ""
        )
        events = status.events
        counts = "" if events is None else event_counts(events, status.short_events)
        left_out = sum((status.left_out or {}).values())
        self.events.setText(counts + f"; {left_out:,} left out by label" * bool(left_out))


class LiveControls:
    def __init__(self, page: QWidget, session: LiveSession) -> None:
        self._page, self._session = page, session
        self.relearn = Action(
            page,
            "&Relearn",
            session.relearn,
            "L",
            icon="relearn",
            tip="Forget the background and start again from the next frame",
        )
        self.calibrate = Action(
            page,
            "&Calibrate on the Empty Scene",
            partial(session.calibrate, _CALIBRATION_SECONDS),
            "C",
            tip=f"Learn the background from the next {_CALIBRATION_SECONDS} seconds",
        )
        self.freeze = Action(
            page,
            "&Freeze",
            self._freeze,
            "F",
            icon="freeze",
            checkable=True,
            tip="Stop learning: whatever comes into view stays foreground",
        )
        self.record = Action(page, "&Record", self._toggle_recording, "R", icon="record")
        self.snapshot = Action(
            page,
            "S&napshot",
            session.snapshot,
            "S",
            icon="snapshot",
            tip="Save the camera's picture, the mask and the overlay",
        )
        self.readout = Readout()
        self.views = {
            view: QCheckBox(_VIEW_TITLES.get(view, view.title()))
            for view in (*RECORDING_SUFFIXES, *JOURNAL_SUFFIXES)
        }
        self.views["mask"].setChecked(True)
        self._folder = label(quiet=True)
        self._folder.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._show_folder()

        self.background_panel, grid = _panel()
        grid.addWidget(Button(self.relearn), 0, 0)
        grid.addWidget(Button(self.freeze), 0, 1)
        grid.addWidget(Button(self.calibrate), 1, 0, 1, 2)
        ticks = QGridLayout()
        for row, views in enumerate((list(RECORDING_SUFFIXES), list(JOURNAL_SUFFIXES))):
            for column, view in enumerate(views):
                self.views[view].setFocusPolicy(Qt.FocusPolicy.TabFocus)
                ticks.addWidget(self.views[view], row + column // 3, column % 3)
        self.recording_panel, grid = _panel()
        grid.addLayout(ticks, 0, 0, 1, 2)
        grid.addWidget(self._folder, 1, 0, 1, 2)
        choose = Action(
            page, "Folder…", self._choose_folder, icon="open", tip="Choose where files go"
        )
        grid.addWidget(Button(choose), 2, 0)
        grid.addWidget(Button(self.snapshot), 2, 1)

    def show_status(self, status: Status, *, showing: bool) -> None:
        """Update the status line, and enable the controls that apply now."""
        self.readout.show_status(status)
        active = showing and status.state != "finished"
        for action in (self.relearn, self.calibrate, self.freeze, self.snapshot):
            action.setEnabled(active)
        self.record.setEnabled(active and bool(status.recording or self._ticked()))
        self.record.setText("Stop &Recording" if status.recording else "&Record")
        for tick in self.views.values():
            tick.setEnabled(not status.recording)

    def _ticked(self) -> list[str]:
        """Return the names of the views that are ticked for recording."""
        return [view for view, tick in self.views.items() if tick.isChecked()]

    def _freeze(self) -> None:
        self._session.freeze(self.freeze.isChecked())

    def _toggle_recording(self) -> None:
        if self._session.status().recording:
            self._session.stop_recording()
        else:
            self._session.start_recording(views=self._ticked())

    def _choose_folder(self) -> None:
        if folder := dialogs.choose_folder(self._page, "Save Recordings In", self._session.folder):
            self._session.folder = folder
            self._show_folder()

    def _show_folder(self) -> None:
        folder = self._session.folder.absolute()
        self._folder.setText(f"Files go to the folder “{folder.name or folder}”.")


def _panel() -> tuple[QWidget, QGridLayout]:
    """Return an empty widget and its grid of two equal columns."""
    panel = QWidget()
    grid = QGridLayout(panel)
    grid.setContentsMargins(0, 0, 0, 0)
    for column in (0, 1):
        grid.setColumnStretch(column, 1)
    return panel, grid
