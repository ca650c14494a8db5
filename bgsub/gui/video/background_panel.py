"""The panel for choosing where a video's background is learned from."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QMenu, QPushButton, QWidget

from bgsub._settings import Settings, Stretch
from bgsub.gui.kit import dialogs
from bgsub.gui.kit.controls import BUTTON_HEIGHT, Action, Button, label
from bgsub.gui.video.timeline import Timeline
from bgsub.masking.learning import Learned
from bgsub.scene.moving.segmenter import MovingCamera

_HOW_TO_MARK = (
    "Find a part of the video in which nothing moves. Then drag along it on the timeline with "
    "Shift held, or use Mark Start and Mark End."
)


class BackgroundPanel(QWidget):
    """Shows the background's origin, and calls `learn(**changes)` when a source is chosen."""

    def __init__(
        self, timeline: Timeline, learn: Callable[..., object], others: Sequence[QAction]
    ) -> None:
        super().__init__()
        self._timeline, self._learn = timeline, learn
        self.sources = [
            Action(self, "Learn from the Whole &Video", self._from_video, "Ctrl+L"),
            Action(
                self, "Learn from the &Marked Empty Stretch", self._from_stretch, "Ctrl+Shift+L"
            ),
            Action(self, "Learn from a &Clip or Picture of the Empty Scene…", self._from_clip),
            Action(self, "Learn from a &Folder of Such Pictures…", self._from_folder),
        ]
        menu = QMenu(self)
        menu.addActions(self.sources)
        self._learn_button = QPushButton("Learn from")
        self._learn_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._learn_button.setMenu(menu)
        self._learn_button.setMinimumHeight(BUTTON_HEIGHT)
        self.state = label(wrap=True, quiet=True)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.state, 0, 0, 1, 2)
        for position, widget in enumerate([self._learn_button, *map(Button, others)]):
            grid.addWidget(widget, 1 + position // 2, position % 2)
            grid.setColumnStretch(position % 2, 1)

    def allow_learning(self, allowed: bool) -> None:
        self._learn_button.setEnabled(allowed)
        for action in self.sources:
            action.setEnabled(allowed)

    def describe(self, learned: Learned, settings: Settings) -> None:
        """Show where the background came from."""
        numbers = learned.frame_numbers
        if isinstance(learned.model, MovingCamera):
            origin = "The camera moves, so each frame has its own, from the seconds around it"
        elif settings.model:
            origin = f"Loaded from {settings.model.name}"
        elif settings.background:
            origin = f"Learned from {settings.background.name}"
        elif settings.empty_range or settings.start or settings.end:
            empty = " empty" if settings.empty_range else ""
            origin = f"Learned from the{empty} frames {numbers[0]} to {numbers[-1]}"
        else:
            origin = "Learned from the whole video"
        self.state.setText(f"{origin}.")

    def _from_video(self) -> None:
        """Learn the background from the whole video."""
        self._learn(background=None, empty_range=None, model=None, start=0, end=None)

    def _from_stretch(self) -> None:
        """Learn the background from the stretch that is marked as empty on the timeline."""
        if stretch := self._timeline.stretch:
            self._learn(empty_range=Stretch(stretch.start, stretch.stop))
        else:
            dialogs.show_notice(self, "Mark an empty stretch first", _HOW_TO_MARK)

    def _from_clip(self) -> None:
        self._from_path(dialogs.choose_file(self, "Clip of the Empty Scene", dialogs.FOOTAGE))

    def _from_folder(self) -> None:
        self._from_path(dialogs.choose_folder(self, "Pictures of the Empty Scene"))

    def _from_path(self, path: Path | None) -> None:
        if path:
            self._learn(background=path)
