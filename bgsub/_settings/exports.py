"""Everything that a run can write."""

import os
from pathlib import Path
from typing import NamedTuple

PLAYABLE_SUFFIXES = (".mp4", ".mov", ".mkv")
EXACT_SUFFIXES = (".mkv", ".avi")
STILL_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp")
_TABLE_SUFFIXES = (".csv", ".json")


class Export(NamedTuple):
    """The first suffix is the usual one. With `folder`, a name without one is a folder."""

    name: str
    flag: str
    title: str
    help: str
    suffixes: tuple[str, ...]
    folder: bool = False


class Output(NamedTuple):
    """One thing to write: the name of an export, and where it goes."""

    kind: str
    path: Path
    slashed: bool = False  # typed with a closing slash, so a folder even with a dot in its name

    @property
    def is_pipe(self) -> bool:
        """Whether it goes to standard output."""
        return self.kind == "masks" and str(self.path) == "-" and not self.slashed

    @property
    def is_folder(self) -> bool:
        export = EXPORTS[self.kind]
        if self.is_pipe:
            return False
        if export.folder and self.slashed:
            return True
        if not export.folder or self.path.suffix.lower() in export.suffixes:
            return False
        return not export.suffixes or not self.path.suffix or os.path.isdir(self.path)


EXPORTS = {
    export.name: export
    for export in (
        Export(
            "masks",
            "--output",
            "Masks",
            "masks: exact in .mkv or .avi, for ordinary players in .mp4 or .mov, "
            "a folder of PNGs, or - for a pipe",
            (*EXACT_SUFFIXES, ".mp4", ".mov"),
            folder=True,
        ),
        Export(
            "overlay",
            "--overlay",
            "Overlay",
            "the input with its foreground tinted and outlined",
            PLAYABLE_SUFFIXES,
            folder=True,
        ),
        Export(
            "cutout",
            "--cutout",
            "Cut-out",
            "the foreground alone: with alpha in .mov, .webm, .mkv or a folder of PNGs, "
            "or on a colour, which .mp4 needs",
            (".mov", ".webm", ".mkv", ".mp4"),
            folder=True,
        ),
        Export(
            "background",
            "--save-background",
            "Background",
            "the recovered background, as one picture or as a video",
            (*STILL_SUFFIXES, *PLAYABLE_SUFFIXES),
            folder=True,
        ),
        Export(
            "side_by_side",
            "--side-by-side",
            "Side by side",
            "input, background and mask next to each other",
            PLAYABLE_SUFFIXES,
            folder=True,
        ),
        Export(
            "boxes",
            "--boxes",
            "Boxes",
            "each frame's boxes and areas, as .csv or .json",
            _TABLE_SUFFIXES,
        ),
        Export(
            "tracks",
            "--tracks",
            "Tracks",
            "each object's path, as .csv, .json or MOTChallenge's .txt",
            (*_TABLE_SUFFIXES, ".txt"),
        ),
        Export(
            "events",
            "--events",
            "Events",
            "motion events with their times, as .csv or .json",
            _TABLE_SUFFIXES,
        ),
        Export("clips", "--clips", "Event clips", "a folder with an MP4 of each event", (), True),
        Export(
            "plot",
            "--plot",
            "Activity plot",
            "a picture of the foreground's area over time, with the events",
            STILL_SUFFIXES,
        ),
    )
}
