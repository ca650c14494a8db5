"""What the application remembers between starts. Nothing here affects a mask."""

import json
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QStandardPaths

_RECENT_LIMIT = 8


def _store() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "bgsub", "desktop")


def recent() -> list[str]:
    """Return the recently opened files, folders and streams, latest first."""
    try:
        entries = json.loads(str(_store().value("recent", "[]")))
    except ValueError:
        return []
    return [str(entry) for entry in entries] if isinstance(entries, list) else []


def set_recent(entries: list[str]) -> None:
    """Save the list of recent inputs, without repeats and cut to its limit."""
    _store().setValue("recent", json.dumps(list(dict.fromkeys(entries))[:_RECENT_LIMIT]))


def last_folder() -> str:
    return str(_store().value("folder", str(videos_folder())))


def set_last_folder(folder: Path) -> None:
    _store().setValue("folder", str(folder))


def videos_folder() -> Path:
    """Return the user's folder for videos, or else their home folder."""
    folder = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.MoviesLocation))
    return folder if folder.is_dir() else Path.home()


def theme() -> str:
    return str(_store().value("theme", "system"))


def set_theme(name: str) -> None:
    _store().setValue("theme", name)


def geometry() -> QByteArray:
    """Return the window's saved size and position, which are empty if there are none."""
    saved = _store().value("geometry")
    return saved if isinstance(saved, QByteArray) else QByteArray()


def set_geometry(saved: QByteArray) -> None:
    _store().setValue("geometry", saved)
