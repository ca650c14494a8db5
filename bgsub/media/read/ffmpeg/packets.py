"""A table of a video's packets, made without decoding, and what it shows to be missing."""

import re
from array import array
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from bgsub.media.read.ffmpeg.av_versions import as_fraction
from bgsub.media.read.ffmpeg.container import read_packets

# Matroska's own headers between two packets are shorter than this.
_HOLE_BYTES = 64
_TRANSPORT_PACKETS = (188, 204)  # without and with error correction
# The bytes of a keyframe that state the pictures' size and format, for each codec that has such.
_NAL = rb"\0\0(?:\x01|\0.)(%s.*?)\0\0[\0\x01]"  # after a start code or a length, up to the next
PICTURE_HEADERS = {
    "h264": _NAL % rb"[\x27\x47\x67]",
    "hevc": _NAL % rb"\x42\x01",
    "mjpeg": rb"\xff[\xc0-\xc2]\0(?:\x0b|\x11)(.{7})",
    "mpeg1video": rb"\0\0\x01\xb3(...)",
    "mpeg2video": rb"\0\0\x01\xb3(...)",
    "mpeg4": rb"\0\0\x01[\x20-\x2f](.*?)\0\0\x01",
    "vp8": rb"\A...\x9d\x01\x2a(....)",
}
_HEADER_BYTES = 4096


@dataclass(frozen=True)
class Packets:
    """One entry for each packet of the video stream, in the file's order; NaN is unknown."""

    pts: np.ndarray
    dts: np.ndarray
    position: np.ndarray
    size: np.ndarray
    key: np.ndarray
    hidden: np.ndarray  # cut away by an edit list: decoded, but never shown
    suspect: np.ndarray  # incomplete, or after bytes that the demuxer had to skip
    tick: Fraction  # the time base of pts and dts, in seconds
    seconds_short: float  # how far before the length in its header the file ends
    cut_off: bool  # the format states no length, but the file is truncated
    reconfigures: bool  # not every keyframe states the same size and format


def scan_packets(path: Path, container: InputContainer, stream: av.VideoStream) -> Packets:
    """Demux the whole file, and return the table of its video packets."""
    columns = array("d")
    # Alpha planes are stored beside the packets, and would look like holes.
    has_alpha = "alpha_mode" in map(str.lower, stream.metadata)
    find_holes = "matroska" in container.format.name and not has_alpha
    byte_end, time_end, hole = 0, 0.0, False
    ticks = {other.index: float(other.time_base or 0) for other in container.streams}
    codec = stream.codec_context
    headers: set[frozenset[bytes]] = set()
    pattern, setup = PICTURE_HEADERS.get(codec.name), codec.extradata or b""
    for packet in read_packets(container):
        pts, dts, position = packet.pts, packet.dts, packet.pos or 0
        if pts is not None:
            end = (pts + (packet.duration or 0)) * ticks.get(packet.stream_index, 0)
            time_end = max(time_end, end)
        hole |= find_holes and byte_end > 0 and position - byte_end > _HOLE_BYTES
        byte_end = max(byte_end, position) + packet.size
        if packet.stream_index == stream.index:
            stamps = (np.nan if pts is None else pts, np.nan if dts is None else dts)
            flags = (packet.is_keyframe, packet.is_discard, packet.is_corrupt or hole)
            columns.extend((*stamps, position, packet.size, *flags))
            hole = False
            if pattern and packet.is_keyframe and len(headers) < 2:
                headers.add(_picture_headers(packet, pattern, setup))
    table = np.array(columns).reshape(-1, 7).T
    all_pts, all_dts, positions, sizes = table[:4]
    key, hidden, suspect = table[4:] > 0
    short = _seconds_short(path, container, stream, all_dts, time_end) if len(key) else 0.0
    tick = as_fraction(stream.time_base) or Fraction(1)
    cut_off = _is_cut_off(path, container, byte_end)
    return Packets(
        all_pts,
        all_dts,
        positions,
        sizes,
        key,
        hidden,
        suspect,
        tick,
        short,
        cut_off,
        len(headers) > 1,
    )


def _picture_headers(packet: av.Packet, pattern: bytes, setup: bytes) -> frozenset[bytes]:
    """Return a keyframe's size and format headers that are not in the extradata, `setup`."""
    # A container may replace the setup instead, which PyAV shows from version 16.
    if hasattr(packet, "has_sidedata") and packet.has_sidedata("new_extradata"):
        return frozenset([bytes(packet.get_sidedata("new_extradata"))]) - {setup}
    found = re.findall(pattern, bytes(memoryview(packet)[:_HEADER_BYTES]), re.DOTALL)
    return frozenset(header for header in found if header not in setup)


def _is_cut_off(path: Path, container: InputContainer, byte_end: int) -> bool:
    """Return whether a GIF, MPEG-TS or Y4M file is truncated. These state no length."""
    name, size = container.format.name, path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(0, size - 2 * max(_TRANSPORT_PACKETS)))
        tail = file.read()
    if name == "gif":
        return not tail.rstrip(b"\0\r\n ").endswith(b"\0;")
    if name == "mpegts":  # its last packet starts with the sync byte, G
        starts = (tail[-length:][:1] for length in _TRANSPORT_PACKETS)
        return b"G" not in starts
    return name == "yuv4mpegpipe" and size > byte_end


def _samples_missing(path: Path, stream: av.VideoStream, found: int) -> int:
    """Return how many of an MP4's samples are missing, given that `found` were read.

    The header's count alone is not enough, as it includes samples that an edit list leaves out.
    """
    if hasattr(stream, "index_entries"):
        return len(stream.index_entries) - found
    # An older PyAV hides the index. The count is then believed if the file ends inside a box.
    size, end = path.stat().st_size, 0
    with path.open("rb") as file:
        while end < size:
            file.seek(end)
            head = file.read(16)
            length = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
            if length < 8 or not head[4:8].isalnum():  # it runs to the end, or is a maker's trailer
                return 0
            end += length
    return max(stream.frames - found, 1) if end > size and head[4:8] in (b"mdat", b"moof") else 0


def _seconds_short(
    path: Path, container: InputContainer, stream: av.VideoStream, dts: np.ndarray, time_end: float
) -> float:
    """Return how many seconds the file is shorter than its header states."""
    name, tick = container.format.name, float(stream.time_base or 0)
    if name == "avi":  # its header counts ticks, some of which may be empty
        step = np.median(np.diff(dts)) if len(dts) > 1 else 1
        return float(stream.frames - dts[-1] - step) * tick
    if "mp4" in name:
        return _samples_missing(path, stream, len(dts)) / float(stream.average_rate or 25)
    if name == "mxf" and stream.duration:
        return (stream.duration - len(dts)) * tick
    return stated_seconds_short(container, stream, time_end)


def stated_seconds_short(
    container: InputContainer, stream: av.VideoStream, time_end: float
) -> float:
    """Return by how many seconds `time_end` falls short of a Matroska, FLV or ASF header's length.

    The result is 0 for other formats, and for a difference that muxers make in whole files.
    """
    name = container.format.name
    if container.duration and name in ("matroska,webm", "flv", "asf"):
        # Muxers disagree on how long the last frame, and the last of the sound, last.
        slack = 0.002 if len(container.streams) == 1 and "matroska" in name else 0.25
        slack += 1 / float(stream.guessed_rate or 25)
        return short if (short := container.duration / av.time_base - time_end) > slack else 0.0
    return 0.0
