"""Live recordings, which keep real timestamps and survive a killed process, and snapshots."""

import itertools
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from bgsub._errors import OutputError
from bgsub._staging import check_writable, claim, members_of
from bgsub._text import counted
from bgsub.exports.overwriting import Target, is_taken
from bgsub.jobs.live.journal import (
    HIGHEST_RATE,
    JOURNAL_SUFFIXES,
    Journal,
    check_journal,
    journal_target,
)
from bgsub.jobs.live.status import LiveResult
from bgsub.media import MaskWriter, PlayableWriter, Writer, write_picture

_VIEWS: dict[str, Callable[[LiveResult], np.ndarray]] = {
    "mask": lambda result: result.mask,
    "overlay": LiveResult.overlay,
    "input": lambda result: result.pixels,
}
# No .avi: it has no times of its own, only a fixed rate.
RECORDING_SUFFIXES = {
    "mask": (".mkv", ".mp4", ".mov"),
    "overlay": (".mp4", ".mov", ".mkv"),
    "input": (".mp4", ".mov", ".mkv"),
}
_MEASURING_SECONDS = 0.5
_MOST_MEASURED_FRAMES = 16
_HOLD_SECONDS = 0.5

Clock = Callable[[], float]
OpenJournal = Callable[[Mapping[str, Path], LiveResult, bool], Journal]  # the last is `overwrite`


def journal_paths(paths: Mapping[str, Path]) -> dict[str, Path]:
    """Return the entries of `paths` that a `Journal` writes: all but the videos."""
    return {view: path for view, path in paths.items() if view in JOURNAL_SUFFIXES}


def recording_targets(paths: Mapping[str, Path]) -> list[Target]:
    return [
        journal_target(view, path) if view in JOURNAL_SUFFIXES else Target(path)
        for view, path in paths.items()
    ]


def refuse_existing(paths: Mapping[str, Path]) -> None:
    """Raise an error that says what `--overwrite` would delete, if any of these outputs exists."""
    taken = [target for target in recording_targets(paths) if is_taken(target)]
    if not taken:
        return
    losses = [
        f"{counted(len(members_of(path, members)), 'clip')} in {path}" if members else str(path)
        for path, members in taken
    ]
    state = "already holds results" if taken[0].members else "exists"
    raise OutputError(
        f"{taken[0].path} {state}: choose another name, or use --archive FOLDER, which goes on "
        f"after a restart; --overwrite would delete {' and '.join(losses)}"
    )


def check_recording(paths: Mapping[str, Path]) -> None:
    """Raise OutputError if any of these outputs has a wrong suffix or cannot be written."""
    for view, path in paths.items():
        if view in JOURNAL_SUFFIXES:
            check_journal(view, path)
            continue
        if path.suffix.lower() not in RECORDING_SUFFIXES[view]:
            choices = " or ".join(RECORDING_SUFFIXES[view])
            raise OutputError(f"cannot write {path}: a live recording must end in {choices}")
        check_writable(path)


