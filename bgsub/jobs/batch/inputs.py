"""Finding the videos among the files and folders that a user names."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from bgsub._errors import InputError
from bgsub.media import open_video
from bgsub.media.opening import frames_folder
from bgsub.media.pictures import PICTURE_SUFFIXES, natural_key

MASKS_ENDING = "-masks.mkv"
VIDEO_SUFFIXES = frozenset(
    {".3gp", ".asf", ".avi", ".dav", ".dv", ".flv", ".gif", ".ivf", ".m2ts", ".m2v", ".m4v"}
    | {".mjpeg", ".mjpg", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".mts", ".mxf", ".nut", ".ogv"}
    | {".ts", ".vob", ".webm", ".wmv", ".y4m", ".264", ".265", ".h264", ".h265", ".hevc"}
)


class Input(NamedTuple):
    source: Path  # absolute, so that it means the same to a worker
    place: Path  # its folder, relative to the one that was named


def find_inputs(paths: Iterable[str | Path], output: Path) -> list[Input]:
    """Each video once. Whatever is named outright, or cannot be listed, is kept, to fail later."""
    found: dict[str, Input] = {}
    for named in paths:
        path = Path(os.path.abspath(named))
        sources = list(_walk(path, os.path.realpath(output), set())) if os.path.isdir(path) else []
        for source in sources or [path]:
            place = Path() if source == path else source.parent.relative_to(path)
            found.setdefault(os.path.realpath(source), Input(source, place))
    return list(found.values())


def _walk(folder: Path, output: str, visited: set[str]) -> Iterator[Path]:
    real = os.path.realpath(folder)
    if real in visited:  # a link that leads in a circle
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
    folders = [entry for entry in entries if os.path.isdir(entry)]
    files = [entry for entry in entries if not os.path.isdir(entry)]
    if Path(real).is_relative_to(output):
        files = [file for file in files if not file.name.endswith(MASKS_ENDING)]
    videos = [file for file in files if file.suffix.lower() in VIDEO_SUFFIXES]
    pictures = [file for file in files if file.suffix.lower() in PICTURE_SUFFIXES]
    tiffs = [file for file in pictures if file.suffix.lower() in (".tif", ".tiff")]
    # A folder of ten thousand TIFF frames should not be opened file by file.
    if any(map(_is_stack, tiffs[:3])):
        videos += tiffs
    yield from videos or ([folder] if len(pictures) > 1 else [])
    for inner in folders:
        yield from _walk(inner, output, visited)


def _is_stack(tiff: Path) -> bool:
    try:
        with open_video(tiff) as video:
            return video.info.frame_count > 1
    except InputError:
        return False
