"""`bgsub gui`, and the check that a window can be opened at all."""

import argparse
import os
import re
import sys
from importlib import import_module
from pathlib import Path

from bgsub._errors import BgsubError
from bgsub.cli.parsing import Subparsers
from bgsub.cli.shortages import memory_shortage

_QT_PACKAGES = (
    "libgl1 libegl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon0 fonts-dejavu-core "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)
_EXAMPLES = """examples:
  bgsub gui              start with an empty window
  bgsub gui street.mp4   open a video and learn its background
"""


def register(subparsers: Subparsers) -> None:
    """Add the `gui` command and its options to the parser."""
    parser = subparsers.add_parser(
        "gui",
        help="open the desktop application",
        description="Open the desktop application.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "input", nargs="?", metavar="INPUT", help="a video, a folder of pictures or a stream's URL"
    )
    parser.set_defaults(handler=_open_window)


def _open_window(arguments: argparse.Namespace) -> int:
    require_desktop("use `bgsub run`, which needs no window")
    from bgsub.gui import show_window

    show_window(arguments.input)
    return 0


def require_desktop(advice: str) -> None:
    """Raise a BgsubError that ends in "or `advice`" if Qt could not open a window.

    Qt itself would abort the process.
    """
    if problem := _import_problem() or _display_problem():
        raise BgsubError(f"{problem}, or {advice}")


def _import_problem() -> str | None:
    """Return why Qt cannot be imported, or None."""
    try:
        import_module("PySide6.QtWidgets")
    except ModuleNotFoundError:
        return 'the window needs the gui extra: run pip install ".[gui]" in bgsub\'s folder'
    except ImportError as error:
        if memory_shortage(error):
            raise
        return _missing_library(error) or f"Qt cannot be loaded ({error}): reinstall PySide6"
    return None


def _display_problem() -> str | None:
    """Return why Qt cannot open the display, or None."""
    import subprocess

    if sys.platform in ("win32", "darwin"):
        return None
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    platform = os.environ.get("QT_QPA_PLATFORM")
    if not (display or platform):
        return "there is no display (DISPLAY is not set): start bgsub from a desktop or ssh -X"
    # Qt reports a failure to start by aborting, so another process has to try first.
    trial = (
        "import os; from PySide6 import QtCore, QtGui\n"
        "QtCore.qInstallMessageHandler(lambda kind, *_: kind == kind.QtFatalMsg and os._exit(1))\n"
        "QtGui.QGuiApplication([]); os._exit(0)"
    )
    try:
        subprocess.run(
            [sys.executable, "-P", "-c", trial], capture_output=True, timeout=60, check=True
        )
    except subprocess.SubprocessError:
        return _plugin_problem() or (
            f"Qt cannot start with QT_QPA_PLATFORM={platform}: unset it and check the display"
            if platform
            else f"the display {display} cannot be opened: start bgsub from a desktop or ssh -X"
        )
    return None


def _plugin_problem() -> str | None:
    """Return advice if Qt's X11 plugin lacks a system library, or None."""
    import ctypes

    from PySide6.QtCore import QLibraryInfo

    plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath))
    try:
        ctypes.CDLL(str(plugins / "platforms" / "libqxcb.so"))
    except OSError as error:
        return _missing_library(error)
    return None


def _missing_library(error: Exception) -> str | None:
    """Return advice on installing the system library that `error` says is missing, or None."""
    library = re.match(r"(lib\S+\.so\S*): cannot open shared object", str(error))
    return library and (
        f"Qt needs the system library {library[1]}: install it "
        f"(on Debian or Ubuntu: sudo apt install {_QT_PACKAGES})"
    )
