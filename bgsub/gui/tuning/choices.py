"""The settings that a page works with, kept in step with the regions drawn on its viewer."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from bgsub._settings import SETTINGS, Settings
from bgsub._settings.marks import Mark
from bgsub.gui.viewing.region_editor import Region, RegionEditor, rectangle

_KINDS = "watch", "ignore", "zone", "line"


def values_of(settings: Settings, *groups: str) -> dict[str, Any]:
    """Return the values of the settings in these groups, by name."""
    return {name: getattr(settings, name) for name in SETTINGS if SETTINGS[name].group in groups}


class Choices(QObject):
    """Holds a page's settings, and syncs their regions with the region editor in both ways."""

    changed = Signal()

    def __init__(self, settings: Settings, editor: RegionEditor) -> None:
        super().__init__(editor)
        self.settings, self._editor = settings, editor
        editor.replace(_regions_of(settings), "")
        editor.history.clear()
        editor.changed.connect(self._take_regions)

    def change(self, **values: Any) -> None:
        """Change these settings, and if they differ, update the editor and emit `changed`."""
        settings = self.settings.changed(**values)
        if settings != self.settings:
            self.settings = settings
            self._editor.replace(_regions_of(settings), "load regions")
            self.changed.emit()

    def _take_regions(self) -> None:
        """Copy the editor's regions to the settings, if they differ."""
        regions = self._editor.regions
        if regions != tuple(_regions_of(self.settings)):
            values: dict[str, list[Any]] = {kind: [] for kind in _KINDS}
            for kind, corners, picture, name in regions:
                values[kind].append((name, picture or corners) if name else picture or corners)
            self.change(**values)


def _regions_of(settings: Settings) -> Iterator[Region]:
    """Yield the settings' regions, zones and lines in the editor's form."""
    for kind in _KINDS:
        for value in getattr(settings, kind):
            name, shape = value if isinstance(value, Mark) else ("", value)
            if isinstance(shape, Path):
                yield Region(kind, (), shape, name)
            else:
                is_rectangle = len(shape) == 2 and kind != "line"
                yield Region(kind, tuple(rectangle(*shape)) if is_rectangle else shape, name=name)
