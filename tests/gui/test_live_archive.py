"""The live page's list of events, and its archive."""

from contextlib import closing

import pytest
from gui.desk import Desk, click
from live_rig.scenes import StandInCamera, SteppedSource
from live_rig.watching import add_event, archived_rows, numbers
from recognition.colours import VISITS, ColourDetector
from recognition.colours import draw as draw_actors
from visit_clips import BOX_COLOUR, draw

from bgsub.exports.archive.store import Archive
from bgsub.gui.kit import dialogs
from bgsub.gui.live.live_window import LiveWindow
from bgsub.jobs.live import LiveSession, WatchPlan
from bgsub.media.live import cameras

pytestmark = pytest.mark.usefixtures("by_threshold")


def test_events_are_listed_with_their_pictures_and_can_be_archived(qtbot, tmp_path, monkeypatch):
    door = tmp_path / "door"
    with closing(Archive(door, pytest.fail)) as archive:
        add_event(archive, label="animal")
    monkeypatch.setattr(dialogs, "choose_folder", lambda *_: door)
    source = SteppedSource(lambda seconds: draw(round(25 * seconds)))
    session = LiveSession(source, watch=WatchPlan(lists_events=True))
    session.start()
    desk = Desk(qtbot, LiveWindow(session))
    events, panel = desk.page.event_list, desk.page.archive_panel

    def advance(count):
        for _ in range(count):
            frames = session.status().frames
            source.give(1, 0.04)
            desk.wait(lambda frames=frames: session.status().frames > frames)

    def captions():
        return [events.item(row).text().split("\n")[1] for row in range(events.count())]

    try:
        advance(20)
        desk.wait(lambda: captions() == ["now"])
        advance(40)
        desk.wait(lambda: captions() == ["0.8 s"])
        picture = events.item(0).icon().pixmap(112, 84).toImage()
        assert picture.pixelColor(56, 42).getRgb()[2::-1] == pytest.approx(BOX_COLOUR, abs=20)

        panel.keep.setText("30")
        click(desk.page, "Record to an Archive")
        assert "Keep must be an age such as 30d" in desk.read_message()
        panel.keep.setText("100 years, 1,5GB")
        click(desk.page, "Record to an Archive")
        desk.wait(lambda: panel.record.text() == "Stop &Archiving")
        advance(20)
        desk.wait(lambda: captions() == ["now", "0.8 s", "Animal · 2 s"])
        click(desk.page, "Stop Archiving")
        desk.wait(lambda: session.status().archive is None)
    finally:
        source.end()
        desk.wait(lambda: desk.closed)
    row = archived_rows(door)[1]
    assert (numbers(door), row["clip"], row["cut_short"]) == ([1, 2], "event-000002.mp4", "1")


def test_labels_are_switched_on_from_the_menu(desk, monkeypatch):
    def camera(*_):
        return StandInCamera(lambda seconds: draw_actors(VISITS, round(10 * seconds) % 30)[0])

    monkeypatch.setattr(cameras.cv2, "VideoCapture", camera)
    monkeypatch.setattr("bgsub.jobs.live.session.load_detector", lambda *_: ColourDetector())
    desk.window.open("0")
    plain = desk.page
    desk.choose("Label Events")
    desk.wait(lambda: desk.page is not plain)
    events = desk.page.event_list
    desk.wait(lambda: events.count() and "Person" in events.item(0).text())
    assert desk.menu_item("Label Events").isChecked() and "--labels" in desk.page.command()
