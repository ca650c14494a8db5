"""The Qt application, and an event loop that Ctrl-C and SIGTERM end properly."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from bgsub import __version__
from bgsub.gui.kit import dialogs, preferences
from bgsub.gui.kit.icons import icon
from bgsub.gui.kit.theme import apply_theme
from bgsub.gui.window import Window


def start_application() -> None:
    """Create and style the QApplication, unless one exists."""
    if QApplication.instance() is None:
        application = QApplication(["bgsub"])
        application.setApplicationVersion(__version__)
        application.setQuitOnLastWindowClosed(False)  # a closed window may still have work to end
        application.setStyle("Fusion")  # the one style that follows a palette on every system
        application.setWindowIcon(icon("logo", application.palette()))
        apply_theme(preferences.theme())
        # A repaint needs the GIL many times, and each time a worker may hold it for this long.
        sys.setswitchinterval(0.001)


def run_until_closed(window: Window) -> None:
    # Python runs signal handlers only while it executes bytecode, so wake it regularly.
    heartbeat = QTimer(window, interval=100)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    window.closed.connect(lambda: QApplication.exit())
    with _signals_close(window), _faults_shown(window):
        QApplication.exec()


@contextmanager
def _signals_close(window: Window) -> Iterator[None]:
    """Close the window cleanly on the first signal, and exit without waiting on a second."""
    responses = iter([window.close_without_asking])

    def close(*_: object) -> None:
        QTimer.singleShot(0, next(responses, QApplication.exit))

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    with ExitStack() as restore:
        for number in numbers:
            restore.callback(signal.signal, number, signal.signal(number, close))
        yield


@contextmanager
def _faults_shown(window: Window) -> Iterator[None]:
    """Show uncaught exceptions in a dialog, as there may be no terminal for a traceback."""
    before = sys.excepthook

    def show(kind: type[BaseException], error: BaseException, trace: object) -> None:
        if QApplication.activeModalWidget() is None:  # a repeating error gets only one dialog
            dialogs.show_error(window, "Something went wrong", error)
        before(kind, error, error.__traceback__)

    sys.excepthook = show
    try:
        yield
    finally:
        sys.excepthook = before
