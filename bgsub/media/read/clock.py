"""The time of day of a recording's frames, from what its files or its user state."""

from bisect import bisect
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from statistics import median
from typing import NamedTuple

# What the time of day can come from, by its name in a summary, and in words.
CLOCK_SOURCES = {
    "recorded-at": "--recorded-at",
    "creation_time": "the container's creation_time",
    "exif": "the pictures' EXIF",
}
_ROUNDING = 1.001  # seconds: most clocks are stated in whole ones
_LATEST = datetime(9999, 1, 1, tzinfo=UTC)


class Dated(NamedTuple):
    """A moment that is stated. Without a `zone` it is shown in this computer's."""

    moment: datetime
    zone: tzinfo | None
    source: str

    def later(self, seconds: float) -> "Dated":
        room = (_LATEST - self.moment).total_seconds()
        return self._replace(moment=self.moment + timedelta(seconds=min(seconds, room)))


class Stamp(NamedTuple):
    """Where a file or a picture begins in a recording, and when it says that it was taken."""

    frame: int
    seconds: float
    dated: Dated | None


class Clock:
    """`gaps` are the frames before which time is missing, or goes back.

    `recorded_at` sets the clock right: later files and pictures keep their distance from the first.
    """

    def __init__(self, stamps: Sequence[Stamp], recorded_at: datetime | None = None) -> None:
        stated = [stamp for stamp in stamps if stamp.dated]
        steps = [(one, other, _between(one, other)) for one, other in pairwise(stated)]
        intervals = [step for one, _, step in steps if _is_still(one)]
        self.picture_interval = max(median(intervals), 0) if intervals else 0.0
        self.backwards = [other.frame for _, other, step in steps if step < 0]
        self.gaps = [
            other.frame
            for one, other, step in steps
            # Pictures come at a pace of their own, and one that is late is no gap.
            if not 0 <= step <= _ROUNDING + self._expected(one, other)
        ]
        # A tool that cuts a video into parts gives each the date of the whole.
        copied = {other for one, other, step in steps if not (step or _is_still(one))}
        self.stamps = [stamp for stamp in stamps if stamp not in copied]
        if recorded_at:
            self.stamps = _set_to(self.stamps, recorded_at)
        self._seconds = [stamp.seconds for stamp in self.stamps]
        self.source = next((each.dated.source for each in self.stamps if each.dated), None)

    def _expected(self, one: Stamp, other: Stamp) -> float:
        return max(other.seconds - one.seconds, 2 * self.picture_interval * _is_still(one))

    def time_of_day(self, seconds: float) -> datetime | None:
        """None where no clock is known."""
        _, since, dated = self.stamps[max(bisect(self._seconds, seconds + 1e-6) - 1, 0)]
        # Rounded, or a frame at 0.4 s could be written as 0.399.
        return dated and dated.later(round(seconds - since, 4)).moment.astimezone(dated.zone)

    def unbroken(self, frame: int, count: int) -> range:
        """The frames around this one, among `count`, that no gap parts from it."""
        edges = [0, *self.gaps, count]
        at = bisect(self.gaps, frame)
        return range(edges[at], edges[at + 1])


def _is_still(stamp: Stamp) -> bool:
    return stamp.dated is not None and stamp.dated.source == "exif"


def _between(one: Stamp, other: Stamp) -> float:
    assert one.dated and other.dated
    return (other.dated.moment - one.dated.moment).total_seconds()


def _set_to(stamps: Sequence[Stamp], moment: datetime) -> list[Stamp]:
    start = Dated(moment, moment.tzinfo, "recorded-at")
    stated = [stamp for stamp in stamps if stamp.dated]
    return [Stamp(0, 0.0, start)] + [
        stamp._replace(dated=start.later(stated[0].seconds + _between(stated[0], stamp)))
        for stamp in stated[1:]
    ]
