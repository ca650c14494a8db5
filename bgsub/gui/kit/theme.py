"""Light and dark palettes, and the few colours that mean the same in both."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

THEMES = ("system", "light", "dark")

WATCH = QColor("#2ecc71")
IGNORE = QColor("#ffb020")
ZONE = QColor("#50c8ff")
LINE = QColor("#ff82e6")
SAMPLE = QColor("#ffe14d")
EVENT = QColor("#e8590c")
LABELS = {  # similar hues to those in the HTML report
    "person": QColor("#d6336c"),
    "vehicle": QColor("#2f7ae0"),
    "animal": QColor("#2b9348"),
    "unknown": QColor("#7a8290"),
}
RECORDING = QColor("#e03131")
STAGE = QColor("#17191c")  # pictures are judged best on dark grey, whatever the theme
STAGE_TEXT = QColor("#d5d9de")

_Role = QPalette.ColorRole
_COLOURS = {  # light, dark
    _Role.Window: ("#f3f4f6", "#26292e"),
    _Role.Base: ("#ffffff", "#3d4148"),  # lighter than the window, or an empty tick box vanishes
    _Role.AlternateBase: ("#f3f4f6", "#2b2e33"),
    _Role.Button: ("#f7f8fa", "#3a3e45"),
    _Role.ToolTipBase: ("#ffffff", "#3a3e45"),
    _Role.Highlight: ("#1f6fd6", "#3d8bf2"),
    _Role.Accent: ("#1f6fd6", "#3d8bf2"),
    _Role.HighlightedText: ("#ffffff", "#ffffff"),
    _Role.Link: ("#1a5fb8", "#7ab4ff"),
    _Role.PlaceholderText: ("#626a75", "#a9b0ba"),
}
_TEXT_ROLES = (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText)


def apply_theme(name: str) -> None:
    """Apply the "light", "dark" or "system" theme.

    The first two are our own palettes, because many Linux desktops do not tell Qt their colours.
    """
    hints = QApplication.styleHints()
    if hasattr(hints, "setColorScheme"):  # Qt 6.8; it also colours the title bar
        schemes = {"light": Qt.ColorScheme.Light, "dark": Qt.ColorScheme.Dark}
        hints.setColorScheme(schemes.get(name, Qt.ColorScheme.Unknown))
    QApplication.setPalette(_palette(name == "dark") if name in ("light", "dark") else QPalette())


def _palette(dark: bool) -> QPalette:
    palette = QPalette(QColor(_COLOURS[_Role.Button][dark]), QColor(_COLOURS[_Role.Window][dark]))
    for role, colours in _COLOURS.items():
        palette.setColor(role, QColor(colours[dark]))
    for role in _TEXT_ROLES:
        palette.setColor(role, QColor("#e6e8eb" if dark else "#1c1f23"))
        palette.setColor(
            QPalette.ColorGroup.Disabled, role, QColor("#848b95" if dark else "#9aa0a8")
        )
    if dark:  # or disabled text gets a bright, etched shadow
        palette.setColor(QPalette.ColorGroup.Disabled, _Role.Light, palette.base().color())
    return palette


def faded(colour: QColor, opacity: float) -> QColor:
    """Return a copy of `colour` with an opacity from 0 to 1."""
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def emphasize(widget: QWidget, size: float = 1.0) -> None:
    """Make a widget's font bold, and multiply its size by `size`."""
    font = widget.font()
    font.setBold(True)
    font.setPointSizeF(font.pointSizeF() * size)
    widget.setFont(font)
