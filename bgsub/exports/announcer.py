"""Deciding when each event's start and end are announced, and which events `--only` keeps."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bgsub.measure.events import Event, EventFinder, EventNews
from bgsub.measure.sightings import UNKNOWN

if TYPE_CHECKING:
    from bgsub.recognition import Labeller

# Seconds from an event's start, after which it is announced even though it has no label yet.
_LONGEST_WAIT = 1.8
# Wind can make an event of hours that `only` does not want. A clip keeps only this many seconds
# of it from before a wanted object comes.
_LONGEST_RUN_UP = 5.0


class Announcer:
    """Numbers the finder's events, and yields the notices of their starts and ends in order.

    With a `labeller`, a start waits for a label, and an end for the detector's last answer.
    """

    def __init__(self, finder: EventFinder, labeller: "Labeller | None") -> None:
        self._finder, self._labeller = finder, labeller
        self._only = finder.settings.only if labeller else None
        self.events: list[Event] = []  # whose end has been announced
        self.count = 0  # events whose start has been announced
        self.left_out: Counter[str] = Counter()  # events that `only` dropped, by label
        self._next = 0  # the finder's first event that has been neither ended nor left out
        self._has_started = False
        self._ending: Event | None = None  # with its final labels, until its end is announced

    @property
    def first_needed_frame(self) -> int | None:
        """The first frame of the earliest event whose labels are not final."""
        earliest = [*self._finder.closed[self._next : self._next + 1], self._finder.open][0]
        return earliest.first_frame if earliest else None

    def current(self, now: float) -> Event | None:
        """Return the event whose frames a receiver should keep. It may yet be dropped.

        That is the open one, unless an earlier one still waits for its label.
        """
        finder = self._finder
        if self._has_started or finder.count == self._next:
            return finder.open
        event = [*finder.closed[self._next :], finder.open][0]
        return event and event._replace(
            start_seconds=max(event.start_seconds, now - _LONGEST_RUN_UP)
        )

    def news(self, now: float, linger: float) -> Iterator[EventNews]:
        """Yield the notices that are due at `now`. If that is infinite, wait for the detector.

        An end waits for `linger` seconds of frames after the event, unless the next one begins.
        """
        finder, labeller = self._finder, self._labeller
        for event in finder.closed[self._next :]:
            if labeller and not labeller.is_done_with(event, wait=now == math.inf):
                return
            event = self._ending = self._ending or self._labelled(event)
            if self._has_started or self._is_wanted(event):
                yield from self._start(event)
                is_latest = finder.count == self._next + 1
                if is_latest and now < event.end_seconds + linger:
                    return
                self.events.append(event)
                yield EventNews("end", self.count, event)
            else:
                self.left_out[event.labels[0].name] += 1
            self._next, self._has_started, self._ending = self._next + 1, False, None
        if finder.open and finder.count > self._next and not self._has_started:
            event = self._labelled(finder.open)
            waits = event.labels == (UNKNOWN,) and now < event.start_seconds + _LONGEST_WAIT
            if not waits and self._is_wanted(event):
                yield from self._start(event)

    def forget_ended(self) -> None:
        """Drop the events that are over, so that memory stays bounded over months."""
        self.events.clear()
        over = max(self._next - 1, 0)  # the finder looks back at its last one
        del self._finder.closed[:over]
        self._next -= over

    def _start(self, event: Event) -> Iterator[EventNews]:
        """Number the event and yield the notice of its start, unless that is already done."""
        if not self._has_started:
            self._has_started, self.count = True, self.count + 1
            yield EventNews("start", self.count, event)

    def _labelled(self, event: Event) -> Event:
        """Return the event with its labels, or unchanged if there is no labeller."""
        if self._labeller is None:
            return event
        # The main label is one that was asked for, if the event has any such.
        labels = self._labeller.labels_of(event)
        labels = tuple(sorted(labels, key=lambda each: each.name not in (self._only or ())))
        return event._replace(labels=labels)

    def _is_wanted(self, event: Event) -> bool:
        """Return whether the event's main label passes `--only`."""
        return not self._only or event.labels[0].name in self._only
