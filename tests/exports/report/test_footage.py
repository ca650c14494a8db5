"""The player shows the right footage, or else the still and the name of what is missing."""

import re
import shutil
import subprocess
import sys
import threading
from fractions import Fraction
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import av
import pytest
from exports.given import run_given, save_part
from exports.report.browsing import find, played, three_boxes, wait_for
from programs import ffmpeg, needs_ffmpeg
from visit_clips import read_video


class Plain(SimpleHTTPRequestHandler):
    """As `python -m http.server`, which cannot seek."""

    def log_message(self, *_):
        pass


class Seeking(Plain):
    def do_GET(self):
        path = Path(self.translate_path(self.path))
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if not (asked and path.is_file()):
            return super().do_GET()
        whole, start = path.read_bytes(), int(asked[1])
        data = whole[start : int(asked[2] or len(whole)) + 1]
        self.send_response(206 if data else 416)
        self.send_header("Content-Range", f"bytes {start}-{start + len(data) - 1}/{len(whole)}")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def open_event(request, browser, tmp_path):
    """Clicks an event's card. The page is on the disk, unless the test's parameter is a server."""
    server, top = None, tmp_path.as_uri()
    if handler := getattr(request, "param", None):
        server = ThreadingHTTPServer(("127.0.0.1", 0), partial(handler, directory=tmp_path))
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        top = f"http://127.0.0.1:{server.server_port}"

    def open_it(number, page="r.html"):
        browser.get(f"{top}/{page}")
        browser.execute_script(
            "const video = document.querySelector('video'); window.starts = [];"
            "video.onplay = () => starts.push(video.currentTime)"
        )
        find(browser, f"#event-{number}").click()

    yield open_it
    if server:
        server.shutdown()
        server.server_close()


def served(*handlers):
    return pytest.mark.parametrize("open_event", handlers, indirect=True)


def report(sources, *others, page="r.html", masks=three_boxes):
    run_given(sources, [("report", page), *others], masks, padding=0.2)


def video(name, frames=range(90), **options):
    Path(name).parent.mkdir(exist_ok=True)
    return save_part(Path(name), frames, **{"rate": 10, **options})


def excuse(browser):
    """The note under the still, once that is shown in the video's place."""
    wait_for(browser, "video.hidden && document.querySelector('#stand-in img')?.clientWidth")
    return find(browser, "#player-note").text


def starts(browser):
    return browser.execute_script("return starts")


@served(None, Plain, Seeking)
def test_the_source_plays_from_the_event_to_its_end(browser, open_event):
    report(video("a.mp4"))
    open_event(3)
    end = wait_for(browser, "starts.length && video.paused && video.currentTime")
    assert starts(browser) == [pytest.approx(6.8, abs=0.2)] and end >= 7.8
    assert find(browser, "#player-note").text.startswith("Playing a.mp4")


@served(Plain)
def test_a_source_that_can_be_neither_sought_nor_downloaded_is_named(browser, open_event):
    with video("a.mp4").open("ab") as file:  # an empty box of 400 MB, which takes no room
        file.write((400_000_000).to_bytes(4) + b"free")
        file.truncate(file.tell() + 400_000_000 - 8)
    report("a.mp4")
    open_event(3)
    assert excuse(browser).startswith("This server cannot seek in a.mp4.")
    assert starts(browser) == []


@served(None, Plain, Seeking)
def test_a_video_of_the_same_name_is_not_played(browser, open_event):
    report(video("a.mp4"))
    video("a.mp4", range(88))
    open_event(1)
    assert "a.mp4 is not the video that this page was made from" in excuse(browser)
    assert starts(browser) == []


