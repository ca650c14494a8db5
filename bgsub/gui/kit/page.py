"""The base class of a window's pages."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

Menus = dict[str, list[QAction | None]]


class Page(QWidget):
    """The content of a window. The window calls `begin`, and later `stop` and `release`."""

    title = ""

    def menus(self) -> Menus:
        """Return the page's actions by menu title. None is a separator."""
        return {}

    def begin(self) -> None:
        """Start work. The previous page has released its files and its camera by now."""

    def may_leave(self) -> bool:
        """Return whether the page may be left, asking the user if that would discard work."""
        return True

    def stop(self) -> None:
        """Tell all work to end, without waiting."""

    @property
    def busy(self) -> bool:
        """Whether any work has yet to end."""
        return False

    def release(self) -> None:
        """Close files, once no work is left that might use them."""
