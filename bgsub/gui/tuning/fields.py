"""A control for each kind of setting, with the range and the help that were declared for it."""

from collections.abc import Callable, Iterable
from typing import Any, Self

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QSlider,
    QWidget,
)

from bgsub._errors import InputError
from bgsub._settings import SETTINGS, Setting, Settings, kinds
from bgsub._settings.dates import DateAndTime
from bgsub._settings.scales import PixelSize
from bgsub.gui.kit.controls import label
from bgsub.gui.kit.dialogs import sentence

Edited = Callable[[Any], object]

_TITLES = {
    "min_area": "Minimum area",
    "shadows": "Mark shadows in grey",
    "hold": "Hold still objects",
    "event_area": "Least motion",
    "event_gap": "Longest pause",
    "event_length": "Shortest event",
    "track_gap": "Longest absence",
    "objects": "Number of objects",
    "time_bin": "Time bins",
    "trails": "Numbers and trails",
    "quick": "Quick scan",
    "clip_copy": "Copy",
    "audio": "Keep the sound",
    "strict_tls": "Refuse a certificate that cannot be verified",
    "size": "Size",
    "fps": "Frames a second",
    "input_fps": "Frames a second",
}
_SPELLINGS = {"opencv": "OpenCV", "ffmpeg": "FFmpeg"}
_USUAL_SIZES = ((640, 480), (1280, 720), (1920, 1080), (2560, 1440), (3840, 2160))
_UNSET = {"all": "All", "none": "None"}
_UNITS = {"PIXELS": " px", "SECONDS": " s", "LEVELS": " levels"}


class NumberField(QDoubleSpinBox):
    """A spin box. If the setting can be unset, a value just below its range stands for that."""

    def __init__(self, setting: Setting, kind: kinds.Number, edited: Edited) -> None:
        super().__init__()
        self.setDecimals(0 if kind.whole else 2)
        self.setSuffix(_UNITS.get(setting.metavar, ""))
        self.setRange(kind.low, min(kind.high, 9_999_999))
        self.setSingleStep(10 if setting.metavar == "PIXELS" and kind.whole else 1)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        if setting.default is None:
            self.setMinimum(kind.low - self.singleStep() if kind.whole else 0)
            self.setSpecialValueText(_UNSET.get(setting.unset, "Automatic"))
            self.lineEdit().textEdited.connect(self._automatic_if_empty)
        self.valueChanged.connect(lambda value: edited(value if value >= kind.low else None))

    def show_value(self, value: float | None) -> None:
        shown = self.minimum() if value is None else value
        if shown != self.value():  # or the text would change while it is being typed
            self.setValue(shown)

    def _automatic_if_empty(self, text: str) -> None:
        if not text.removesuffix(self.suffix()).strip():
            self.setValue(self.minimum())
            self.selectAll()

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        QTimer.singleShot(0, self, self.selectAll)  # so that typing replaces "Automatic"


class ShareField(QWidget):
    """A slider for a number from 0 to 1."""

    def __init__(self, edited: Edited) -> None:
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(100)
        self.slider.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.slider.valueChanged.connect(lambda value: edited(value / 100))
        self._number = label()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.slider)
        row.addWidget(self._number)

    def show_value(self, value: float) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(value * 100))
        self._number.setText(f"{value:.2f}")


class SwitchField(QCheckBox):
    def __init__(self, title: str, edited: Edited) -> None:
        super().__init__(title)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.toggled.connect(edited)

    def show_value(self, value: bool) -> None:
        self.setChecked(value)


class ChoiceField(QComboBox):
    def __init__(self, kind: kinds.Choice, edited: Edited) -> None:
        super().__init__()
        self.addItems([_spelt(choice) for choice in kind.choices])
        self.currentTextChanged.connect(edited)

    def show_value(self, value: str) -> None:
        self.setCurrentText(_spelt(value))


def _spelt(choice: str) -> str:
    """Return a choice as the window shows it."""
    return _SPELLINGS.get(choice, choice.title())


