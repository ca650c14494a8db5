"""A picture for each frame, in a video or a folder."""

from collections.abc import Callable

import numpy as np

from bgsub.exports.sink import Request, Sink
from bgsub.measure.masked import Masked
from bgsub.media import PictureFolderWriter, PlayableWriter, Writer
from bgsub.media.write.alignment import Alignment, Sound, align
from bgsub.media.write.video_writers import VideoWriter
from bgsub.runtime.cores import core_count


class FrameSink(Sink):
    """Writes the picture that `draw` makes of each frame."""

    def __init__(
        self,
        writer: Writer,
        draw: Callable[[Masked], np.ndarray],
        *,
        needs_background: bool = False,
        needs_tracks: bool = False,
    ) -> None:
        self.path, self._writer, self._draw = writer.path, writer, draw
        self.needs_background, self.needs_tracks = needs_background, needs_tracks

    def add(self, masked: Masked) -> None:
        self._writer.write(self._draw(masked), masked.frame.seconds)

    def close(self, *, overwrite: bool = False) -> None:
        self._writer.close(overwrite=overwrite)
        self.warning = sound_warning(self._writer)

    def abort(self) -> None:
        self._writer.abort()


def open_writer(
    request: Request,
    video_writer: Callable[..., Writer] = PlayableWriter,
    *,
    sound: Sound = "source",
    matte: bool = False,
) -> Writer:
    """Open a writer for a folder of PNGs, or for a video that lines up with the source.

    `sound` and `matte` are as for `align`. `matte` rounds timestamps down, and changes no pixel.
    """
    path, info = request.output.path, request.video.info
    if request.output.is_folder:
        return PictureFolderWriter(path, first_index=request.span.start)
    matte = matte or path.suffix.lower() in (".mkv", ".webm")  # their timestamps are uneven anyway
    return video_writer(
        path,
        rate=info.rate,
        pixel_aspect=info.pixel_aspect,
        alignment=alignment_of(request, sound, matte=matte),
        threads=max(1, core_count(request.settings.threads) // 2),
    )


def alignment_of(request: Request, sound: Sound, *, matte: bool) -> Alignment:
    """Return how an export lines up with its source, without sound if audio is off."""
    sound = sound if request.settings.audio else "none"
    return align(request.video, request.span.start, sound, matte=matte)


def sound_warning(writer: Writer) -> str | None:
    """Return a warning if the writer had to put silence in place of sound, or None."""
    problem = writer.sound_problem if isinstance(writer, VideoWriter) else None
    return problem and f"{problem}, and silence takes its place"
