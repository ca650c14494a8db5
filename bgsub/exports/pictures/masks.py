"""The masks: in a video, a folder or a pipe."""

from typing import TYPE_CHECKING

from bgsub._settings import Output, Settings
from bgsub._settings.exports import EXACT_SUFFIXES
from bgsub.exports.overwriting import FRAME_NAMES, Target, target_by_name
from bgsub.exports.pictures.frame_sink import FrameSink, alignment_of, open_writer
from bgsub.exports.sink import Ending, Exporter, Request, Sink
from bgsub.media import MaskWriter, PictureFolderWriter, PlayableWriter, Writer

if TYPE_CHECKING:
    from bgsub.media.write.pipe_writer import MaskPipe

_STANDARD_OUTPUT = 1


class _PipeSink(FrameSink):
    _writer: "MaskPipe"

    @property
    def reader_has_gone(self) -> bool:
        return self._writer.reader_has_gone

    def finish(self, ending: Ending) -> None:
        """Close the pipe now, before the other outputs are published.

        Closing may wait for the reader, and a cancellation meanwhile must still hold them back.
        """
        self._writer.close()


def open_mask_writer(request: Request) -> Writer:
    output, info = request.output, request.video.info
    if output.is_folder and request.settings.cdnet_names:
        return PictureFolderWriter(output.path, cdnet=True, first_index=request.span.start)
    if output.is_pipe:
        from bgsub.media.write.pipe_writer import MaskPipe

        return MaskPipe(
            _STANDARD_OUTPUT,
            rate=info.rate,
            pixel_aspect=info.pixel_aspect,
            alignment=alignment_of(request, "lead-in", matte=True),
            cancel=request.cancel,
        )
    exact = output.path.suffix.lower() in EXACT_SUFFIXES
    return open_writer(
        request, MaskWriter if exact else PlayableWriter, sound="lead-in", matte=True
    )


def _open(request: Request) -> Sink:
    sink = _PipeSink if request.output.is_pipe else FrameSink
    return sink(open_mask_writer(request), lambda masked: masked.mask)


def _target(output: Output, settings: Settings) -> Target:
    """Return the masks' target, with CDnet's file names if they are asked for."""
    if output.is_folder and settings.cdnet_names:
        return Target(output.path, f"bin{FRAME_NAMES}")
    return target_by_name(output, settings)


EXPORTER = Exporter(_open, _target)
