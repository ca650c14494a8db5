"""The source's sound in an exported video, cut to the sample and kept in step with the frames."""

import math
import sys
from collections.abc import Iterator
from fractions import Fraction
from itertools import zip_longest

import av
import numpy as np

from bgsub.media.read.ffmpeg.container import open_stream, read_packets
from bgsub.media.write.alignment import Alignment, SoundPiece

# Only AAC and Opus are lossy. FLAC, unlike AAC, does not delay a Matroska file's clock.
_CODECS = {".mp4": "aac", ".mov": "pcm_s16le", ".mkv": "flac", ".webm": "libopus"}
_LAYOUTS = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}
_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)
_BITS_PER_CHANNEL = 96_000
_CHUNK_SECONDS = 0.25
_JITTER_SECONDS = 0.02  # stamps that are off by less are rounded, and mark no gap
_RESTART_SECONDS = 1.0  # a clock that goes back by more has started again
SEEK_MARGINS = (1.0, 30.0)  # seconds; decoders need a run-up, and some formats seek roughly


def main_sound(source: av.container.InputContainer) -> av.AudioStream | None:
    """Return the track that a player would choose, of those that can be decoded."""
    usable = [
        stream
        for stream in source.streams.audio
        if stream.codec_context is not None and stream.codec_context.sample_rate
    ]
    main = av.stream.Disposition.default
    return max(usable, key=lambda each: bool(each.disposition & main), default=None)


