"""Drawing and reshaping the regions to watch or ignore, zones and lines, with undo."""

import math
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import (
    QPainter,
    QPainterPath,
    QPainterPathStroker,
    QPen,
    QPolygonF,
    QTransform,
    QUndoCommand,
    QUndoStack,
)

from bgsub.gui.kit import theme

Corner = tuple[float, float]
_COLOURS = {"watch": theme.WATCH, "ignore": theme.IGNORE, "zone": theme.ZONE, "line": theme.LINE}
_COLOURS["scale"] = theme.SAMPLE
_NAMED, _STRAIGHT = ("zone", "line"), ("line", "scale")


class Region(NamedTuple):
    kind: str  # the name of its setting
    corners: tuple[Corner, ...]
    picture: Path | None = None  # a mask picture from a settings file; it has no corners
    name: str = ""


class _Change(QUndoCommand):
    """An undoable replacement of all the regions."""

    def __init__(self, editor: "RegionEditor", text: str, after: Iterable[Region]) -> None:
        super().__init__(text)
        self._editor, self._before, self._after = editor, editor.regions, tuple(after)

    def redo(self) -> None:
        self._editor._become(self._after)

    def undo(self) -> None:
        self._editor._become(self._before)


class RegionEditor(QObject):
    """Edits regions with the mouse.

    Positions are in frame coordinates, and `reach` is the distance that counts as touching.

    With a tool, a drag makes a rectangle and clicks make a polygon. Without one, a click selects a
    region and a drag moves a corner. A line takes a drag or two clicks. So does the `ruler` that
    sets the scale, which is shown only until its length is typed.
    """

    changed = Signal()
    drawn = Signal()
    repaint_needed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.bounds = QSizeF()
        self.regions: tuple[Region, ...] = ()
        self.tool: str | None = None
        self.selected: int | None = None
        self.over_corner = False
        self.ruler: tuple[Corner, ...] = ()
        self._draft: list[Corner] = []
        self._pointer: Corner = (0, 0)
        self._pressed = False
        self._held: tuple[int, int] | None = None  # region, corner

    def replace(self, regions: Iterable[Region], text: str) -> None:
        """Change all the regions in one step that can be undone."""
        ordered = tuple(sorted(regions, key=lambda region: [*_COLOURS].index(region.kind)))
        if ordered != self.regions:
            self.history.push(_Change(self, text, ordered))

    def choose_tool(self, kind: str | None) -> None:
        """Choose the kind of region to draw, or None, and drop any unfinished drawing."""
        self.tool, self.selected, self._draft, self._pressed = kind, None, [], False
        self.ruler = ()
        self.repaint_needed.emit()

    def delete_selected(self) -> None:
        """Delete the last corner of the shape being drawn, or else the selected region."""
        if self._draft:
            self._draft.pop()
            self.repaint_needed.emit()
        elif self.selected is not None:
            kept = (region for at, region in enumerate(self.regions) if at != self.selected)
            self.replace(kept, "delete region")

    def rename_selected(self, name: str) -> None:
        if (at := self.selected) is not None:
            regions = list(self.regions)
            regions[at] = regions[at]._replace(name=name)
            self.replace(regions, "rename")
            self._select(at)

    def finish(self) -> None:
        """Complete the shape being drawn, if it is a line with two ends or encloses an area."""
        kind, corners = self.tool, tuple(self._draft)
        if not kind or not (len(corners) == 2 if kind in _STRAIGHT else _encloses_area(corners)):
            return
        self.choose_tool(None)
        if kind == "scale":
            self.ruler = corners
            self.repaint_needed.emit()
        else:
            region = Region(kind, corners, name=self._free_name(kind) if kind in _NAMED else "")
            self.replace((*self.regions, region), "draw region")
            self._select(self.regions.index(region))
        self.drawn.emit()

    def press(self, place: QPointF, reach: float) -> bool:
        """Handle a mouse press. Return whether the editor takes the drag that may follow."""
        self._pointer = self._snap(place)
        if self.tool:
            if len(self._draft) > 2 and math.dist(self._draft[0], self._pointer) <= reach:
                self.finish()
            elif self._pointer not in self._draft[-1:]:
                self._draft.append(self._pointer)
                self._pressed = True
                if self.tool in _STRAIGHT:
                    self.finish()
            self.repaint_needed.emit()
            return True
        self._held = self._corner_near(place, reach)
        if self._held:
            self._pointer = self.regions[self._held[0]].corners[self._held[1]]
        self._select(self._held[0] if self._held else self._region_at(place, reach))
        return self._held is not None

    def move(self, place: QPointF, reach: float) -> None:
        """Follow the pointer to `place`, and note whether a corner is within `reach`."""
        self._pointer = self._snap(place)
        self.over_corner = self._corner_near(place, reach) is not None
        if self._draft or self._held:
            self.repaint_needed.emit()

    def release(self, place: QPointF, reach: float) -> None:
        """End a drag, which moves a corner or completes a line, a ruler or a rectangle."""
        if self._held:
            moved, selected, self._held = self._with_held_corner(), self.selected, None
            if all(len(set(each.corners)) == 2 for each in moved if each.kind == "line"):
                self.replace(moved, "move corner")
            self._select(selected)
        elif self._pressed and self.tool in _STRAIGHT:
            if math.dist(self._draft[0], self._snap(place)) > reach / 2:
                self._draft.append(self._snap(place))
                self.finish()
        elif self._dragging_rectangle():
            (left, top), (right, bottom) = self._draft[0], self._snap(place)
            if min(abs(right - left), abs(bottom - top)) > reach / 2:
                self._draft = rectangle((left, top), (right, bottom))
                self.finish()
        self._pressed = False

    def paint(self, painter: QPainter, transform: QTransform, *, tinted: bool) -> None:
        """Draw the regions, the ruler and any unfinished shape. `tinted` also fills them."""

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
            if region.name and region.corners:
                _paint_name(painter, region, transform.map(QPointF(*min(region.corners, key=sum))))
        draw("scale", self.ruler, True)
        if self.tool and self._draft:
            corners = [*self._draft, self._pointer]
            if self._dragging_rectangle() and self.tool not in _STRAIGHT:
                corners = rectangle(*corners)
            draw(self.tool, corners, True)

    def _become(self, regions: tuple[Region, ...]) -> None:
        """Replace the regions without adding a step to the undo stack."""
        self.regions, self._held = regions, None
        self._select(None)
        self.changed.emit()

    def _select(self, region: int | None) -> None:
        self.selected = region
        self.repaint_needed.emit()

    def _free_name(self, kind: str) -> str:
        """Return the first unused name for this kind, such as zone1 or zone2."""
        taken = {region.name for region in self.regions}
        return next(name for number in count(1) if (name := f"{kind}{number}") not in taken)

    def _dragging_rectangle(self) -> bool:
        return self._pressed and len(self._draft) == 1

    def _with_held_corner(self) -> list[Region]:
        """Return the regions with the dragged corner, if any, moved to the pointer."""
        regions = list(self.regions)
        if self._held:
            at, corner = self._held
            corners = list(regions[at].corners)
            corners[corner] = self._pointer
            regions[at] = regions[at]._replace(corners=tuple(corners))
        return regions

    def _snap(self, place: QPointF) -> Corner:
        """Return the nearest whole-pixel position within the frame."""
        x = min(max(place.x(), 0), self.bounds.width())
        y = min(max(place.y(), 0), self.bounds.height())
        return round(x), round(y)

    def _corner_near(self, place: QPointF, reach: float) -> tuple[int, int] | None:
        """Return the (region, corner) indices of the nearest corner within `reach`, or None."""
        distances = {
            (at, number): math.dist(corner, (place.x(), place.y()))
            for at, region in enumerate(self.regions)
            for number, corner in enumerate(region.corners)
        }
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest and distances[nearest] <= reach else None

    def _region_at(self, place: QPointF, reach: float) -> int | None:
        """Return the index of the topmost region at `place`, or None."""
        for at in reversed(range(len(self.regions))):
            (shape := QPainterPath()).addPolygon(_polygon(self.regions[at].corners))
            if self.regions[at].kind == "line":
                shape = QPainterPathStroker(QPen(theme.LINE, 2 * reach)).createStroke(shape)
            if shape.contains(place):
                return at
        return None


def rectangle(one: Corner, opposite: Corner) -> list[Corner]:
    """Return the four corners of a rectangle, given two opposite ones."""
    return [one, (opposite[0], one[1]), opposite, (one[0], opposite[1])]


def _paint_name(painter: QPainter, region: Region, corner: QPointF) -> None:
    letters, pane = painter.fontMetrics(), painter.clipBoundingRect()
    tag = QRectF(corner, QSizeF(letters.horizontalAdvance(region.name) + 8, letters.height()))
    if pane.contains(corner):
        tag.translate(min(pane.right() - tag.right(), 0), min(pane.bottom() - tag.bottom(), 0))
    painter.fillRect(tag, _COLOURS[region.kind])
    painter.setPen(Qt.GlobalColor.black)
    painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, region.name)


def _polygon(corners: Iterable[Corner]) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in corners])


def _encloses_area(corners: Sequence[Corner]) -> bool:
    """Return whether the corners do not all lie on one straight line."""
    steps = [(x - corners[0][0], y - corners[0][1]) for x, y in corners[1:]]
    return any(x * steps[0][1] != y * steps[0][0] for x, y in steps)
