"""The dialog for the less common settings."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from bgsub._errors import InputError
from bgsub._settings import SETTINGS, Settings
from bgsub.gui.kit import dialogs, theme
from bgsub.gui.kit.controls import label
from bgsub.gui.tuning.fields import SettingsForm


class SettingsDialog(QDialog):
    def __init__(
        self, parent: QWidget, settings: Settings, sections: Mapping[str, Sequence[str]]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("More Settings")
        self.settings = settings
        self.form = SettingsForm([], self._change)
        for title, names in sections.items():
            heading = label(title)
            theme.emphasize(heading)
            heading.setContentsMargins(0, 8, 0, 0)
            self.form.rows.addRow(heading)
            self.form.add_fields(names)
        self.form.show_settings(settings)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel | kinds.RestoreDefaults)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        buttons.button(kinds.RestoreDefaults).clicked.connect(self._restore_defaults)
        column = QVBoxLayout(self)
        column.addWidget(self.form)
        column.addSpacing(8)
        column.addWidget(buttons)

    def accept(self) -> None:
        try:
            self.form.check()
        except InputError as error:
            dialogs.show_error(self, "That cannot be read", error)
        else:
            super().accept()

    def _change(self, **values: Any) -> None:
        self.settings = self.settings.changed(**values)

    def _restore_defaults(self) -> None:
        self._change(**{name: SETTINGS[name].default for name in self.form.fields})
        self.form.show_settings(self.settings)
