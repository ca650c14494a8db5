"""Find the program of `--on-event`, and check before the first event that it can start."""

import os
import re
import shutil
import sys

from bgsub._errors import InputError
from bgsub._text import decode_text

_HEAD_BYTES = 256  # all that Linux reads of a script's first line
# A carriage return is mere white space to `env -S`, and to Perl after a switch.
_TAKES_CRLF = re.compile(r"/env\s+-S|perl\S*\s+-")


def find_program(name: str) -> str:
    """Return the program's path, or raise an InputError that says why it would not run."""
    path = os.path.expanduser(name)
    program = shutil.which(path)
    if program is None:
        raise InputError(f"--on-event: {name} is not a program that can be run{_advice(path)}")
    try:
        with open(program, "rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:  # a program may be run without being readable
        return program
    if fault := _windows_fault(program, head) if sys.platform == "win32" else _script_fault(head):
        raise InputError(f"--on-event: {name} {fault}")
    return program


def _advice(path: str) -> str:
    """Return a hint to append to the error about a file that cannot be run, or ""."""
    if not os.path.isfile(path):
        return ""
    if not os.access(path, os.X_OK):
        return ": allow that with chmod +x"
    return "" if os.path.dirname(path) else f": for the one in this folder, write ./{path}"


def _windows_fault(program: str, head: bytes) -> str | None:
    """Return why Windows would not run a file that starts with the bytes `head`, or None."""
    if head.startswith(b"MZ") or program.lower().endswith((".bat", ".cmd", ".com")):
        return None
    return "is no .exe, .bat or .cmd: put the program that runs it before it, such as python"


def _script_fault(head: bytes) -> str | None:
    """Return why a POSIX system would not run a file that starts with `head`, or None."""
    if not head.startswith(b"#!"):
        text = decode_text(head)
        if text.startswith("#!"):
            return "has a byte-order mark or is UTF-16: save it as plain UTF-8"
        is_compiled = "\0" in text
        return (
            None
            if is_compiled
            else "does not start with #!: make #!/bin/sh or the like its first line"
        )
    line = os.fsdecode(head[2:].partition(b"\n")[0].partition(b"\0")[0])
    if "\r" in line and not (line.endswith("\r") and _TAKES_CRLF.search(line)):
        return "has Windows (CRLF) or old Mac line endings: save it with LF"
    interpreter, *options = re.split(r"[ \t]+", line.strip(" \t\r"))
    if not interpreter:
        return "names no program after its #!"
    if not shutil.which(os.path.abspath(interpreter)):  # the system does not search for this one
        return f"needs {interpreter}, which is not the path of a program"
    if os.path.basename(interpreter) == "env" and options:
        is_program = not re.search("^-|=", options[0])
        if is_program and not shutil.which(options[0]):
            return f"needs {options[0]}, which is not on the PATH"
        if is_program and len(options) > 1 and sys.platform == "linux":
            return "gives env several words, which Linux takes for one name: write env -S"
    return None
