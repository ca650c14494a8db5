"""Events as an editor counts them: in frames of their file, at its own rate and timecode."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from bgsub.exports.cuts.timecode import Timecode
from bgsub.measure.events import Event
from bgsub.media import Video
from bgsub.media.read.source import DEFAULT_RATE


class Cut(NamedTuple):
    """The part of an event that lies in one source file."""

    event: int
    start_time: datetime | None
    path: Path
    rate: Fraction
    timecode: Timecode
    frames: range  # counted as the timecode is
    whole: range  # all of the file's frames, counted likewise
    has_sound: bool
    labels: tuple[str, ...] = ()

    @property
    def note(self) -> str:
        """The text that marks this cut in an editor: its event's number, time and labels."""
        when = f" at {self.start_time.isoformat(timespec='seconds')}" if self.start_time else ""
        return f"Event {self.event}{when}" + f": {', '.join(self.labels)}" * bool(self.labels)


def cuts_of(video: Video, events: Iterable[Event]) -> Iterator[Cut]:
    """Yield the events' cuts. An event that spans several files has a cut in each."""
    for number, event in enumerate(events, 1):
        moment = video.clock.time_of_day(event.start_seconds)
        for part, frames in video.pieces(event.frames):
            rate = part.info.rate or DEFAULT_RATE
            timecode = Timecode.of(rate, part.tags.timecode)
            # By time and not by number, as editors conform a variable frame rate to a constant one.
            first, stop, last = (
                timecode.start + round(seconds * rate)
                for seconds in (*part.own_times(frames), part.info.duration)
            )
            own, whole = range(first, max(stop, first + 1)), range(timecode.start, last)
            path = part.path.absolute()
            labels = tuple(each.name for each in event.labels)
            yield Cut(number, moment, path, rate, timecode, own, whole, part.tags.has_sound, labels)
