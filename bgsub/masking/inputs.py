"""Opening the input as the settings say."""

import os
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import cast

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.media import Reader, Video, open_pipe
from bgsub.media.read.probing import open_recording
from bgsub.media.read.source import Pick
from bgsub.runtime.cores import core_count
from bgsub.runtime.progress import Cancel


def names_stream(source: str | os.PathLike[str]) -> bool:
    """Return whether this is the address of a camera or a stream, and no file has that name."""
    looks_live = re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://|/dev/(video|v4l/)|[0-9]$", os.fspath(source))
    return bool(looks_live) and not (os.path.isfile(source) or os.path.isdir(source))


def refuse_stream(source: str | os.PathLike[str]) -> None:
    """Raise InputError if `source` names a camera or a stream."""
    if names_stream(source):
        raise InputError(f"{source} is not a file: use `bgsub live` for cameras and streams")


def stated_rate(settings: Settings) -> Fraction | None:
    """Return `input_fps` as a fraction, taking 29.97 and the like for the exact NTSC rates."""
    if (rate := settings.input_fps) is None:
        return None
    if round(rate) in (24, 30, 48, 60, 120) and abs(rate * 1.001 / round(rate) - 1) < 2e-4:
        return Fraction(round(rate) * 1000, 1001)
    return Fraction(rate).limit_denominator(1_000_000)


def pick_of(settings: Settings) -> Pick:
    """Return the channel and slice that the settings select from the input."""
    return Pick(settings.channel, settings.slice)


def open_input_file(source: str | os.PathLike[str], settings: Settings) -> Video:
    return open_input_files([source], settings)


def open_input_files(sources: Sequence[str | os.PathLike[str]], settings: Settings) -> Video:
    """Open the files as one recording, joined in the given order."""
    reader, threads = cast(Reader, settings.reader), core_count(settings.threads)
    video = open_recording(
        sources, rate=stated_rate(settings), pick=pick_of(settings), threads=threads, reader=reader
    )
    video.recorded_at = settings.recorded_at
    return video


def open_input_pipe(settings: Settings, cancel: Cancel | None) -> Video:
    """Open the video on standard input, as the settings say."""
    video = open_pipe(threads=core_count(settings.threads), cancel=cancel)
    video.pick(pick_of(settings))
    video.retime(stated_rate(settings))
    video.recorded_at = settings.recorded_at
    return video
