"""The desktop application's window, which opens files, cameras and streams."""

import os
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QMenu, QProgressDialog

from bgsub._errors import BgsubError
from bgsub._settings import Settings
from bgsub.gui.kit import dialogs, preferences
from bgsub.gui.kit.controls import Action, label
from bgsub.gui.kit.page import Menus, Page
from bgsub.gui.kit.workers import Task
from bgsub.gui.live.live_page import LivePage
from bgsub.gui.live.logins import HIDDEN
from bgsub.gui.live.source_dialog import SourceDialog
from bgsub.gui.tuning.mask_page import MaskPage
from bgsub.gui.video.preview import Previewer
from bgsub.gui.video.video_page import VideoPage
from bgsub.gui.welcome import WelcomePage, entry_text
from bgsub.gui.window import Window
from bgsub.jobs.live import LiveSession, WatchPlan
from bgsub.media.live import is_live_address, redact
from bgsub.media.live.addresses import is_url
from bgsub.media.read.image_sequence import PICTURE_SUFFIXES


class MainWindow(Window):
    def __init__(self) -> None:
        super().__init__()
        keys = QKeySequence.StandardKey
        self._openers = [
            Action(self, "&Open Video…", self._choose_video, keys.Open, icon="open"),
            Action(
                self, "Open &Picture Folder…", self._choose_folder, "Ctrl+Shift+O", icon="pictures"
            ),
            Action(self, "Open Ca&mera or Stream…", self._choose_source, "Ctrl+K", icon="camera"),
        ]
        self._close_page = Action(self, "&Close", self._leave_page, "Ctrl+W", keys.Close)
        self.recent_menu = QMenu("Open Recen&t", self)
        self.recent_menu.aboutToShow.connect(self._list_recent)
        self._opening: QProgressDialog | None = None
        self.setAcceptDrops(True)
        self._show_welcome()

    def open(self, source: str) -> None:
        """Open a path, a camera's number or device, or a URL.

        A model (.npz) or a settings file (.toml) is loaded into the current page.
        """
        suffix = Path(source).suffix.lower()
        if is_url(source) and HIDDEN in source:
            self._choose_source(source)
        elif is_live_address(source) and not (os.path.isfile(source) or os.path.isdir(source)):
            self._open_live(source, Settings())
        elif suffix not in (".npz", ".toml"):
            self._open_video(Path(os.path.abspath(source)))
        elif isinstance(self.page, MaskPage):
            (self.page.load_model if suffix == ".npz" else self.page.load_settings)(Path(source))
        else:
            text = f"Then load {Path(source).name} for it."
            dialogs.show_notice(self, "Open a video or a camera first", text)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_source(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)  # after a move, the source may delete it
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        if source := _dropped_source(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            # Open it later, as a dialog shown here would block the program that it came from.
            QTimer.singleShot(0, self, partial(self.open, source))

    def _first_menus(self) -> Menus:
        return {"&File": [*self._openers, self.recent_menu.menuAction(), self._close_page]}

    def _show_welcome(self) -> None:
        page = WelcomePage(self._openers)
        page.chosen.connect(self.open)
        self.show_page(page)

    def show_page(self, page: Page) -> None:
        self._abandon_opening()
        super().show_page(page)
        self._close_page.setEnabled(isinstance(page, MaskPage))

    def closeEvent(self, event: QCloseEvent) -> None:
        self._abandon_opening()
        super().closeEvent(event)

    def _abandon_opening(self) -> None:
        """Cancel the opening of a video, if one is under way."""
        if self._opening:
            self._opening.canceled.emit()

    def _leave_page(self) -> None:
        """Go back to the welcome page, if the current page agrees."""
        if self.page.may_leave():
            self._show_welcome()

    def _open_video(self, path: Path) -> None:
        """Open a video on a worker thread, and then show its page."""
        if not self.page.may_leave():
            return
        self._abandon_opening()

        def show(previewer: Previewer) -> None:
            _remember(str(path))
            self.show_page(VideoPage(previewer))

        def end() -> None:
            self._opening = None if self._opening is waiting else self._opening
            waiting.reset()
            waiting.deleteLater()

        # Most files open at once; a long one is indexed first.
        self._opening = waiting = QProgressDialog("", "Cancel", 0, 0, self, minimumDuration=500)
        waiting.setLabel(label(f"Opening {Path(redact(str(path))).name}…"))
        waiting.setWindowTitle("bgsub")
        waiting.setWindowModality(Qt.WindowModality.WindowModal)
        waiting.setValue(0)
        fail = partial(dialogs.show_error, self, "That could not be opened")
        task = Task(lambda _: Previewer(path), show, fail, end)
        waiting.canceled.connect(task.cancel)
        waiting.rejected.connect(task.cancel)  # by Esc

    def _open_live(self, source: str, settings: Settings, fallback: Settings | None = None) -> None:
        """Open a live source. If it fails to start, reopen it with any `fallback` settings."""
        if not self.page.may_leave():
            return
        try:
            watch, folder = WatchPlan(lists_events=True), preferences.videos_folder()
            session = LiveSession(source, settings, watch=watch, folder=folder)
        except BgsubError as error:
            dialogs.show_error(self, "That could not be opened", error)
            return

        def end() -> None:
            if session.error is None:
                return
            if session.latest():
                headline = "The camera or stream was stopped"
            elif fallback:
                is_for_labels = settings.wants_labels and not fallback.wants_labels
                headline = f"That {'detector' if is_for_labels else 'background'} could not be used"
                self._open_live(source, fallback)
            else:
                headline = "The camera or stream could not be opened"
                self._show_welcome()
            dialogs.show_error(self, headline, session.error)

        page = LivePage(session, source, started=False)
        page.ended.connect(end)
        page.restart_wanted.connect(partial(self._open_live, source))
        if is_url(source):
            page.connected.connect(partial(_remember, redact(source)))
        self.show_page(page)

    def _choose_video(self) -> None:
        if path := dialogs.choose_file(self, "Open Video", dialogs.FOOTAGE):
            self.open(str(path))

    def _choose_folder(self) -> None:
        if path := dialogs.choose_folder(self, "Open Picture Folder"):
            self._open_video(path)

    def _choose_source(self, stream: str = "") -> None:
        dialog = SourceDialog(self, stream)
        dialog.accepted.connect(lambda: self._open_live(dialog.source(), dialog.settings))
        dialogs.open_once(dialog)

    def _list_recent(self) -> None:
        """Rebuild the menu of recent inputs."""
        self.recent_menu.clear()
        for entry in preferences.recent():
            self.recent_menu.addAction(entry_text(entry, self), partial(self.open, entry))
        self.recent_menu.addSeparator()
        clear = self.recent_menu.addAction("Clear This List", self._forget_recent)
        clear.setEnabled(bool(preferences.recent()))

    def _forget_recent(self) -> None:
        preferences.set_recent([])
        if isinstance(self.page, WelcomePage):
            self._show_welcome()


def _remember(entry: str) -> None:
    """Put an input at the top of the recent ones."""
    preferences.set_recent([entry, *preferences.recent()])


def _dropped_source(data: QMimeData) -> str | None:
    """Return the dropped path or URL, or None. Several pictures stand for their folder."""
    paths = [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
    if len(paths) > 1 and all(path.suffix.lower() in PICTURE_SUFFIXES for path in paths):
        return str(paths[0].parent)
    if paths:
        return str(paths[0])
    text = data.text().strip()
    return text if is_url(text) else None
