"""The buttons and keys of the region editor."""

from functools import partial

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from bgsub.gui.kit.controls import Action, Button, flat_button, label
from bgsub.gui.viewing.region_editor import RegionEditor

_MASKING = "watch", "ignore"
_TOOLS = {
    "watch": (
        "Draw Region to &Watch",
        "W",
        "Draw a region: only what moves inside such regions counts",
    ),
    "ignore": ("Draw Region to &Ignore", "X", "Draw a region in which nothing counts"),
    "zone": ("Draw &Zone", "Z", "Draw a zone, for each track's time in it"),
    "line": ("Draw &Line", "N", "Draw a line, for the tracks that cross it"),
    "scale": ("Set &Scale", "M", "Draw a line of known length, for real units"),
}


class RegionPanel(QWidget):
    def __init__(self, editor: RegionEditor) -> None:
        super().__init__()
        self._editor, history, keys = editor, editor.history, QKeySequence.StandardKey
        self.tools = {
            kind: Action(
                self,
                title,
                partial(self._toggle_tool, kind),
                key,
                icon=kind,
                tip=tip,
                checkable=True,
            )
            for kind, (title, key, tip) in _TOOLS.items()
        }
        self._undo = Action(self, "&Undo", history.undo, keys.Undo, icon="undo")
        self._redo = Action(self, "&Redo", history.redo, "Ctrl+Shift+Z", keys.Redo, icon="redo")
        self._delete = Action(
            self, "&Delete Region", editor.delete_selected, "Del", "Backspace", icon="delete"
        )
        self._clear = Action(self, "Delete &All Regions", partial(editor.replace, (), "delete all"))
        self._drawing_keys = [
            Action(self, "Finish Region", editor.finish, "Return", "Enter"),
            Action(self, "Stop Drawing", partial(editor.choose_tool, None), "Esc"),
        ]
        self._hint = label(wrap=True, quiet=True)

        tools, edits = QHBoxLayout(), QHBoxLayout()
        for kind, action in self.tools.items():
            action.setIconText(kind.title())
        for kind in _MASKING:
            tools.addWidget(Button(self.tools[kind]))
        for action in (self._undo, self._redo, self._delete):
            edits.addWidget(flat_button(action))
        edits.addStretch()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(tools)
        column.addWidget(self._hint)
        column.addLayout(edits)

        editor.repaint_needed.connect(self._refresh)
        for action, allowed in (
            (self._undo, history.canUndoChanged),
            (self._redo, history.canRedoChanged),
        ):
            action.setEnabled(False)
            allowed.connect(action.setEnabled)
        self._refresh()

    def menu_actions(self) -> list[QAction | None]:
        return [self._undo, self._redo, None, *self.tools.values(), self._delete, self._clear]

    def _toggle_tool(self, kind: str) -> None:
        self._editor.choose_tool(None if self._editor.tool == kind else kind)

    def _refresh(self) -> None:
        editor = self._editor
        for kind, action in self.tools.items():
            action.setChecked(editor.tool == kind)
        for action in self._drawing_keys:
            action.setEnabled(editor.tool is not None)
        self._delete.setEnabled(editor.selected is not None or editor.tool is not None)
        self._clear.setEnabled(bool(editor.regions))
        if editor.tool in _MASKING:
            hint = "Drag a rectangle, or click corners and double-click to finish. Esc stops."
        elif editor.regions:
            hint = "Click a region to select it. Drag a corner to move it."
        else:
            hint = "The whole picture is watched."
        notes = [
            f"{f'The zone {each.name} is' if each.name else f'Set to {each.kind}'} "
            f"what is white in {each.picture.name}."
            for each in editor.regions
            if each.picture
        ]
        self._hint.setText(" ".join([hint, *notes]))
