"""What goes onto the page, and its bounds."""

import base64
import re
from fractions import Fraction

import cv2
import numpy as np
import pytest
from exports.given import nothing, run_given

from bgsub.exports.report import gallery
from bgsub.exports.report.curve import Curve
from bgsub.exports.report.picture_store import PictureStore
from bgsub.exports.report.snapshots import close_up
from bgsub.measure.activity import Activity
from bgsub.measure.events import Event
from bgsub.measure.masked import Masked
from bgsub.media import Frame, VideoInfo
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import Runs

INFO = VideoInfo(1280, 720, 1, Fraction(25), 1.0)


def blue_box(index, top, left, tall, wide):
    pixels, mask = np.full((720, 1280, 3), 100, np.uint8), np.zeros((720, 1280), np.uint8)
    pixels[top : top + tall, left : left + wide] = (255, 0, 0)
    mask[top : top + tall, left : left + wide] = 255
    return Masked(Frame(pixels, index, index / 25), mask, motion=Runs.of(Mask.of(mask)))


def box_of(chosen):
    return cv2.boundingRect(chosen.astype(np.uint8))


@pytest.mark.parametrize("box", [(300, 500, 40, 20), (0, 1250, 30, 30), (20, 100, 600, 1100)])
def test_a_close_up_shows_the_whole_object_large_and_outlined(box):
    blue, green, red = cv2.split(close_up(blue_box(0, *box), INFO, None, (480, 360)))
    left, top, wide, tall = box_of((blue > 200) & (red < 50))
    assert max(wide, tall) >= 180
    assert wide / tall == pytest.approx(box[3] / box[2], rel=0.05)
    outline = box_of((red > 200) & (green > 180) & (blue < 100))
    assert np.allclose(outline, (left, top, wide, tall), atol=16)


def test_an_event_keeps_its_picture_while_short_ones_follow_it():
    kept, event = gallery.Gallery(INFO), Event(0, 0, 0, 1, 0, 800)
    kept.expect(event)
    for index in range(4):
        open_event = event._replace(first_frame=index, last_frame=index)
        kept.add(blue_box(index, 300, 500, 40, 20 + 100 * index)._replace(event=open_event))
    kept.keep(1, event)
    data = kept.pictures(kept.entries()[1]).picture
    blue, _, red = cv2.split(cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR))
    _, _, wide, tall = box_of((blue > 200) & (red < 50))
    assert wide < tall


def test_a_full_shelf_keeps_what_ranks_highest():
    shelf, ranks = (
        PictureStore(35),
        [(area, at) for at, area in enumerate([5, 1, 9, 3, 7, 2, 8, 0])],
    )
    for rank in ranks:
        shelf.offer(rank, lambda: bytes(10))
    assert sorted(rank[0] for rank in ranks if shelf.get(rank)) == [5, 7, 8, 9]


def test_past_its_bounds_the_page_keeps_the_largest_and_says_so(visits, tmp_path, monkeypatch):
    def growing(index):
        mask = nothing(index)
        mask[20:50, 20 : 40 + index] = 255 * (index % 10 < 6)
        return mask

    for name, bound in [("MOST_CARDS", 8), ("_PREVIEW_BYTES", 1), ("_LARGE_BYTES", 1)]:
        monkeypatch.setattr(gallery, name, bound)
    result = run_given(visits, [("report", tmp_path / "r.html")], growing, event_gap=0)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.findall(r'id="event-(\d+)"', page) == [str(number) for number in range(3, 11)]
    assert "2 have no card, 7 have a small picture, 7 have no moving preview" in page
    assert "the 8 largest events" in result.warnings[0]
    (preview,) = re.findall(r'#10<.*data-preview="[^,]*,([^"]*)', page, re.DOTALL)
    strip = cv2.imdecode(np.frombuffer(base64.b64decode(preview), np.uint8), cv2.IMREAD_COLOR)
    assert strip.shape == (3 * 216, 288, 3)


def test_one_frame_of_motion_shows_in_a_day():
    curve = Curve()
    for seconds, area in [(100, 0), (21_700, 4), (64_900, 400), (86_499, 0)]:
        curve.add(Activity(0, seconds, seconds + 0.04, area))
    assert curve.heights(10) == [0, 0, 10, 0, 0, 0, 0, 100, 0, 0]
