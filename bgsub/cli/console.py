"""What the commands print. Results go to standard output; all else goes to standard error."""

import argparse
import json
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from bgsub._text import counted, label_counts
from bgsub.runtime.progress import COMPILING, DOWNLOADING, Progress

if TYPE_CHECKING:
    from tqdm import tqdm

EXIT_OK = 0
EXIT_FAILED = 1
EXIT_USAGE = 2
EXIT_DAMAGED = 3
EXIT_INTERRUPTED = 130


def without_secrets(text: str) -> str:
    """Hide the passwords and other secrets in any address in the text."""
    if "@" not in text and "://" not in text:
        return text
    from bgsub.media.live import redact

    return redact(text)


def one_line(text: str) -> str:
    """Escape line breaks and terminal control codes, which a file's name may contain."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def fail(message: str, *, as_json: bool = False) -> None:
    """Print an error on standard error and, with `as_json`, as JSON on standard output too."""
    tell(f"error: {message}")
    if as_json:
        with suppress(OSError):
            print(json.dumps({"error": without_secrets(message)}), flush=True)


def report(arguments: argparse.Namespace, line: str, facts: Mapping[str, Any]) -> None:
    """Print a command's result: `facts` with --json, nothing with --quiet, or else `line`."""
    if arguments.json:
        print(json.dumps(facts))
    elif not arguments.quiet:
        print(one_line(line))


def event_counts(
    events: int | None, short_events: int | None, left_out: Mapping[str, int] | None = None
) -> str:
    """Return the summary's clause on events, with a leading comma, or "" if `events` is None."""
    if events is None:
        return ""
    short = f" and {short_events:,} too short (--event-length 0 keeps them)" if short_events else ""
    others = f", {left_out_note(left_out)}" if left_out else ""
    return f", {counted(events, 'event')}{short}{others}"


def left_out_note(left_out: Mapping[str, int]) -> str:
    return f"{sum(left_out.values()):,} left out by --only ({label_counts(left_out)})"


@contextmanager
def progress_bar(quiet: bool, unit: str = "frames") -> Iterator[Progress | None]:
    """Yield a job's `progress` callback: a bar per stage on a terminal, a line each in a log."""
    if quiet:
        yield None
        return
    display = _Display(unit)
    try:
        yield display.show
    finally:
        display.clear()


class _Display:
    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._stage: str | None = None
        self._bar: tqdm | None = None

    def show(self, stage: str, done: int, total: int | None) -> None:
        """Update the progress bar, starting a new one whenever the stage changes."""
        if stage != self._stage:
            self.clear()
            self._stage = stage
            if stage == COMPILING:
                tell("compiling for this machine, which only the first run has to do")
            else:
                self._bar = self._new_bar(stage, total)
        if self._bar is not None:
            self._bar.total = total
            self._bar.update(done - self._bar.n)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _new_bar(self, stage: str, total: int | None) -> "tqdm | None":
        """Return a progress bar. Without a terminal, print the stage's name and return None."""
        unit = "megabytes" if stage == DOWNLOADING else self._unit
        if not sys.stderr.isatty():
            amount = f" ({counted(total, unit.removesuffix('s'))})" if total else ""
            tell(stage[0].lower() + stage[1:] + amount)
            return None
        from tqdm import tqdm

        return tqdm(
            desc=stage,
            total=total,
            unit=f" {unit}",
            leave=False,
            dynamic_ncols=True,
            bar_format=None if total else "{desc}...",
        )


def tell(message: str) -> None:
    """Print one line on standard error, with secrets hidden."""
    with suppress(OSError):  # a closed terminal is no reason to fail
        print(f"bgsub: {one_line(without_secrets(message))}", file=sys.stderr, flush=True)
