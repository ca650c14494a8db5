"""Opening a video file with FFmpeg, and walking through its packets."""

import io
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from bgsub._errors import InputError
from bgsub.media.limits import MAX_PIXELS, check_size
from bgsub.media.read.ffmpeg.av_versions import open_input, probing_options
from bgsub.media.read.ffmpeg.names import is_pattern, without_pattern_marks
from bgsub.media.read.image_sequence import check_picture_size

# With these formats, FFmpeg would render a text file as a video.
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
# Decoders count their padding too.
DECODER_LIMIT = {"max_pixels": str(MAX_PIXELS * 21 // 20)}
_PICTURE_CODECS = {"mjpeg", "png", "bmp", "tiff", "webp", "jpeg2000"}


def _why_unreadable(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        head = file.read(12)
        if head[4:8] == b"ftyp" and head[8:] not in (b"heic", b"mif1"):
            return "is an MP4 or MOV file without a usable index: it was cut short or never closed"
    return "is not a video or picture that can be read"


def stream_size(stream: av.VideoStream) -> tuple[int, int]:
    return stream.codec_context.width, stream.codec_context.height


def open_file(path: Path, **options: Any) -> InputContainer:
    """Open the file of exactly this name, even if FFmpeg would take it for a pattern or a URL."""
    if is_pattern(str(path)):
        with path.open("rb", buffering=0) as file:
            file.name = without_pattern_marks(str(path))
            with open_input(file, **options) as probed:
                kind = probed.format.name.split(",")[0]
        literal = options.get("container_options", {}) | {"pattern_type": "none"}
        options |= {"format": kind, "container_options": literal}
    # The prefix keeps a colon in the name from being taken for a protocol.
    return open_input(f"file:{path}", **options)


def open_stream(path: Path) -> tuple[InputContainer, av.VideoStream]:
    """Return the open container, which the caller closes, and its main video stream."""
    try:
        container = open_file(path, **probing_options(DECODER_LIMIT))
    except av.FFmpegError as error:
        raise InputError(f"{path} {_why_unreadable(path)}") from error
    try:
        return container, main_stream(container, path)
    except InputError:
        container.close()
        raise


def main_stream(container: InputContainer, path: Path) -> av.VideoStream:
    """Return the largest decodable video stream that is not cover art, or raise InputError."""
    cover = av.stream.Disposition.attached_pic
    streams = [stream for stream in container.streams.video if not stream.disposition & cover]
    if container.format.name in _TEXT_FORMATS:
        problem = "is text, not a video"
    elif not streams:
        problem = "holds no video"
    elif not (streams := [stream for stream in streams if stream.codec_context is not None]):
        problem = "uses a video codec that cannot be decoded"
    else:
        return max(streams, key=lambda stream: math.prod(stream_size(stream)))
    raise InputError(f"{path} {problem}")


def demux(container: InputContainer, *streams: av.stream.Stream) -> Iterator[av.Packet]:
    """Yield the packets of these streams, or of all, and at the end an empty one for each."""
    # PyAV raises IndexError at the end of a transport stream that gained a stream on the way.
    with suppress(IndexError):
        yield from container.demux(*streams)


def read_packets(container: InputContainer, *streams: av.stream.Stream) -> Iterator[av.Packet]:
    """Yield the non-empty packets of these streams, or of all, until the end or an error."""
    with suppress(av.FFmpegError):
        for packet in demux(container, *streams):
            if packet.size:
                yield packet


def strict_options(codec: av.VideoCodecContext) -> dict[str, str]:
    """Return decoder options that limit the frame size and make JPEG errors fail the decode.

    The JPEG decoder otherwise conceals its errors.
    """
    return DECODER_LIMIT | ({"err_detect": "explode"} if codec.name == "mjpeg" else {})


def decode_patched_jpeg(packet: av.Packet) -> list[av.VideoFrame]:
    """Decode a JPEG that the strict decoder refused, concealing its errors where possible."""
    codec = av.CodecContext.create("mjpeg", "r")
    codec.options = dict(DECODER_LIMIT)
    try:
        return codec.decode(packet)
    except av.FFmpegError:
        return []


def check_coded_size(name: Path | str, codec: av.VideoCodecContext, packet: av.Packet) -> None:
    """Raise InputError if a packet's picture is too large, as the decoder gives no reason."""
    check_size(name, codec.width, codec.height)
    if codec.name in _PICTURE_CODECS:
        check_picture_size(name, io.BytesIO(bytes(packet)))


def decode_tagged(
    codec: av.VideoCodecContext, packet: av.Packet | None, ordinal: int = 0
) -> list[av.VideoFrame] | None:
    """Decode a packet, or flush with None, so that each frame's `pts` is its packet's ordinal.

    Real timestamps may be missing, repeated or wrong, but positions in the file cannot be. Returns
    None if the decoder refuses the packet.
    """
    if packet is not None:
        packet.pts = packet.dts = ordinal
    try:
        return [frame for frame in codec.decode(packet) if frame.pts is not None]
    except av.FFmpegError:
        return None