class SizeField(QComboBox):
    """A list of common frame sizes, which also takes a typed one. Invalid text means automatic."""

    def __init__(self, kind: kinds.Size, edited: Edited) -> None:
        super().__init__(editable=True)
        self._kind = kind
        self.addItems(["Automatic", *map(kind.text, _USUAL_SIZES)])
        self.currentTextChanged.connect(lambda _: edited(self._value()))
        if typed := self.lineEdit():
            typed.editingFinished.connect(lambda: self.show_value(self._value()))

    def show_value(self, value: tuple[int, int] | None) -> None:
        self.setCurrentText(self._kind.text(value) if value else "Automatic")

    def _value(self) -> tuple[int, int] | None:
        try:
            return self._kind.read(self.currentText())
        except ValueError:
            return None


class TextField(QLineEdit):
    """A text box that is parsed like the setting's flag.

    Empty text means automatic. So does invalid text, whose error is kept in `fault`.
    """

    def __init__(self, setting: Setting, title: str, example: str, edited: Edited) -> None:
        super().__init__(placeholderText=f"Automatic; or such as {example}")
        self._setting, self._title, self._edited = setting, title, edited
        self.fault: InputError | None = None
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance(self.placeholderText()) + 20)
        self.textChanged.connect(self._read)

    def show_value(self, value: Any) -> None:
        self.fault = None
        self.setText("" if value is None else self._setting.kind.text(value))

    def _read(self, text: str) -> None:
        """Parse and report the typed text. If it is invalid, set `fault` and report None."""
        try:
            value, self.fault = self._setting.read(text.strip() or None, self._title), None
        except InputError as error:
            value, self.fault = None, error
        self._edited(value)


Field = NumberField | ShareField | SwitchField | ChoiceField | SizeField | TextField


class SettingsForm(QWidget):
    """A form with a field for each named setting. It calls `change(name=value)` on each edit."""

    def __init__(self, names: Iterable[str], change: Callable[..., object]) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self._change = change
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.add_fields(names)

    def add_fields(self, names: Iterable[str]) -> None:
        for name in names:
            title = _TITLES.get(name, name.replace("_", " ").capitalize())
            field = self.fields[name] = _field(SETTINGS[name], title, self._change)
            field.setAccessibleName(title)
            field.setToolTip(sentence(SETTINGS[name].help))
            if isinstance(field, SwitchField):
                self.rows.addRow(field)
            else:
                self.rows.addRow(title, field)

    def without_title(self) -> Self:
        """Hide the label of this form's only field, to embed it in another form. Return self."""
        (field,) = self.fields.values()
        self.rows.labelForField(field).hide()
        self.rows.setHorizontalSpacing(0)
        return self

    def check(self) -> None:
        """Raise InputError if something that was typed cannot be read."""
        for field in self.fields.values():
            if isinstance(field, TextField) and field.fault:
                raise field.fault

    def show_settings(self, settings: Settings) -> None:
        for name, field in self.fields.items():
            with QSignalBlocker(field):
                field.show_value(getattr(settings, name))


def _field(setting: Setting, title: str, change: Callable[..., object]) -> Field:
    """Return the widget that edits this kind of setting, and calls `change` on each edit."""

    def edited(value: object) -> None:
        change(**{setting.name: value})

    match setting.kind:
        case kinds.Rate(low=low) if low < 0.01:  # too fine for a spin box
            return TextField(setting, title, "4 or 1/60", edited)
        case DateAndTime():
            return TextField(setting, title, "2024-06-01 14:30", edited)
        case PixelSize():
            return TextField(setting, title, "4px/mm", edited)
        case kinds.Share():
            return ShareField(edited)
        case kinds.Number() as number:
            return NumberField(setting, number, edited)
        case kinds.Choice() as choice:
            return ChoiceField(choice, edited)
        case kinds.Size() as size:
            return SizeField(size, edited)
        case kinds.Switch():
            return SwitchField(title, edited)
    raise TypeError(f"{setting.key} has no field")
