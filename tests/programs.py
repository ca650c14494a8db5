"""Other programs, as the other end of what bgsub reads and writes."""

import os
import shutil
import subprocess

import pytest

needs_ffmpeg = pytest.mark.skipif(
    not (shutil.which("ffmpeg") or os.environ.get("CI")), reason="needs the ffmpeg program"
)


def ffmpeg(*words):
    """What it writes to standard output."""
    line = ["ffmpeg", "-v", "error", "-nostdin", "-y", *map(str, words)]
    return subprocess.run(line, stdout=subprocess.PIPE, check=True, timeout=120).stdout


def program(name):
    """The path of a program that a test needs. Without it the test skips, or fails in CI."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the {name} program")
    return path
