"""The dialog that shows a model: its basis, its sampled frames and its sampled pixels."""

from collections.abc import Iterable

import cv2
import numpy as np
from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QListWidget,
    QListWidgetItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from bgsub._settings import Settings
from bgsub.gui.kit.controls import counted, label
from bgsub.gui.kit.dialogs import explain
from bgsub.gui.kit.workers import Task
from bgsub.gui.viewing.qt_images import to_image
from bgsub.gui.viewing.viewer import Viewer
from bgsub.masking.inputs import open_input_file
from bgsub.masking.learning import Learned
from bgsub.masking.stretching import with_display_stretch
from bgsub.media import to_bgr8
from bgsub.scene import Model

_THUMBNAIL = QSize(256, 192)
_BASIS = (
    "Each frame's background is a mixture of these pictures. The first is the scene, and any "
    "others are ways in which its light changes. Something that moves should be in none of them."
)
_FRAMES = "These frames showed the most about the background, and the basis was made from them."
_PIXELS = "Only these pixels are read to find each frame's mixture, which is why bgsub is fast."


class ModelDialog(QDialog):
    frame_chosen = Signal(int)

    def __init__(
        self, parent: QWidget, learned: Learned, settings: Settings, *, of_this_video: bool
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("What Was Learned")
        self.resize(QSize(880, 600).boundedTo(self.screen().availableSize() * 0.9))
        model = learned.model
        assert isinstance(model, Model)
        self._size = (
            QSize(model.width, model.height)
            .scaled(_THUMBNAIL, Qt.AspectRatioMode.KeepAspectRatio)
            .expandedTo(QSize(1, 1))
        )
        self._scale = self.devicePixelRatioF()
        self.basis, self.frames = self._gallery(), self._gallery()
        self.pixels = Viewer([counted(len(model.sampled_pixels), "sampled pixel")])
        self.pixels.set_dots(model.sampled_pixels)

        frames_text = _FRAMES + " Double-click one to go to it." * of_this_video
        if not learned.frame_numbers:
            frames_text = "This model was loaded from a file, which does not hold its frames."
        self._frames_text = label(frames_text, wrap=True)
        self.tabs = QTabWidget()
        for title, text, content in (
            ("&Basis Pictures", label(_BASIS, wrap=True), self.basis),
            ("Sampled &Frames", self._frames_text, self.frames),
            ("Sampled &Pixels", label(_PIXELS, wrap=True), self.pixels),
        ):
            tab = QWidget()
            column = QVBoxLayout(tab)
            column.addWidget(text)
            column.addWidget(content, 1)
            self.tabs.addTab(tab, title)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.addWidget(self.tabs)
        column.addWidget(buttons)

        if of_this_video:
            self.frames.itemActivated.connect(self._go_to)
        self._numbers = sorted(
            {learned.frame_numbers[at] for at in model.sampled_frames if learned.frame_numbers}
        )
        self.task = Task(
            lambda task: self._load(task, learned, settings),
            lambda _: None,
            lambda error: self._frames_text.setText(explain(error)),
        )
        self.finished.connect(self.task.cancel)

    def _gallery(self) -> QListWidget:
        """Return an empty list of thumbnails."""
        gallery = QListWidget()
        gallery.setIconSize(self._size)
        gallery.setSpacing(6)
        gallery.setViewMode(QListWidget.ViewMode.IconMode)
        gallery.setResizeMode(QListWidget.ResizeMode.Adjust)
        gallery.setMovement(QListWidget.Movement.Static)
        return gallery

    def _load(self, task: Task, learned: Learned, settings: Settings) -> None:
        """Post the background, the basis pictures and the sampled frames to the dialog."""

        def fill(gallery: QListWidget, pictures: Iterable[tuple[str, np.ndarray]]) -> None:
            size = self._size * self._scale
            for title, pixels in pictures:
                if task.cancelled.is_set():
                    return
                small = cv2.resize(
                    pixels, (size.width(), size.height()), interpolation=cv2.INTER_AREA
                )
                task.post(self._add, gallery, title, small)

        assert isinstance(learned.model, Model)
        task.post(self.pixels.show_pictures, {self.pixels.names[0]: learned.model.picture()})
        basis = enumerate(learned.model.basis_pictures(), 1)
        fill(self.basis, ((f"Basis picture {number}", pixels) for number, pixels in basis))
        if self._numbers:
            with open_input_file(learned.source, settings.changed(reader="ffmpeg")) as video:
                shown = with_display_stretch(learned.model, video.tone).picture()
                task.post(self.pixels.show_pictures, {self.pixels.names[0]: shown})
                fill(
                    self.frames,
                    (
                        (f"Frame {at}", to_bgr8(video.frame_at(at).pixels, video.tone))
                        for at in self._numbers
                    ),
                )

    def _add(self, gallery: QListWidget, title: str, pixels: np.ndarray) -> None:
        pixmap = QPixmap.fromImage(to_image(pixels))
        pixmap.setDevicePixelRatio(self._scale)
        gallery.addItem(QListWidgetItem(QIcon(pixmap), title))

    def _go_to(self, item: QListWidgetItem) -> None:
        """Emit the number of the chosen thumbnail's frame, and close the dialog."""
        self.frame_chosen.emit(self._numbers[self.frames.row(item)])
        self.accept()
