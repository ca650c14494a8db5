"""The window of `bgsub live`, which lasts as long as its session."""

from PySide6.QtGui import QKeySequence

from bgsub.gui.live.live_page import LivePage
from bgsub.gui.window import Window
from bgsub.jobs.live import LiveSession
from bgsub.media.live import is_live_address


class LiveWindow(Window):
    def __init__(self, session: LiveSession) -> None:
        super().__init__()
        device = session.name.removeprefix("camera ")
        page = LivePage(session, device if is_live_address(device) else session.name, started=True)
        page.ended.connect(self.close_without_asking)
        page.jobs.say("Keys: L relearn, C calibrate, F freeze, R record, S snapshot, Q quit")
        self.quit.setShortcuts([QKeySequence("Q"), *self.quit.shortcuts()])
        self.show_page(page)
