"""Standard streams that are closed, full or no longer read, in a real process."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
from thresholding import LEVEL
from visit_clips import everything_in, read_video

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.skipif(sys.platform != "linux", reason="needs a shell, signals and /dev/full"),
]

# Says when the masks wait for their reader, and again when they do so after a stop.
STALLING_RUN = """
import sys
from bgsub.cli import main
from bgsub.media.write import pipe_writer

real, told = pipe_writer._Outlet.__init__, set()
pipe_writer._LAST_POLLS = int(sys.argv.pop(1))

def watched(self, descriptor, edit_header, cancel):
    def asked():
        if (stopped := cancel()) not in told:
            told.add(stopped)
            print("waiting", file=sys.stderr, flush=True)
        return stopped
    real(self, descriptor, edit_header, asked)

pipe_writer._Outlet.__init__ = watched
sys.exit(main())
"""


def in_shell(line):
    command = ["sh", "-c", f'exec "$0" -m bgsub {line}', sys.executable]
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    return subprocess.run(command, capture_output=True, text=True, env=buffered, timeout=120)


@contextmanager
def stalled_run(*words, last_polls):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while os.write(writing, bytes(4096)):
            pass
    os.set_blocking(writing, True)
    line = [sys.executable, "-c", STALLING_RUN, str(last_polls), "run", *words, "-q", "-o", "-"]
    with (
        open("yard.mkv", "rb") as video,
        subprocess.Popen(line, stdin=video, stdout=writing, stderr=subprocess.PIPE) as process,
    ):
        try:
            assert process.stderr.readline() == b"waiting\n"
            yield process
        finally:
            process.kill()
            os.close(reading)
            os.close(writing)


def terminate(process):
    process.terminate()
    assert process.stderr.readline() == b"waiting\n"


@pytest.mark.parametrize(("source", "kept"), [("yard.mkv", []), ("-", ["b.csv"])])
@pytest.mark.slow
def test_a_signal_ends_a_run_whose_reader_has_stalled(source, kept, here):
    with stalled_run(source, "--boxes", "b.csv", last_polls=2) as process:
        terminate(process)
        assert process.wait(120) == 128 + signal.SIGTERM
        (line,) = process.stderr.readlines()
    assert b"stopped before the end" in line
    assert everything_in(here) == [*kept, "yard.mkv"]


def test_a_second_signal_does_not_wait_for_the_reader():
    with stalled_run("yard.mkv", "--threads", "1", last_polls=10**9) as process:
        terminate(process)
        process.terminate()
        assert process.wait(120) == 128 + signal.SIGTERM
        assert process.stderr.read() == b"bgsub: error: stopped before the end\n"


def test_a_run_needs_no_standard_stream():
    hook = "sh -c 'echo told && printenv BGSUB_EVENT >> told.txt'"
    line = f'run yard.mkv --threshold {LEVEL} --boxes b.json --on-event "{hook}" <&- >&- 2>&-'
    assert in_shell(line).returncode == 0
    with open("b.json") as boxes, open("told.txt") as told:
        assert (len(json.load(boxes)["frames"]), told.read()) == (40, "start\nend\n")


def test_a_full_log_does_not_fail_a_run():
    done = in_shell("run yard.mkv --json 2>/dev/full")
    assert done.returncode == 0
    assert json.loads(done.stdout)["frames"] == len(read_video("yard-masks.mkv")) == 40


@pytest.mark.parametrize(
    ("line", "code", "error"),
    [
        ("run yard.mkv -o - >&-", 2, "-o - writes to standard output, which is closed"),
        ("--version >/dev/full", 1, "No space left on device"),
        ("run yard.mkv --rank 0 2>&-", 2, ""),
    ],
)
def test_a_failure_is_at_most_one_line(line, code, error):
    done = in_shell(line)
    expected = error and f"bgsub: error: {error}\n"
    assert (done.returncode, done.stdout, done.stderr) == (code, "", expected)
