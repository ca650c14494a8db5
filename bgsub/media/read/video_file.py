"""A video file as a source."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import zip_longest
from pathlib import Path
from weakref import WeakSet

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from bgsub._errors import InputError
from bgsub.media.limits import MOST_POOL_THREADS, check_memory, check_size
from bgsub.media.read.ffmpeg.coded import CodedFile
from bgsub.media.read.ffmpeg.container import open_stream
from bgsub.media.read.ffmpeg.decoder import Decoder, safe_threads
from bgsub.media.read.ffmpeg.layout import Layout
from bgsub.media.read.ffmpeg.timeline import Timeline, read_timeline
from bgsub.media.read.opencv import Fault, Handover, objection, read_with_opencv, start_early
from bgsub.media.read.opencv.swatch import swatch_like
from bgsub.media.read.source import DEFAULT_RATE, Indices, Part, Reader, Video
from bgsub.media.read.tags import tags_of

# What a batch takes for a video in a folder, and what the window's file chooser lists.
VIDEO_SUFFIXES = frozenset(
    {".3gp", ".asf", ".avi", ".dav", ".dv", ".flv", ".gif", ".ivf", ".m2ts", ".m2v", ".m4v"}
    | {".mjpeg", ".mjpg", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".mts", ".mxf", ".nut", ".ogv"}
    | {".ts", ".vob", ".webm", ".wmv", ".y4m", ".264", ".265", ".h264", ".h265", ".hevc"}
)
_DENSE = 8  # up to this spacing nearly every frame is decoded anyway, so sample evenly


def cheap_spread(timeline: Timeline, span: range, count: int) -> list[int]:
    """Choose about `count` frames of `span` that are cheap to decode and roughly evenly spaced.

    Decoding runs from a keyframe to the last frame chosen after it. So the choices in each group of
    pictures are moved towards its keyframe, and onto frames that depend on no later one. No gap is
    much over twice the even spacing.
    """
    spacing = len(span) / count
    keys = timeline.keys[(timeline.keys > span.start) & (timeline.keys < span.stop)]
    starts = np.concatenate([[span.start], keys])
    stops = np.concatenate([keys, [span.stop]])
    shares = np.diff(np.round((np.append(starts, span.stop) - span.start) / spacing)).astype(int)
    targets = np.concatenate(
        [
            np.linspace(start, max(stop - 2 * spacing, start + (share - 1) * spacing / 2), share)
            for start, stop, share in zip(starts, stops, shares, strict=True)
            if share
        ]
        + [[span.stop - 1]]
    )
    if span.stop - targets[-2] <= 2 * spacing or count == 1:
        targets = targets[:-1]
    anchors = timeline.anchors()
    anchors = np.concatenate(
        [[span.start], anchors[(anchors > span.start) & (anchors < span.stop)]]
    )
    nearest = anchors[np.searchsorted((anchors[1:] + anchors[:-1]) / 2, targets)]
    chosen = np.where(np.abs(nearest - targets) < spacing / 4, nearest, np.round(targets))
    return np.unique(chosen).astype(int).tolist()


def _keep_freed_frames() -> None:
    """Have glibc reuse the memory of freed frames, rather than fault in new pages for each.

    It keeps up to twice the largest block, under 32 MiB, that was ever freed (see mallopt(3)).
    """
    np.empty(31 << 20, np.uint8)


class VideoFile(Video):
    """A video file that is decoded by OpenCV or PyAV, with the same pixels from both.

    OpenCV does sequential reads of an ordinary file from its start. PyAV does everything else.
    """

    def __init__(self, path: Path, threads: int, reader: Reader) -> None:
        super().__init__(path)
        _keep_freed_frames()
        self._threads, self._asked = threads, reader
        self._longest_pass = 0
        self._timeline = timeline = read_timeline(path)
        self._seconds = timeline.seconds
        self._flaws = list(timeline.flaws)
        self._reformatter = VideoReformatter()
        self._decoders: WeakSet[Decoder] = WeakSet()
        self._stepper = self._new_decoder(1)  # threads would only delay a single frame

        frames = (self._stepper.get(index, lambda _: True) for index in range(len(self._seconds)))
        first = next(filter(None, frames), None)
        if first is None:
            raise InputError(f"{path} holds no frame that can be decoded")
        check_size(path, first.width, first.height)
        check_memory(path, first.width, first.height)
        self._first, self._layout = first, Layout.of(first)
        count, rate = len(timeline.seconds), timeline.rate
        duration = self.seconds_at(-1) + float(1 / rate)
        container, stream = open_stream(path)
        with container:
            self.info = self._layout.info(stream, count, rate, duration, timeline.start_seconds)
            self.tags = tags_of(container, stream)
            # The rate that FFmpeg falls back on is also what encoders write when they know none.
            self._keep_own_timing(assumed=self.tags.is_raw and rate == DEFAULT_RATE)
            # One thread keeps ahead of the masks up to a megapixel, and more would slow them.
            needed = 1 + first.width * first.height // 1_000_000
            self._opencv_threads = safe_threads(stream.codec_context, min(threads, needed))
            self._objection = objection(stream.codec_context, first, timeline)
            if reader == "ffmpeg":
                self._objection = "FFmpeg was asked for"
            if not self._objection:
                start_early()
                try:
                    self._swatch = swatch_like(stream.codec_context, first)
                except (av.FFmpegError, ValueError):  # a rare tag, or a PyAV without the encoder
                    self._objection = "its colours cannot be checked"
        self._note_reader(self._objection)

    def _note_reader(self, objection: str | None) -> None:
        """Record which library reads, with a note if OpenCV was asked for but is not used."""
        self.reader = "ffmpeg" if objection else "opencv"
        note = f"{self.path} is read with FFmpeg and not with OpenCV, because {objection}"
        self.reader_note = note if objection and self._asked == "opencv" else None

    def coded(self, part: Part) -> CodedFile | None:
        packets = self._timeline.packets
        if self.damage or packets.suspect.any() or packets.reconfigures:
            return None
        return CodedFile(self.path, self._timeline, self._layout)

    def close(self) -> None:
        for decoder in self._decoders:
            decoder.close()

    def _new_decoder(self, threads: int) -> Decoder:
        decoder = Decoder(self.path, self._timeline, threads)
        self._decoders.add(decoder)
        return decoder

    def _choose(self, span: range, count: int) -> list[int]:
        if len(span) <= _DENSE * count:
            return super()._choose(span, count)
        return cheap_spread(self._timeline, span, count)

    def _decode(self, indices: Indices) -> Iterator[tuple[int, np.ndarray | None]]:
        if len(indices) == 1:
            yield indices[0], self._step_to(indices[0])
            return
        if isinstance(indices, range) and indices:
            done = yield from self._try_opencv(indices)
            indices = indices[done:]
        elif self._threads > 1 and not self.damage and np.isin(indices, self._timeline.keys).all():
            yield from self._decode_keys(indices)
            return
        wanted = indices if isinstance(indices, range) else set(indices)
        with closing(self._new_decoder(self._threads)) as decoder:
            for index, then in zip_longest(indices, indices[1:]):
                yield index, self._pixels(decoder, index, wanted.__contains__, then)

    def _decode_keys(self, keys: Indices) -> Iterator[tuple[int, np.ndarray | None]]:
        """Decode keyframes on several decoders, as one decoder's threads cannot share a frame."""
        count, wanted = min(self._threads, MOST_POOL_THREADS), set(keys).__contains__
        with ExitStack() as stack:
            decoders = [stack.enter_context(closing(self._new_decoder(1))) for _ in range(count)]
            pool = stack.enter_context(ThreadPoolExecutor(count, "bgsub"))
            for at in range(0, len(keys), count):
                turn = keys[at : at + count]
                frames = pool.map(lambda own, key: own.get(key, wanted, keys[-1]), decoders, turn)
                for key, decoder, frame in zip(turn, decoders, list(frames), strict=False):
                    yield key, self._converted(decoder, key, frame)

    def _try_opencv(self, span: range) -> Generator[tuple[int, np.ndarray], None, int]:
        """Yield as many of these frames as OpenCV reads reliably, and return how many that was."""
        is_longest = len(span) >= self._longest_pass
        self._longest_pass = max(len(span), self._longest_pass)
        reason = self._objection or ("OpenCV's seeks are not exact" if span.start else None)
        if is_longest:
            self._note_reader(reason)
        if reason:
            return 0
        done = 0
        first = self._layout.stored_pixels(self._first, self._reformatter)
        frames = read_with_opencv(
            self.path,
            self._timeline,
            len(span),
            first,
            self._swatch,
            threads=self._opencv_threads,
            overlap=self._threads > 1,
        )
        try:
            with closing(frames):
                for pixels in frames:
                    yield done, self._layout.upright(pixels)
                    done += 1
        except Handover as handover:
            self._objection = str(handover)
            if isinstance(handover, Fault):
                self._threads = 1  # on several, PyAV's decoder sometimes misses the same fault
            if is_longest:
                self._note_reader(self._objection)
        return done

    def _step_to(self, index: int) -> np.ndarray | None:
        """Decode one frame with the decoder that stays open between calls."""
        return self._pixels(self._stepper, index, lambda other: other >= index)

    def _pixels(
        self, decoder: Decoder, index: int, wanted: Callable[[int], bool], then: int | None = None
    ) -> np.ndarray | None:
        """Decode and convert one frame, or return None if it cannot be decoded."""
        return self._converted(decoder, index, decoder.get(index, wanted, then))

    def _converted(
        self, decoder: Decoder, index: int, frame: av.VideoFrame | None
    ) -> np.ndarray | None:
        """Convert a decoded frame to upright pixels, and record any damage or change of size."""
        self._patched |= decoder.patched
        decoder.patched.clear()
        if frame is None:
            return None
        last_packet = len(self._timeline.indices) - 1
        if self._timeline.ordinals[index] == last_packet and self._timeline.packets.suspect[-1]:
            self._patched.add(index)  # the file ends inside this frame
        if (frame.width, frame.height) != (self._layout.width, self._layout.height):
            self._resized.add(index)
        return self._layout.pixels(frame, self._reformatter, self.path)
