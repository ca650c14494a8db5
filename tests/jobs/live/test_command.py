"""`bgsub live`, as a real process where signals or what libraries print are concerned."""

import json
import math
import os
import signal
import subprocess
import sys

import av
import pytest
from live_rig.scenes import StandInCamera, read_recording, wait_until
from live_rig.servers import held_port
from media.live.test_cameras import Webcam
from thresholding import THRESHOLD

from bgsub.cli import main
from bgsub.media.live import waiting
from bgsub.media.live.cameras import CameraSource

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture
def launch(tmp_path):
    processes = []
    # Tests that are run in a shell's background would hand down an ignored Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)

    def launch_live(*words):
        process = subprocess.Popen(
            [sys.executable, "-m", "bgsub", "live", "--no-window", *map(str, words)],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        processes.append(process)
        return process

    yield launch_live
    signal.signal(signal.SIGINT, before)
    for process in processes:
        process.kill()
        process.communicate()


def await_watching(process):
    """The lines up to the one which says that masks are coming."""
    lines = []
    while "watching" not in "".join(lines):
        lines.append(process.stderr.readline())
        assert lines[-1], lines
    return "".join(lines)


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_the_recording(launch, mjpeg, tmp_path, number):
    mjpeg.login = "admin:hunter2"
    process = launch(mjpeg.url(login=mjpeg.login), "-o", "masks.mkv", "--json")
    said = await_watching(process)
    wait_until((tmp_path / "masks.mkv").exists)
    process.send_signal(number)
    out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    facts = json.loads(out)
    assert facts["input"] == mjpeg.url(login="admin:***")
    assert facts["outputs"] == [{"kind": "masks", "path": "masks.mkv"}]
    assert "hunter2" not in said + out + err
    assert len(read_recording(tmp_path / "masks.mkv")[0]) >= facts["frames"] > 0
    with av.open(str(tmp_path / "masks.mkv")) as container:  # only a closed file has a duration
        assert container.duration / 1e6 == pytest.approx(facts["seconds"], abs=0.7)


@posix_only
@pytest.mark.slow
def test_a_killed_process_leaves_all_but_two_seconds(launch, rtsp, tmp_path):
    names = ["masks.mkv", "look.mp4", "saw.mkv"]
    flags = ["-o", names[0], "--overlay", names[1], "--save-input", names[2]]
    process = launch(rtsp.url("admin:hunter2"), *flags, *THRESHOLD, "--boxes", "boxes.csv")
    said = await_watching(process)

    def masked_seconds():
        rows = (tmp_path / "boxes.csv").read_text().split("\n")[1:-1]
        return float(rows[-1].split(",")[1]) if rows else 0

    wait_until(lambda: masked_seconds() > 3)
    process.kill()
    assert "hunter2" not in said + "".join(process.communicate())
    lived = masked_seconds()
    for name in names:
        assert read_recording(tmp_path / name)[0][-1] > lived - 2
        assert b"hunter2" not in (tmp_path / name).read_bytes()
    assert read_recording(tmp_path / names[0])[1][-1].any()


def test_a_refused_connection_is_one_line_without_the_password(launch, tmp_path):
    with held_port(listening=False) as port:
        process = launch(f"rtsp://admin:hunter2@127.0.0.1:{port}/", "-o", "m.mkv", "--json", "-q")
        out, err = process.communicate(timeout=60)
    message = f"cannot read rtsp://admin:***@127.0.0.1:{port}/: the connection was refused"
    assert process.returncode == 1
    assert err.startswith(f"bgsub: error: {message}")
    assert err.count("\n") == 1
    assert json.loads(out)["error"].startswith(message)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_window_closes_when_the_time_is_up(mjpeg, tmp_path):
    pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    words = ["live", mjpeg.url(), "--duration", "1.5", "-o", tmp_path / "masks.mkv", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "bgsub", *words], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    assert len(read_recording(tmp_path / "masks.mkv")[0]) >= json.loads(done.stdout)["frames"] > 0


def test_the_first_camera_for_a_set_time(plug, tmp_path, capsys, monkeypatch):
    opened = plug(camera := StandInCamera(reported_rate=0))
    monkeypatch.setattr(CameraSource, "clock", lambda _: camera.given / camera.rate)
    monkeypatch.setattr(waiting, "LONGEST_WAIT_SECONDS", math.inf)
    output = tmp_path / "masks.mkv"
    words = ["live", "--no-window", "--duration", "1", "--calibrate", "0.1", "-o", str(output)]
    assert main(words) == 0
    assert opened == [0]
    assert "of camera 0 in 1.0 s" in capsys.readouterr().out
    assert 0.9 < read_recording(output)[0][-1] <= 1


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        (["--duration", "0"], 2, "above 0"),
        (["--calibrate", "nan"], 2, "above 0"),
        (["--calibrate", "1", "--model", "m.npz"], 2, "one source"),
        (["{url}"], 2, "unrecognized"),
        (["-o", "taken.mkv"], 1, "--overwrite"),
        (["-o", "masks.avi"], 1, "must end in"),
        (["-o", "absent/masks.mkv"], 1, "folder does not exist"),
        (["-o", "{url}.mkv"], 1, "cannot write"),
        (["-o", "a.mkv", "--overlay", "a.mkv"], 1, "two outputs"),
        (["--model", "taken.mkv"], 1, "taken.mkv"),
        (["--watch", "500,500 600,600"], 1, "covers no pixel"),
    ],
)
def test_bad_requests(words, code, cause, mjpeg, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.mkv").write_text("yesterday")
    url = mjpeg.url(login="admin:hunter2")
    assert main(["live", url, *(w.format(url=url) for w in words), "--no-window", "-q"]) == code
    error = capfd.readouterr().err
    assert cause in error
    assert error.count("\n") == 1
    assert "hunter2" not in error
    assert [path.read_text() for path in tmp_path.iterdir()] == ["yesterday"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_it_says_what_to_do(mjpeg, monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main(["live", mjpeg.url()]) == 1
    assert "--no-window" in capsys.readouterr().err


def test_listing_cameras(tmp_path, capsys):
    assert main(["live", "--list-cameras"]) == 1
    (tmp_path / "dev").mkdir()
    (tmp_path / "dev" / "video4").touch()
    assert main(["live", "--list-cameras"]) == 0
    assert capsys.readouterr().out == "4  Camera 4\n"


def test_the_mode_that_a_camera_really_gives_is_told(plug, capsys):
    plug(Webcam())
    flags = ["--size", "1000x700", "--fps", "10", "--duration", "0.5", "--json"]
    assert main(["live", "0", "--no-window", *flags]) == 0
    out, err = capsys.readouterr()
    assert [json.loads(out)[key] for key in ("width", "height", "fps")] == [1280, 720, 10]
    assert "gives 1280x720 at 10 frames a second, not 1000x700" in err
