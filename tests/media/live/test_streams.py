"""The feed over real servers on loopback."""

import time
import traceback
from contextlib import closing

import cv2
import numpy as np
import pytest
from live_rig.scenes import ROOM, wait_until
from live_rig.servers import held_port
from media_clips import drawn, encode, tagged, turn

from bgsub._errors import InputError
from bgsub.media import open_video
from bgsub.media.live import Feed, live_source
from bgsub.media.live.backlog import Backlog


def shows_the_room(frame):
    return np.median(cv2.absdiff(frame.pixels, ROOM)) < 8


def failure_of(url, capfd, open_seconds=30):
    source = live_source(url)
    source.open_seconds = open_seconds
    with closing(Feed(source)) as feed, pytest.raises(InputError) as caught:
        feed.take(60)
    assert "hunter" not in "".join(traceback.format_exception(caught.value))
    assert capfd.readouterr() == ("", "")
    return str(caught.value)


@pytest.mark.parametrize(
    ("password", "typed"),
    [("hunter2", "hunter2"), ("p@/ #+", "p%40%2F%20%23+"), ("a/b#c?d", "a/b#c?d"), ("a@b", "a@b")],
)
def test_mjpeg_with_a_login(mjpeg, password, typed):
    mjpeg.login = f"admin:{password}"
    with closing(Feed(live_source(mjpeg.url(login=f"admin:{typed}")))) as feed:
        assert shows_the_room(feed.take(30))
        assert feed.source.name == mjpeg.url(login="admin:***")


def test_http_failures_name_the_cause_and_not_the_password(mjpeg, capfd):
    mjpeg.files["/index.html"] = b"<html>Welcome to your camera</html>"
    assert "no stream at this path" in failure_of(mjpeg.url("/other?pwd=hunter2"), capfd)
    assert "not video" in failure_of(mjpeg.url("/index.html", "admin:hunter2"), capfd)
    mjpeg.login = "admin:other"
    assert "password is missing or wrong" in failure_of(mjpeg.url(login="admin:hunter2"), capfd)


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_server_that_refuses_or_says_nothing(scheme, capfd):
    with held_port(listening=False) as port:
        assert "refused" in failure_of(f"{scheme}://admin:hunter2@127.0.0.1:{port}/a", capfd)
    with held_port(listening=True) as port:
        message = failure_of(f"{scheme}://admin:hunter2@127.0.0.1:{port}/a", capfd, 0.2)
        assert "does not answer" in message or "sends no picture" in message


def test_an_unknown_scheme_is_refused(mjpeg):
    with pytest.raises(InputError, match=r"admin:\*\*\*@.*must start with"):
        live_source(mjpeg.url(login="admin:hunter2").replace("http", "htp"))


def test_a_dropped_stream_is_retried_ever_more_slowly(mjpeg):
    with closing(Feed(live_source(mjpeg.url()))) as feed:
        before = feed.take(30)
        mjpeg.mode = "drop"
        wait_until(lambda: len(mjpeg.requests) >= 3)
        assert feed.outage
        mjpeg.mode = "play"
        wait_until(lambda: feed.reconnects)
        assert feed.take(30).seconds - before.seconds > 1.7
        assert feed.outage is None
    assert (np.diff(mjpeg.requests[:4]) >= [0.25, 0.5, 1]).all()


def test_a_stalled_stream_is_reconnected(mjpeg):
    source = live_source(mjpeg.url())
    source.stall_seconds = 0.4
    with closing(Feed(source)) as feed:
        feed.take(30)
        mjpeg.mode = "stall"
        wait_until(lambda: feed.outage)
        mjpeg.mode = "play"
        wait_until(lambda: feed.reconnects)
        assert shows_the_room(feed.take(30))


def test_damaged_pictures_are_passed_over(mjpeg, capfd):
    mjpeg.damage_every, mjpeg.rate = 3, 100
    with closing(Feed(live_source(mjpeg.url()))) as feed:
        assert all(shows_the_room(feed.take(30)) for _ in range(10))
    assert len(mjpeg.requests) == 1
    assert capfd.readouterr() == ("", "")


