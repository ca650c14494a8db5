"""Messages and file choosers."""

import traceback
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QMessageBox, QWidget

from bgsub._errors import BgsubError
from bgsub.gui.kit import preferences
from bgsub.media.live import redact
from bgsub.media.read.image_sequence import PICTURE_SUFFIXES
from bgsub.media.read.video_file import VIDEO_SUFFIXES

_PATTERNS = [f"*{each}" for each in sorted(VIDEO_SUFFIXES | PICTURE_SUFFIXES)]
FOOTAGE = f"Videos and pictures ({' '.join([*_PATTERNS, *map(str.upper, _PATTERNS)])})"

_Button = QMessageBox.StandardButton


def sentence(text: str) -> str:
    """Turn a command-line message into a sentence. A leading file name is not capitalized."""
    first = text.split(" ", 1)[0]
    text = text[0].upper() + text[1:] if first.isalpha() else text
    return text if text.endswith((".", "?", "!")) else text + "."


def explain(error: BaseException) -> str:
    """Return a sentence that describes the error to the user."""
    if isinstance(error, BgsubError):
        return sentence(str(error))
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return sentence(f"{place}{error.strerror or error}")
    return f"This is a fault in bgsub ({type(error).__name__})."


def _message(
    parent: QWidget | None, kind: QMessageBox.Icon, headline: str, text: str
) -> QMessageBox:
    """Build a plain-text message box, with any secrets in `text` hidden."""
    box = QMessageBox(kind, "bgsub", f"{headline}\n\n{redact(text)}", _Button.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box


def drop_stock_icons(dialog: QDialog) -> None:
    """Remove Qt's icons from the dialog's standard buttons, as they ignore the theme."""
    for buttons in dialog.findChildren(QDialogButtonBox):
        for button in buttons.buttons():
            button.setIcon(QIcon())


def open_once(dialog: QDialog) -> None:
    """Show a dialog over its window without waiting for it, and delete it afterwards."""
    dialog.finished.connect(dialog.deleteLater)
    drop_stock_icons(dialog)
    dialog.open()


def show_error(parent: QWidget | None, headline: str, error: BaseException) -> None:
    """Open a box that explains `error`, with a traceback if the error is unexpected."""
    box = _message(parent, QMessageBox.Icon.Warning, headline, explain(error))
    if not isinstance(error, BgsubError | MemoryError | OSError):
        box.setDetailedText("".join(map(redact, traceback.format_exception(error))))
    open_once(box)


def show_notice(parent: QWidget, headline: str, text: str) -> None:
    open_once(_message(parent, QMessageBox.Icon.Information, headline, text))


def confirm(parent: QWidget, headline: str, text: str, verb: str, refusal: str = "Cancel") -> bool:
    """Ask a question, and return whether the user pressed `verb` rather than `refusal`."""
    box = _message(parent, QMessageBox.Icon.Question, headline, text)
    box.setStandardButtons(_Button.NoButton)
    agreed = box.addButton(verb, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(refusal, QMessageBox.ButtonRole.RejectRole))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is agreed


def choose_file(parent: QWidget, title: str, kinds: str) -> Path | None:
    """Ask for an existing file that matches the filter `kinds`. Return None if cancelled."""
    filters = f"{kinds};;All files (*)"
    brief = QFileDialog.Option.HideNameFilterDetails
    name, _ = QFileDialog.getOpenFileName(
        parent, title, preferences.last_folder(), filters, options=brief
    )
    return _remembered(name)


def choose_folder(parent: QWidget, title: str, start: Path | None = None) -> Path | None:
    """Ask for an existing folder. Return None if cancelled."""
    folder = str(start or preferences.last_folder())
    return _remembered(QFileDialog.getExistingDirectory(parent, title, folder))


def choose_new_file(parent: QWidget, title: str, suggestion: Path, kinds: str) -> Path | None:
    """Ask for a path to save to. If a file exists there, the user has agreed to replace it."""
    name, _ = QFileDialog.getSaveFileName(parent, title, str(suggestion), kinds)
    path = _remembered(name)
    if path is None or path.suffix:
        return path
    path = path.with_suffix(suggestion.suffix)
    if path.exists() and not confirm(parent, f"Replace {path.name}?", "It exists.", "Replace"):
        return None
    return path


def _remembered(name: str) -> Path | None:
    """Return the chosen path, or None if cancelled, and remember its folder for next time."""
    if not name:
        return None
    preferences.set_last_folder(Path(name).parent)
    return Path(name)
