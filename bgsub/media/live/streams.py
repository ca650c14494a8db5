"""RTSP and HTTP streams, through PyAV, whose FFmpeg prints nothing by itself."""

import math
import time
from collections.abc import Generator
from dataclasses import replace

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from bgsub._errors import InputError
from bgsub.media.av_versions import open_input
from bgsub.media.hdr import TRANSFERS
from bgsub.media.layout import Layout
from bgsub.media.live.addresses import for_ffmpeg, redact
from bgsub.media.live.certificates import certificate_problem, verifying_options
from bgsub.media.live.source import Capture, LiveSource

_SCHEMES = ("rtsp", "rtsps", "http", "https")
_OPTIONS = {
    "rtsp_flags": "prefer_tcp",  # lost UDP packets smear the picture, which looks like motion
    "allowed_media_types": "video",
    "analyzeduration": "500000",  # microseconds; by default the start waits five seconds
    "fpsprobesize": "0",
    "protocol_whitelist": "http,https,httpproxy,tcp,tls,rtp,udp,crypto",
}
_NOT_VERIFYING = {"tls_verify": "0"}
_SNAPSHOT_PERIOD = 0.1
_CAUSES: dict[type[Exception], str] = {
    av.error.HTTPUnauthorizedError: "the user name or password is missing or wrong",
    av.error.HTTPForbiddenError: "the server forbids access",
    av.error.HTTPNotFoundError: "the server has no stream at this path",
    av.error.InvalidDataError: "what it sends is not video",
    av.error.ExitError: "it does not answer",
    av.error.EOFError: "the server closed the connection",
    ConnectionRefusedError: "the connection was refused; check the address and the port",
    TimeoutError: "it does not answer",
}


class Backlog:
    """Tells which packets to skip when decoding is slower than the stream.

    A reader that keeps up spends part of its time waiting for the network. One that never waits
    is falling behind, and the delay would grow without end in the sender's buffers.
    """

    _WINDOW_SECONDS = 1.0
    _LEAST_WAITING_SHARE = 0.05
    _REAL_WAIT_SECONDS = 0.004
    _KEYFRAME_PATIENCE_SECONDS = 10.0  # some encoders refresh in stripes, and mark none

    def __init__(self, now: float) -> None:
        self._window_start = now
        self._waited = 0.0
        self._draining = False
        self._resume_by = -math.inf

    def skips(self, now: float, waited: float, is_keyframe: bool) -> bool:
        self._waited += waited
        if (elapsed := now - self._window_start) >= self._WINDOW_SECONDS:
            self._draining = self._waited < self._LEAST_WAITING_SHARE * elapsed
            self._window_start, self._waited = now, 0.0
        elif waited >= self._REAL_WAIT_SECONDS:
            self._draining = False
        if self._draining:
            self._resume_by = now + self._KEYFRAME_PATIENCE_SECONDS
        elif is_keyframe:
            self._resume_by = -math.inf
        return now < self._resume_by


