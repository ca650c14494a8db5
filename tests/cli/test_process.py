"""What only a real process shows: imports, signals, terminals and limits."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from thresholding import THRESHOLD
from visit_clips import everything_in, read_video

BGSUB = [sys.executable, "-m", "bgsub"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, terminals and limits")

# Holds the run in mid-pass until the signal has come, however fast or slow the machine is.
HELD_RUN = """
import os, sys
from bgsub.cli import main
from bgsub.masking.maskers import FixedMasker

real, calls = FixedMasker.draw, iter(range(10**6))

def draw(*arguments):
    if next(calls) == 10:
        print("held", flush=True)
        os.read(0, 1)
    return real(*arguments)

FixedMasker.draw = draw
sys.exit(main())
"""
# Prints the modules that a run imported, and "compiled" if a kernel was not in the cache.
LISTING_RUN = """
import sys
from numba.core.event import install_recorder
from bgsub.cli import main

with install_recorder("numba:compile") as compilations:
    main()
print(*sys.modules, "compiled" if compilations.buffer else "")
"""


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "bgsub", "--help"]
    finished = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {row.split("|")[-1].strip().split(".")[0] for row in finished.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "cv2", "av", "numba", "scipy", "PySide6", "dask", "tqdm", "PIL"}


def test_a_plain_run_imports_only_what_it_needs(here):
    words = ["run", "yard.mkv", "-q", "--end", "5", "--overwrite"]
    line = [sys.executable, "-c", LISTING_RUN, *words]
    for _ in range(2):  # the first may have to compile
        loaded = subprocess.run(line, capture_output=True, text=True, check=True).stdout.split()
        if "compiled" not in loaded:
            break
    assert "bgsub.jobs.run" in loaded
    unwanted = (
        "measure.tracks",
        "exports.pictures.matting",
        "exports.pictures.overlay",
        "exports.tables",
        "exports.clips",
        "exports.event_command",
        "jobs.live",
        "media.write.sound",
    )
    assert not {f"bgsub.{name}" for name in unwanted}.intersection(loaded)
    libraries = {"scipy.optimize", "scipy.linalg", "PIL", "imageio", "tifffile", "jinja2", "tqdm"}
    compiler = {"numba.np.arrayobj", "numba.np.arraymath", "numba.cpython.unicode"}
    assert not (libraries | compiler).intersection(loaded)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_no_file_that_looks_finished(name, here):
    number = getattr(signal, name)
    words = ["run", "yard.mkv", "-q", "-o", "m.mkv", "--overlay", "o.mp4", "--boxes", "b.csv"]
    with subprocess.Popen(
        [sys.executable, "-c", HELD_RUN, *words],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a CI job may ignore it
    ) as process:
        assert process.stdout.readline() == "held\n"
        process.send_signal(number)
        _, err = process.communicate(timeout=120)
    left = everything_in(here)
    if name == "SIGKILL":
        assert [each for each in left if not each.endswith(".partial")] == ["yard.mkv"]
    else:
        assert (process.returncode, err) == (128 + number, "bgsub: error: stopped before the end\n")
        assert left == ["yard.mkv"]


@posix
def test_a_terminal_gets_a_bar_and_any_name_can_be_printed(here):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    line = [*BGSUB, "run", "yard.mkv", "-o", "маски.mkv"]
    with subprocess.Popen(line, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # Linux's way to say that the other side has closed
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert b"Finding the foreground:   0%" in shown
    assert shown.count(b"\n") == 1 + shown.count(b"compiling")
    assert len(read_video("маски.mkv")) == 40


def run_with_file_limit(limit, *words):
    import resource

    with open("yard.mkv", "rb") as video:
        return subprocess.run(
            [*BGSUB, *words, "-q", *THRESHOLD],
            stdin=video,
            capture_output=True,
            text=True,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        )


@posix
@pytest.mark.parametrize(
    ("line", "lost", "kept"),
    [
        ("run yard.mkv --events e.csv --overlay o.mp4", "o.mp4", "e.csv"),
        ("run yard.mkv --events e.csv --clips clips/", "clips/event-0001.mp4", "e.csv"),
        ("run - --events e.csv --clips clips/", "clips/event-0001.mp4", "e.csv"),
        ("batch yard.mkv -o . --export events,clips", "yard-clips/event-0001.mp4", "events.csv"),
    ],
)
@pytest.mark.slow
def test_running_out_of_room(line, lost, kept, command, here):
    # This also compiles, which could not be saved under the limit.
    online = ["--online"] * ("yard" not in line)
    assert command("run", "yard.mkv", "--overlay", "fits.mp4", *THRESHOLD, *online).code == 0
    finished = run_with_file_limit(os.path.getsize("fits.mp4") // 2, *line.split())
    assert (finished.returncode, finished.stderr.count("\n")) == (1, 1)
    assert f"cannot write {lost}: the file is larger" in finished.stderr.replace(f"{here}/", "")
    assert (here / kept).read_text().count("\n") == 2
    if line.startswith("run"):
        assert finished.stderr.endswith("; wrote e.csv\n")
        assert everything_in(here) == ["e.csv", "fits.mp4", "yard.mkv"]
