"""The settings that a page works with, kept in step with the regions drawn on its viewer."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from bgsub._settings import SETTINGS, Settings
from bgsub.gui.viewing.region_editor import Region, RegionEditor, rectangle


def values_of(settings: Settings, *groups: str) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in SETTINGS if SETTINGS[name].group in groups}


class Choices(QObject):
    changed = Signal()

    def __init__(self, settings: Settings, editor: RegionEditor) -> None:
        super().__init__(editor)
        self.settings, self._editor = settings, editor
        editor.replace(_regions_of(settings), "")
        editor.history.clear()
        editor.changed.connect(self._take_regions)

    def change(self, **values: Any) -> None:
        settings = self.settings.changed(**values)
        if settings != self.settings:
            self.settings = settings
            self._editor.replace(_regions_of(settings), "load regions")
            self.changed.emit()

    def _take_regions(self) -> None:
        regions = self._editor.regions
        if regions != tuple(_regions_of(self.settings)):
            self.change(
                watch=[each.picture or each.corners for each in regions if each.kind == "watch"],
                ignore=[each.picture or each.corners for each in regions if each.kind == "ignore"],
            )


def _regions_of(settings: Settings) -> Iterator[Region]:
    for kind in ("watch", "ignore"):
        for shape in getattr(settings, kind):
            if isinstance(shape, Path):
                yield Region(kind, (), shape)
            else:
                yield Region(kind, tuple(rectangle(*shape)) if len(shape) == 2 else shape)
