"""The time of day of a recording's frames, from its files' metadata or from the user."""

from bisect import bisect
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from bgsub._settings.dates import zone_of

# The sources of the time of day: each one's name in a summary, and its description.
CLOCK_SOURCES = {
    "recorded-at": "--recorded-at",
    "creation_time": "the container's creation_time",
    "exif": "the pictures' EXIF",
}
_ROUNDING = 1.001  # seconds: most dates are rounded to whole seconds
_HALF_A_CHANGE = 1800  # seconds: half a daylight saving change
_WEEK = 7 * 86_400_000  # milliseconds; a week has at most one such change
_LATEST = datetime(9999, 1, 1, tzinfo=UTC)


class Dated(NamedTuple):
    """A date and time from metadata or from the user, with its `source` in CLOCK_SOURCES.

    Without a `zone`, it is shown in this computer's time zone. The moment is naive if the file
    states no UTC offset, until a `Clock` gives it one. If the file states when it ended, `length`
    is the seconds that were subtracted to get its start.
    """

    moment: datetime
    zone: tzinfo | None
    source: str
    length: float = 0.0

    def later(self, seconds: float) -> "Dated":
        """Return the date `seconds` later, but no later than the latest that is supported."""
        room = (_LATEST - self.moment).total_seconds()
        return self._replace(moment=self.moment + timedelta(seconds=min(seconds, room)))


class Stamp(NamedTuple):
    """The frame and time at which a file or picture begins in a recording, and its stated date."""

    frame: int
    seconds: float
    dated: Dated | None


