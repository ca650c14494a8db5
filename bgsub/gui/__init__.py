"""The desktop application and the live window: thin front ends to `bgsub.jobs`.

This package is private: its names may change in any release.
"""

from bgsub.gui.application import run_until_closed, start_application
from bgsub.gui.live.live_window import LiveWindow
from bgsub.gui.main_window import MainWindow
from bgsub.jobs.live import LiveSession

__all__ = ["show_live", "show_window"]


def show_window(source: str | None = None) -> None:
    """Run the desktop application until its window is closed."""
    start_application()
    window = MainWindow()
    window.show()
    if source:
        window.open(source)
    run_until_closed(window)


def show_live(session: LiveSession) -> None:
    """Show a started session until it finishes. Closing the window stops it."""
    start_application()
    window = LiveWindow(session)
    window.show()
    run_until_closed(window)