class SoundTrack:
    """Re-encodes the source's sound as a track of an export.

    Where the source has no sound that can be read, the track is silent. `problem` reports sound
    that could not be read.
    """

    def __init__(self, output: av.container.OutputContainer, suffix: str, place: Alignment) -> None:
        self.problem: str | None = None
        self._output, self._place = output, place
        self._source: av.container.InputContainer | None = None
        self._stream: av.AudioStream | None = None
        self._pieces = place.sound
        self._path = next((piece.source for piece in self._pieces if piece.source), None)
        self._open()
        decoder = self._stream.codec_context if self._stream else None
        rate, channels = (decoder.sample_rate, decoder.channels) if decoder else (8000, 1)
        self._rate = rate if rate in _RATES and suffix != ".webm" else 48000
        self._channels = channels if channels in _LAYOUTS else 2
        self._layout = _LAYOUTS[self._channels]
        track = output.add_stream(_CODECS[suffix], rate=self._rate, layout=self._layout)
        assert isinstance(track, av.AudioStream)
        track.codec_context.bit_rate = min(_BITS_PER_CHANNEL, 4 * self._rate) * self._channels
        track.codec_context.time_base = Fraction(1, self._rate)
        self._track = track
        # In samples. Rounded up, as a beginning before the source's would make the frames late.
        self._position = math.ceil(math.ceil(place.beginning * 1000 - 1e-3) / 1000 * self._rate)
        self._blocks = self._usable_blocks()
        self._block: tuple[int, np.ndarray] | None = None

    def keep_up(self, seconds: float) -> None:
        """Write the sound up to about this time, so that the muxer need not hold frames back."""
        if seconds * self._rate - self._position >= _CHUNK_SECONDS * self._rate:
            self._write_until(seconds)

    def finish(self, seconds: float) -> None:
        """Write the sound up to this time, and flush the encoder."""
        self._write_until(seconds)
        self._output.mux(self._track.encode(None))

    def close(self) -> None:
        """Close the input that the sound is read from."""
        if self._source is not None:
            self._source.close()

    def _open(self) -> None:
        """Open the source's main sound stream anew, or set `problem` if it is undecodable."""
        self.close()
        if self._path is None:
            return
        self._source = open_stream(self._path)[0]
        self._stream = main_sound(self._source)
        if self._stream is None:
            self.problem = f"the sound of {self._path} cannot be decoded"

    def _write_until(self, seconds: float) -> None:
        """Encode the sound up to this time, or only up to the first frame for a lead-in."""
        if self._place.lead_in:
            seconds = min(seconds, self._place.first_frame)
        stop = round(seconds * self._rate)
        while self._position < stop:
            samples = self._take(min(stop - self._position, self._rate))
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", self._layout)
            frame.sample_rate, frame.time_base = self._rate, Fraction(1, self._rate)
            frame.pts = self._position
            self._output.mux(self._track.encode(frame))
            self._position += len(samples)

    def _take(self, count: int) -> np.ndarray:
        """Return the next `count` samples, with silence where no block covers them."""
        samples = np.zeros((count, self._channels), np.float32)
        while block := self._block or next(self._blocks, None):
            at, values = block[0] - self._position, block[1]
            first, stop = max(at, 0), min(at + len(values), count)
            if first < stop:
                samples[first:stop] = values[first - at : stop - at]
            self._block = block if at + len(values) > count else None
            if self._block:
                break
        return samples

    def _usable_blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield (position, samples) for each piece in turn, cut off where the next begins."""
        is_fresh = True
        for piece, following in zip_longest(self._pieces, self._pieces[1:]):
            if piece.source is None:
                continue
            first = round(piece.start * self._rate)
            stop = round(following.start * self._rate) if following else sys.maxsize
            try:
                if not is_fresh:
                    self._path = piece.source
                    self._open()
                is_fresh = False
                for position, values in self._placed_blocks(piece):
                    if position >= stop:
                        break
                    early = max(first - position, 0)
                    if len(kept := values[early : stop - position]):
                        yield position + early, kept
            except (av.FFmpegError, ValueError):  # bad sound must not fail the video
                self.problem = f"the sound of {self._path} cannot be converted"

    def _placed_blocks(self, piece: SoundPiece) -> Iterator[tuple[int, np.ndarray]]:
        """Yield a piece's samples in the track's format, each block with its position there."""
        shift, expected, form = piece.shift, None, None
        for frame in self._frames_from(piece.start + shift):
            if (shape := (frame.format.name, frame.layout.name, frame.sample_rate)) != form:
                form, resampler = shape, av.AudioResampler("flt", self._layout, self._rate)
            position = round(piece.start * self._rate) if expected is None else expected
            if frame.time is not None:
                stamped = round((frame.time - shift) * self._rate)
                off = (stamped - position) / self._rate
                if expected is not None and off < -_RESTART_SECONDS:
                    shift += off
                elif expected is None or abs(off) > _JITTER_SECONDS:
                    position = stamped
            for converted in resampler.resample(frame):
                values = converted.to_ndarray().reshape(-1, self._channels)
                yield position, values
                position += len(values)
            expected = position

    def _frames_from(self, seconds: float) -> Iterator[av.AudioFrame]:
        """Yield the source's audio frames, starting at or before this time if it has any."""
        if self._source is None or self._stream is None:
            return
        earliest = (self._source.start_time or 0) / av.time_base
        targets = [seconds - margin for margin in SEEK_MARGINS if seconds - margin > earliest]
        for target in targets:
            try:
                self._source.seek(round(target * av.time_base))
            except av.FFmpegError:
                break
            frames = self._decoded(after_seek=True)
            first = next(frames, None)
            if first is not None and first.time is not None and first.time <= seconds:
                yield first
                yield from frames
                return
        if targets:  # seeking did not get there, so start afresh and read all the way
            self._open()
        yield from self._decoded()

    def _decoded(self, *, after_seek: bool = False) -> Iterator[av.AudioFrame]:
        """Yield the source's frames of sound, skipping damaged packets and setting `problem`."""
        assert self._source is not None and self._stream is not None
        has_begun = not after_seek  # a seek may land in the middle of a packet
        for packet in read_packets(self._source, self._stream):
            try:
                for frame in self._stream.decode(packet):
                    has_begun = True
                    yield frame
            except av.FFmpegError:
                if has_begun:
                    self.problem = f"some of the sound of {self._path} is damaged"
