"""Where a page may find an event to play, and how it knows that it has the right file."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import av

from bgsub._errors import InputError
from bgsub.exports.clips.padding import clip_frames, padded_frames
from bgsub.exports.clips.signature import sample_of, signature_of
from bgsub.exports.sink import Request
from bgsub.measure.events import Event
from bgsub.media.read.ffmpeg.container import open_stream
from bgsub.media.read.frame_ranges import end_seconds
from bgsub.media.read.source import Part

PAGE_ENDING = "report.html"  # of its name in a batch and in the window


class Links:
    """The addresses of the source files and clips that a report page plays.

    The page tries each address in turn, as it may have been moved with or without the files.
    """

    def __init__(self, request: Request) -> None:
        self._video, self._settings = request.video, request.settings
        page, home = request.output.path, request.home
        clips = [each.path for each in request.outputs if each.kind == "clips"]
        if home:
            page, clips = home.prefix.with_name(home.prefix.name + page.name), []
        if page.name.endswith(f"-{PAGE_ENDING}"):  # its clips may come from another run
            clips.append(page.with_name(page.name.removesuffix(PAGE_ENDING) + "clips"))
        self._folder = folder = page.parent
        self.index = address(home.index_page, folder) if home else None
        self.clip_folders = list(dict.fromkeys(address(each, folder) for each in clips))
        self.files: dict[int, dict[str, Any]] = {}  # that `of` has named, by their first frames

    def of(self, event: Event) -> dict[str, Any]:
        """Return the event's stretches of `files`, and its clip's length and signature."""
        video = self._video
        signature = signature_of(video, event)
        if not video.seekable:
            return {"stretches": [], "clipSeconds": None, "signature": signature}
        span = padded_frames(video, event, self._settings.padding)
        stretches = []
        for part, frames in video.pieces(span):
            if part.info.rate:  # or it is a set of pictures, which no browser plays
                if part.frames.start not in self.files:
                    self.files[part.frames.start] = self._describe(part)
                times = (part.info.start_seconds + time for time in part.own_times(frames))
                stretches.append([part.frames.start, *(round(time, 3) for time in times)])
        clip = clip_frames(video, event, self._settings)
        seconds = end_seconds(video, clip[-1]) - video.seconds_at(clip.start)
        return {"stretches": stretches, "clipSeconds": round(seconds, 3), "signature": signature}

    def _describe(self, part: Part) -> dict[str, Any]:
        """Return what the page needs to find a source file and to recognise it."""
        info, sample = part.info, sample_of(part.path)
        places = part.path, self._folder / part.path.name
        return {
            "addresses": list(dict.fromkeys(address(each, self._folder) for each in places)),
            "size": [info.width, info.height, float(info.pixel_aspect)],
            "lengths": _lengths(part),
            "sample": sample and [sample.size, sample.offset, list(sample.data)],
        }


def _lengths(part: Part) -> list[float]:
    """Return the least and the most that a player may take for this file's length.

    That is the length of the picture or of the whole container, with or without a late start.
    """
    lengths = [part.info.duration, part.info.start_seconds + part.info.duration]
    with suppress(InputError):
        container, _ = open_stream(part.path)
        with container:
            if container.duration:
                ends = container.duration, container.duration + (container.start_time or 0)
                lengths += [each / av.time_base for each in ends]
    return [round(min(lengths), 3), round(max(lengths), 3)]


def address(path: Path, folder: Path) -> str:
    """Return the percent-encoded URL of a file, relative to a page in `folder` if possible."""
    try:
        relative = os.path.relpath(path, folder)
    except ValueError:  # on another drive
        return path.absolute().as_uri()
    return quote(os.fsencode(Path(relative).as_posix()))
