"""Video writers: lossless masks, video for ordinary players, and video with alpha."""

import os
from abc import abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from bgsub._errors import OutputError
from bgsub._staging import discard, partial_name, put_in_place, refuse_special
from bgsub.media.pixels import to_bgr8
from bgsub.media.read.ffmpeg.av_versions import convert
from bgsub.media.read.ffmpeg.container import open_stream, read_packets, stream_size
from bgsub.media.read.source import DEFAULT_RATE
from bgsub.media.write.alignment import Alignment
from bgsub.media.write.pixel_shape import HEADER_BYTES, PLACEHOLDER, with_pixel_shape
from bgsub.media.write.writer import Writer, encoding

if TYPE_CHECKING:
    from bgsub.media.write.sound import SoundTrack

_CONTAINERS = {".mkv": "matroska", ".mp4": "mp4", ".mov": "mov", ".webm": "webm", ".avi": "avi"}
_FLUSH_SECONDS = 0.5
_INDEX_SECONDS = 5
_BT709 = 1  # the same code for matrix, primaries and transfer


class VideoWriter(Writer):
    """Base class of the video writers. The first frame sets the size, and `alignment` the start.

    `rate` is the nominal frame rate; each frame keeps the time that it is written with. With
    `in_place` the file is written under its own name and flushed as it grows, so that it can be
    played up to its last second if the process is killed; `abort` then keeps it too.
    `created` is the time of day of its first frame.
    """

    suffixes: ClassVar[tuple[str, ...]]
    _what: ClassVar[str]

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        rate: Fraction | float | None = None,
        pixel_aspect: Fraction = Fraction(1),
        alignment: Alignment | None = None,
        threads: int | None = None,
        in_place: bool = False,
        created: datetime | None = None,
    ) -> None:
        self.path = Path(path)
        self._suffix = self.path.suffix.lower()
        if self._suffix not in self.suffixes:
            choices = " or ".join(self.suffixes)
            raise OutputError(f"cannot write {self.path}: {self._what} must end in {choices}")
        self._rate = Fraction(rate or DEFAULT_RATE).limit_denominator(1001) or DEFAULT_RATE
        if self._suffix == ".avi" and self._rate > 1000:
            raise OutputError(f"cannot write {self.path}: AVI holds at most 1000 frames a second")
        self._pixel_aspect = pixel_aspect
        self._edits_header = pixel_aspect != 1 and self._suffix not in (".mp4", ".mov")
        # AVI has no clock but the count of its frames.
        self._alignment = alignment if alignment and self._suffix != ".avi" else Alignment()
        self._sound: SoundTrack | None = None
        self._threads = threads or 0
        self._in_place, self._created = in_place, created
        self._tick = self._choose_tick()
        self._period = max(1, round(1 / self._rate / self._tick))
        self._origin = 0.0
        self._last_pts = -1
        self._shape: tuple[int, ...] = ()
        self._container: av.container.OutputContainer | None = None
        self._prepare()
        self._reserve()
        self._finished = False

    @property
    def sound_problem(self) -> str | None:
        """Why some or all of the source's sound was replaced by silence, or None."""
        return self._sound.problem if self._sound else None

    def _reserve(self) -> None:
        """Create the file now, so that an unwritable path fails before any work is done."""
        with encoding(self.path):
            refuse_special(self.path)
            self._target = self.path if self._in_place else partial_name(self.path)
            self._target.write_bytes(b"")

    @abstractmethod
    def _codec(self) -> tuple[str, str, dict[str, str]]:
        """Return the encoder's name, pixel format and options."""

    @abstractmethod
    def _prepare(self) -> None:
        """Do now what would otherwise stall the first frame."""

    def _drain(self) -> None:
        """Flush the frames that the encoder holds back."""

    def _admit(self, shape: tuple[int, ...], seconds: float | None) -> int:
        """Check and count the next frame, write the sound up to it, and return its timestamp.

        The first frame opens the container.
        """
        if self._container is None:
            self._shape, self._origin = shape, seconds or 0.0
            self._begin()
        elif shape != self._shape:
            raise OutputError(
                f"cannot write {self.path}: a frame of {shape[1]}x{shape[0]} "
                f"follows frames of {self._shape[1]}x{self._shape[0]}"
            )
        elapsed = self.frame_count / self._rate if seconds is None else seconds - self._origin
        # Matroska allows equal times, which keeps video of over 1000 frames a second in step.
        step = 0 if self._rate * self._tick > 1 and self.frame_count else 1
        pts = self._alignment.ticks(float(elapsed), self._tick)
        self._last_pts = max(pts, self._last_pts + step)
        self.frame_count += 1
        if self._sound:
            self._sound.keep_up(float(self._last_pts * self._tick))
        return self._last_pts

    def close(self, *, overwrite: bool = True) -> None:
        if self._finished:
            return
        try:
            if self._container is None:
                raise OutputError(f"cannot write {self.path}: there is no frame to write")
            with encoding(self.path):
                self._drain()
                if self._sound:
                    self._sound.finish(float((self._last_pts + self._period) * self._tick))
                self._container.close()
                self._publish(overwrite)
            self._finished = True
        finally:
            self.abort()

    def _publish(self, overwrite: bool) -> None:
        """Write any pixel aspect ratio into the header, and give the file its final name."""
        if self._edits_header:
            with self._target.open("r+b") as file:
                head = self._edited(file.read(HEADER_BYTES))
                file.seek(0)
                file.write(head)
        if not self._in_place:
            put_in_place(self._target, self.path, overwrite=overwrite)

    def _edited(self, head: bytes) -> bytes:
        """Return the file's header with the pixels' aspect ratio written into it."""
        return with_pixel_shape(head, self._shape[1], self._shape[0], self._pixel_aspect)

    def abort(self) -> None:
        if self._sound:
            self._sound.close()
        if self._finished:
            return
        self._finished = True
        keep = self._in_place and self.frame_count > 0
        if self._container is not None:
            with suppress(OSError, av.FFmpegError):
                if keep:
                    self._drain()
            with suppress(OSError, av.FFmpegError):
                self._container.close()
        if not keep:
            self._release()

    def _release(self) -> None:
        """Delete the file that was being written."""
        discard(self._target)

    def _choose_tick(self) -> Fraction:
        """Return the stream's time base, in seconds."""
        if self._suffix in (".mkv", ".webm"):
            return Fraction(1, 1000)  # the only clock that FFmpeg's muxer writes
        if self._suffix == ".avi":
            return 1 / self._rate
        return Fraction(1, self._rate.numerator * max(1, 90_000 // self._rate.numerator))

    def _container_options(self) -> dict[str, str]:
        """Return FFmpeg's muxer options for this format, and for writing in place."""
        options = {"fflags": "+bitexact"}  # no random identifiers: same frames, same file
        if self._in_place:
            options["flush_packets"] = "1"
        if self._edits_header and self._suffix != ".avi":
            options["write_crc32"] = "0"
        if self._suffix in (".mp4", ".mov"):
            if self._alignment.first_frame:  # the default timescale would round this offset
                options["movie_timescale"] = str(self._tick.denominator)
            options["movflags"] = (
                "+empty_moov+default_base_moof" if self._in_place else "+faststart"
            )
            if self._in_place:
                options["frag_duration"] = str(int(_FLUSH_SECONDS * 1e6))
        elif self._in_place and self._suffix != ".avi":
            options["cluster_time_limit"] = str(int(_FLUSH_SECONDS * 1e3))
        return options

    def _open_container(self) -> av.container.OutputContainer:
        return av.open(
            f"file:{self._target}",  # so that a colon is not read as a protocol
            "w",
            format=_CONTAINERS[self._suffix],
            container_options=self._container_options(),
        )

    def _begin(self) -> None:
        """Open the container, and add its video stream and any sound track."""
        self._container = self._open_container()
        if self._created:
            utc = self._created.astimezone(UTC)
            self._container.metadata["creation_time"] = f"{utc:%Y-%m-%dT%H:%M:%S.%f}Z"
        codec, layout, options = self._codec()
        stream = self._container.add_stream(codec, rate=self._rate, options=options)
        assert isinstance(stream, av.VideoStream)
        stream.codec_context.height, stream.codec_context.width = self._shape
        stream.codec_context.pix_fmt = layout
        stream.time_base = stream.codec_context.time_base = self._tick
        stream.codec_context.thread_count = self._threads
        if layout.startswith("yuv"):
            context = stream.codec_context
            context.color_range = ColorRange.MPEG
            context.colorspace = context.color_primaries = context.color_trc = _BT709
        if self._pixel_aspect != 1:
            stream.codec_context.sample_aspect_ratio = self._pixel_aspect
        if self._edits_header and self._suffix != ".avi":
            stream.metadata["title"] = PLACEHOLDER
        self._stream = stream
        if self._alignment.sound or self._alignment.lead_in:
            from bgsub.media.write.sound import SoundTrack

            self._sound = SoundTrack(self._container, self._suffix, self._alignment)

    def _mux(self, packet: av.Packet) -> None:
        """Write a packet to the container, with the duration of one frame."""
        assert self._container is not None
        packet.duration = self._period
        self._container.mux(packet)


class MaskWriter(VideoWriter):
    """Writes 8-bit grey frames of any size losslessly, as FFV1 with only keyframes."""

    suffixes = (".mkv", ".avi")
    _what = "an exact mask video"

    def _codec(self) -> tuple[str, str, dict[str, str]]:
        return "ffv1", "gray", {"level": "1"}

    def _prepare(self) -> None:
        from bgsub.media.write.ffv1 import encode_mask  # readers need not wait for Numba's import

        encode_mask(np.zeros((1, 1), np.uint8))
        self._encode_mask = encode_mask
        self._next_indexed = 0

    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        if pixels.ndim != 2 or pixels.dtype != np.uint8:
            raise ValueError(f"a mask is HxW uint8, not {pixels.shape} {pixels.dtype}")
        self._write_encoded(self._encode_mask(pixels), pixels.shape, seconds)

    def append(self, part: Path, seconds: Iterable[float]) -> None:
        """Copy the frames of another MaskWriter's file, undecoded, to these times."""
        container, stream = open_stream(part)
        with container:
            for packet, time in zip(read_packets(container, stream), seconds, strict=True):
                self._write_encoded(bytes(packet), stream_size(stream)[::-1], time)

    def _write_encoded(self, data: bytes, shape: tuple[int, ...], seconds: float | None) -> None:
        """Write a frame that is already encoded as FFV1."""
        with encoding(self.path):
            packet = av.Packet(data)
            packet.pts = packet.dts = pts = self._admit(shape, seconds)
            packet.time_base, packet.stream = self._tick, self._stream
            # The muxer keeps an index entry in memory for each keyframe that it is told of.
            if not self._in_place or pts >= self._next_indexed:
                packet.is_keyframe = True
                self._next_indexed = pts + round(_INDEX_SECONDS / self._tick)
            self._mux(packet)


class _ColourWriter(VideoWriter):
    """Base class of the writers that use FFmpeg's encoders."""

    def _prepare(self) -> None:
        self._reformatter = VideoReformatter()

    def _encode(self, pixels: np.ndarray, source_layout: str, seconds: float | None) -> None:
        """Convert a frame from `source_layout` to the codec's pixel format, and write it."""
        with encoding(self.path):
            pts = self._admit(pixels.shape[:2], seconds)
            picture = av.VideoFrame.from_ndarray(pixels, format=source_layout)
            if (layout := self._codec()[1]) != source_layout:
                picture = convert(
                    self._reformatter,
                    picture,
                    layout,
                    dst_colorspace=Colorspace.ITU709,
                    dst_color_range=ColorRange.MPEG,
                )
            picture.pts, picture.time_base = pts, self._tick
            for packet in self._stream.encode(picture):
                self._mux(packet)

    def _drain(self) -> None:
        for packet in self._stream.encode(None):
            self._mux(packet)


class PlayableWriter(_ColourWriter):
    """Writes H.264 in 4:2:0, which every player opens. An odd side is padded by replication."""

    suffixes = (".mp4", ".mov", ".mkv")
    _what = "a video for ordinary players"

    def _codec(self) -> tuple[str, str, dict[str, str]]:
        # Without B-frames, an MP4's length is right at a variable rate too.
        options = {"preset": "veryfast", "crf": "20", "bf": "0"}
        if self._in_place:
            options |= {"preset": "superfast", "tune": "zerolatency"}
        return "libx264", "yuv420p", options

    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        pixels = to_bgr8(pixels)
        height, width = pixels.shape[:2]
        if height % 2 or width % 2:
            pixels = cv2.copyMakeBorder(pixels, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
        self._encode(pixels, "bgr24", seconds)


class AlphaWriter(_ColourWriter):
    """Writes 8-bit BGRA: ProRes 4444 in .mov for editors, VP9 in .webm, lossless FFV1 in .mkv."""

    suffixes = (".mov", ".webm", ".mkv")
    _what = "a video with alpha"

    def _codec(self) -> tuple[str, str, dict[str, str]]:
        if self._suffix == ".mov":
            quantizer = str(4 * 118)  # on FFmpeg's scale; a fixed one spares the search for it
            return "prores_ks", "yuva444p10le", {"profile": "4444", "global_quality": quantizer}
        if self._suffix == ".webm":
            options = {"crf": "24", "b": "0", "deadline": "realtime", "cpu-used": "6"}
            return "libvpx-vp9", "yuva420p", options
        return "ffv1", "bgra", {}

    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        self._encode(pixels, "bgra", seconds)
