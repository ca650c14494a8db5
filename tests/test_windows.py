"""What is asked of Windows, with stand-ins that act as its documentation says."""

import ctypes
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from live_rig.scenes import wait_until

from bgsub.cli import signals
from bgsub.exports import event_command
from bgsub.exports.alerts.alert import Alert
from bgsub.jobs.batch import runners

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-ins are for other systems")
CTRL_C, CLOSE = 0, 2
NEW_PROCESS_GROUP = 0x200


@pytest.fixture
def handlers(monkeypatch):
    """The console's handlers, among which None stands for ignoring Ctrl-C."""
    installed = []

    def set_handler(handler, add):
        (installed.append if add else installed.remove)(handler)

    kernel32 = SimpleNamespace(SetConsoleCtrlHandler=set_handler)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    for module in (signals, event_command, runners):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    return installed


def test_a_closed_console_stops_the_job_and_waits_for_it(handlers):
    with ThreadPoolExecutor(1) as windows:
        with signals.terminate_like_interrupt(), signals.cancel_on_signals() as cancel:
            (handler,) = handlers
            assert not (handler(CTRL_C) or cancel())
            process_ends = windows.submit(handler, CLOSE)
            wait_until(cancel)
            with pytest.raises(TimeoutError):
                process_ends.result(0.1)
        assert process_ends.result(60)
    assert not handlers


def test_workers_start_deaf_to_ctrl_c(handlers):
    with runners._interrupts_kept_from_children():
        assert handlers == [None]
    assert not handlers


def test_a_hook_has_its_own_group_and_is_ended_with_its_children(handlers, tmp_path, monkeypatch):
    (taskkill := tmp_path / "System32" / "taskkill.exe").parent.mkdir()
    taskkill.write_text('#!/bin/sh\nkill -0 "$4" && echo "$@" > "$0.asked"\n')
    taskkill.chmod(0o755)
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
    real, started, warnings = subprocess.Popen, [], []

    def start(words, creationflags=0, **options):
        started.append((process := real(words, **options), creationflags))
        return process

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", NEW_PROCESS_GROUP, raising=False)
    monkeypatch.setattr(event_command, "LONGEST_SECONDS", 0.05)
    command = event_command.EventCommand(["sleep", "600"], warnings.append, patient=True)
    command.send(Alert("start", 1, {}))
    command.finish()
    hook, flags = started[0]
    assert flags == NEW_PROCESS_GROUP
    assert taskkill.with_suffix(".exe.asked").read_text() == f"/F /T /PID {hook.pid}\n"
    assert warnings == ["--on-event: sleep was stopped after 0.05 s"]
