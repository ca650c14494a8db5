"""Opening a stream's URL, with verification of its server's certificate."""

import errno
from collections.abc import Callable

import av
from av.container import InputContainer

from bgsub._errors import InputError
from bgsub.media.live.addresses import for_ffmpeg, redact
from bgsub.media.live.certificates import certificate_problem, verifying_options
from bgsub.media.read.ffmpeg.av_versions import open_input, probing_options
from bgsub.media.read.ffmpeg.container import DECODER_LIMIT
from bgsub.media.read.ffmpeg.names import is_pattern

_OPTIONS = {
    "rtsp_flags": "prefer_tcp",  # lost UDP packets smear the picture, which looks like motion
    "allowed_media_types": "video",
    "analyzeduration": "500000",  # microseconds; by default the start waits five seconds
    "fpsprobesize": "0",
    "protocol_whitelist": "http,https,httpproxy,tcp,tls,rtp,udp,crypto",
}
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

Timeouts = tuple[float, float]  # for opening, and for each read


class Connector:
    """Opens one stream's URL, as often as needed, and words its errors without secrets.

    An untrusted certificate gives one warning, after which it is no longer verified. With
    `strict_tls` it is an error.
    """

    def __init__(self, url: str, warn: Callable[[str], None], *, strict_tls: bool) -> None:
        self._name, self._url = redact(url), for_ffmpeg(url)
        self._is_rtsp = self._url.startswith("rtsp")
        if not self._is_rtsp and is_pattern(self._url):
            self._url += "#"  # hides the file extension from FFmpeg, and is not sent
        self._warn, self._strict_tls = warn, strict_tls
        self._verifying = True
        self._has_opened = False

    def failure(self, cause: str) -> InputError:
        """Return an InputError that names the stream and gives `cause`."""
        return InputError(f"cannot read {self._name}: {cause}")

    def cause_of(self, error: av.FFmpegError | OSError) -> str:
        """Return the cause of an error, in words for the user."""
        if isinstance(error, av.InvalidDataError) and self._is_rtsp:
            return "it does not answer as an RTSP server"  # FFmpeg's code for silence too
        known = (cause for kind, cause in _CAUSES.items() if isinstance(error, kind))
        return next(known, redact(error.strerror or "it failed"))

    def open(self, timeouts: Timeouts) -> InputContainer:
        """Connect to the stream, with a second attempt after an error of unknown cause."""
        # Older FFmpegs verify nothing for RTSP, whatever they are told.
        if self._url.startswith("rtsps"):
            self._check_certificate(timeouts)
        try:
            container = self._attempt(timeouts, self._verifying)
        except av.FFmpegError as error:
            if isinstance(error, tuple(_CAUSES)):
                raise
            container = self._open_again(timeouts, error)
        self._has_opened = True
        return container

    def _open_again(self, timeouts: Timeouts, error: av.FFmpegError) -> InputContainer:
        """Retry after an unexplained error, finding out whether the certificate caused it."""
        was_verifying = self._verifying
        if _may_be_distrust(error):
            self._check_certificate(timeouts)
        if self._has_opened and self._verifying == was_verifying:
            raise error  # the feed tries again
        try:
            return self._attempt(timeouts, self._verifying)
        except av.FFmpegError as again:
            if self._strict_tls or not (self._verifying and _may_be_distrust(again)):
                raise
        # Behind a redirection or a proxy, the only evidence is that it opens without verifying,
        # and then still fails with verifying.
        self._attempt(timeouts, verifying=False).close()
        try:
            return self._attempt(timeouts, verifying=True)
        except av.FFmpegError as again:
            if not _may_be_distrust(again):
                raise
        self._distrust("it could not be verified")
        return self._attempt(timeouts, verifying=False)

    def _attempt(self, timeouts: Timeouts, verifying: bool) -> InputContainer:
        """Open the URL once, with or without verifying its TLS certificate."""
        return open_input(
            self._url,
            format="rtsp" if self._is_rtsp else None,
            container_options=_OPTIONS
            | (verifying_options() if verifying else {"tls_verify": "0"}),
            timeout=timeouts,
            **probing_options(DECODER_LIMIT),
        )

    def _check_certificate(self, timeouts: Timeouts) -> None:
        if self._verifying and (problem := certificate_problem(self._url, timeouts[0])):
            self._distrust(problem)

    def _distrust(self, problem: str) -> None:
        """Raise InputError with `strict_tls`. Otherwise warn, and stop verifying."""
        if self._strict_tls:
            raise self.failure(f"its certificate is not trusted ({problem})")
        self._verifying = False
        self._warn(
            f"the certificate of {self._name} is not trusted ({problem}); "
            "going on all the same, which --strict-tls would refuse"
        )


def _may_be_distrust(error: av.FFmpegError) -> bool:
    """Return whether an untrusted certificate could have caused this error.

    It did not if the server answered in HTTP or hung up, or if the error has a known cause.
    """
    hung_up = error.errno in (errno.ECONNRESET, errno.ECONNABORTED, errno.EPIPE)
    return not (hung_up or isinstance(error, (av.error.HTTPError, *_CAUSES)))
