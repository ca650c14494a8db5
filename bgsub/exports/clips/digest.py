"""One video of the events, one after another, each stamped with its time."""

from bisect import bisect
from collections.abc import Iterable
from contextlib import closing
from fractions import Fraction
from functools import lru_cache

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bgsub._errors import OutputError
from bgsub._staging import check_writable
from bgsub.exports.clips.padding import padded_frames
from bgsub.exports.pictures.frame_sink import sound_warning
from bgsub.exports.sink import Ending, Exporter, Request, Sink
from bgsub.exports.wording import elapsed_text
from bgsub.media import PlayableWriter, to_bgr8
from bgsub.media.read.frame_ranges import end_seconds
from bgsub.media.read.source import DEFAULT_RATE
from bgsub.media.write.alignment import align_cuts
from bgsub.runtime.cores import core_count
from bgsub.runtime.progress import DIGESTING

_SLOWEST_RATE = Fraction(2)  # for a time-lapse, as nobody waits a minute for a picture
_NOTICE_FRAMES = 50


class DigestSink(Sink):
    """Writes the digest at the end of the run, by reading the events' frames again."""

    needs_activity = True

    def __init__(self, request: Request) -> None:
        self.path, self._video, self._settings = (
            request.output.path,
            request.video,
            request.settings,
        )
        if not request.video.seekable:
            raise OutputError(f"cannot write {self.path}: a digest needs a file; use --clips")
        check_writable(self.path)
        self._writer: PlayableWriter | None = None

    def finish(self, ending: Ending) -> None:
        """Write the padded events one after another, each stamped with its number and time."""
        video, settings = self._video, self._settings
        padded = [padded_frames(video, event, settings.padding) for event in ending.events]
        spans = _without_repeats(padded)
        rate = video.info.rate or DEFAULT_RATE
        place = align_cuts(video, spans) if settings.audio else None
        haste = 1.0 if place and place.sound else max(float(_SLOWEST_RATE / rate), 1.0)
        self._writer = writer = PlayableWriter(
            self.path,
            rate=max(rate, _SLOWEST_RATE) if spans else DEFAULT_RATE,
            pixel_aspect=video.info.pixel_aspect,
            alignment=place,
            threads=core_count(settings.threads),
            created=video.clock.time_of_day(video.seconds_at((spans or [ending.frames])[0].start)),
        )
        if not spans:
            notice = stamped(to_bgr8(ending.still_background(), video.tone), "No events")
            for _ in range(_NOTICE_FRAMES):
                writer.write(notice)
        # Where paddings overlap, an event keeps its number until its last frame.
        starts = [
            max(span.start, before.last_frame + 1)
            for span, before in zip(padded[1:], ending.events, strict=False)
        ]
        elapsed, total = 0.0, sum(map(len, spans))
        for span in spans:
            origin = video.seconds_at(span.start)
            with closing(video.frames(span.start, span.stop)) as frames:
                for pixels, index, seconds in frames:
                    text = f"{bisect(starts, index) + 1}/{len(padded)}   {self._time(seconds)}"
                    picture = stamped(to_bgr8(pixels, video.tone), text)
                    writer.write(picture, (elapsed + seconds - origin) / haste)
                    ending.monitor.report(DIGESTING, writer.frame_count, total)
            elapsed += end_seconds(video, span[-1]) - origin

    def _time(self, seconds: float) -> str:
        """Return a frame's stamp: its date and time if known, or else the time elapsed."""
        moment = self._video.clock.time_of_day(seconds)
        return f"{moment:%Y-%m-%d %H:%M:%S}" if moment else elapsed_text(seconds)

    def close(self, *, overwrite: bool = False) -> None:
        assert self._writer is not None
        self._writer.close(overwrite=overwrite)
        self.warning = sound_warning(self._writer)

    def abort(self) -> None:
        if self._writer:
            self._writer.abort()


def _without_repeats(spans: Iterable[range]) -> list[range]:
    """Merge ordered frame ranges that overlap or touch."""
    joined: list[range] = []
    for span in spans:
        if joined and span.start <= joined[-1].stop:
            span = range(joined.pop().start, span.stop)
        joined.append(span)
    return joined


def stamped(picture: np.ndarray, text: str) -> np.ndarray:
    """Return a copy with the text at the bottom left, as cameras put their clock at the top."""
    height, width = picture.shape[:2]
    letters = _lettering(text, max(min(height, width) // 22, 10), width)[-height:]
    picture = picture.copy()
    corner = picture[-len(letters) :, : letters.shape[1]]
    corner[:] = np.maximum(corner // 4, letters[..., None])
    return picture


@lru_cache(maxsize=2)
def _lettering(text: str, size: int, widest: int) -> np.ndarray:
    """Render text as a greyscale picture, squeezed to at most `widest` pixels."""
    font = ImageFont.load_default(size)
    image = Image.new("L", (round(font.getlength(text)) + size, size * 3 // 2))
    ImageDraw.Draw(image).text((size // 2, image.height // 2), text, 255, font, anchor="lm")
    letters = np.asarray(image)
    if image.width > widest:
        return cv2.resize(letters, (widest, image.height), interpolation=cv2.INTER_AREA)
    return letters


EXPORTER = Exporter(DigestSink)
