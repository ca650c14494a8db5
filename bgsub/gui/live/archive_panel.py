"""Starting and stopping the recording of a live session's events to an archive."""

import re

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSizePolicy, QWidget

from bgsub._errors import InputError
from bgsub._settings.retention import read_retention
from bgsub.exports.archive.pages import PAGE_NAME
from bgsub.gui.kit import dialogs
from bgsub.gui.kit.controls import Action, Button, label
from bgsub.jobs.live import LiveSession, Status


class ArchivePanel(QWidget):
    def __init__(self, page: QWidget, session: LiveSession) -> None:
        super().__init__()
        self._session = session
        self.record = Action(
            page,
            "Record to an &Archive…",
            self._toggle,
            tip="Add each event's clip and picture to a folder that has a page for each day",
        )
        self.browse = Action(page, "Open Its Page", self._open_page)
        self.keep = QLineEdit(placeholderText="everything")
        self.keep.setToolTip("An age, a size or both, as in 30d, 20GB. Older events are removed.")
        self._keep_label, self._state = label("Keep"), label(quiet=True)
        self._keep_label.setBuddy(self.keep)
        self._state.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._browse_button = Button(self.browse)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self._keep_label, 0, 0)
        grid.addWidget(self.keep, 0, 1)
        for row, widget in enumerate((self._state, self._browse_button, Button(self.record)), 1):
            grid.addWidget(widget, row, 0, 1, 2)

    def show_status(self, status: Status) -> None:
        folder = status.archive
        self.record.setText("Stop &Archiving" if folder else "Record to an &Archive…")
        self.record.setEnabled(bool(status.frames) and status.state != "finished")
        self._state.setText(f"Events go to “{folder.absolute().name}”." if folder else "")
        self._state.setVisible(bool(folder))
        self._browse_button.setVisible(bool(folder))
        self._keep_label.setVisible(not folder)
        self.keep.setVisible(not folder)

    def _toggle(self) -> None:
        """Stop archiving, or ask for a folder and start."""
        if self._session.status().archive:
            self._session.stop_archive()
            return
        # A comma between two digits is a decimal sign.
        limits = re.split(r"(?<![0-9]),|;|\band\b", self.keep.text())
        try:
            keep = read_retention(filter(str.strip, limits), "Keep")
        except InputError as error:
            dialogs.show_error(self.window(), "The archive was not started", error)
            return
        if folder := dialogs.choose_folder(self, "Keep the Archive In", self._session.folder):
            self._session.start_archive(folder, keep)

    def _open_page(self) -> None:
        if folder := self._session.status().archive:
            QDesktopServices.openUrl(QUrl.fromLocalFile(folder.absolute() / PAGE_NAME))
