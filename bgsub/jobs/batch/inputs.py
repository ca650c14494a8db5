"""Finding the videos among the files and folders that a user names."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from bgsub._errors import InputError
from bgsub.media import open_video
from bgsub.media.read.image_sequence import PICTURE_SUFFIXES, natural_key
from bgsub.media.read.probing import frames_folder
from bgsub.media.read.video_file import VIDEO_SUFFIXES

MASKS_ENDING = "-masks.mkv"


class Input(NamedTuple):
    """A video of the batch."""

    source: Path  # absolute, so that it means the same to a worker
    place: Path  # its folder, relative to the one that was named


def find_inputs(paths: Iterable[str | Path], is_result: Callable[[Path], bool]) -> list[Input]:
    """Return each video in or among `paths` once, skipping the batch's own results.

    A file that is named explicitly, or a folder that cannot be listed, is always kept, so that it
    fails later with an error of its own.
    """
    found: dict[str, Input] = {}
    for path in (match for named in paths for match in expanded(named, is_result)):
        sources = list(_walk(path, is_result, set())) if os.path.isdir(path) else []
        for source in sources or [path]:
            place = Path() if source == path else source.parent.relative_to(path)
            found.setdefault(os.path.realpath(source), Input(source, place))
    return list(found.values())


def expanded(named: str | Path, is_result: Callable[[Path], bool]) -> list[Path]:
    """Expand `*` and `?` where the shell has not, as on Windows. Return sorted absolute paths."""
    names = [os.fspath(named)]
    if {"*", "?"} & set(names[0]) and not os.path.lexists(named):
        # Brackets are far more often part of a name than a pattern.
        matches = glob.glob(names[0].replace("[", "[[]"), recursive=True)
        names = [name for name in matches if not is_result(Path(name))] or names
    return sorted((Path(os.path.abspath(name)) for name in names), key=path_key)


def path_key(path: Path) -> list[object]:
    """Return a sort key that compares paths folder by folder, and numbers by value."""
    return [natural_key(Path(part)) for part in path.parts]


def _walk(folder: Path, is_result: Callable[[Path], bool], visited: set[str]) -> Iterator[Path]:
    """Yield the videos, TIFF stacks and folders of frames under `folder`."""
    real = os.path.realpath(folder)
    if real in visited:  # a symlink loop
        return
    visited.add(real)
    try:
        entries = sorted(
            (each for each in folder.iterdir() if each.name[0] != "."), key=natural_key
        )
        if frames_folder(folder) != folder:
            yield folder
            return
    except OSError:
        yield folder
        return
    entries = [entry for entry in entries if not is_result(entry)]
    folders = [entry for entry in entries if os.path.isdir(entry)]
    files = [entry for entry in entries if not os.path.isdir(entry)]
    videos = [file for file in files if file.suffix.lower() in VIDEO_SUFFIXES]
    pictures = [file for file in files if file.suffix.lower() in PICTURE_SUFFIXES]
    tiffs = [file for file in pictures if file.suffix.lower() in (".tif", ".tiff")]
    # A folder of ten thousand TIFF frames should not be opened file by file.
    if any(map(_is_stack, tiffs[:3])):
        videos += tiffs
    yield from videos or ([folder] if len(pictures) > 1 else [])
    for inner in folders:
        yield from _walk(inner, is_result, visited)


def _is_stack(tiff: Path) -> bool:
    """Return whether the TIFF has more than one frame."""
    try:
        with open_video(tiff, is_part=True) as video:
            return video.info.frame_count > 1
    except InputError:
        return False
