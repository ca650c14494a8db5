"""The manual's recipes for a camera that is left running, with the programs that they name."""

import base64
import os
import re
import shlex
import subprocess
import sys
import threading
import urllib.error
import urllib.request
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import cv2
import numpy as np
import pytest
from live_rig.scenes import HEIGHT, WIDTH
from live_rig.servers import MjpegServer
from live_rig.watching import archived_rows, free_port, journal_for, play, serving
from programs import program

from bgsub._settings.environment import SOURCE_VARIABLE
from bgsub.cli import main
from bgsub.cli.entry import build_parser
from bgsub.exports.archive.store import Archive
from bgsub.jobs.live import LiveSession

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the recipes are for Linux")


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def recipe(page, start, changes=None):
    """The block of the manual that starts so, with this test's names for the manual's."""
    text = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8")
    blocks = re.findall(r"```\w+\n(.*?)```", text, re.DOTALL)
    block = next(block for block in blocks if block.startswith(start))
    for old, new in (changes or {}).items():
        assert old in block
        block = block.replace(old, str(new))
    return block


def test_systemd_accepts_the_unit_whose_command_holds_no_source():
    unit = recipe("archive.md", "[Unit]", {"/opt/bgsub/bin/bgsub": sys.executable})
    Path("bgsub-door.service").write_text(unit)
    words = [program("systemd-analyze"), "verify", "./bgsub-door.service"]
    verdict = subprocess.run(words, capture_output=True, text=True)
    assert verdict.returncode == 0 and "bgsub-door" not in verdict.stderr
    arguments = build_parser().parse_args(shlex.split(re.search("ExecStart=(.*)", unit)[1])[1:])
    assert arguments.archive and arguments.source is None
    assert recipe("archive.md", f"{SOURCE_VARIABLE}=")


def test_nginx_serves_the_pages_and_parts_of_clips_to_those_who_log_in(tmp_path):
    port, door = free_port(), tmp_path / "door"
    changes = {"8080": f"127.0.0.1:{port}", "/var/lib/bgsub": tmp_path, "/etc/nginx": tmp_path}
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    Path("nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}\n"
        "http { include /etc/nginx/mime.types; access_log off;\n"
        + "".join(f"{kind}_temp_path {tmp_path}/{kind};\n" for kind in kinds)
        + recipe("archive.md", "server {", changes)
        + "}"
    )
    Path("door.passwords").write_text("me:{PLAIN}secret\n")

    def get(path, **headers):
        login = {"Authorization": "Basic " + base64.b64encode(b"me:secret").decode()}
        request = urllib.request.Request(f"http://127.0.0.1:{port}/{path}", headers=login | headers)
        with urllib.request.urlopen(request) as answer:
            assert answer.headers["Cache-Control"] == "no-cache"
            return answer.headers.get_content_type(), answer.read()

    words = [program("nginx"), "-e", "stderr", "-c", tmp_path / "nginx.conf"]
    with closing(Archive(door, pytest.fail)) as archive, serving(words, port):
        assert b"No event yet" in get("")[1]
        play(journal_for(archive), range(40)).close()
        day = re.search(r'<a href="(.*?)index.html">', get("")[1].decode())[1]
        page = get(f"{day}index.html")[1].decode()
        clip, picture = re.search(r'href="(\S*mp4)".*<img src="(.*?)"', page, re.DOTALL).groups()
        assert get(day + picture) == ("image/jpeg", (door / day / picture).read_bytes())
        part = get(day + clip, Range="bytes=100-199")
        assert part == ("video/mp4", (door / day / clip).read_bytes()[100:200])
        with pytest.raises(urllib.error.HTTPError, match="401"):
            get(day + picture, Authorization="")


@pytest.mark.usefixtures("by_threshold")
def test_a_visit_at_a_camera_becomes_a_notification_with_its_picture(tmp_path, monkeypatch):
    program("curl")
    notifications = []

    class Ntfy(BaseHTTPRequestHandler):
        def do_PUT(self):
            picture = self.rfile.read(int(self.headers["Content-Length"]))
            notifications.append((self.path, self.headers["Title"], picture))
            self.send_response(200)
            self.end_headers()

    # The watch is stopped once the notification has come.
    monkeypatch.setattr(LiveSession, "_should_stop", lambda _: bool(notifications))
    with HTTPServer(("127.0.0.1", 0), Ntfy) as server, MjpegServer() as camera:
        threading.Thread(target=server.handle_request, daemon=True).start()
        address = {"https://ntfy.sh": f"http://127.0.0.1:{server.server_port}"}
        Path("notify.sh").write_text(recipe("alerts.md", "#!/bin/sh", address))
        os.chmod("notify.sh", 0o700)
        line = recipe("alerts.md", "bgsub live", {"rtsp://HOST/stream": camera.url()})
        assert main([*shlex.split(line)[1:], "--duration", "60"]) == 0
    ((topic, title, jpeg),) = notifications
    assert (topic, title) == ("/YOUR-SECRET-TOPIC", "At the door: motion")
    picture = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    is_outline = (picture[..., 1:] > 190).all(axis=2) & (picture[..., 0] < 150)
    assert picture.shape[:2] == (HEIGHT, WIDTH) and is_outline.sum() > 50
    assert len(archived_rows(tmp_path / "door")) == 1
