"""Decoding chosen frames with PyAV, doing no more work than they need."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from bgsub.media.read.ffmpeg.container import (
    decode_patched_jpeg,
    decode_tagged,
    open_stream,
    read_packets,
    strict_options,
)
from bgsub.media.read.ffmpeg.timeline import Timeline

# In HEVC a frame marked as no reference may still be one for a higher temporal layer.
_CAN_SKIP = {"h264", "mpeg1video", "mpeg2video"}
# Reading on through this many packets costs no more than a seek.
_SEEK_PACKETS = 8


def safe_threads(codec: av.VideoCodecContext, threads: int) -> int:
    """Return how many of `threads` the codec may use.

    On several threads, the MPEG-4 decoder notices a given damage only some of the time.
    """
    return 1 if codec.name == "mpeg4" else threads


class Decoder:
    """Decodes any frame of a file, by seeking or by reading on, whichever is cheaper.

    At the first sign of damage it switches to one thread and no skipping, since frame threads lose
    good frames beside a bad one and conceal errors differently from run to run. `patched` collects
    the frames that were decoded with errors.
    """

    def __init__(self, path: Path, timeline: Timeline, threads: int) -> None:
        self._path = path
        self._timeline = timeline
        self._threads = threads
        self._careful = False
        self._container: InputContainer | None = None
        self._ready: deque[tuple[int, av.VideoFrame]] = deque()
        self._next_packet = 0
        self._next_index = 0
        self.patched: set[int] = set()

    def close(self) -> None:
        if self._container is not None:
            self._container.close()
            self._container = None

    def get(
        self, index: int, wanted: Callable[[int], bool], then: int | None = None
    ) -> av.VideoFrame | None:
        """Return this frame, or None if it cannot be decoded.

        `wanted` says which frames may be asked for later, and `then` which is next, if known.
        """
        entry = self._entry(index)
        if self._container is None or index < self._next_index:
            self._open(entry)
        elif entry > self._next_packet or (entry == self._next_packet and self._drained):
            self._jump(entry)
        indices, own_packet = self._timeline.indices, self._timeline.ordinals[index]
        next_entry = 0 if then is None else self._entry(then)
        # Before a jump, flush the codec to get the frame, rather than feed it more packets.
        # A packet without a frame of its own may be this frame's second field.
        frame = self._advance(
            index, wanted, lambda packet: own_packet < packet <= next_entry and indices[packet] >= 0
        )
        if (frame is None or frame.is_corrupt) and not self._careful:
            self._careful = True
            self._open(self._entry(index))
            frame = self._advance(index, wanted, lambda packet: False)
        return frame

    def unbroken(self, frames: range) -> Iterator[av.VideoFrame]:
        """Yield these frames up to the first sign of damage, and decode no packet after theirs."""
        entry = self._entry(frames.start)
        last = self._timeline.ordinals[frames.start : frames.stop].max()
        if self._container is None or entry < self._next_packet:
            self._open(entry)
        else:
            self._jump(entry)
        for index in frames:
            frame = self._advance(index, frames.__contains__, lambda packet: packet > last)
            if frame is None or frame.is_corrupt or self.patched:
                self.patched.clear()
                return
            yield frame

    def packets(self, ordinals: range) -> Iterator[av.Packet]:
        """Yield these packets as they are stored. The decoder is of no further use for frames."""
        self._rewind()
        self._jump(ordinals.start)
        return islice(self._packets, len(ordinals))

    def _entry(self, index: int) -> int:
        """Return the packet at which decoding must start for this frame."""
        # With intra refresh, a picture is whole only some way after its keyframe.
        return self._timeline.entry(index, earlier=2 if self._careful else 0)

    def _open(self, entry: int) -> None:
        """Reopen the file, and move to the packet `entry`."""
        self._rewind()
        self._ready.clear()
        if entry:
            # The first packet may carry parameters that hold for the whole stream.
            for packet in islice(self._packets, 1):
                decode_tagged(self._codec, packet)
                self._next_packet = 1
            self._jump(entry)

    def _rewind(self) -> None:
        """Reopen the file at its first packet, with a new codec context."""
        self.close()
        self._container, self._stream = open_stream(self._path)
        self._codec = self._stream.codec_context
        self._codec.options = strict_options(self._codec)
        self._codec.thread_type = "AUTO"
        self._codec.thread_count = 1 if self._careful else safe_threads(self._codec, self._threads)
        self._can_skip = self._codec.name in _CAN_SKIP and not self._careful
        self._packets: Iterator[av.Packet] = read_packets(self._container, self._stream)
        self._next_packet = self._next_index = 0
        self._drained = False

    def _jump(self, entry: int) -> None:
        """Move forward to the packet `entry` without decoding, and reset the codec."""
        if entry - self._next_packet > _SEEK_PACKETS and not self._seek(entry):
            self._rewind()
        deque(islice(self._packets, entry - self._next_packet), maxlen=0)
        self._next_packet = entry
        self._codec.flush_buffers()
        self._drained = False
        self._ready.clear()

    def _seek(self, entry: int) -> bool:
        """Seek to the packet `entry` or before it. Return False if the position is then unknown.

        Demuxers do not seek exactly, so the packet that follows is looked up in the packet table.
        """
        assert self._container is not None
        table = self._timeline.packets
        stamps = [int(stamp) for stamp in (table.pts[entry], table.dts[entry]) if stamp == stamp]
        if not stamps or not table.position[entry]:
            return True  # nothing moved: the packets on the way will be read and dropped
        for stamp in stamps:
            with suppress(av.FFmpegError):
                self._container.seek(stamp, stream=self._stream)
                packets = read_packets(self._container, self._stream)
                for packet in islice(packets, 2):  # the first may be a fragment
                    ordinal = int(np.searchsorted(table.position, packet.pos or -1))
                    found = packet.pos, packet.size
                    if ordinal <= entry and found == (table.position[ordinal], table.size[ordinal]):
                        self._packets, self._next_packet = chain([packet], packets), ordinal
                        return True
        return False

    def _advance(
        self, index: int, wanted: Callable[[int], bool], drains_at: Callable[[int], bool]
    ) -> av.VideoFrame | None:
        """Decode on to a frame and return it, or None if it does not come.

        `drains_at` says at which packets to flush the codec instead of feeding it.
        """
        self._next_index = index + 1
        while self._ready or not self._drained:
            if not self._ready:
                self._feed(wanted, drain=drains_at(self._next_packet))
                continue
            if self._ready[0][0] > index:
                break
            found, frame = self._ready.popleft()
            if frame.is_corrupt and self._careful and found >= self._key_of(index):
                self.patched.add(found)
            if found == index:
                return frame
        return None

    def _key_of(self, index: int) -> int:
        """Return the index of the keyframe at which this frame's group of pictures starts."""
        return int(self._timeline.indices[self._timeline.entry(index)])

    def _feed(self, wanted: Callable[[int], bool], drain: bool) -> None:
        """Decode one more packet, or flush the frames that the codec holds back."""
        indices, ordinal = self._timeline.indices, self._next_packet
        packet = next(self._packets, None) if ordinal < len(indices) and not drain else None
        if packet is None:
            self._drained = True
        elif self._can_skip:
            needed = indices[ordinal] < 0 or wanted(int(indices[ordinal]))
            self._codec.skip_frame = "DEFAULT" if needed else "NONREF"
        frames = decode_tagged(self._codec, packet, ordinal)
        if packet is not None and not frames and self._codec.name == "mjpeg":
            frames = decode_patched_jpeg(packet)
            if frames:
                self.patched.add(int(indices[ordinal]))
        self._next_packet += packet is not None
        self._ready.extend((int(indices[frame.pts]), frame) for frame in frames or ())
