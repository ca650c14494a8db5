"""What the pages for videos and for live sources have in common: the viewer and the settings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractButton, QApplication, QSlider

from bgsub._errors import BgsubError
from bgsub._settings import Settings, load_settings, settings_to_toml
from bgsub._staging import staged
from bgsub.exports.overwriting import Target, check_targets
from bgsub.gui.kit import dialogs, preferences
from bgsub.gui.kit.controls import Action
from bgsub.gui.kit.job_bar import JobBar
from bgsub.gui.kit.page import Menus, Page
from bgsub.gui.tuning.choices import Choices
from bgsub.gui.tuning.fields import SettingsForm
from bgsub.gui.tuning.measuring_panel import MeasuringPanel
from bgsub.gui.tuning.settings_dialog import SettingsDialog
from bgsub.gui.viewing.region_panel import RegionPanel
from bgsub.gui.viewing.view_bar import ViewBar
from bgsub.gui.viewing.viewer import Viewer

_MODELS = "bgsub models (*.npz)"
_SETTINGS_FILES = "bgsub settings (*.toml)"


class MaskPage(Page):
    """The base class of the video and live pages.

    Subclasses name the viewer's `pictures`, the `main_settings` in the side panel, and the
    `more_settings` in the dialog, by section.
    """

    pictures: ClassVar[Sequence[str]]
    main_settings: ClassVar[Sequence[str]]
    more_settings: ClassVar[Mapping[str, Sequence[str]]]

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.viewer = Viewer(self.pictures)
        self.view_bar = ViewBar(self.viewer)
        self.choices = Choices(settings, self.viewer.regions)
        self.form = SettingsForm(self.main_settings, self.choices.change)
        self.form.show_settings(settings)
        self.choices.changed.connect(lambda: self.form.show_settings(self.settings))
        self.region_panel = RegionPanel(self.viewer.regions)
        self.measuring_panel = MeasuringPanel(self.viewer, self.region_panel, self.choices)
        self.jobs = JobBar()
        self.setFocusProxy(self.viewer)

        keys = QKeySequence.StandardKey
        self.load_model_action = Action(self, "&Load Model…", self._choose_model)
        self.save_model_action = Action(self, "&Save Model…", self._choose_model_name)
        self._settings_actions = [
            Action(self, "&Load Settings…", self._choose_settings),
            Action(self, "&Save Settings…", self._save_settings, keys.Save),
            Action(self, "Cop&y Command Line", self._copy_command, "Ctrl+Shift+C"),
        ]
        self._more = Action(self, "&More Settings…", self._edit_more, "Ctrl+,")

    @property
    def settings(self) -> Settings:
        return self.choices.settings

    def menus(self) -> Menus:
        return {
            "&File": [*self._settings_actions],
            "&Edit": [*self.region_panel.menu_actions(), None, self._more],
            "&View": self.view_bar.menu_actions(),
        }

    def adopt(self, settings: Settings) -> None:
        """Switch to these settings, learning again if they need another background."""
        raise NotImplementedError

    def save_model(self, path: Path) -> None:
        raise NotImplementedError

    def command(self) -> str:
        """Return the command line that is equivalent to the page's state."""
        raise NotImplementedError

    def suggested_name(self, suffix: str) -> Path:
        """Return the path that a dialog first offers for saving a file with this suffix."""
        return Path(preferences.last_folder()) / f"bgsub{suffix}"

    def inputs(self) -> list[Path]:
        """Return the input files, which no output may replace."""
        return self.settings.files()

    def load_model(self, path: Path) -> None:
        self.adopt(self.settings.changed(model=path.absolute()))

    def load_settings(self, path: Path) -> None:
        try:
            settings = load_settings(path.absolute())
        except BgsubError as error:
            dialogs.show_error(self, "The settings could not be loaded", error)
        else:
            self.jobs.say(f"Loaded {path.name}.")
            self.adopt(settings)

    def event(self, event: QEvent) -> bool:
        # Let a focused button or slider have these keys, instead of the player's shortcuts.
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            focus, key = self.focusWidget(), event.key()
            if (isinstance(focus, QAbstractButton) and key == Qt.Key.Key_Space) or (
                isinstance(focus, QSlider) and key in (Qt.Key.Key_Left, Qt.Key.Key_Right)
            ):
                event.accept()
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
            self.viewer.setFocus()  # done typing a number: give the keys back to the player
        else:
            super().keyPressEvent(event)

    def _choose_model(self) -> None:
        if path := dialogs.choose_file(self, "Load Model", _MODELS):
            self.load_model(path)

    def _choose_model_name(self) -> None:
        """Ask where to save the model, and save it unless that would replace an input."""
        if path := dialogs.choose_new_file(
            self, "Save Model", self.suggested_name(".npz"), _MODELS
        ):
            try:
                check_targets([Target(path)], self.inputs(), overwrite=True)
            except BgsubError as error:
                dialogs.show_error(self, "The model could not be saved", error)
            else:
                self.save_model(path)

    def _choose_settings(self) -> None:
        if path := dialogs.choose_file(self, "Load Settings", _SETTINGS_FILES):
            self.load_settings(path)

    def _save_settings(self) -> None:
        suggestion = self.suggested_name(".toml")
        if path := dialogs.choose_new_file(self, "Save Settings", suggestion, _SETTINGS_FILES):
            try:
                check_targets([Target(path)], self.inputs(), overwrite=True)
                with staged(path) as temporary:
                    temporary.write_text(settings_to_toml(self.settings, path.parent), "utf-8")
            except BgsubError as error:
                dialogs.show_error(self, "The settings could not be saved", error)
            else:
                self.jobs.say(f"Saved {path.name}.", path.parent)

    def _copy_command(self) -> None:
        command = self.command()
        QApplication.clipboard().setText(command)
        self.jobs.say(f"Copied: {command}")

    def _edit_more(self) -> None:
        """Open the dialog of further settings, and adopt them if it is accepted."""
        dialog = SettingsDialog(self, self.settings, self.more_settings)
        dialog.accepted.connect(
            lambda: self.adopt(
                self.settings.changed(
                    **{name: getattr(dialog.settings, name) for name in dialog.form.fields}
                )
            )
        )
        dialogs.open_once(dialog)
