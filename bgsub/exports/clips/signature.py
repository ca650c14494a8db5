"""Signatures, by which the report page tells an event's clip from that of another run.

A page that is opened from the disk may play a video, but not read its bytes or pixels. It learns
only the size and the exact length. So each clip ends a few milliseconds early, within its last
frame, at a length that depends on the recording and the event.
"""

import zlib
from pathlib import Path
from typing import NamedTuple

from bgsub.measure.events import Event
from bgsub.media import Video
from bgsub.media.read.source import DEFAULT_RATE
from bgsub.media.write.mp4_length import shorten

_STEP = 25e-6  # seconds; a little over the coarsest tick of a clip's clock
_LONGEST_CYCLE = 0.01  # seconds
_SAMPLE_BYTES = 48


class Signature(NamedTuple):
    """A clip's signature: its length, in units of `step` seconds, is `remainder` mod `cycle`."""

    step: float
    cycle: int
    remainder: int

    def sign(self, clip: Path) -> None:
        """Shorten the clip's stated length so that it has this signature."""

        def new_length(seconds: float) -> float:
            steps = int(seconds / self.step)
            return (steps - (steps - self.remainder) % self.cycle) * self.step

        if self.cycle > 1:
            shorten(clip, new_length)


class Sample(NamedTuple):
    """A file's size, and some bytes from its middle."""

    size: int
    offset: int
    data: bytes


def sample_of(path: Path) -> Sample | None:
    """Return a file's sample, or None for a folder of pictures or an unreadable file."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            return Sample(size, file.seek(size // 2), file.read(_SAMPLE_BYTES))
    except OSError:
        return None


def signature_of(video: Video, event: Event) -> Signature:
    """Return the signature of an event's clip, from a hash of the source and the event."""
    period = 1 / float(video.info.rate or DEFAULT_RATE)
    cycle = max(int(min(period / 2, _LONGEST_CYCLE) / _STEP), 1)
    source = video.part_at(event.first_frame).path if video.seekable else None
    sample = source and (sample_of(source) or source.absolute().name)
    facts = sample, *map(int, (event.first_frame, event.last_frame, event.peak_area))
    return Signature(_STEP, cycle, zlib.crc32(ascii(facts).encode()) % cycle)
