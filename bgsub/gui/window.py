"""A window that shows one page, and closes without blocking while that page's work winds down."""

from functools import partial

from PySide6.QtCore import QEvent, QSize, QTimer, Signal
from PySide6.QtGui import QActionGroup, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QDialog, QMainWindow, QMenu, QStackedWidget

from bgsub import __version__
from bgsub.gui.help import HelpDialog
from bgsub.gui.kit import dialogs, preferences
from bgsub.gui.kit.controls import Action, add_actions
from bgsub.gui.kit.page import Menus, Page
from bgsub.gui.kit.theme import THEMES, apply_theme

_ABOUT = (
    "Separates what moves in a video from its background, by the low-rank and sparse "
    "decomposition of Rahmani and Atia (arXiv 1502.00182)."
)


class Window(QMainWindow):
    closed = Signal()  # every output is complete or removed by then

    def __init__(self) -> None:
        super().__init__()
        self.page = Page()
        self._pages = QStackedWidget()
        self._pages.addWidget(self.page)
        self.setCentralWidget(self._pages)
        self._leaving: list[Page] = []
        self._closing = self._forced = False
        self._sweeper = QTimer(self, interval=20)
        self._sweeper.timeout.connect(self._sweep)

        keys = QKeySequence.StandardKey
        self.quit = Action(self, "&Quit", self.close, "Ctrl+Q", keys.Quit)
        self._full_screen = Action(
            self, "F&ull Screen", self._toggle_full_screen, "F11", keys.FullScreen
        )
        self._themes = self._theme_menu()
        self._help = HelpDialog(self)
        self._help_pages = [
            Action(self, "&Troubleshooting", self._help.show_advice, "F1"),
            Action(self, "&Keys", lambda: self._help.show_keys(self._menus.values()), "Shift+F1"),
        ]
        self._about = Action(
            self, "&About bgsub", partial(dialogs.show_notice, self, f"bgsub {__version__}", _ABOUT)
        )
        titles = ("&File", "&Edit", "&View", "&Background", "&Playback", "&Help")
        self._menus = {title: self.menuBar().addMenu(title) for title in titles}
        if not self.restoreGeometry(preferences.geometry()):
            self.resize(QSize(1240, 800).boundedTo(self.screen().availableSize() * 0.92))

    def show_page(self, page: Page) -> None:
        """Replace the current page, and rebuild the title and the menus for the new one."""
        self._retire_page()
        self.page = page
        self._pages.addWidget(page)
        self._pages.setCurrentWidget(page)
        page.setFocus()
        self.setWindowTitle(f"{page.title} \N{EN DASH} bgsub" if page.title else "bgsub")
        own: Menus = {
            "&File": [self.quit],
            "&View": [self._themes.menuAction(), self._full_screen],
            "&Help": [*self._help_pages, None, self._about],
        }
        for title, menu in self._menus.items():
            for action in menu.actions():  # PySide's `clear` disowns the actions of submenus
                menu.removeAction(action)
            for section in (self._first_menus(), page.menus(), own):
                add_actions(menu, [*section.get(title, []), None])
            menu.menuAction().setVisible(any(not each.isSeparator() for each in menu.actions()))

    def close_without_asking(self) -> None:
        self._forced = True
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._closing:
            return
        if not (self._forced or self.page.may_leave()):
            event.ignore()
        elif not self._closing:  # a signal may have closed the window during the question
            self._closing = True
            self._help.close()
            preferences.set_geometry(self.saveGeometry())
            self._retire_page()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            for action in self.findChildren(Action):
                action.tint()
        super().changeEvent(event)

    def _first_menus(self) -> Menus:
        """Return the actions that go before the page's own in each menu."""
        return {}

    def _retire_page(self) -> None:
        """Stop the current page, and queue it to be released once its work has ended."""
        self.page.stop()
        self._leaving.append(self.page)
        self._sweeper.start()

    def _sweep(self) -> None:
        """Release retired pages that are idle. When none is left, start the new page or close."""
        for page in [page for page in self._leaving if not page.busy]:
            # Wait for the page's open dialogs, or their code would return into a deleted page.
            if not self._closing and any(each.isVisible() for each in page.findChildren(QDialog)):
                continue
            self._leaving.remove(page)
            page.release()
            if page is not self.page:
                page.deleteLater()
        if not self._leaving:
            self._sweeper.stop()
            if self._closing:
                self.closed.emit()
            else:
                self.page.begin()

    def _toggle_full_screen(self) -> None:
        self.showNormal() if self.isFullScreen() else self.showFullScreen()

    def _theme_menu(self) -> QMenu:
        def choose(name: str) -> None:
            preferences.set_theme(name)
            apply_theme(name)

        menu, group = QMenu("&Theme", self), QActionGroup(self)
        for name in THEMES:
            action = Action(self, f"&{name.title()}", partial(choose, name), checkable=True)
            action.setChecked(name == preferences.theme())
            menu.addAction(group.addAction(action))
        return menu
