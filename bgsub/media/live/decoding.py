"""Decoding a stream without its damaged pictures, which would look like motion."""

from collections.abc import Iterator
from dataclasses import dataclass

import av

from bgsub.media.read.ffmpeg.container import check_coded_size, decode_patched_jpeg, strict_options

TRIAL_PICTURES = 8
_KEYFRAME_PATIENCE = 250  # frames; encoders with intra refresh may mark no keyframes
_JPEG_SCAN, _JPEG_END = b"\xff\xda", b"\xff\xd9"


@dataclass
class TrackRecord:
    """Whether a source has sent a whole frame, and how many flawed ones, over all connections."""

    any_whole: bool = False
    flawed_count: int = 0


class WholeFrames:
    """Decodes packets, leaving out damaged frames and those that are predicted from them.

    Some cameras have a flaw in every frame, so if none of the first few is whole, all are accepted.
    Each connection needs its own instance, since an abandoned one may still be decoding.
    """

    def __init__(
        self, name: str, codec: av.VideoCodecContext, record: TrackRecord, *, trusts_demuxer: bool
    ) -> None:
        codec.options = strict_options(codec)
        if codec.name == "h264":
            codec.thread_count = 1  # its slice threads may not report damage
        self.left_out = 0
        self._name, self._codec, self._record = name, codec, record
        self._trusts_demuxer = trusts_demuxer
        self._tainted_for = 0  # frames that may still be predicted from a damaged one

    def decode(self, packet: av.Packet) -> Iterator[av.VideoFrame | None]:
        """Yield a packet's usable frames, and None for each that is dropped until a keyframe."""
        if packet.is_corrupt and self._trusts_demuxer:  # it was cut short
            self._note_damage()
            return
        try:
            frames, refused = self._codec.decode(packet), False
        except av.FFmpegError:  # one damaged picture is no reason to reconnect
            check_coded_size(self._name, self._codec, packet)
            frames, refused = [], True
        if self._codec.name == "mjpeg" and packet.size and (refused or _lacks_its_end(packet)):
            if self._tolerates_error():
                yield from frames or decode_patched_jpeg(packet)
        elif refused:
            self._note_damage()
        else:
            yield from self._judged(frames)

    def _judged(self, frames: list[av.VideoFrame]) -> Iterator[av.VideoFrame | None]:
        """Yield the usable frames, and None for each that may depend on a damaged one."""
        for frame in frames:
            if frame.is_corrupt:
                if self._tolerates_error():
                    yield frame
                continue
            cleared = frame.key_frame or self._codec.codec.intra_only or not self._record.any_whole
            self._tainted_for = 0 if cleared else max(0, self._tainted_for - 1)
            self._record.any_whole = True
            self.left_out += self._tainted_for > 0
            yield None if self._tainted_for else frame

    def _tolerates_error(self) -> bool:
        """Count a flawed frame, and return whether to use it because no frame has been whole."""
        self._record.flawed_count += 1
        if not self._record.any_whole and self._record.flawed_count > TRIAL_PICTURES:
            return True
        self._note_damage()
        return False

    def _note_damage(self) -> None:
        """Count a lost frame, and distrust the next ones until a keyframe, or for a while."""
        self.left_out += 1
        self._tainted_for = self._tainted_for or _KEYFRAME_PATIENCE


def _lacks_its_end(jpeg: av.Packet) -> bool:
    """Return whether a JPEG has no end marker after its last scan.

    Even a strict decoder misses a cut in the last blocks, or between two scans.
    """
    data = bytes(jpeg)
    return data.rfind(_JPEG_END) < data.rfind(_JPEG_SCAN)
