"""Choose what to export, in which formats, and where."""

import os
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QColorDialog,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from bgsub._errors import BgsubError
from bgsub._settings import EXPORTS, Output, Settings
from bgsub._settings.exports import check_quick, exports_taking
from bgsub.exports.overwriting import check_targets, is_taken
from bgsub.exports.registry import target_of
from bgsub.gui.kit import dialogs, preferences
from bgsub.gui.kit.controls import counted, label
from bgsub.gui.tuning.commands import export_command
from bgsub.gui.tuning.fields import SettingsForm
from bgsub.gui.video.export_formats import Format, file_name, formats_of

# Each setting that is chosen here, and the exports that it acts on.
_OPTIONS = {
    name: exports_taking(name)
    for name in (
        "trails",
        "feather",
        "time_bin",
        "quick",
        "padding",
        "clip_copy",
        "audio",
        "recorded_at",
    )
}
# The outputs that are always on show, in this order. The rest are folded away below them.
_COMMON = ("masks", "overlay", "cutout", "events", "clips", "report")


class ExportDialog(QDialog):
    """The export dialog. It is kept between exports, so that it remembers what was ticked."""

    requested = Signal(object, object, object)  # outputs, settings, paths to overwrite

    def __init__(self, parent: QWidget, source: Path, frame_count: int) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self._source, self._frame_count = source, frame_count
        self._previewed = Settings()
        self._colour = "#00b140"
        self._options = {name: getattr(self._previewed, name) for name in _OPTIONS}
        self.ticks: dict[str, QCheckBox] = {}
        self.formats: dict[str, QComboBox] = {}
        self._rows: dict[str, list[QWidget]] = {}
        self._unfold = QToolButton(autoRaise=True)
        self._unfold.setText("More outputs")
        self._unfold.setCheckable(True)
        self._unfold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._unfold.toggled.connect(self._fold)

        beside = source.parent if os.access(source.parent, os.W_OK) else preferences.videos_folder()
        self.folder = QLineEdit(str(beside))
        self._exact_folder = {self.folder.text(): str(beside)}  # Qt drops what is not Unicode
        self.name = QLineEdit(source.name if source.is_dir() else source.stem)
        self.frames = QComboBox()
        self._colour_button = QPushButton("Colour…", autoDefault=False)
        self._colour_button.clicked.connect(self._choose_colour)
        self.option_forms = {name: SettingsForm([name], self._set_option) for name in _OPTIONS}
        self._files = label(wrap=True, quiet=True)
        self._files.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self._files.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._files.setAlignment(Qt.AlignmentFlag.AlignTop)

        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        roles = QDialogButtonBox.ButtonRole
        self.export_button = buttons.addButton("&Export", roles.AcceptRole)
        self.copy_button = buttons.addButton("Cop&y Command Line", roles.ResetRole)
        self.copy_button.clicked.connect(self._copy)
        buttons.accepted.connect(self._export)
        buttons.rejected.connect(self.reject)

        column = self._column = QVBoxLayout(self)
        column.addLayout(self._export_rows())
        column.addSpacing(10)
        column.addLayout(self._place_rows())
        column.addWidget(self._files)
        column.addWidget(buttons)
        dialogs.drop_stock_icons(self)
        self.export_button.setDefault(True)
        self.export_button.setFocus()
        self.folder.textChanged.connect(self._refresh)
        self.name.textChanged.connect(self._refresh)
        self.camera_moves = False
        self.prepare(self._previewed, None)
        self._fold()

    def prepare(self, previewed: Settings, stretch: range | None) -> None:
        """Update the dialog from the window's current settings and marked stretch."""
        for name in _OPTIONS:
            if getattr(previewed, name) != getattr(self._previewed, name):
                self._options[name] = getattr(previewed, name)
        if previewed.cutout_color not in (None, self._previewed.cutout_color):
            self._colour = str(previewed.cutout_color)
            self._pick("cutout", "on_colour")
        if previewed.cdnet_names and not self._previewed.cdnet_names:
            self._pick("masks", "cdnet")
        self._previewed = previewed
        chosen = max(self.frames.currentIndex(), 0)
        self._stretch = stretch
        self.frames.clear()
        self.frames.addItem(f"The whole video ({counted(self._frame_count, 'frame')})")
        if stretch:
            self.frames.addItem(f"The marked stretch (frames {stretch[0]} to {stretch[-1]})")
            self.frames.setCurrentIndex(chosen)
        for form in self.option_forms.values():
            form.show_settings(self._previewed.changed(**self._options))
        self._refresh()

    def outputs(self) -> list[Output]:
        typed = self.folder.text()
        folder = self._source.parent / os.path.expanduser(self._exact_folder.get(typed, typed))
        return [
            Output(kind, folder / file_name(self.name.text(), kind, chosen))
            for kind, chosen in self._chosen().items()
        ]

    def settings(self) -> Settings:
        """Return the previewed settings, with the dialog's options and frames applied."""
        chosen = self._chosen().values()
        stretch = self._stretch if self.frames.currentIndex() == 1 else None
        # Ignore a disabled "Quick scan" tick, or it would block an export of masks.
        quick = self._options["quick"] and not self._chosen().keys().isdisjoint(_OPTIONS["quick"])
        return self._previewed.changed(
            start=stretch.start if stretch else 0,
            end=stretch.stop if stretch else None,
            cutout_color=self._colour if any(each.on_colour for each in chosen) else None,
            cdnet_names=any(each.cdnet for each in chosen),
            **self._options | {"quick": quick},
        )

    def command(self) -> str:
        """Return the command line that makes the same export."""
        outputs = self.outputs() or [Output("masks", self._source.with_name("masks.mkv"))]
        return export_command(
            self._source, outputs, self.settings(), self._previewed, moving=self.camera_moves
        )

    def _export_rows(self) -> QGridLayout:
        """Lay out a row for each export, with the common ones above the fold."""
        grid = QGridLayout()
        grid.setHorizontalSpacing(14)
        grid.setColumnStretch(2, 1)
        forms = self.option_forms
        extras: dict[str, list[QWidget]] = {
            "overlay": [forms["trails"]],
            "cutout": [forms["feather"], self._colour_button],
            "track_summary": [forms["time_bin"]],
            "events": [forms["quick"]],
            "clips": [forms["clip_copy"], forms["padding"]],
        }
        others = [kind for kind in EXPORTS if kind not in _COMMON]
        for row, kind in enumerate([*_COMMON, None, *others]):
            if kind is None:
                grid.addWidget(self._unfold, row, 0, 1, 3, Qt.AlignmentFlag.AlignLeft)
                continue
            export = EXPORTS[kind]
            tick = self.ticks[kind] = QCheckBox(export.title)
            tick.setChecked(kind == "masks")
            formats = self.formats[kind] = QComboBox()
            formats.setAccessibleName(f"{export.title}: format")
            formats.addItems([each.title for each in formats_of(export)])
            tick.toggled.connect(self._refresh)
            formats.currentIndexChanged.connect(self._refresh)
            formats.activated.connect(lambda _, tick=tick: tick.setChecked(True))
            details = QWidget()
            purpose = QHBoxLayout(details)
            purpose.setContentsMargins(0, 0, 0, 0)
            purpose.addWidget(label(export.purpose, quiet=True), 1)
            for extra in extras.get(kind, ()):
                purpose.addSpacing(12)
                purpose.addWidget(extra, 0, Qt.AlignmentFlag.AlignVCenter)
            self._rows[kind] = [tick, formats, details]
            for column, widget in enumerate(self._rows[kind]):
                grid.addWidget(widget, row, column)
        return grid

    def _fold(self) -> None:
        """Show or hide the less common outputs. One that is ticked stays on show."""
        is_open = self._unfold.isChecked()
        self._unfold.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        for kind, widgets in self._rows.items():
            for widget in widgets:
                widget.setVisible(is_open or kind in _COMMON or self.ticks[kind].isChecked())
        self._column.activate()  # or the size hint would still count the hidden rows
        self.resize(self.width(), self.sizeHint().height())

    def _place_rows(self) -> QFormLayout:
        """Build the form's rows for the frames, sound, time of recording, folder and name."""
        browse = QPushButton("Choose…", autoDefault=False)
        browse.clicked.connect(self._choose_folder)
        folder = QHBoxLayout()
        folder.addWidget(self.folder)
        folder.addWidget(browse)
        form = QFormLayout()
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow("Frames", self.frames)
        form.addRow("", self.option_forms["audio"])
        form.addRow("Recorded at", self.option_forms["recorded_at"].without_title())
        form.addRow("Folder", folder)
        form.addRow("Name", self.name)
        return form

    def _chosen(self) -> dict[str, Format]:
        """Return the format of each ticked export, by the export's name."""
        return {
            kind: formats_of(EXPORTS[kind])[self.formats[kind].currentIndex()]
            for kind, tick in self.ticks.items()
            if tick.isChecked()
        }

    def _pick(self, kind: str, trait: str) -> None:
        """Select a format of this output that has the `Format` flag named `trait`."""
        having = [getattr(each, trait) for each in formats_of(EXPORTS[kind])]
        if not having[self.formats[kind].currentIndex()]:
            self.formats[kind].setCurrentIndex(having.index(True))

    def _refresh(self) -> None:
        """List the files that would be written, and enable the options that apply to them."""
        names = ", ".join(output.path.name for output in self.outputs())
        self._files.setText(f"Writes {names}" if names else "Tick at least one output.")
        for action in (self.export_button, self.copy_button):
            action.setEnabled(bool(names and self.name.text().strip()))
        self._colour_button.setEnabled(any(each.on_colour for each in self._chosen().values()))
        swatch = QPixmap(16, 16)
        swatch.fill(QColor(self._colour))
        self._colour_button.setIcon(swatch)
        for name, kinds in _OPTIONS.items():
            self.option_forms[name].setEnabled(any(self.ticks[kind].isChecked() for kind in kinds))

    def _set_option(self, **values: Any) -> None:
        self._options |= values

    def _choose_colour(self) -> None:
        colour = QColorDialog.getColor(QColor(self._colour), self)
        if colour.isValid():
            self._colour = colour.name()
            self._refresh()

    def _choose_folder(self) -> None:
        if folder := dialogs.choose_folder(self, "Export To", Path(self.folder.text())):
            self.folder.setText(str(folder))

    def _copy(self) -> None:
        """Copy the export's command line to the clipboard."""
        QApplication.clipboard().setText(self.command())
        self._files.setText("The command line is on the clipboard.")

    def _export(self) -> None:
        """Check the choices, ask before replacing files, and emit `requested`."""
        outputs, settings = self.outputs(), self.settings()
        try:
            for form in filter(SettingsForm.isEnabled, self.option_forms.values()):
                form.check()
            check_quick(outputs, quick=settings.quick)
            targets = [target_of(output, settings) for output in outputs]
            check_targets(targets, [self._source, *settings.files()], overwrite=True)
        except BgsubError as error:
            dialogs.show_error(self, "That cannot be exported", error)
            return
        taken = [target.path for target in targets if is_taken(target)]
        listed = "\n".join(map(str, taken))
        if not taken or dialogs.confirm(self, "Replace what is there?", listed, "Replace"):
            self.accept()
            self.requested.emit(outputs, settings, taken)
