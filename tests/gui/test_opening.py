import re
import shutil

import cv2
import numpy as np
import pytest
from gui.desk import Desk, click
from media_clips import cut, encode
from PySide6.QtWidgets import QFileDialog, QLabel
from visit_clips import draw, read_video

from bgsub.gui.kit import preferences
from bgsub.gui.main_window import MainWindow
from bgsub.gui.welcome import WelcomePage
from bgsub.media.read.video_file import VIDEO_SUFFIXES

pytestmark = pytest.mark.usefixtures("by_threshold")


def test_the_empty_window_says_what_to_do_and_its_button_opens_a_video(desk, pick, clip):
    assert any("Drop a video" in each.text() for each in desk.page.findChildren(QLabel))
    pick(clip)
    click(desk.page, "Open Video")
    desk.wait_for_video()
    assert "yard.mkv" in desk.window.windowTitle()
    assert np.array_equal(desk.shown("Input"), draw(0))


def test_the_file_chooser_lists_every_kind_of_video_that_a_batch_finds(desk, monkeypatch):
    offered = []

    def cancel(parent, title, folder, filters, **_):
        offered.extend(re.findall(r"\*(\.\w+)", filters))
        return "", ""

    monkeypatch.setattr(QFileDialog, "getOpenFileName", cancel)
    click(desk.page, "Open Video")
    assert {*VIDEO_SUFFIXES, ".dav", ".DAV", ".png"} <= set(offered)


@pytest.mark.parametrize("dropped", [["."], ["frame_1.png", "frame_2.png"]])
def test_a_dropped_folder_or_its_pictures_open_as_a_video(desk, tmp_path, dropped):
    for index in range(12):
        cv2.imwrite(str(tmp_path / f"frame_{index}.png"), draw(index))
    desk.drop(*(tmp_path / name for name in dropped))
    desk.wait_for_video()
    desk.key("End")
    assert np.array_equal(desk.shown("Input"), draw(11))


def test_a_single_picture_opens_and_plays(desk, tmp_path):
    cv2.imwrite(str(tmp_path / "one.png"), draw(0))
    page = desk.open_video(tmp_path / "one.png")
    desk.key("Space")
    desk.wait(lambda: not page.player.playing)
    assert not desk.shown("Mask").any()


def test_a_file_that_is_no_video_gets_a_plain_dialog_and_costs_no_work(desk, page, tmp_path):
    (tmp_path / "<b>notes.mp4").write_text("not a video")
    desk.drop(tmp_path / "<b>notes.mp4")
    message = desk.read_message()
    assert "<b>notes.mp4" in message
    assert "Traceback" not in message
    assert desk.page is page
    assert preferences.recent() == [str(page.path)]


def test_a_truncated_video_says_so_and_exports_what_is_left(desk, clip):
    cut(clip, clip.stat().st_size // 2)
    desk.window.open(str(clip))
    assert "damaged" in desk.read_message()
    desk.wait_for_video()
    desk.export()
    assert "damaged" in desk.read_message()
    assert 40 < len(read_video(clip.with_name("yard-masks.mkv"))) < 60


def test_deep_grey_video_is_drawn_at_its_brightness(desk, tmp_path):
    frames = [np.full((48, 64), 200 * 257, np.uint16)] * 3
    page = desk.open_video(encode(tmp_path / "deep.mkv", frames, "ffv1", "gray16le"))
    assert page.viewer.grab().toImage().pixelColor(desk.on_frame(32, 24)).name() == "#c8c8c8"


def test_recent_files_outlast_the_window(desk, page, clip, qtbot):
    other = shutil.copy(clip, clip.with_name("R&D, été.mkv"))
    desk.open_video(other)
    later = Desk(qtbot, MainWindow())
    later.window.recent_menu.aboutToShow.emit()
    latest, earlier, *_ = later.window.recent_menu.actions()
    assert latest.text().startswith("R&&D, été.mkv")
    earlier.trigger()
    assert later.wait_for_video().path == clip
    later.key("Ctrl+W")
    assert isinstance(later.page, WelcomePage)
    later.leave()
