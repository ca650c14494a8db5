"""Frames with motion, joined into events."""

import math
from typing import Literal, NamedTuple

from bgsub._settings import Settings
from bgsub.measure.activity import Activity
from bgsub.measure.sightings import Label

_SLACK = 0.0011  # seconds: the error between two times that are each rounded to a millisecond
_LONGEST_WAIT = 5.0  # seconds for which unconfirmed foreground may yet become an event's start


class Event(NamedTuple):
    """Motion from `first_frame` to `last_frame`, both included."""

    first_frame: int
    last_frame: int
    start_seconds: float
    end_seconds: float
    peak_frame: int
    peak_area: int
    labels: tuple[Label, ...] = ()  # the main one first; empty unless labels were asked for

    @property
    def frames(self) -> range:
        return range(self.first_frame, self.last_frame + 1)


class EventNews(NamedTuple):
    """A notice that an event has started or ended.

    The start is known once the event is long enough, and the end once `event_gap` has passed.
    """

    moment: Literal["start", "end"]
    number: int
    event: Event


class EventFinder:
    """Takes each frame's activity in order, and joins the frames with motion into events."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.closed: list[Event] = []
        self.open: Event | None = None  # which may yet prove too short
        self.short_count = 0  # events that were dropped as too short or unconfirmed
        # Only time with motion counts, or two blips with a pause between would be long enough.
        self._moving_seconds = 0.0
        self._is_moving = False
        self._is_unconfirmed = True  # the open event has no confirmed tracklet yet
        self._waiting: list[Activity] = []  # its frames until it has one

    @property
    def events(self) -> list[Event]:
        """The events so far, with one that may still go on."""
        return self.closed + self._open_if_long_enough()

    @property
    def count(self) -> int:
        return len(self.closed) + len(self._open_if_long_enough())

    def add(self, activity: Activity) -> None:
        """Take the next frame's activity, which may start, extend or end an event."""
        if not self._is_moving:  # a camera's frame that comes a little late is no pause
            self.pass_time(activity.seconds)
        # If one frame can be an event, as in a time-lapse, a tracklet has no time to be confirmed.
        suffices = activity.end_seconds - activity.seconds >= self.settings.event_length - _SLACK
        is_unconfirmed = activity.confirmed_since == math.inf and not (
            suffices and activity.is_sure
        )
        # Unconfirmed motion, such as a clock's, must not prolong a confirmed event.
        lingers = is_unconfirmed and self.open is not None and not self._is_unconfirmed
        self._is_moving = activity.moving_area >= self.settings.event_area and not lingers
        if not self._is_moving:
            return
        if (
            self._is_unconfirmed
            and self.open
            and activity.seconds - self.open.start_seconds > _LONGEST_WAIT
        ):
            self._begin_at(activity.seconds - _LONGEST_WAIT / 2)
        if self._is_unconfirmed and self.open and not is_unconfirmed:
            self._begin_at(activity.confirmed_since)
        self._count(activity)
        self._is_unconfirmed &= is_unconfirmed

    def _begin_at(self, seconds: float) -> None:
        """Move the open event's start to `seconds`, dropping the unconfirmed frames before it."""
        kept, self.open = [each for each in self._waiting if each.seconds >= seconds - _SLACK], None
        for each in kept:
            self._count(each)

    def _count(self, activity: Activity) -> None:
        """Extend the open event by a frame with motion, or open a new event."""
        event, frame, area = self.open, activity.frame, activity.moving_area
        seconds, end_seconds = activity.seconds, activity.end_seconds
        if event is None:
            event = Event(frame, frame, seconds, end_seconds, frame, area)
            self._moving_seconds, self._is_unconfirmed, self._waiting = 0.0, True, []
        elif area > event.peak_area:
            event = event._replace(peak_frame=frame, peak_area=area)
        self.open = event._replace(last_frame=frame, end_seconds=end_seconds)
        self._moving_seconds += end_seconds - seconds
        if self._is_unconfirmed:
            self._waiting.append(activity)

    def pass_time(self, now: float) -> None:
        """End the open event if more than `event_gap` has passed since its last motion."""
        if self.open and now - self.open.end_seconds > self.settings.event_gap + _SLACK:
            kept = self._open_if_long_enough()
            self.closed += kept
            self.short_count += not kept
            self.open = None

    def _open_if_long_enough(self) -> list[Event]:
        """Return the open event in a list, if it is confirmed and has enough motion to count."""
        long_enough = self._moving_seconds >= self.settings.event_length - _SLACK
        return [self.open] if self.open and long_enough and not self._is_unconfirmed else []