@served(Plain, Seeking)
def test_a_served_video_is_known_by_its_bytes(browser, open_event):
    report(source := video("a.mp4"))
    data = bytearray(source.read_bytes())
    data[len(data) // 2 + 9] ^= 1
    source.write_bytes(data)
    open_event(1)
    assert "a.mp4 is not the video" in excuse(browser)


def test_a_like_video_in_another_place_is_only_offered(browser, open_event):
    report(source := video("cam/gärten.mp4"))
    source.unlink()
    video("gärten.mp4", range(1, 91))
    open_event(1)
    assert excuse(browser).startswith("cam/gärten.mp4 is missing.")
    assert starts(browser) == []
    find(browser, "#anyway").click()
    assert played(browser).endswith("gärten.mp4")


@pytest.mark.parametrize(
    ("open_event", "missing", "first"),
    [(None, "b.mp4", 3.8), (Seeking, "a.mp4", 0)],
    indirect=["open_event"],
)
def test_a_missing_part_is_named_after_the_other_is_played(browser, open_event, missing, first):
    report([video("a.mp4", range(45)), video("b.mp4", range(45, 90))])
    Path(missing).unlink()
    open_event(2)
    assert excuse(browser).startswith(f"{missing} is missing")
    assert starts(browser) == [pytest.approx(first, abs=0.2)]


@pytest.mark.parametrize("other", ["video", "event"])
def test_another_runs_clip_of_the_same_length_is_not_played(browser, open_event, other):
    report(source := video("a.mp4"), ("clips", "clips"))
    if other == "video":
        run_given(video("b.mp4", range(1, 91)), [("clips", "other")], three_boxes, padding=0.2)
    else:
        run_given(source, [("clips", "other")], lambda at: three_boxes(at - 3), padding=0.2)
    assert len(read_video("other/event-0001.mp4")) == len(read_video("clips/event-0001.mp4"))
    shutil.copy("other/event-0001.mp4", "clips")
    open_event(1)
    assert not played(browser).endswith("event-0001.mp4")  # but the source
    source.unlink()
    open_event(1)
    assert "clips/event-0001.mp4 seems to be from another run" in excuse(browser)
    open_event(2)
    assert played(browser).endswith("clips/event-0002.mp4")


def test_the_same_events_clip_from_another_run_is_played(browser, open_event):
    report(source := video("a.mp4"), page="a-report.html")
    run_given(source, [("clips", "a-clips")], three_boxes, padding=0.2)
    open_event(1, "a-report.html")
    assert played(browser).endswith("a-clips/event-0001.mp4")


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "rate", "options"),
    [
        ("ntsc.mp4", Fraction(30000, 1001), "-f lavfi -i sine=d=5 -c:v copy"),
        ("late.mkv", 25, "-f lavfi -i sine=d=3:r=8000 -c:v copy -c:a aac -output_ts_offset 0.5"),
        ("wide.mov", 60, "-c:v copy -aspect 16:9"),
        ("slow.webm", 1, "-deadline realtime"),
    ],
)
@pytest.mark.slow
def test_clips_and_sources_of_other_kinds_are_recognised(browser, open_event, name, rate, options):
    ffmpeg("-i", video("plain.mp4", rate=rate), *options.split(), name)
    settings = {"padding": 0.2, "event_gap": 0, "event_length": 0}
    run_given(name, [("report", "r.html"), ("clips", "clips")], three_boxes, **settings)
    for number in (1, 2, 3):
        open_event(number)
        assert played(browser).endswith(f"event-000{number}.mp4")
    shutil.rmtree("clips")
    open_event(2)
    assert played(browser).endswith(name)


@pytest.mark.parametrize("rate", [Fraction(24000, 1001), 25, 240])
def test_a_signature_costs_a_clip_no_frame_and_leaves_its_rate(rate):
    settings = {"padding": 0, "event_gap": 0, "event_length": 0}
    run_given(video("a.mp4", rate=rate), [("clips", "clips")], three_boxes, **settings)
    for number, count in enumerate([20, 10, 6], 1):
        with av.open(path := f"clips/event-000{number}.mp4") as clip:
            assert clip.streams.video[0].average_rate == rate
            assert (count - 0.5) / rate < clip.duration / av.time_base <= count / rate + 1e-6
        assert len(read_video(path)) == count


def test_a_pipes_clip_is_recognised(browser, open_event):
    command = [sys.executable, "-m", "bgsub", "run", "-", "--threshold", "30", "-q"]
    command += ["--report", "r.html", "--clips", "clips"]
    subprocess.run(command, input=video("a.mkv", range(40)).read_bytes(), check=True)
    open_event(1)
    assert played(browser).endswith("clips/event-0001.mp4")