def test_a_snapshot_address_is_polled(mjpeg):
    mjpeg.files["/still.jpg"] = cv2.imencode(".jpg", ROOM)[1].tobytes()
    with closing(Feed(live_source(mjpeg.url("/still.jpg")))) as feed:
        assert all(shows_the_room(feed.take(30)) for _ in range(3))
        assert feed.reconnects == 0


def test_a_file_on_a_web_server_plays_once_at_its_own_rate(mjpeg, second_clip):
    mjpeg.files["/clip.mkv"] = second_clip.read_bytes()
    taken, start = 0, time.monotonic()
    with closing(Feed(live_source(mjpeg.url("/clip.mkv")))) as feed:
        while not feed.exhausted:
            taken += feed.take(30) is not None
    assert time.monotonic() - start >= 0.95
    assert taken + feed.dropped == 25


@pytest.mark.parametrize(
    ("degrees", "keywords"),
    [
        (90, {}),
        (0, {"adjust": tagged(colorspace=8)}),
        (180, {"layout": "yuv420p10le", "adjust": tagged(colorspace=9, color_trc=18)}),
    ],
    ids=["rotated", "YCgCo", "HDR"],
)
def test_a_file_on_a_web_server_looks_as_it_does_from_disk(mjpeg, tmp_path, degrees, keywords):
    path = encode(tmp_path / "a.mp4", drawn(3), muxer={"movflags": "faststart"}, **keywords)
    mjpeg.files["/a.mp4"] = turn(path, degrees).read_bytes()
    with open_video(path) as video, closing(Feed(live_source(mjpeg.url("/a.mp4")))) as feed:
        while frame := feed.take(30):
            assert np.array_equal(frame.pixels, video.frame_at(frame.index).pixels)
            last = frame.index
    assert (last, feed.source.tone) == (2, video.info.hdr)


def test_rtsp_with_a_login_survives_a_restart_of_the_server(rtsp, capfd):
    assert "password is missing or wrong" in failure_of(rtsp.url("admin:hunter3"), capfd)
    assert "no stream at this path" in failure_of(rtsp.url("admin:hunter2", "/other"), capfd)
    notices = []
    with closing(Feed(live_source(rtsp.url("admin:hunter2")), notices.append)) as feed:
        assert shows_the_room(feed.take(30))
        rtsp.stop()
        wait_until(lambda: feed.outage)
        rtsp.start()
        wait_until(lambda: feed.reconnects)
        assert shows_the_room(feed.take(30))
    assert notices[-1] == f"reconnected to {rtsp.url('admin:***')}"
    assert "hunter2" not in "".join([*notices, *capfd.readouterr()])


def simulate_decoding(cost, keyframe_every):
    """The worst delay and the frames decoded, in a minute of a stream at 25 frames a second."""
    now, backlog, worst, decoded, unbroken = 0.0, Backlog(0.0), 0.0, 0, True
    for index in range(1500):
        waited = max(index / 25 - now, 1e-4)
        now += waited
        is_keyframe = index % keyframe_every == 0
        if backlog.skips(now, waited, is_keyframe):
            unbroken = False
            continue
        assert unbroken or is_keyframe
        now, decoded, unbroken = now + cost, decoded + 1, True
        worst = max(worst, now - index / 25)
    return worst, decoded


@pytest.mark.parametrize("keyframe_every", [1, 50])
def test_delay_stays_bounded_when_decoding_is_too_slow(keyframe_every):
    assert simulate_decoding(0.03, keyframe_every)[1] == 1500
    worst, decoded = simulate_decoding(0.08, keyframe_every)
    assert worst < 1.5
    assert decoded > 300


def test_a_stream_without_keyframes_is_not_skipped_for_ever():
    backlog = Backlog(0.0)
    assert backlog.skips(1.0, 0.0, is_keyframe=False)
    skipped = [backlog.skips(1 + step / 25, 0.04, is_keyframe=False) for step in range(1, 300)]
    assert skipped[0]
    assert not skipped[-1]
