"""Handle standard streams that are closed, full or no longer read."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def dependable_streams() -> Iterator[None]:
    """Send closed standard streams to the null device, and keep their errors from failing exit."""
    # Fill descriptors 0 to 2, or an output file could get one and receive a codec's log.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        # A name that the terminal's encoding lacks must not fail a finished job.
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), stream.fileno())


def output_was_closed() -> bool:
    """Return whether the process was started with standard output closed."""
    return sys.__stdout__ is None
