"""Drawing and reshaping the regions to watch or ignore, with undo."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QPainter, QPen, QPolygonF, QTransform, QUndoCommand, QUndoStack

from bgsub.gui.kit import theme

Corner = tuple[float, float]
_COLOURS = {"watch": theme.WATCH, "ignore": theme.IGNORE}


class Region(NamedTuple):
    kind: str  # "watch" or "ignore"
    corners: tuple[Corner, ...]
    picture: Path | None = None  # a mask picture from a settings file; it has no corners


class _Change(QUndoCommand):
    def __init__(self, editor: "RegionEditor", text: str, after: Iterable[Region]) -> None:
        super().__init__(text)
        self._editor, self._before, self._after = editor, editor.regions, tuple(after)

    def redo(self) -> None:
        self._editor._become(self._after)

    def undo(self) -> None:
        self._editor._become(self._before)


class RegionEditor(QObject):
    """Takes the mouse in the frame's coordinates; `reach` is how near counts as touching.

    With a tool, a drag makes a rectangle and clicks make a polygon. Without one, a click selects
    a region and a drag moves a corner.
    """

    changed = Signal()
    repaint_needed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.bounds = QSizeF()
        self.regions: tuple[Region, ...] = ()
        self.tool: str | None = None
        self.selected: int | None = None
        self.over_corner = False
        self._draft: list[Corner] = []
        self._pointer: Corner = (0, 0)
        self._pressed = False
        self._held: tuple[int, int] | None = None  # region, corner

    def replace(self, regions: Iterable[Region], text: str) -> None:
        """Change all the regions in one step that can be undone."""
        ordered = tuple(sorted(regions, key=lambda region: region.kind == "ignore"))
        if ordered != self.regions:
            self.history.push(_Change(self, text, ordered))

    def choose_tool(self, kind: str | None) -> None:
        self.tool, self.selected, self._draft, self._pressed = kind, None, [], False
        self.repaint_needed.emit()

    def delete_selected(self) -> None:
        if self._draft:
            self._draft.pop()
            self.repaint_needed.emit()
        elif self.selected is not None:
            kept = (region for at, region in enumerate(self.regions) if at != self.selected)
            self.replace(kept, "delete region")

    def finish(self) -> None:
        """Close the polygon that is being drawn, if it encloses anything."""
        if self.tool and _encloses_area(self._draft):
            region = Region(self.tool, tuple(self._draft))
            self.choose_tool(None)
            self.replace((*self.regions, region), "draw region")
            self._select(self.regions.index(region))

    def press(self, place: QPointF, reach: float) -> bool:
        """Whether the editor takes the drag that may follow."""
        self._pointer = self._snap(place)
        if self.tool:
            if len(self._draft) > 2 and math.dist(self._draft[0], self._pointer) <= reach:
                self.finish()
            elif self._pointer not in self._draft[-1:]:
                self._draft.append(self._pointer)
                self._pressed = True
            self.repaint_needed.emit()
            return True
        self._held = self._corner_near(place, reach)
        if self._held:
            self._pointer = self.regions[self._held[0]].corners[self._held[1]]
        self._select(self._held[0] if self._held else self._region_at(place))
        return self._held is not None

    def move(self, place: QPointF, reach: float) -> None:
        self._pointer = self._snap(place)
        self.over_corner = self._corner_near(place, reach) is not None
        if self._draft or self._held:
            self.repaint_needed.emit()

    def release(self, place: QPointF, reach: float) -> None:
        if self._held:
            moved, selected, self._held = self._with_held_corner(), self.selected, None
            self.replace(moved, "move corner")
            self._select(selected)
        elif self._dragging_rectangle():
            (left, top), (right, bottom) = self._draft[0], self._snap(place)
            if min(abs(right - left), abs(bottom - top)) > reach / 2:
                self._draft = rectangle((left, top), (right, bottom))
                self.finish()
        self._pressed = False

    def paint(self, painter: QPainter, transform: QTransform, *, tinted: bool) -> None:
        def draw(kind: str, corners: Iterable[Corner], handles: bool) -> None:
            outline = transform.map(_polygon(corners))
            painter.setBrush(theme.faded(_COLOURS[kind], 0.16 * tinted))
            painter.setPen(QPen(theme.faded(theme.STAGE, 0.6), 3.5))  # shows on a bright scene
            painter.drawPolygon(outline)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(_COLOURS[kind], 1.5))
            painter.drawPolygon(outline)
            painter.setBrush(Qt.GlobalColor.white)
            for corner in outline.toList() if handles else ():
                painter.drawRect(QRectF(corner.x() - 3, corner.y() - 3, 6, 6))

        for at, region in enumerate(self._with_held_corner()):
            draw(region.kind, region.corners, at == self.selected)
        if self.tool and self._draft:
            corners = [*self._draft, self._pointer]
            if self._dragging_rectangle():
                corners = rectangle(*corners)
            draw(self.tool, corners, True)

    def _become(self, regions: tuple[Region, ...]) -> None:
        self.regions, self._held = regions, None
        self._select(None)
        self.changed.emit()

    def _select(self, region: int | None) -> None:
        self.selected = region
        self.repaint_needed.emit()

    def _dragging_rectangle(self) -> bool:
        return self._pressed and len(self._draft) == 1

    def _with_held_corner(self) -> list[Region]:
        regions = list(self.regions)
        if self._held:
            at, corner = self._held
            corners = list(regions[at].corners)
            corners[corner] = self._pointer
            regions[at] = Region(regions[at].kind, tuple(corners))
        return regions

    def _snap(self, place: QPointF) -> Corner:
        x = min(max(place.x(), 0), self.bounds.width())
        y = min(max(place.y(), 0), self.bounds.height())
        return round(x), round(y)

    def _corner_near(self, place: QPointF, reach: float) -> tuple[int, int] | None:
        distances = {
            (at, number): math.dist(corner, (place.x(), place.y()))
            for at, region in enumerate(self.regions)
            for number, corner in enumerate(region.corners)
        }
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest and distances[nearest] <= reach else None

    def _region_at(self, place: QPointF) -> int | None:
        for at in reversed(range(len(self.regions))):
            if _polygon(self.regions[at].corners).containsPoint(place, Qt.FillRule.OddEvenFill):
                return at
        return None


def rectangle(one: Corner, opposite: Corner) -> list[Corner]:
    return [one, (opposite[0], one[1]), opposite, (one[0], opposite[1])]


def _polygon(corners: Iterable[Corner]) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in corners])


def _encloses_area(corners: list[Corner]) -> bool:
    steps = [(x - corners[0][0], y - corners[0][1]) for x, y in corners[1:]]
    return any(x * steps[0][1] != y * steps[0][0] for x, y in steps)
