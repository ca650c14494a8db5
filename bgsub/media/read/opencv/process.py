"""Starting, calling and reusing the child process in which OpenCV reads."""

import atexit
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bgsub.media.read.opencv import child

_ENVIRONMENT = {
    "OPENCV_FFMPEG_LOGLEVEL": "40",  # verbose; error concealment is logged below warning level
    "OPENCV_LOG_LEVEL": "SILENT",
    "OPENCV_FOR_THREADS_NUM": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
_MOST_IDLE = 2


def has_python() -> bool:
    """Return whether `sys.executable` is a Python interpreter.

    In a frozen or embedding application, it would start the application again.
    """
    name = Path(sys.executable or "").name.lower()
    return not getattr(sys, "frozen", False) and name.startswith(("python", "pypy"))


class ProcessError(Exception):
    """The process cannot be used; the message says why."""


class ReaderProcess:
    """A child process that runs `child.py`, and ends when this process does.

    Requests may be sent ahead, and are answered in order.
    """

    def __init__(self) -> None:
        if not has_python():
            raise ProcessError("there is no Python to run it in")
        inherited = {key: value for key, value in os.environ.items() if "OPENCV_FFMPEG" not in key}
        try:
            self._process = subprocess.Popen(
                # -u unbuffers C's output too. -S saves time, since the search path is handed over.
                [sys.executable, "-u", "-S", "-P", child.__file__, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=inherited | _ENVIRONMENT,
                start_new_session=True,  # Ctrl-C is for the parent to act on
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise ProcessError(f"its process cannot be started: {error.strerror}") from error
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout
        self._unanswered = 0
        self._audible = False

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, method: str, *arguments: object) -> None:
        """Request a call of a method of `child.Reader`, without waiting for the answer."""
        self._unanswered += 1
        with suppress(OSError):  # if it has ended, `receive` will say so
            self._requests.write(json.dumps([method, *arguments]).encode() + b"\n")
            self._requests.flush()

    def receive(self) -> tuple[Any, list[bytes]]:
        """Return the oldest request's answer, and the lines that were logged before it."""
        log = []
        for line in self._answers:
            logged, mark, answer = line.partition(child.MARK)
            if logged:
                log.append(logged)
            if mark:
                self._unanswered -= 1
                return json.loads(answer), log
        raise ProcessError("it crashed")

    def ask(self, method: str, *arguments: object) -> Any:
        """Send a request and return its answer, discarding those to earlier requests."""
        self.send(method, *arguments)
        while self._unanswered > 1:
            self.receive()
        return self.receive()[0]

    def check_audible(self) -> None:
        """Raise ProcessError unless the child's FFmpeg log reaches this process."""
        if not self._audible:
            self.send("provoke")
            self._audible = any(b"FFMPEG" in line for line in self.receive()[1])
        if not self._audible:
            raise ProcessError("this build of it would not report damage")

    def end(self) -> None:
        """Kill the child process, and wait for it to end."""
        self._process.kill()
        self._process.wait()
        self.disown()

    def disown(self) -> None:
        """Close the pipes without killing the process."""
        self._process.poll()
        self._answers.close()
        with suppress(OSError):
            self._requests.close()


# No lock guards these: an abandoned pass may be finalized on any thread, at any moment.
_idle: list[ReaderProcess] = []
_busy: set[ReaderProcess] = set()


def start_early() -> None:
    """Let a process load OpenCV while the caller does something else, such as learning."""
    if not (_idle or _busy):
        with suppress(ProcessError):
            _idle.append(ReaderProcess())


@contextmanager
def borrowed_process() -> Iterator[ReaderProcess]:
    """Take an idle process or start one, and return it to the pool afterwards."""
    process = _take()
    _busy.add(process)
    try:
        process.check_audible()
        yield process
    except (ProcessError, KeyboardInterrupt):  # either may leave an answer half read
        process.end()
        raise
    finally:
        _busy.discard(process)
        _put_back(process)


def _take() -> ReaderProcess:
    """Return an idle reader process that is still alive, or else start a new one."""
    with suppress(IndexError):
        while not (process := _idle.pop()).alive:
            process.end()
        return process
    return ReaderProcess()


def _put_back(process: ReaderProcess) -> None:
    """Close a process's video and keep it for reuse, or end it if it cannot be kept."""
    if process.alive and len(_idle) < _MOST_IDLE:
        with suppress(ProcessError):
            process.ask("close")
            _idle.append(process)
            return
    process.end()


@atexit.register
def end_idle_processes() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop().end()


def _forget_the_parents() -> None:
    """After a fork, drop the reader processes, which belong to the parent."""
    while _idle:
        _idle.pop().disown()
    _busy.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_parents)
