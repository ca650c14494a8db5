"""Shortening an MP4 by less than a frame, through its edit lists. No frame or sample changes."""

import os
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

_CONTAINERS = (b"moov", b"trak", b"edts")


def shorten(path: Path, new_length: Callable[[float], float]) -> None:
    """Set the video track's length to `new_length(seconds)`, and end the sound just before it.

    The file must be one that FFmpeg wrote, with the video as its first track.
    """
    with path.open("r+b") as file:

        def read(at: int, size: int) -> int:
            file.seek(at)
            return int.from_bytes(file.read(size))

        def write(at: int, size: int, value: int) -> None:
            file.seek(at)
            file.write(value.to_bytes(size))

        def width(box: int) -> int:
            return 8 if read(box, 1) else 4  # of its times, which depends on the box's version

        boxes = list(_boxes(file, 0, file.seek(0, os.SEEK_END)))
        (movie,) = (start for kind, start, _ in boxes if kind == b"mvhd")
        tracks = [start for kind, start, _ in boxes if kind == b"tkhd"]
        edit_lists = [(start, end) for kind, start, end in boxes if kind == b"elst"]
        # The offsets are those of the fields in ISO/IEC 14496-12.
        timescale_at = movie + 4 + 2 * width(movie)
        timescale, limit = read(timescale_at, 4), None
        for track, (edits, edits_end) in zip(tracks, edit_lists, strict=True):
            length_at, last_edit_at = (
                track + 12 + 2 * width(track),
                edits_end - 4 - 2 * width(edits),
            )
            length, last_edit = read(length_at, width(track)), read(last_edit_at, width(edits))
            if limit is None:
                limit = round(new_length(length / timescale) * timescale)
                write(timescale_at + 4, width(movie), limit)
            excess = max(min(length - limit, last_edit - 1), 0)
            write(length_at, width(track), length - excess)
            write(last_edit_at, width(edits), last_edit - excess)
            limit -= timescale // 4000  # or the sound, rounded to a sample, could outlast the video


def _boxes(file: BinaryIO, start: int, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield each box's type, and where its contents start and end."""
    while start < end:
        file.seek(start)
        size, kind = struct.unpack(">I4s", file.read(8))
        if size == 1:  # a box of over 4 GB
            size = int.from_bytes(file.read(8))
        yield kind, start + 8, start + size
        if kind in _CONTAINERS:
            yield from _boxes(file, start + 8, start + size)
        start += size
