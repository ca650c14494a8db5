"""Somebody at the window, who has only its menus, keys, mouse and dialogs."""

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QMessageBox

from bgsub.gui.video.video_page import VideoPage

LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier


def plain(text):
    return text.replace("&", "").strip().removesuffix("…")


def drag(widget, start, end, modifier=PLAIN):
    QTest.mousePress(widget, LEFT, modifier, start)
    QTest.mouseMove(widget, end)
    QTest.mouseRelease(widget, LEFT, modifier, end)


def click(parent, text):
    (button,) = (
        each
        for each in parent.findChildren(QAbstractButton)
        if plain(each.text()) == text and each.isVisible()
    )
    assert button.isEnabled()
    QTest.mouseClick(button, LEFT, pos=QPoint(8, button.height() // 2))


class Desk:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.closed = False
        window.closed.connect(lambda: setattr(self, "closed", True))
        window.resize(1100, 760)
        window.show()

    @property
    def page(self):
        return self.window.page

    def wait(self, condition):
        # Long enough for the kernels to compile on a busy machine.
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)
        return condition()

    def settle(self):
        self.wait(lambda: not (self.page.jobs.busy or self.page.previews.busy))

    def open_video(self, path):
        before = self.page
        self.window.open(str(path))
        return self.wait_for_video(before)

    def wait_for_video(self, before=None):
        self.wait(lambda: self.page is not before and isinstance(self.page, VideoPage))
        self.wait(lambda: self.page.learned or self.dialogs())
        self.settle()
        return self.page

    def key(self, keys):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        QTest.keySequence(self.window.focusWidget() or self.window, QKeySequence(keys))

    def menu_item(self, text):
        def leaves(menu):
            for action in menu.actions():
                yield from leaves(action.menu()) if action.menu() else [action]

        (item,) = (each for each in leaves(self.window.menuBar()) if plain(each.text()) == text)
        return item

    def choose(self, text):
        item = self.menu_item(text)
        assert item.isEnabled()
        item.trigger()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind in (QDragEnterEvent, QDropEvent):
            event = kind(QPoint(99, 99), Qt.DropAction.CopyAction, data, LEFT, PLAIN)
            QApplication.sendEvent(self.window, event)
        QApplication.processEvents()

    def dialogs(self, kind=QMessageBox):
        return [each for each in self.window.findChildren(kind) if each.isVisible()]

    def dialog(self, kind):
        return self.wait(lambda: self.dialogs(kind))[0]

    def read_message(self):
        box = self.dialog(QMessageBox)
        text = box.text() + box.detailedText()
        click(box, "OK")
        return text

    def will_answer(self, text):
        """Press this button in the next question."""

        def answer():
            if boxes := self.dialogs():
                click(boxes[0], text)
            else:
                self.will_answer(text)

        QTimer.singleShot(5, self.window, answer)

    def on_timeline(self, index):
        return QPoint(round(self.page.player.timeline.x_of(index + 0.5)), 20)

    def go_to(self, index):
        QTest.mouseClick(self.page.player.timeline, LEFT, pos=self.on_timeline(index))
        self.settle()
        assert self.page.preview.frame == index

    def mark(self, first, last):
        shift = Qt.KeyboardModifier.ShiftModifier
        drag(self.page.player.timeline, self.on_timeline(first), self.on_timeline(last), shift)

    def on_frame(self, x, y, pane=0):
        return self.page.viewer.viewport.transform(pane).map(QPointF(x, y)).toPoint()

    def draw_rectangle(self, tool, one, opposite):
        click(self.page, tool)
        drag(self.page.viewer, self.on_frame(*one), self.on_frame(*opposite))

    def shown(self, name):
        self.settle()
        return self.page.viewer.pictures[name].pixels

    def begin_export(self):
        click(self.page, "Export")
        return self.page.export_dialog

    def export(self):
        click(self.begin_export(), "Export")
        self.settle()

    def leave(self):
        for dialog in self.dialogs(QDialog):
            dialog.reject()
        self.window.close_without_asking()
        self.wait(lambda: self.closed)
        self.window.deleteLater()
