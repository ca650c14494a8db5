"""With real scheduler and worker processes, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest
from batch_clips import contents, scene, single_run
from thresholding import THRESHOLD

from bgsub.cli import main

pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")  # comes with Dask

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PATIENCE = 180
# A part takes a moment, so a test that merely watched for one could act after the batch had ended.
# Instead the first worker in a later part stops halfway, until the test lets it go or kills it.
WITH_A_HELD_PART = """
import itertools, os, time
import bgsub.cli
from bgsub.jobs.batch import tasks

def make_part(job, frames, cancel=None):
    calls = itertools.count()

    def hold():
        if frames.start and next(calls) == len(frames) // 2 and os.path.exists(gate):
            os.rename(gate, held)
            while os.path.exists(held):
                time.sleep(0.02)

    return unchanged(job, frames, hold)

def unchanged(*arguments):  # in a worker, `tasks` is as it was installed
    from bgsub.jobs.batch.tasks import make_part
    return make_part(*arguments)

gate, held = map(os.path.abspath, ["gate", "held"])
tasks.make_part, tasks._LONGEST_PART = make_part, 100
raise SystemExit(bgsub.cli.main())
"""


@pytest.fixture(scope="module")
def long_video(tmp_path_factory):
    """Long enough for three parts, with the masks of a single run."""
    path = tmp_path_factory.mktemp("long") / "long.mp4"
    scene(path, 300, options={"g": "90", "preset": "ultrafast"})
    return path, single_run(path, *THRESHOLD)


@contextmanager
def python(*arguments, **keywords):
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, start_new_session=True, text=True, **keywords) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def start_batch(*arguments, **keywords):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return python("-c", WITH_A_HELD_PART, "batch", *THRESHOLD, *arguments, **pipes, **keywords)


def start_worker(address, folder):
    flags = ["--nthreads", "1", "--no-nanny", "--local-directory", folder]
    return python("-m", "distributed.cli.dask_worker", address, *LOOPBACK, *flags)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def held(tmp_path):
    """The file that exists while a worker is held, for a batch that runs in `tmp_path`."""
    (tmp_path / "gate").touch()
    return tmp_path / "held"


@pytest.fixture
def scheduler(tmp_path):
    file = tmp_path / "scheduler.json"
    flags = ["--port", "0", "--scheduler-file", file]
    with python("-m", "distributed.cli.dask_scheduler", *LOOPBACK, *flags) as process:
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


@pytest.mark.slow
def test_a_local_cluster_stays_on_loopback_and_can_be_interrupted(tmp_path, long_video, held):
    source, expected = long_video
    short = scene(tmp_path / "in" / "short.mp4")
    (tmp_path / "in" / "bad.mp4").write_text("no video")
    arguments = ["-o", "out", "--json", "-q", "--workers"]
    with start_batch(source, *arguments, 1, cwd=tmp_path) as batch:
        wait_for(held.exists)
        family = [parent := psutil.Process(batch.pid), *parent.children(recursive=True)]
        sockets = [each for member in family for each in member.net_connections()]
        os.killpg(batch.pid, signal.SIGINT)
        held.unlink()
        _, errors = batch.communicate(timeout=PATIENCE)
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    assert batch.returncode == 130 and "Traceback" not in errors
    assert not (tmp_path / "out" / "long-masks.mkv").exists()

    with start_batch(source, "in", *arguments, 2, cwd=tmp_path) as batch:
        shown, errors = batch.communicate(timeout=PATIENCE)
    assert (batch.returncode, json.loads(shown)["failed"]) == (1, 1)
    assert errors.count("\n") == 1 and "bad.mp4 is not a video" in errors
    assert (tmp_path / "out" / "long-masks.mkv").read_bytes() == expected
    assert (tmp_path / "out" / "short-masks.mkv").read_bytes() == single_run(short, *THRESHOLD)


@pytest.mark.slow
def test_a_killed_worker_loses_nothing(tmp_path, scheduler, long_video, held):
    (process, address), (source, expected) = scheduler, long_video
    with start_batch(source, "-o", "out", "--scheduler", address, cwd=tmp_path) as batch:
        assert any("waiting for the cluster" in line for line in batch.stderr)
        with start_worker(address, tmp_path) as doomed:
            wait_for(held.exists)
            assert list((tmp_path / "out").rglob(".*unchecked*.partial"))
            doomed.kill()
        assert not (tmp_path / "out" / "long-masks.mkv").exists()
        with start_worker(address, tmp_path):
            _, errors = batch.communicate(timeout=PATIENCE)
            assert batch.returncode == 0, errors
            # While there is a cluster: the other exports come out of it as they do here.
            exports = [
                "batch",
                str(source),
                *THRESHOLD,
                "--export",
                "events,clips,tracks,report",
                "--threads=1",
                "-o",
            ]
            assert main([*exports, str(tmp_path / "there/found"), "--scheduler", address]) == 0
    assert main([*exports, str(tmp_path / "here/found")]) == 0
    assert contents(tmp_path / "there/found") == contents(tmp_path / "here/found")
    assert "long-clips/event-0001.mp4" in contents(tmp_path / "there/found")
    assert b'href="long-report.html"' in contents(tmp_path / "there/found")["index.html"]
    assert (tmp_path / "out" / "long-masks.mkv").read_bytes() == expected
    assert not list((tmp_path / "out").rglob("*.partial"))
    assert process.poll() is None


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_batch_with_one_line(tmp_path, scheduler, long_video):
    process, address = scheduler
    with start_batch(long_video[0], "-o", tmp_path / "out", "--scheduler", address) as batch:
        assert any("waiting for the cluster" in line for line in batch.stderr)
        process.kill()
        _, errors = batch.communicate(timeout=PATIENCE)
    assert batch.returncode == 1
    assert errors.count("\n") == 1 and "lost the scheduler" in errors


def test_an_address_with_no_scheduler(tmp_path, capsys, monkeypatch, long_video):
    monkeypatch.setattr("bgsub.jobs.batch.runners._CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main(["batch", str(long_video[0]), "-o", str(tmp_path), "--scheduler", address]) == 1
    assert f"cannot reach a scheduler at {address}" in capsys.readouterr().err
