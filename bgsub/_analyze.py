"""`analyze`, which returns a recording's events, tracks and crossings to a Python program."""

import json
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Unpack

import cv2
import numpy as np
from tqdm import tqdm

from bgsub._errors import InputError
from bgsub._keywords import AnalyzeKeywords, read_keywords, with_help_on
from bgsub._rows import Crossing, Event, TrackPoint, read_rows
from bgsub._settings import Output
from bgsub._text import counted
from bgsub.jobs.run import Source, run
from bgsub.masking.inputs import names_stream
from bgsub.runtime.progress import DOWNLOADING, Progress


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result of `analyze`: the tables of `bgsub run`, and the empty scene as 8-bit BGR.

    The rows of `track_summary` are dictionaries, as its columns hold the names of zones and lines.
    """

    events: list[Event]
    tracks: list[TrackPoint]
    crossings: list[Crossing]
    track_summary: list[dict[str, Any]]
    background: np.ndarray

    def __repr__(self) -> str:
        tracks = len({point.track for point in self.tracks})
        counts = {"event": len(self.events), "track": tracks, "crossing": len(self.crossings)}
        return f"<Analysis: {', '.join(counted(count, noun) for noun, count in counts.items())}>"


@with_help_on(AnalyzeKeywords)
def analyze(
    path: Source | Iterable[Source],
    *,
    progress: bool | Progress | None = False,
    **settings: Unpack[AnalyzeKeywords],
) -> Analysis:
    """Find the events, tracks and crossings of a video, exactly as `bgsub run` does.

    Args:
        path: a video, or a list of the files that make up one recording, in order.
        progress: True shows a bar on standard error. A function is called instead, with the
            stage's name, the frames done, and their total or None.
        **settings: the flags of `bgsub run`, listed under "Settings" below.

    Returns:
        An object with `events`, `tracks`, `crossings` (of each `line`), `track_summary` and
        `background`. The first four are lists of rows, which `pandas.DataFrame` takes as they
        are. The last is the empty scene as 8-bit BGR.

    Raises:
        BgsubError: a file cannot be read, or a setting is unknown or invalid.

    Warns:
        UserWarning: for what the command warns of, such as damage to the file.

    Example:
        >>> import bgsub
        >>> found = bgsub.analyze("videos/demo.mp4", end="2s", threshold=25)
        >>> found.background.shape
        (360, 640, 3)
        >>> max(event.end_seconds for event in found.events) <= 2
        True
    """
    chosen = read_keywords("analyze", settings, AnalyzeKeywords.__annotations__)
    paths = _checked_paths(path)
    # Run the command's job and read its files back, so that the two cannot differ.
    with TemporaryDirectory(prefix="bgsub-") as folder, _reporting(progress) as report:
        tables = ["events", "tracks", "track_summary", *["crossings"] * bool(chosen.line)]
        files = {kind: Path(folder, f"{kind}.json") for kind in tables}
        files["background"] = Path(folder, "background.bmp")
        result = run(paths, map(Output, files, files.values()), chosen, progress=report)
        background = cv2.imdecode(np.fromfile(files["background"], np.uint8), cv2.IMREAD_COLOR)
        assert background is not None
        analysis = Analysis(
            read_rows(files["events"], "events", Event),
            read_rows(files["tracks"], "tracks", TrackPoint),
            read_rows(files["crossings"], "crossings", Crossing) if chosen.line else [],
            json.loads(files["track_summary"].read_bytes())["tracks"],
            background,
        )
    for trouble in filter(None, (*result.warnings, result.size_warning, result.damage)):
        warnings.warn(trouble, stacklevel=2)
    return analysis


def _checked_paths(given: Source | Iterable[Source]) -> list[Path]:
    """Return the input as a list of paths. Raise InputError for a stream, or for no path."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    paths: list[Path] = []
    for each in given if several else [given]:  # type: ignore[union-attr]
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"analyze takes a path or a list of paths, not {type(each).__name__}")
        if names_stream(each):
            raise InputError("analyze reads files: a camera or a stream goes to segment")
        if not os.fspath(each):
            raise InputError("analyze was given an empty path")
        paths.append(Path(each))
    if not paths:
        raise InputError("analyze was given no path")
    return paths


@contextmanager
def _reporting(progress: bool | Progress | None) -> Iterator[Progress | None]:
    """Yield the progress callback for the argument `progress`: a bar's, the caller's or None."""
    if callable(progress) or not progress:
        yield progress or None
        return
    with tqdm(unit=" frames", leave=False) as bar:

        def show(stage: str, done: int, total: int | None) -> None:
            bar.total = total
            if stage != bar.desc:
                bar.unit = " megabytes" if stage == DOWNLOADING else " frames"
                bar.set_description_str(stage, refresh=False)
                bar.reset()
            bar.update(done - bar.n)

        yield show
