"""RTSP and HTTP streams, through PyAV, whose FFmpeg prints nothing by itself."""

import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import pairwise

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from bgsub._errors import InputError
from bgsub.media.hdr import TRANSFERS
from bgsub.media.limits import check_memory, check_size
from bgsub.media.live.addresses import redact
from bgsub.media.live.backlog import Backlog
from bgsub.media.live.connecting import Connector
from bgsub.media.live.decoding import TRIAL_PICTURES, TrackRecord, WholeFrames
from bgsub.media.live.source import Capture, LiveSource
from bgsub.media.read.ffmpeg.av_versions import known_size
from bgsub.media.read.ffmpeg.container import demux, stream_size
from bgsub.media.read.ffmpeg.layout import Layout
from bgsub.media.read.ffmpeg.packets import stated_seconds_short

_SCHEMES = ("rtsp", "rtsps", "http", "https")
_SNAPSHOT_PERIOD = 0.1
_NO_PICTURE = "it sends no picture that can be decoded"


class StreamSource(LiveSource):
    """A live stream, a camera's snapshot address, or a video file on a web server."""

    def __init__(self, url: str, *, strict_tls: bool = False) -> None:
        self.name = redact(url)
        if url.split("://")[0].lower() not in _SCHEMES:
            choices = ", ".join(f"{scheme}://" for scheme in _SCHEMES)
            raise InputError(f"cannot open {self.name}: a URL must start with one of {choices}")
        self._connector = Connector(url, lambda text: self.warn(text), strict_tls=strict_tls)
        self._record = TrackRecord()
        self._layout: Layout | None = None

    def connect(self) -> Generator[Capture, None, None]:
        try:
            yield from self._read()
            return
        except (av.FFmpegError, OSError) as error:
            cause = self._connector.cause_of(error)
        except UnicodeError:
            cause = "the address holds characters that cannot be sent"
        # Raised out here so as not to chain FFmpeg's error, which quotes the URL in full.
        raise self._connector.failure(cause)

    def _read(self) -> Generator[Capture, None, None]:
        """Yield the frames of one connection, or poll a snapshot address for its pictures."""
        useless_snapshots = 0
        while True:
            # The feed gives up first; these only let an abandoned thread end.
            with self._connector.open((self.open_seconds, self.stall_seconds + 1)) as container:
                kind = container.format.name
                is_picture = kind == "image2" or kind.endswith("_pipe")
                if self._layout is None:  # decided once: a stream that began live stays live
                    self.reconnects = is_picture or not _is_recording(container)
                count = yield from self._decode(
                    container, paced=not self.reconnects or kind == "hls"
                )
            useless_snapshots = 0 if count else useless_snapshots + 1
            if not count and (not is_picture or useless_snapshots > TRIAL_PICTURES):
                raise self._connector.failure(_NO_PICTURE)
            if not self.reconnects:
                return
            if not is_picture:
                raise self._connector.failure("the server closed the connection")
            time.sleep(_SNAPSHOT_PERIOD)

    def _video_of(self, container: InputContainer) -> av.VideoStream:
        """Return the first video stream, or raise an error if it is missing or unusable."""
        if not container.streams.video:
            raise self._connector.failure("it holds no video")
        stream = container.streams.video[0]
        if stream.codec_context is None:
            raise self._connector.failure("its video codec is not supported")
        check_size(self.name, *stream_size(stream))
        if self._layout is None:
            check_memory(self.name, *stream_size(stream))
        return stream

    def _decode(self, container: InputContainer, *, paced: bool) -> Generator[Capture, None, int]:
        """Yield a container's frames, with times if `paced`, and return how many were decoded."""
        stream = self._video_of(container)
        self.reported_rate = float(stream.guessed_rate) if stream.guessed_rate else None
        self.tone = TRANSFERS.get(stream.codec_context.color_trc)
        # A transport stream calls good packets corrupt wherever its counters start again.
        trusts_demuxer = container.format.name not in ("mpegts", "hls")
        frames = WholeFrames(
            self.name, stream.codec_context, self._record, trusts_demuxer=trusts_demuxer
        )
        reformatter = VideoReformatter()
        count, time_end = 0, 0.0
        asked = last_given = time.monotonic()
        backlog = Backlog(asked)
        for packet in self._packets(container, stream):
            now = time.monotonic()
            if now - last_given > max(self.open_seconds, self.stall_seconds):
                raise self._connector.failure(_NO_PICTURE)  # or an abandoned thread would never end
            if packet.pts is not None and packet.time_base:
                ticks = packet.pts + (packet.duration or 0)
                time_end = max(time_end, ticks * float(packet.time_base))
            if packet.stream.index != stream.index:
                continue
            skips = not paced and count and backlog.skips(now, now - asked, packet.is_keyframe)
            for frame in [None] if skips else frames.decode(packet):
                if frame is None:
                    yield Capture(None)
                else:
                    count += 1
                    yield Capture(self._pixels(frame, reformatter), _time_of(frame, stream, paced))
                last_given = time.monotonic()
            asked = time.monotonic()
        if not self.reconnects:
            ends_early = stated_seconds_short(container, stream, time_end) > 0
            self._note_damage(count, frames.left_out, ends_early)
        return count

    def _packets(self, container: InputContainer, stream: av.VideoStream) -> Iterator[av.Packet]:
        """Return the packets of all streams, so that sound alone cannot block the thread."""
        packets = demux(container)
        if self.reconnects and stream.codec_context.name == "hevc":
            # Its decoder does not notice a cut, so a picture is whole only once more has come.
            return (packet for packet, following in pairwise(packets) if following.size)
        return packets

    def _note_damage(self, count: int, left_out: int, ends_early: bool) -> None:
        """Set `damage` to a description of the frames that were lost, or to None."""
        flaws = [f"it ends early, after {count} frames"] if ends_early else []
        if left_out:
            flaws.append(f"{left_out} of its frames had to be left out")
        self.damage = f"{self.name} is damaged: {'; '.join(flaws)}" if flaws else None

    def _pixels(self, frame: av.VideoFrame, reformatter: VideoReformatter) -> np.ndarray:
        """Convert a frame as for a file, but keep a change of size for the session to report."""
        layout = self._layout or Layout.of(frame)
        if self.reconnects:  # a camera that starts in grey at night may have colour by day
            layout = replace(layout, grey=False, deep=False)
        self._layout = replace(layout, width=frame.width, height=frame.height)
        return self._layout.pixels(frame, reformatter, self.name)


def _is_recording(container: InputContainer) -> bool:
    """Return whether the input is a finite recording rather than a live stream.

    A duration alone is not enough: a live MP4 reports that of the fragments read so far.
    """
    has_end = container.format.name == "hls" or known_size(container) is not None
    return bool(container.duration) and has_end


def _time_of(frame: av.VideoFrame, stream: av.VideoStream, paced: bool) -> float | None:
    """Return a frame's timestamp in seconds, or None if it has none or is not `paced`."""
    if not paced or frame.pts is None or not stream.time_base:
        return None
    return frame.pts * float(stream.time_base)