class StreamSource(LiveSource):
    """A live stream, a camera's snapshot address, or a video file on a web server."""

    def __init__(self, url: str, *, strict_tls: bool = False) -> None:
        self.name = redact(url)
        if url.split("://")[0].lower() not in _SCHEMES:
            choices = ", ".join(f"{scheme}://" for scheme in _SCHEMES)
            raise InputError(f"cannot open {self.name}: a URL must start with one of {choices}")
        self._url = for_ffmpeg(url)
        self._strict_tls = strict_tls
        self._verifying = True
        self._has_opened = False
        self._layout: Layout | None = None

    def connect(self) -> Generator[Capture, None, None]:
        try:
            yield from self._read()
            return
        except (av.FFmpegError, OSError) as error:
            known = (cause for kind, cause in _CAUSES.items() if isinstance(error, kind))
            cause = next(known, redact(error.strerror or "it failed"))
            if isinstance(error, av.InvalidDataError) and self._url.startswith("rtsp"):
                cause = "it does not answer as an RTSP server"  # FFmpeg's code for silence too
        except UnicodeError:
            cause = "the address holds characters that cannot be sent"
        # Raised out here so as not to chain FFmpeg's error, which quotes the URL in full.
        raise self._failure(cause)

    def _failure(self, cause: str) -> InputError:
        return InputError(f"cannot read {self.name}: {cause}")

    def _open(self) -> InputContainer:
        """With the server's certificate verified, or else after one warning."""
        # Older FFmpegs verify nothing for RTSP, whatever they are told.
        if self._verifying and self._url.startswith("rtsps"):
            self._check_certificate()
        if not self._verifying:
            return self._open_with(_NOT_VERIFYING)
        try:
            return self._open_with(verifying_options())
        except av.FFmpegError as error:
            if isinstance(error, tuple(_CAUSES)):
                raise
            self._check_certificate()
            if self._verifying and (self._strict_tls or self._has_opened):
                raise
        # Behind a redirection or a proxy, only success without verifying shows what was wrong.
        container = self._open_with(_NOT_VERIFYING)
        if self._verifying:
            self._distrust("it could not be verified")
        return container

    def _open_with(self, options: dict[str, str]) -> InputContainer:
        # The feed gives up first; these only let an abandoned thread end.
        timeouts = (self.open_seconds, self.stall_seconds + 1)
        container = open_input(self._url, container_options=_OPTIONS | options, timeout=timeouts)
        self._has_opened = True
        return container

    def _check_certificate(self) -> None:
        if problem := certificate_problem(self._url, self.open_seconds):
            self._distrust(problem)

    def _distrust(self, problem: str) -> None:
        if self._strict_tls:
            raise self._failure(f"its certificate is not trusted ({problem})")
        self._verifying = False
        self.warn(
            f"the certificate of {self.name} is not trusted ({problem}); "
            "going on all the same, which --strict-tls would refuse"
        )

    def _read(self) -> Generator[Capture, None, None]:
        while True:
            with self._open() as container:
                if not container.streams.video:
                    raise self._failure("it holds no video")
                kind = container.format.name
                is_picture = kind == "image2" or kind.endswith("_pipe")
                is_recorded = bool(container.duration) and kind != "rtsp" and not is_picture
                self.reconnects = not is_recorded
                count = yield from self._decode(container, paced=is_recorded or kind == "hls")
            if not count:
                raise self._failure("it sends no picture that can be decoded")
            if is_recorded:
                return
            if not is_picture:
                raise self._failure("the server closed the connection")
            time.sleep(_SNAPSHOT_PERIOD)

    def _decode(self, container: InputContainer, *, paced: bool) -> Generator[Capture, None, int]:
        stream = container.streams.video[0]
        if stream.codec_context is None:
            raise self._failure("its video codec is not supported")
        self.reported_rate = float(stream.guessed_rate) if stream.guessed_rate else None
        self.hdr = TRANSFERS.get(stream.codec_context.color_trc)
        reformatter = VideoReformatter()
        count = 0
        asked = time.monotonic()
        backlog = Backlog(asked)
        for packet in container.demux(stream):
            now = time.monotonic()
            if not paced and count and backlog.skips(now, now - asked, packet.is_keyframe):
                yield Capture(None)
            else:
                for frame in _frames_in(packet):
                    count += 1
                    pixels = self._pixels(frame, reformatter)
                    yield Capture(pixels, frame.time if paced else None)
            asked = time.monotonic()
        return count

    def _pixels(self, frame: av.VideoFrame, reformatter: VideoReformatter) -> np.ndarray:
        """As from a file, except that a change of size is left for the session to report."""
        layout = self._layout or Layout.of(frame)
        if self.reconnects:  # a camera that starts in grey at night may have colour by day
            layout = replace(layout, grey=False, deep=False)
        self._layout = replace(layout, width=frame.width, height=frame.height)
        return self._layout.pixels(frame, reformatter, self.name)


def _frames_in(packet: av.Packet) -> list[av.VideoFrame]:
    try:
        return [frame for frame in packet.decode() if isinstance(frame, av.VideoFrame)]
    except av.FFmpegError:  # one damaged picture is no reason to reconnect
        return []
