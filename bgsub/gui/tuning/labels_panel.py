"""The controls for labels: whether to find them, which events to keep, and with which detector."""

from PySide6.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from bgsub._settings import SETTINGS
from bgsub._settings.label_names import LABELS
from bgsub.gui.kit import dialogs
from bgsub.gui.kit.controls import label
from bgsub.gui.tuning.choices import Choices

_DETECTORS = "Detectors (*.onnx *.safetensors)"


class LabelsPanel(QWidget):
    """The label controls. Events with a ticked label are kept; ticking all unsets `only`."""

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self._choices = choices
        self.switch = QCheckBox("Label events and tracks")
        self.switch.setToolTip(dialogs.sentence(SETTINGS["labels"].help))
        self.switch.clicked.connect(self._switch)
        self.ticks = {name: QCheckBox(name.capitalize()) for name in LABELS}
        grid = QGridLayout()
        for position, (name, tick) in enumerate(self.ticks.items()):
            tick.setToolTip(f"Keep the events that are labelled {name}.")
            tick.clicked.connect(self._keep)
            grid.addWidget(tick, *divmod(position, 2))
        self._detector_name = label(wrap=True, quiet=True)
        self._detector = QPushButton()
        self._detector.clicked.connect(self._change_detector)
        detector_row = QHBoxLayout()
        detector_row.addWidget(self._detector_name, 1)
        detector_row.addWidget(self._detector)
        self.trouble = label(wrap=True)
        self.trouble.hide()

        self._details = QWidget()
        details = QVBoxLayout(self._details)
        details.setContentsMargins(0, 0, 0, 0)
        details.addWidget(label("Keep the events with", quiet=True))
        details.addLayout(grid)
        details.addLayout(detector_row)
        details.addWidget(self.trouble)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.switch)
        column.addWidget(self._details)
        choices.changed.connect(self._refresh)
        self._refresh()

    def show_trouble(self, text: str) -> None:
        self.trouble.setText(text)
        self.trouble.setVisible(bool(text))

    def _switch(self, on: bool) -> None:
        """Turn labels on or off, and reset the filter and the detector."""
        self._choices.change(labels=on, only=None, label_model=None)

    def _keep(self) -> None:
        """Set `only` to the ticked labels, or unset it if all are ticked."""
        kept = [name for name, tick in self.ticks.items() if tick.isChecked()]
        self._choices.change(labels=True, only=kept if len(kept) < len(LABELS) else None)

    def _change_detector(self) -> None:
        """Go back to the default detector, or if that is in use, ask for another's file."""
        if self._choices.settings.label_model:
            self._choices.change(labels=True, label_model=None)
        elif path := dialogs.choose_file(self, "Choose a Detector", _DETECTORS):
            self._choices.change(label_model=path.absolute())

    def _refresh(self) -> None:
        settings = self._choices.settings
        kept, own = settings.only or LABELS, settings.label_model
        self.switch.setChecked(settings.wants_labels)
        self._details.setVisible(settings.wants_labels)
        for name, tick in self.ticks.items():
            tick.setChecked(name in kept)
            tick.setEnabled(kept != (name,))  # the last tick cannot be removed
        self._detector_name.setText(own.name if own else "The default detector")
        self._detector.setText("Use Default" if own else "Choose…")
