"""Writing a pixel aspect ratio into a Matroska or AVI header.

FFmpeg's muxers take the ratio from a field of the stream that PyAV cannot set. So the finished
header is edited within the space that it already has, and nothing after it moves.
"""

import math
import struct
from collections.abc import Iterator
from fractions import Fraction

HEADER_BYTES = 16384
# Given to a Matroska track as its title, which the display size then replaces.
PLACEHOLDER = "room for the display size"

_NAME, _VIDEO, _VOID = b"\x53\x6e", b"\xe0", b"\xec"
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = b"\x54\xb0", b"\x54\xba", b"\x54\xb2"


def with_pixel_shape(head: bytes, width: int, height: int, pixel_aspect: Fraction) -> bytes:
    """Return a file's first bytes with the aspect ratio written in, at the same length.

    A Matroska file must have been written without CRCs, and with PLACEHOLDER as the track's title.
    """
    shape = pixel_aspect * width / height
    edit = _edit_avi if head.startswith(b"RIFF") else _edit_matroska
    return edit(head, width, height, shape)


def _edit_matroska(head: bytes, width: int, height: int, shape: Fraction) -> bytes:
    """Replace the placeholder title with a display size of the aspect ratio `shape`."""
    # WebM has no unit but pixels, so the exact ratio is scaled to about the picture's size.
    shape = shape.limit_denominator(2 * height)
    scale = math.ceil(height / shape.denominator)
    title = _NAME + bytes([0x80 | len(PLACEHOLDER)]) + PLACEHOLDER.encode()
    start = head.index(title)
    _, video_at, content_at, end = next(e for e in _elements(head, start) if e[0] == _VIDEO)
    content = head[content_at:end]
    kept = [
        content[at:stop]
        for name, at, _, stop in _elements(content, 0)
        if name not in (_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT)
    ]
    kept.append(_element(_DISPLAY_WIDTH, (shape.numerator * scale).to_bytes(4)))
    kept.append(_element(_DISPLAY_HEIGHT, (shape.denominator * scale).to_bytes(4)))
    edited = head[start + len(title) : video_at] + _element(_VIDEO, b"".join(kept))
    spare = end - start - len(edited) - len(_element(_VOID, b""))
    return head[:start] + edited + _element(_VOID, bytes(spare)) + head[end:]


def _elements(data: bytes, at: int) -> Iterator[tuple[bytes, int, int, int]]:
    """Yield each EBML element's ID, and the offsets of its start, its content and its end."""
    while at < len(data):
        size_at = at + 9 - data[at].bit_length()  # a number's leading zeros give its length
        length = 9 - data[size_at].bit_length()
        content_at = size_at + length
        end = content_at + int.from_bytes(data[size_at:content_at]) - (1 << 7 * length)
        yield data[at:size_at], at, content_at, end
        at = end


def _element(name: bytes, content: bytes) -> bytes:
    """Return a Matroska (EBML) element: its ID, its length in two bytes, and its content."""
    return name + (0x4000 | len(content)).to_bytes(2) + content


def _edit_avi(head: bytes, width: int, height: int, shape: Fraction) -> bytes:
    """Insert an OpenDML `vprp` chunk in the stream's list, and shrink the padding to match."""
    shape = shape.limit_denominator(0xFFFF // math.ceil(shape))
    frame = (0, 0, 0, width, height, shape.numerator << 16 | shape.denominator, width, height)
    one_field = (1, height, width, height, width, 0, 0, 0, 0)
    properties = b"vprp" + struct.pack("<18I", 68, *frame, *one_field)
    edited = bytearray(head)

    def grow(size_at: int, amount: int) -> int:
        """Add to a chunk's size field, and return where the chunk ended before."""
        (size,) = struct.unpack_from("<I", edited, size_at)
        struct.pack_into("<I", edited, size_at, size + amount)
        return int(size_at + 4 + size)

    header_end = grow(head.index(b"hdrl") - 4, len(properties))
    stream_end = grow(head.index(b"strl") - 4, len(properties))
    padding_end = grow(head.index(b"JUNK", header_end) + 4, -len(properties))
    del edited[padding_end - len(properties) : padding_end]
    edited[stream_end:stream_end] = properties
    return bytes(edited)
