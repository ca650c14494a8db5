"""Several files as one recording."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from bgsub._errors import InputError
from bgsub.media.pixels import conformed
from bgsub.media.read.clock import Stamp
from bgsub.media.read.exposure import Exposure, covering
from bgsub.media.read.pixel_size import PixelSize, mismatch_among
from bgsub.media.read.source import Coded, Indices, Part, UndecodableError, Video, VideoInfo


class JoinedVideo(Video):
    """Several files read as one video, with frame indices and times that run on across them.

    A file is open only while it is read, as a camera's card may hold more files than a process can
    keep open.
    """

    def __init__(self, paths: Sequence[Path], open_part: Callable[[Path], Video]) -> None:
        super().__init__(paths[0])
        self._open_part = open_part
        self._parts: list[Part] = []
        self._stamps: list[Stamp] = []
        self._stepped: tuple[Part, Video] | None = None
        self._findings: dict[Path, tuple[set[int], ...]] = defaultdict(lambda: (set(), set()))
        self._damages: dict[Path, str] = {}
        infos, times, count, elapsed = [], [], 0, 0.0
        pixels: list[tuple[Path, PixelSize]] = []
        for path in paths:
            with open_part(path) as video:
                infos.append(video.info)
                self._refuse_unlike(path, video, infos[0])
                frames = range(count, count + video.info.frame_count)
                self._parts.append(video.parts[0]._replace(frames=frames, start=elapsed))
                self._stamps += [
                    Stamp(count + frame, elapsed + seconds, dated)
                    for frame, seconds, dated in video.stamps()
                ]
                times.append(elapsed + video._seconds)
                self._note(video)
                self._share_exposure(video)
                pixels.append((path, PixelSize(video.scale, video.info.pixel_aspect)))
                self.pixel_mismatch = self.pixel_mismatch or video.pixel_mismatch
                self.picked = video.picked
                self.is_retimed |= video.is_retimed
                self.assumed_rate = self.assumed_rate or video.assumed_rate
                count, elapsed = frames.stop, elapsed + video.info.duration
        self.scale = pixels[0][1].scale
        self.pixel_mismatch = mismatch_among(pixels) or self.pixel_mismatch
        self._seconds = np.concatenate(times)
        self.info = replace(
            infos[0],
            frame_count=count,
            duration=elapsed,
            grey=all(each.grey for each in infos),
            deep=any(each.deep for each in infos),
        )

    @property
    def name(self) -> str:
        return f"the recording from {self.path} to {self._parts[-1].path}"

    @property
    def parts(self) -> Sequence[Part]:
        return self._parts

    @property
    def damage(self) -> str | None:
        return "; ".join(self._damages.values()) or None

    def forget_damage_outside(self, span: range) -> None:
        super().forget_damage_outside(span)
        for part in self.parts:
            if self._damages.pop(part.path, None):
                first = part.frames.start
                with self._opened(part, keep=False) as video:  # records the damage that remains
                    video.forget_damage_outside(range(span.start - first, span.stop - first))

    def stamps(self) -> list[Stamp]:
        return self._stamps

    def coded(self, part: Part) -> Coded | None:
        with self._opened(part, keep=False) as video:
            return video.coded(video.parts[0])

    def close(self) -> None:
        if self._stepped:
            self._stepped[1].close()
        self._stepped = None

    def _share_exposure(self, video: Video) -> None:
        """Keep the first part's balance, and a range that holds every part's values."""
        balance, value_range = self.exposure
        if balance:
            video.expose(Exposure(balance))
        own = video.exposure
        self.exposure = Exposure(balance or own.balance, covering(value_range, own.value_range))

    def _refuse_unlike(self, path: Path, video: Video, first: VideoInfo) -> None:
        """Raise InputError if a part differs from the first in frame size or dynamic range."""
        info = video.info
        if (info.width, info.height) != (first.width, first.height):
            fault = f"{info.width}x{info.height}, but {self.path} is {first.width}x{first.height}"
        elif info.hdr != first.hdr:
            fault = f"not coded for the same dynamic range (HDR) as {self.path}"
        else:
            return
        raise InputError(f"{path} is {fault}: they cannot be parts of one recording")

    def _decode(self, indices: Indices) -> Iterator[tuple[int, np.ndarray | None]]:
        done = 0
        while done < len(indices):
            part = self.part_at(indices[done])
            first, stop = part.frames.start, bisect_left(indices, part.frames.stop)
            own: Indices = [index - first for index in indices[done:stop]]
            if isinstance(indices, range):
                own = range(own[0], own[-1] + 1)
            done = stop
            # A part in which nothing can be decoded counts as damage, and reading goes on.
            with (
                self._opened(part, keep=len(indices) == 1) as video,
                suppress(UndecodableError),
                closing(video._readable(own)) as frames,
            ):
                for pixels, index, _ in frames:
                    if index in video._resized:
                        self._resized.add(first + index)
                    yield first + index, conformed(pixels, self.info.grey, self.info.deep)

    @contextmanager
    def _opened(self, part: Part, *, keep: bool) -> Iterator[Video]:
        """Open one part. With `keep` it stays open, as the next single frame is usually nearby."""
        if keep and self._stepped and self._stepped[0] is part:
            video = self._stepped[1]
        else:
            video = self._open_part(part.path)
            if video.info.frame_count != len(part.frames):
                video.close()
                raise InputError(f"{part.path} has changed since it was opened")
            video.expose(self.exposure)
            video._lost, video._patched = self._findings[part.path]
            if keep:
                self.close()
                self._stepped = part, video
        try:
            yield video
        finally:
            self._note(video)
            if not keep:
                video.close()

    def _note(self, video: Video) -> None:
        """Record a part's reader and damage."""
        self.reader, self.reader_note = video.reader, video.reader_note or self.reader_note
        if video.damage:
            self._damages[video.path] = video.damage
