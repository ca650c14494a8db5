"""The page for a camera or a stream. It polls a session that runs on its own thread."""

from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
from PySide6.QtCore import QTimer, Signal

from bgsub._errors import BgsubError
from bgsub._settings import Settings
from bgsub.gui.kit import dialogs
from bgsub.gui.kit.controls import Action, Button
from bgsub.gui.kit.layout import lay_out
from bgsub.gui.kit.page import Menus
from bgsub.gui.kit.workers import LatestOnly
from bgsub.gui.live.archive_panel import ArchivePanel
from bgsub.gui.live.event_list import EventList
from bgsub.gui.live.live_controls import LiveControls
from bgsub.gui.tuning.choices import values_of
from bgsub.gui.tuning.commands import live_command
from bgsub.gui.tuning.mask_page import MaskPage
from bgsub.jobs.live import LiveResult, LiveSession

_MODEL_GROUPS = ("source", "learning", "live", "labels")  # which a session reads only at its start


class LivePage(MaskPage):
    connected = Signal()
    ended = Signal()
    restart_wanted = Signal(object, object)  # new settings that need a new session; the old ones

    pictures = ("Camera", "Background", "Mask", "Overlay")
    main_settings = ("sensitivity", "min_area", "shadows", "hold", "trails")
    more_settings: ClassVar = {
        "Background": ("camera",),
        "Mask": ("threshold",),
        "Events": ("event_area", "event_gap", "event_length", "padding"),
        "Tracks": ("objects", "track_gap", "scale", "jitter"),
    }

    def __init__(self, session: LiveSession, source: str, *, started: bool) -> None:
        """If the session is already `started`, the caller owns it, and it is never replaced."""
        super().__init__(session.settings)
        self.session, self._source, self.title = session, source, session.name
        self._started = self._borrowed = started
        self._latest: LiveResult | None = None
        self._renders = LatestOnly(
            self.viewer.show_pictures, lambda error: self.jobs.say(dialogs.explain(error))
        )
        self.controls = LiveControls(self, session)
        self.event_list, self.archive_panel = EventList(), ArchivePanel(self, session)
        self.load_model_action.setVisible(not started)
        self.label_events = Action(
            self,
            "&Label Events",
            self._toggle_labels,
            tip="Tell people, vehicles and animals apart; the first use downloads a detector",
            checkable=True,
        )
        self.label_events.setVisible(not started)
        lay_out(
            self,
            [self.view_bar, self.viewer, self.event_list, self.controls.readout],
            {
                "Background": self.controls.background_panel,
                "Mask": self.form,
                "Regions": self.region_panel,
                "Measuring": self.measuring_panel,
                "Recording": self.controls.recording_panel,
                "Archive": self.archive_panel,
            },
            Button(self.controls.record),
            self.jobs,
        )
        self.choices.changed.connect(lambda: session.update(self.settings))
        self.viewer.shown_changed.connect(self._render)
        self._poller = QTimer(self, interval=15)
        self._poller.timeout.connect(self._poll)
        self._poller.start()

    def menus(self) -> Menus:
        menus, controls = super().menus(), self.controls
        models = [self.load_model_action, self.save_model_action]
        recording = [controls.record, self.archive_panel.record, controls.snapshot]
        return menus | {
            "&File": [*recording, None, *menus["&File"]],
            "&Edit": [*menus["&Edit"], self.label_events],
            "&Background": [controls.relearn, controls.calibrate, controls.freeze, None, *models],
        }

    def begin(self) -> None:
        if not self._started:
            self._started = True
            self.session.start()

    def may_leave(self) -> bool:
        status = self.session.status()
        if self._borrowed or not (status.recording or status.archive):
            return True
        text = "What has been recorded is kept."
        return dialogs.confirm(self, "Stop the recording?", text, "Stop", "Keep Recording")

    def stop(self) -> None:
        self._poller.stop()
        self._renders.cancel()
        self.session.stop()

    @property
    def busy(self) -> bool:
        return self._renders.busy or (self._started and not self.session.finished)

    def release(self) -> None:
        if not self._borrowed:  # finishing a recording can fail
            self._show_notices()

    def adopt(self, settings: Settings) -> None:
        same_model = values_of(settings, *_MODEL_GROUPS) == values_of(self.settings, *_MODEL_GROUPS)
        if not (same_model or self._borrowed):
            self.restart_wanted.emit(settings.changed(empty_range=None), self.settings)
            return
        self.choices.change(**values_of(settings, "mask", "regions", "events", "exports"))
        if not same_model:
            self.jobs.say("The mask settings and regions were taken. The background is unchanged.")

    def save_model(self, path: Path) -> None:
        self.session.save_model(path)

    def command(self) -> str:
        return live_command(self._source, self.settings)

    def _toggle_labels(self) -> None:
        labels = not self.settings.wants_labels
        self.adopt(self.settings.changed(labels=labels, only=None, label_model=None))

    def _poll(self) -> None:
        """Bring the page up to date with the session's frame, status, alerts and notices."""
        status, latest = self.session.status(), self.session.latest()
        if latest is not self._latest:
            if self._latest is None:
                self.connected.emit()
            self._latest = latest
            self._render()
        self.controls.show_status(status, showing=latest is not None)
        self.label_events.setChecked(self.settings.wants_labels)
        self.archive_panel.show_status(status)
        for alert in self.session.take_alerts():
            self.event_list.show_alert(alert)
        self.save_model_action.setEnabled(status.state == "running")
        if latest is None:
            self.viewer.set_placeholder(self.controls.readout.state.text())
        elif not self._renders.busy:
            self.viewer.set_placeholder("")
        self._show_notices()
        if status.state == "finished":
            self._poller.stop()
            self.ended.emit()

    def _show_notices(self) -> None:
        for notice in self.session.take_notices():
            text = dialogs.sentence(notice.text)
            self.jobs.say(text, self.session.folder if notice.text.startswith("saved") else None)
            if notice.is_error:
                dialogs.show_error(self.window(), "That did not work", BgsubError(text))

    def _render(self) -> None:
        """Have a worker draw the latest frame's pictures for the viewer."""
        if self._latest:
            shown = self.viewer.shown
            background = self.session.background() if "Background" in shown else None
            self._renders.request(partial(_pictures, self._latest, background, "Overlay" in shown))


def _pictures(
    result: LiveResult, background: np.ndarray | None, with_overlay: bool
) -> dict[str, np.ndarray]:
    """Return the pictures of a live result, by the names of their panes."""
    pictures = {"Camera": result.pixels, "Mask": result.mask}
    if background is not None:
        pictures["Background"] = background
    if with_overlay:
        pictures["Overlay"] = result.overlay(marked=False)  # the viewer draws zones and lines
    return pictures
