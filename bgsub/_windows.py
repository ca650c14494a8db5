"""Windows substitutes for POSIX signals and process groups."""

import _thread
import ctypes
import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_CONSOLE_CLOSES, _SYSTEM_SHUTS_DOWN = 2, 6
_TASKKILL_SECONDS = 10
_ctypes: Any = ctypes  # its Windows names are missing elsewhere


@contextmanager
def closing_console_terminates() -> Iterator[None]:
    """Treat a closed console as SIGTERM, and delay the exit until the block is left.

    Windows allows five seconds for that. Python's own handlers would run too late, as Windows ends
    the process as soon as its console handler returns.
    """
    left = threading.Event()

    def hear(event: int) -> bool:
        if event not in (_CONSOLE_CLOSES, _SYSTEM_SHUTS_DOWN):
            return False  # Ctrl-C and Ctrl-Break go on to Python
        _thread.interrupt_main(signal.SIGTERM)
        return left.wait()

    handler = _ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(hear)
    _ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        left.set()
        _ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)


@contextmanager
def ctrl_c_ignored() -> Iterator[None]:
    """Ignore Ctrl-C in the block. Processes started in it go on ignoring Ctrl-C."""
    _ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
    try:
        yield
    finally:
        _ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)


def kill_tree(process_id: int) -> None:
    """Kill a process and its descendants. It must be alive, as they are found through it."""
    taskkill = os.path.join(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
    with suppress(OSError, subprocess.TimeoutExpired):
        subprocess.run(
            [taskkill, "/F", "/T", "/PID", str(process_id)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TASKKILL_SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
