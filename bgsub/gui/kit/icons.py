"""Line icons in the colour of the theme's text, sharp at any screen scale."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer

from bgsub.gui.kit.theme import RECORDING


def _line(path: str) -> str:
    """Return the SVG element for an outlined path."""
    return f'<path d="{path}"/>'


def _solid(path: str, colour: str = "INK") -> str:
    """Return the SVG element for a filled path."""
    return f'<path d="{path}" fill="{colour}" stroke="{colour}"/>'


_LENS = "M4 10.5a6.5 6.5 0 1 0 13 0a6.5 6.5 0 1 0-13 0M15.5 15.5l5 5M8 10.5h5"
_OUTLINE = "M4 8l9-4.5 7.5 6.5-3 10h-12z"
_SHAPES = {
    "open": _line("M3 19V5h6l2 2.5h8V11M3 19l3-8h16l-3 8z"),
    "pictures": _line("M7 4h14v12H7zM3 8v12h14M7 14l4-4 3 3 2-2 5 4"),
    "camera": _line("M3 7h12v10H3zM15 11l6-3.5v9L15 13"),
    "export": _line("M12 15V4M8 8l4-4 4 4M4 14v6h16v-6"),
    "play": _solid("M8 5.5v13L18.5 12z"),
    "pause": _solid("M7 6h2.5v12H7zM14.5 6H17v12h-2.5z"),
    "step-back": _line("M14.5 6l-6 6 6 6"),
    "step-forward": _line("M9.5 6l6 6-6 6"),
    "previous-event": _line("M6 6v12") + _solid("M18 7v10l-8-5z"),
    "next-event": _line("M18 6v12") + _solid("M6 7v10l8-5z"),
    "zoom-in": _line(_LENS + "M10.5 8v5"),
    "zoom-out": _line(_LENS),
    "zoom-fit": _line("M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5"),
    "watch": _line(_OUTLINE + "M8.5 12.5l2.5 2.5 4.5-5"),
    "ignore": _line(_OUTLINE + "M9.5 10l5 5M14.5 10l-5 5"),
    "zone": _line(_OUTLINE + "M9.5 9.5h5l-5 6h5"),
    "line": _line("M12 3v18M5 12h4M15 12h5M17.5 9.5L20 12l-2.5 2.5"),
    "scale": _line("M3 8h18v8H3zM7.5 8v3M12 8v4.5M16.5 8v3"),
    "undo": _line("M8 5L4 9l4 4M4 9h10a5 5 0 0 1 0 10h-4"),
    "redo": _line("M16 5l4 4-4 4M20 9H10a5 5 0 0 0 0 10h4"),
    "delete": _line("M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13"),
    "relearn": _line("M19.5 13a7.5 7.5 0 1 1-2-6l2 2M20 4v5h-5"),
    "freeze": _line("M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 0 1 7 0v3"),
    "snapshot": _line("M3 8h4l2-3h6l2 3h4v11H3zM9 13a3 3 0 1 0 6 0a3 3 0 1 0-6 0"),
    "record": _solid("M6.5 12a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0-11 0", RECORDING.name()),
    "logo": (
        '<rect x="1" y="1" width="22" height="22" rx="5" fill="#1f6fd6" stroke="none"/>'
        '<circle cx="13.5" cy="6.5" r="2" fill="white" stroke="none"/>'
        '<path d="M12.5 10l-1.5 4.5 3 2 .5 3M11 14.5l-3 5M8 12.5l1.5-2.5h3l1.5 '
        '2.5 2.5.5" stroke="white"/>'
    ),
}


def icon(name: str, palette: QPalette) -> QIcon:
    """Render a named icon in the palette's text colour, at several sizes."""
    result = QIcon()
    for mode, group in (
        (QIcon.Mode.Normal, QPalette.ColorGroup.Active),
        (QIcon.Mode.Disabled, QPalette.ColorGroup.Disabled),
    ):
        renderer = _renderer(name, palette.color(group, QPalette.ColorRole.ButtonText))
        for side in (16, 20, 32, 40, 64, 192):
            pixmap = QPixmap(side, side)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                renderer.render(painter)
            result.addPixmap(pixmap, mode)
    return result


def _renderer(name: str, ink: QColor) -> QSvgRenderer:
    drawing = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><g fill="none" stroke="INK" '
        f'stroke-width="1.8" stroke-linecap="round" stroke-linejoin="round">{_SHAPES[name]}'
        "</g></svg>"
    )
    return QSvgRenderer(QByteArray(drawing.replace("INK", ink.name()).encode()))
