"""The Help menu's pages: advice by symptom, and the keys."""

from collections.abc import Iterable
from html import escape

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QMenu, QTextBrowser, QVBoxLayout, QWidget

from bgsub.gui.kit import dialogs

# The symptoms of docs/troubleshooting.md, naming the window's controls instead of flags.
ADVICE = {
    "The object is missing": (
        "Raise <b>Sensitivity</b>, and set <b>Minimum area</b> to automatic. Check that no region "
        "hides the object. If it shows in the Background picture, it never left its place: see "
        "the next symptom."
    ),
    "The object has holes": (
        "Something that hardly moves is learned as background. Under <b>Learn from</b>, choose a "
        "clip or a picture of the empty scene, or Shift-drag over an empty stretch of the timeline "
        "and choose that. With a camera, press <b>Calibrate</b> while the scene is empty. For a "
        "ragged edge, open the <b>Cut-out</b> view and raise <b>Feather</b>."
    ),
    "The object leaves a ghost": (
        "The Background picture shows something that has since gone. Use <b>Learn from</b> with "
        "the whole video or a newer picture. With a camera, press <b>Relearn</b>."
    ),
    "Leaves are flagged": (
        "Press <b>Ignore</b>, and draw around all that the leaves reach in a gust. If objects pass "
        "in front of them, lower <b>Sensitivity</b> instead."
    ),
    "Shadows are flagged": (
        "Raise <b>Minimum area</b> to drop pieces of shadow that lie apart from the object. "
        "<b>Mark shadows in grey</b> shows what is already known to be shadow."
    ),
    "There are too many events": (
        "In <b>More Settings</b>, raise <b>Least motion</b> to pass over small things, and "
        "<b>Longest pause</b> to join the parts of one visit."
    ),
    "The camera moves": (
        "A clip, a picture or a saved model shows one fixed view, so learn from the whole video "
        "instead. If the movement is still not noticed, set <b>Camera</b> to Moving in "
        "<b>More Settings</b>."
    ),
    "It is slow": (
        "The first start on a machine compiles, which takes some seconds. For a long video, untick "
        "<b>Find Events</b> in the Playback menu, and mark a short stretch to try an export. "
        "To export only events, clips or a report, tick <b>Quick scan</b>."
    ),
}
_ON_PICTURES = {
    "Wheel": "Zoom",
    "Drag": "Pan a zoomed picture, or move a region's corner",
    "Double click": "Fit the picture to the window, or finish a region",
    "Shift+drag": "On a video's timeline, mark a stretch",
    "Esc": "Stop drawing a region",
}


class HelpDialog(QDialog):
    """A page of text that can stay open beside the window while its advice is tried."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.text = QTextBrowser()
        self.text.document().setDocumentMargin(14)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.addWidget(self.text)
        column.addWidget(buttons)
        dialogs.drop_stock_icons(self)
        metrics = self.fontMetrics()
        self.resize(90 * metrics.averageCharWidth(), 42 * metrics.lineSpacing())

    def show_advice(self) -> None:
        """Show what to try for each symptom."""
        sections = (f"<h3>{symptom}</h3><p>{advice}</p>" for symptom, advice in ADVICE.items())
        self._show("Troubleshooting", "".join(sections))

    def show_keys(self, menus: Iterable[QMenu]) -> None:
        """List the keys of the actions that are in these menus now, and what the mouse does."""
        sections = {menu.menuAction().iconText(): _keys_in(menu) for menu in menus}
        rows = []
        for title, keys in (sections | {"On the pictures": _ON_PICTURES}).items():
            if keys:
                rows.append(f"<tr><td colspan=2 style='padding-top: 10px'><h3>{title}</h3></tr>")
            for key, effect in keys.items():
                rows.append(f"<tr><td style='padding-right: 24px'>{escape(key)}<td>{effect}</tr>")
        self._show("Keys", f"<table>{''.join(rows)}</table>")

    def _show(self, title: str, html: str) -> None:
        self.setWindowTitle(title)
        self.text.setHtml(html)
        self.show()
        self.raise_()
        self.activateWindow()


def _keys_in(menu: QMenu) -> dict[str, str]:
    """Map the first key of each of a menu's actions to the action's name."""
    native = QKeySequence.SequenceFormat.NativeText
    return {
        action.shortcut().toString(native): action.text().replace("&", "").removesuffix("…")
        for action in menu.actions()
        if action.shortcuts()
    }
