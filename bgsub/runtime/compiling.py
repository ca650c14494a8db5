"""Sharing the first run's compilation with a second process, as Numba compiles on one core."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import bgsub.scene.tuning as tuning
from bgsub.media import VideoInfo
from bgsub.media.read.opencv.process import has_python


@contextmanager
def compiling_beside(info: VideoInfo, cores: int) -> Iterator[None]:
    """Compile the detection kernels in a second process while the job compiles the earlier ones.

    That process fills the kernel cache, and is killed when the block ends. Whatever it has not
    finished in time is compiled here as usual.
    """
    with ExitStack() as stack:
        # The other process compiles for 8-bit frames only.
        if cores > 1 and not info.deep and has_python():
            with suppress(OSError):
                stack.callback(stack.enter_context(_start(info)).kill)
        yield


def _start(info: VideoInfo) -> subprocess.Popen[bytes]:
    """Start a process that compiles the detection kernels for frames of this size."""
    reduced = info.width * info.height > tuning.MOST_CELLS
    program = f"from bgsub.scene.warm_up import warm_up_detection; warm_up_detection({reduced})"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
