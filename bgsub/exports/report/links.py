"""Where a page may find an event to play: in its clip, or else in the source."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from bgsub.exports.clips.padding import padded_frames
from bgsub.exports.sink import Request
from bgsub.measure.events import Event
from bgsub.media.read.frame_ranges import end_seconds

PAGE_ENDING = "report.html"  # of its name in a batch and in the window


class Links:
    """The page tries each address in turn, as it may have been moved with or without them."""

    def __init__(self, request: Request) -> None:
        self._video, self._padding = request.video, request.settings.padding
        page, home = request.output.path, request.home
        clips = [each.path for each in request.outputs if each.kind == "clips"]
        if home:
            page, clips = home.with_name(home.name + page.name), []
        if page.name.endswith(f"-{PAGE_ENDING}"):  # its clips may come from another run
            clips.append(page.with_name(page.name.removesuffix(PAGE_ENDING) + "clips"))
        folder = page.parent
        self.clip_folders = list(dict.fromkeys(address(each, folder) for each in clips))
        self.files = [
            list(
                dict.fromkeys(
                    [address(part.path, folder), address(folder / part.path.name, folder)]
                )
            )
            if part.info.rate
            else []
            for part in self._video.parts
        ]
        self._numbers = {part.frames.start: at for at, part in enumerate(self._video.parts)}

    def of(self, event: Event) -> dict[str, Any]:
        """Its stretches of `files`, and the length by which the page knows its clip."""
        video = self._video
        if not video.seekable:
            return {"stretches": [], "clipSeconds": None}
        span = padded_frames(video, event, self._padding)
        stretches = [
            [
                self._numbers[part.frames.start],
                *(round(part.info.start_seconds + time, 3) for time in part.own_times(frames)),
            ]
            for part, frames in video.pieces(span)
        ]
        seconds = end_seconds(video, span[-1]) - video.seconds_at(span.start)
        return {"stretches": stretches, "clipSeconds": round(seconds, 3)}


def address(path: Path, folder: Path) -> str:
    """Of a file, for a page in this folder. No name in it can be taken for anything else."""
    try:
        relative = os.path.relpath(path, folder)
    except ValueError:  # on another drive
        return path.absolute().as_uri()
    return quote(os.fsencode(Path(relative).as_posix()))
