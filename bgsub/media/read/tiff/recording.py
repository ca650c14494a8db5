"""The time points of a recording that is one TIFF, or a folder of them."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from bgsub._errors import InputError
from bgsub.media.read.tiff.axes import Moment, is_one_moment, moments_of, named
from bgsub.media.read.tiff.pages import MalformedTiffError, TiffPages
from bgsub.media.read.tiff.series import Series, files_of, main_series, series_in


class Recording:
    """The time points (`moments`) in these files, with `notes` on what is not read and `flaws`.

    `is_part` says that the file is one of several that were given. A few channels are then one time
    point.
    """

    def __init__(self, path: Path, files: Sequence[Path], *, is_part: bool = False) -> None:
        self._path, self._file_count, self._is_part = path, len(files), is_part
        self._paths = {os.path.realpath(file): file for file in files}
        self._opened: dict[Path, TiffPages] = {}
        self._notes: dict[str, Path] = {}  # each with the first file that it is true of
        found = self._series_by_file(files)
        by_file = {file: self._moments(file, each) if each else [] for file, each in found.items()}
        if not (first := next((each[0] for each in by_file.values() if each), None)):
            raise InputError(f"{path} holds no picture that can be read")
        # A file that cannot be read keeps its place, as a frame that is lost.
        lost = first._replace(planes=np.full_like(first.planes, None), seconds=math.nan)
        self.moments = [each for moments in by_file.values() for each in moments or [lost]]
        self._check_channels(by_file, first, lost)
        self.notes = [f"{file} {note}" for note, file in self._notes.items()]
        self.flaws = [
            file.flaw if file.path == path else f"{file.path.name}: {file.flaw}"
            for file in self._opened.values()
            if file.flaw
        ]
        self.pixels = [
            (file, each[0].series.metadata.pixel) for file, each in by_file.items() if each
        ]

    def _open(self, path: Path) -> TiffPages:
        if path not in self._opened:
            self._opened[path] = TiffPages(path)
        return self._opened[path]

    def _sibling(self, real_path: str) -> TiffPages | None:
        """Return another file of the recording by its real path, or None if it is unavailable."""
        with suppress(KeyError, OSError, MalformedTiffError):
            return self._open(self._paths[real_path])
        return None

    def _series_by_file(self, files: Sequence[Path]) -> dict[Path, list[Series]]:
        """Return each file's series. A file that belongs to another's OME series has no entry."""
        found: dict[Path, list[Series]] = {}
        taken: set[Path] = set()
        for file in files:
            if file not in taken:
                try:
                    found[file] = series_in(self._open(file), self._sibling, len(files))
                except (OSError, MalformedTiffError):
                    if len(files) == 1:
                        raise
                    found[file] = []
                taken |= files_of(found[file]) - {file}
        self._file_count = len(found.keys() - taken)
        return {file: each for file, each in found.items() if file not in taken}

    def _moments(self, file: Path, found: list[Series]) -> list[Moment]:
        """Return the time points of a file's main series, and note what is left out."""
        kept = main_series([*map(named, found)])
        which = "the largest" if len(kept) == 1 else "those of the usual size"
        if kept[0].kind == "ome" and len(kept) > 1 and not all(map(is_one_moment, kept)):
            kept, which = kept[:1], "the first" if kept[0].sizes == found[0].sizes else "one"
        if len(kept) < len(found):
            verb = "is" if len(kept) == 1 else "are"
            self._notes.setdefault(f"holds {len(found)} series, and only {which} {verb} read", file)
        are_alike = len(kept) > 1 and all(each.sizes == kept[0].sizes for each in kept)
        if self._file_count > 1 and are_alike and "T" not in dict(kept[0].sizes):
            kept = [_stacked(kept)]
        moments = []
        for series in kept:
            own, notes = moments_of(series, needs_time=self._needs_time(series, len(kept)))
            moments += own
            for note in notes:
                self._notes.setdefault(note, file)
        if 1 < self._file_count < (depth := moments[0].planes.shape[0] if moments else 0):
            note = (
                f"is read as one moment for each file, of {depth} slices; "
                "if those are frames, name the files instead of their folder"
            )
            if len(moments) == 1 and not any("one moment" in each for each in self._notes):
                self._notes[note] = self._path
        return moments

    def _needs_time(self, series: Series, series_count: int) -> bool:
        """Return whether a series is a run of frames even if it names no time axis."""
        if self._file_count > 1:
            return False
        if series_count > 1:  # as a program writes that appends to its file
            return not is_one_moment(series) and "Z" not in dict(series.sizes)
        return not (is_one_moment(series) and (self._is_part or len(series.pages) == 1))

    def _check_channels(
        self, by_file: dict[Path, list[Moment]], first: Moment, lost: Moment
    ) -> None:
        """Raise InputError if undamaged files differ in their number of channels.

        In a damaged file, a time point with another number becomes a lost frame.
        """
        counts = {
            each.planes.shape[1]: file
            for file, moments in reversed(by_file.items())
            for each in moments
            if not self._opened[file].flaw
        }
        if len(counts) > 1:
            (one, this), (other, that) = sorted(counts.items())[:2]
            raise InputError(
                f"{that} has pictures of {other} channels, but {this} of {one}: "
                "they cannot be frames of one recording"
            )
        # A file that is cut off may lack some.
        count = next(iter(counts), first.planes.shape[1])
        lost = lost._replace(planes=np.full((1, count), None))
        self.moments = [each if each.planes.shape[1] == count else lost for each in self.moments]


def _stacked(alike: Sequence[Series]) -> Series:
    """Stack series of one shape along a new unnamed axis, for a file that is one time point."""
    pages = [page for each in alike for page in each.pages]
    return alike[0]._replace(sizes=(("Q", len(alike)), *alike[0].sizes), pages=pages)
