"""Small building blocks: actions with themed icons, buttons for them, and plain-text labels."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPalette
from PySide6.QtWidgets import QLabel, QMenu, QPushButton, QToolBar, QToolButton, QWidget

from bgsub._text import counted
from bgsub.gui.kit.icons import icon

Key = str | QKeySequence.StandardKey
ICON_SIZE = QSize(20, 20)
BUTTON_HEIGHT = 28


class Action(QAction):
    """An action with a themed icon, whose shortcuts work window-wide while its owner is visible."""

    def __init__(
        self,
        owner: QWidget,
        text: str,
        handler: Callable[[], object] | None = None,
        *keys: Key,
        icon: str | None = None,
        tip: str | None = None,
        checkable: bool = False,
    ) -> None:
        super().__init__(text, owner)
        self.setCheckable(checkable)
        sequences = [
            sequence
            for key in keys
            for sequence in (
                [QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key)
            )
        ]
        # A key that is listed twice would be ambiguous to Qt, and do nothing.
        self.setShortcuts(list({each.toString(): each for each in sequences}.values()))
        key_name = self.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        self.setToolTip((tip or self.iconText()) + (f" ({key_name})" if key_name else ""))
        self.show_icon(icon)
        if handler:
            self.triggered.connect(lambda: handler())
        owner.addAction(self)

    def show_icon(self, name: str | None) -> None:
        self._icon_name = name
        self.tint()

    def tint(self) -> None:
        """Redraw the icon in the application's present colours."""
        if self._icon_name:
            self.setIcon(icon(self._icon_name, QPalette()))


def add_actions(target: QMenu | QToolBar, actions: Iterable[QAction | None]) -> None:
    """Add the actions to a menu or a toolbar. None adds a separator."""
    for action in actions:
        if action is None:
            target.addSeparator()
        else:
            target.addAction(action)


def flat_button(action: QAction) -> QToolButton:
    """Return a borderless button with the action's icon, or its text if it has none."""
    result = QToolButton(autoRaise=True)
    result.setDefaultAction(action)
    result.setIconSize(ICON_SIZE)
    result.setMinimumHeight(BUTTON_HEIGHT)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return result


class Button(QPushButton):
    """A push button that mirrors an action. Clicking it does not take the keyboard focus."""

    def __init__(self, action: QAction) -> None:
        super().__init__()
        self._action = action
        self.setIconSize(ICON_SIZE)
        self.setMinimumHeight(BUTTON_HEIGHT)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCheckable(action.isCheckable())
        self.clicked.connect(action.trigger)
        action.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        """Copy the action's text, icon, tooltip and state to the button."""
        action = self._action
        self.setText(action.iconText() if action.icon().isNull() else f" {action.iconText()}")
        self.setIcon(action.icon())
        self.setToolTip(action.toolTip())
        self.setEnabled(action.isEnabled())
        self.setChecked(action.isChecked())
        palette = QPalette()  # roles that are left alone go on following the theme
        if action.isChecked():  # the style's own checked state is faint in a dark theme
            tint = palette.highlight().color()
            light = palette.window().color().lightness() > 127
            palette.setColor(
                QPalette.ColorRole.Button, tint.lighter(190) if light else tint.darker(170)
            )
        self.setPalette(palette)


def event_counts(events: int, short_events: int | None) -> str:
    """Return text such as "3 events, and 2 too short"."""
    return counted(events, "event") + (f", and {short_events:,} too short" if short_events else "")


def label(text: str = "", *, wrap: bool = False, quiet: bool = False) -> QLabel:
    """Return a plain-text label, so that a file name is never read as markup.

    A `quiet` one has a dimmer colour.
    """
    result = QLabel(text)
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setWordWrap(wrap)
    if wrap:
        result.setMinimumWidth(1)  # or one long name would widen its panel
    if quiet:
        result.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return result