class Clock:
    """Maps seconds in a recording to the time of day.

    `gaps` lists the frames before which time is missing or goes back, and `backwards` only the
    latter. `recorded_at` overrides the first frame's date. Later files and pictures then keep their
    distance from the first.
    """

    def __init__(self, stamps: Sequence[Stamp], recorded_at: datetime | None = None) -> None:
        stamps = _without_copies(_with_offsets(stamps))
        stated = [stamp for stamp in stamps if stamp.dated]
        steps = [(one, other, _between(one, other)) for one, other in pairwise(stated)]
        intervals = [step for one, _, step in steps if _is_still(one)]
        self.picture_interval = max(median(intervals), 0) if intervals else 0.0
        self.backwards = [other.frame for _, other, step in steps if step < 0]
        self.gaps = [
            other.frame
            for one, other, step in steps
            # Stills have their own interval, and one that is a little late is not a gap.
            if not 0 <= step <= _ROUNDING + self._expected(one, other)
        ]
        self.stamps = _set_to(stamps, recorded_at) if recorded_at else stamps
        self._seconds = [stamp.seconds for stamp in self.stamps]
        self.source = next((each.dated.source for each in self.stamps if each.dated), None)

    def _expected(self, one: Stamp, other: Stamp) -> float:
        """Return the most seconds that may pass between two stamps without a gap."""
        return max(other.seconds - one.seconds, 2 * self.picture_interval * _is_still(one))

    def time_of_day(self, seconds: float) -> datetime | None:
        """Return the date and time this many seconds into the recording, or None if unknown."""
        _, since, dated = self.stamps[max(bisect(self._seconds, seconds + 1e-6) - 1, 0)]
        # Rounded, or a frame at 0.4 s could be written as 0.399.
        return dated and dated.later(round(seconds - since, 4)).moment.astimezone(dated.zone)

    def changes(self, until: float) -> list[float]:
        """Return the seconds up to `until` at which the UTC offset changes, to a millisecond."""

        def offset_at(milliseconds: int) -> timedelta | None:
            moment = self.time_of_day(milliseconds / 1000)
            return moment.utcoffset() if moment else None

        end, found = round(until * 1000), []
        for start, stop in pairwise([*range(0, end, max(_WEEK, end // 1000)), end]):
            if (before := offset_at(start)) != offset_at(stop):
                at = bisect(range(start, stop), False, key=lambda each: offset_at(each) != before)
                found.append((start + at) / 1000)
        return found

    def unbroken(self, frame: int, count: int) -> range:
        """Return the run of frames without a gap that contains `frame`, of `count` in all."""
        edges = [0, *self.gaps, count]
        at = bisect(self.gaps, frame)
        return range(edges[at], edges[at + 1])


def _is_still(stamp: Stamp) -> bool:
    """Return whether a part is a still picture, going by its date being from EXIF."""
    return stamp.dated is not None and stamp.dated.source == "exif"


def _between(one: Stamp, other: Stamp) -> float:
    """Return the seconds between the dates of two stamps."""
    assert one.dated and other.dated
    return (other.dated.moment - one.dated.moment).total_seconds()


def _with_offsets(stamps: Sequence[Stamp]) -> list[Stamp]:
    """Give each naive date a UTC offset, taking it as this computer's local time.

    Some cameras follow a daylight saving change, and others do not. Where the recording spans one,
    the interpretation that keeps the usual interval is chosen.
    """
    walls = [
        (at, stamp.dated)
        for at, stamp in enumerate(stamps)
        if stamp.dated and not stamp.dated.moment.tzinfo
    ]
    steps = [(b.moment - a.moment).total_seconds() for (_, a), (_, b) in pairwise(walls)]
    usual = median(steps or [0])
    placed = list(stamps)
    before: tuple[Stamp, datetime] | None = None
    for at, dated in walls:
        stamp, wall = stamps[at], dated.moment
        local = [datetime.fromtimestamp(wall.replace(fold=f).timestamp(), UTC) for f in (0, 1)]
        moment = local[0]
        if before:
            earlier, then = before
            pace = usual if _is_still(earlier) else stamp.seconds - earlier.seconds
            moment = _next_moment(then, wall.replace(tzinfo=then.tzinfo), local, pace)
        zone = timezone(wall - moment.astimezone(UTC).replace(tzinfo=None))
        moment = moment.astimezone(zone)
        # A camera that ignored the change keeps its offset, to match the time on its pictures.
        is_local = moment.utcoffset() == moment.astimezone().utcoffset()
        placed[at] = stamp._replace(
            dated=dated._replace(moment=moment, zone=None if is_local else zone)
        )
        before = stamp, moment
    return placed


def _next_moment(then: datetime, steady: datetime, local: list[datetime], pace: float) -> datetime:
    """Resolve a naive time that follows `then` and may lie across a daylight saving change.

    `steady` is its meaning if the camera ignored the change, and `local` are its meanings in local
    time. One that is about `pace` seconds after `then` is preferred.
    """
    offset = then.astimezone().utcoffset()
    if all(each.astimezone().utcoffset() == offset for each in local):
        return steady
    for moment in (steady, *local):
        step = (moment - then).total_seconds()
        if step >= 0 and abs(step - pace) < _HALF_A_CHANGE:
            return moment
    return next((each for each in local if each >= then), local[0])


def _without_copies(stamps: Sequence[Stamp]) -> list[Stamp]:
    """Drop the stamps of files that only repeat an earlier file's date.

    A tool that cuts a video into parts gives each part the date of the whole.
    """
    kept: list[Stamp] = []
    original, whole = 0, None
    for stamp in stamps:
        if whole and (part := stamp.dated) and _states_the_same(whole, part):
            # If that date is of the end, the whole began earlier by this part's length.
            whole = whole.later(-part.length)._replace(length=whole.length + part.length)
            kept[original] = kept[original]._replace(dated=whole)
            continue
        if stamp.dated:
            original, whole = len(kept), None if _is_still(stamp) else stamp.dated
        kept.append(stamp)
    return kept


def _states_the_same(one: Dated, other: Dated) -> bool:
    """Return whether two files store the same date, before their lengths were subtracted."""
    apart = one.later(one.length).moment - other.later(other.length).moment
    return abs(apart.total_seconds()) < 1e-3


def _set_to(stamps: Sequence[Stamp], moment: datetime) -> list[Stamp]:
    """Shift the stamps' dates so that the first frame is at `moment`."""
    start = Dated(moment.astimezone(UTC), zone_of(moment), "recorded-at")
    stated = [stamp for stamp in stamps if stamp.dated]
    return [Stamp(0, 0.0, start)] + [
        stamp._replace(dated=start.later(stated[0].seconds + _between(stated[0], stamp)))
        for stamp in stated[1:]
    ]