class Recording:
    """Writes a video for each view (mask, overlay or input), and a journal for other outputs.

    Every frame has its own timestamp, so dropped frames leave gaps. The videos are opened after the
    first few frames, so that the rate in their headers can be measured: cameras may misreport it.
    """

    def __init__(
        self,
        paths: Mapping[str, Path],
        reported_rate: float | None,
        open_journal: OpenJournal,
        clock: Clock,
        warn: Callable[[str], object],
        overwrite: bool,
    ) -> None:
        check_recording(paths)
        self._warn, self._overwrite = warn, overwrite
        self.paths = dict(paths)
        self.journal: Journal | None = None
        self._open_journal, self._clock = open_journal, clock
        self._added_at: list[float] = []  # for the frames that are measured
        self.seconds = 0.0
        self._reported_rate = reported_rate
        self._waiting: list[tuple[LiveResult, float]] = []
        self._writers: dict[str, Writer] = {}
        self._start = 0.0
        self._last: LiveResult | None = None

    @property
    def is_empty(self) -> bool:
        return self._last is None

    def add(self, result: LiveResult) -> None:
        if self._last is None and (paths := journal_paths(self.paths)):
            self.journal = self._open_journal(paths, result, self._overwrite)
            self.paths |= self.journal.paths
        if self.journal:
            self.journal.add(result)
        self._add_pictures(result, result.seconds)

    def _add_pictures(self, result: LiveResult, seconds: float) -> None:
        """Write a frame to the videos, or hold it back until the frame rate is measured."""
        if self._last is None:
            self._start = seconds
        self._last = result
        self.seconds = max(self.seconds, seconds - self._start)
        self._waiting.append((result, self.seconds))
        if not self._writers:
            self._added_at.append(self._clock())
        measured = self.seconds >= _MEASURING_SECONDS or len(self._waiting) >= _MOST_MEASURED_FRAMES
        if self._writers or measured:
            self._flush()

    def hold(self, now: float) -> None:
        """Repeat the last frame while no new one comes, so that the files keep being written."""
        if self._last is not None and now - self._start - self.seconds >= _HOLD_SECONDS:
            self._add_pictures(self._last, now)
        if self.journal:
            self.journal.pass_time(now)

    def close(self) -> None:
        """Finish the videos and the journal, and discard any video that has no frames."""
        with ExitStack() as closing:
            if self.journal:
                closing.callback(self.journal.close)
            try:
                self._flush()
            finally:
                for writer in self._writers.values():
                    closing.callback(writer.close if writer.frame_count else writer.abort)

    def _flush(self) -> None:
        """Write the frames that were held back, opening the videos on the first call."""
        waiting, self._waiting = self._waiting, []
        if waiting and not self._writers:
            rate = self._nominal_rate([seconds for _, seconds in waiting])
            for view in _VIEWS.keys() & self.paths:
                if not self._overwrite:
                    self.paths[view] = claim(self.paths[view], self._warn)
                path = self.paths[view]
                exact = view == "mask" and path.suffix.lower() == ".mkv"
                kind = MaskWriter if exact else PlayableWriter
                self._writers[view] = kind(path, rate=rate, in_place=True)
        for (result, seconds), (view, writer) in itertools.product(waiting, self._writers.items()):
            writer.write(_VIEWS[view](result), seconds)

    def _nominal_rate(self, times: list[float]) -> float | None:
        """Return the frame rate for the headers: the reported one, unless measurement differs."""
        # A stream may start with a burst.
        first = len(times) // 3
        intervals, span = len(times) - 1 - first, times[-1] - times[first]
        if span * HIGHEST_RATE <= intervals or not intervals:  # only a burst: nothing to measure
            return self._reported_rate
        # Frames that come faster than they are masked are not dropped yet, but soon will be.
        measured = intervals / max(span, self._added_at[-1] - self._added_at[first])
        if self._reported_rate and abs(self._reported_rate / measured - 1) < 0.2:
            return self._reported_rate
        return max(round(measured), 1)


def _dated_stem(folder: Path, endings: Iterable[str]) -> Path:
    """Return `folder/bgsub-DATE-TIME`, numbered if it is taken with any of the endings."""
    name = time.strftime("bgsub-%Y%m%d-%H%M%S")
    stems = (f"{name}-{number}" if number > 1 else name for number in itertools.count(1))
    endings = list(endings)
    return folder / next(s for s in stems if not any((folder / (s + e)).exists() for e in endings))


def dated_recording(folder: Path, views: Iterable[str]) -> dict[str, Path]:
    """Return an unused path in `folder` for each view, named after the current time."""
    usual = {view: suffixes[0] for view, suffixes in RECORDING_SUFFIXES.items()} | JOURNAL_SUFFIXES
    endings = {view: f"-{view}{usual[view]}" for view in views}
    stem = _dated_stem(folder, endings.values())
    return {view: stem.with_name(stem.name + ending) for view, ending in endings.items()}


def save_snapshot(result: LiveResult, path: Path | None, folder: Path) -> list[Path]:
    """Save a PNG of each view, named after `path` or else the time, and return their paths."""
    endings = {view: f"-{view}.png" for view in _VIEWS}
    stem = path.with_suffix("") if path else _dated_stem(folder, endings.values())
    paths = [stem.with_name(stem.name + ending) for ending in endings.values()]
    for view, target in zip(_VIEWS.values(), paths, strict=True):
        write_picture(target, view(result))
    return paths
