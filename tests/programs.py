"""The ffmpeg program, as the other end of what bgsub reads and writes."""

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
