"""What a window needs of its content."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

Menus = dict[str, list[QAction | None]]


class Page(QWidget):
    title = ""

    def menus(self) -> Menus:
        """Its actions under each menu's title; None is a separator."""
        return {}

    def begin(self) -> None:
        """Start work. The page before has let go of its files and its camera by now."""

    def may_leave(self) -> bool:
        """Ask the user, if leaving would throw work away."""
        return True

    def stop(self) -> None:
        """Tell all work to end, without waiting."""

    @property
    def busy(self) -> bool:
        """Whether any work has yet to end."""
        return False

    def release(self) -> None:
        """Close files, once no work is left that might use them."""
