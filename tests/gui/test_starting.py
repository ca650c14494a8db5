import os
import shutil
import signal
import subprocess
import sys

import pytest
from live_rig.scenes import read_recording, wait_until

from bgsub.cli import gui, main

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="about X11 and signals")


@pytest.fixture
def no_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def launch():
    processes = []

    def start(*words):
        command = [sys.executable, "-m", "bgsub", *map(str, words)]
        processes.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def x_server(no_display, monkeypatch):
    if not shutil.which("Xvfb"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no X server: apt install xvfb")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
        yield
        server.terminate()


def refusal(capsys):
    assert main(["gui"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "bgsub run" in line
    return line


@on_linux
def test_no_display(no_display, capsys):
    assert "there is no display" in refusal(capsys)


@on_linux
def test_a_platform_that_qt_would_abort_on(no_display, monkeypatch, capsys):
    monkeypatch.setenv("QT_QPA_PLATFORM", "misspelt")
    assert "QT_QPA_PLATFORM=misspelt" in refusal(capsys)


@on_linux
def test_a_display_that_cannot_be_opened(no_display, monkeypatch, capsys):
    monkeypatch.setenv("DISPLAY", "nonsense")
    monkeypatch.setattr(gui, "_plugin_problem", lambda: None)  # on a machine without X11, too
    assert "the display nonsense cannot be opened" in refusal(capsys)


def test_no_gui_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "PySide6.QtWidgets", None)
    assert ".[gui]" in refusal(capsys)


def test_a_missing_system_library(monkeypatch, capsys):
    def fail(name):
        raise ImportError("libEGL.so.1: cannot open shared object file: No such file or directory")

    monkeypatch.setattr(gui, "import_module", fail)
    assert "libEGL.so.1" in (line := refusal(capsys))
    assert "apt install" in line


@on_linux
@pytest.mark.slow
def test_a_real_window_opens_its_input_and_ctrl_c_closes_it(x_server, launch, clip, home):
    process = launch("gui", clip)
    remembered = home / "bgsub/desktop.ini"
    wait_until(lambda: remembered.exists() or process.poll() is not None)
    process.send_signal(signal.SIGINT)
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    assert "yard.mkv" in remembered.read_text()
    assert "geometry" in remembered.read_text()  # written by an orderly close


@on_linux
@pytest.mark.slow
def test_sigterm_closes_the_live_window_and_its_recording(launch, mjpeg, home, tmp_path):
    process = launch("live", mjpeg.url(), "-o", tmp_path / "masks.mkv")
    wait_until(lambda: (tmp_path / "masks.mkv").exists() or process.poll() is not None, 120)
    process.terminate()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert len(read_recording(tmp_path / "masks.mkv")[1]) > 1
