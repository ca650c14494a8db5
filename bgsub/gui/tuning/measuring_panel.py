"""The tools for zones, lines and the scale, with one text box for a name or a length."""

import math

from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from bgsub._errors import InputError
from bgsub._settings import SETTINGS
from bgsub.gui.kit.controls import Button, label
from bgsub.gui.kit.dialogs import sentence
from bgsub.gui.tuning.choices import Choices
from bgsub.gui.viewing.region_editor import Region
from bgsub.gui.viewing.region_panel import RegionPanel
from bgsub.gui.viewing.viewer import Viewer

_HINTS = {
    "zone": "Drag a rectangle, or click corners and double-click to finish.",
    "line": "Drag along the line whose crossings are to be counted.",
    "scale": "Drag along something whose length you know.",
}


class MeasuringPanel(QWidget):
    def __init__(self, viewer: Viewer, regions: RegionPanel, choices: Choices) -> None:
        super().__init__()
        self._viewer, self._editor, self._choices = viewer, viewer.regions, choices
        self._subject: object = None
        self.entry, self.hint = QLineEdit(), label(wrap=True, quiet=True)
        self.entry.setAccessibleName("Name or length")
        tools = QHBoxLayout()
        for kind in _HINTS:
            tools.addWidget(Button(regions.tools[kind]))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(tools)
        column.addWidget(self.entry)
        column.addWidget(self.hint)
        self._editor.repaint_needed.connect(self._refresh)
        self._editor.drawn.connect(self._ask)
        choices.changed.connect(self._refresh)
        self.entry.editingFinished.connect(self._take)
        self._refresh()

    def _named(self) -> Region | None:
        """Return the selected region if it has a name, as zones and lines do."""
        at = self._editor.selected
        return (
            self._editor.regions[at] if at is not None and self._editor.regions[at].name else None
        )

    def _ask(self) -> None:
        """Focus the text box, if there is a name or a length to type."""
        if self._subject:
            self.entry.setFocus()
            self.entry.selectAll()

    def _refresh(self) -> None:
        """Set the text box and the hint for the ruler, or for the selected zone or line."""
        named, ruler, scale = self._named(), self._editor.ruler, self._choices.settings.scale
        if (subject := ruler or named) != self._subject:
            self._subject = subject
            self.entry.setText(named.name if named else "")
            self.entry.setPlaceholderText("Its length, such as 25 mm" if ruler else "Its name")
        self.entry.setVisible(bool(subject))
        hint = "Zones, lines and a scale are for the exports of tracks."
        if subject:
            hint = f"Type its {'length' if ruler else 'name'}, and press Enter."
        elif scale:
            hint = f"A pixel is {scale.per_pixel:.4g} {scale.unit}."
        self.hint.setText(_HINTS.get(self._editor.tool or "", hint))

    def _take(self) -> None:
        """Apply the typed text as the ruler's length, or as the selected region's name."""
        text, named = self.entry.text().strip(), self._named()
        try:
            if text and self._editor.ruler:
                self._take_length(text)
            elif text and named and text != named.name:
                # Add a dummy zone only to validate the name: this raises if it is taken or invalid.
                settings = self._choices.settings
                settings.changed(zone=[*settings.zone, (text, "0,0 1,1")])
                self._editor.rename_selected(text)
        except InputError as error:
            self.hint.setText(sentence(str(error)))

    def _take_length(self, text: str) -> None:
        """Set the scale from the ruler's real length, as typed, or raise InputError."""
        (left, top), (right, bottom) = self._editor.ruler
        pixels = math.hypot((right - left) * self._viewer.viewport.pixel_aspect, bottom - top)
        try:
            scale = SETTINGS["scale"].read(f"{pixels:.2f}px={text}")
        except InputError:
            raise InputError("type a number and its unit, such as 25 mm or 50 um") from None
        self._editor.choose_tool(None)
        self._choices.change(scale=scale._replace(per_pixel=float(f"{scale.per_pixel:.6g}")))
