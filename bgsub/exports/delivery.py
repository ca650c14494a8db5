"""From masks to whatever asked for them: the same for a file, a pipe and a camera."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Self

from bgsub._settings import Settings
from bgsub.exports.sink import Receiver
from bgsub.measure.activity import Activity, ActivityMeter
from bgsub.measure.events import EventFinder, EventNews
from bgsub.measure.masked import Masked
from bgsub.runtime.pipeline import Stage

if TYPE_CHECKING:
    from bgsub.measure.tracks import Tracker


class Delivery:
    """Measures only what a receiver needs, and hands it on, on threads if there is a `depth`.

    The receivers that follow events share a thread, so each hears of one after those before it.
    """

    def __init__(
        self,
        receivers: Sequence[Receiver],
        settings: Settings,
        *,
        depth: int,
        on_activity: Callable[[Activity], object] | None = None,
    ) -> None:
        self.finder = EventFinder(settings)
        self.measures = bool(on_activity) or any(each.needs_activity for each in receivers)
        self._on_activity = on_activity
        self._meter = ActivityMeter()
        self._needs_motion = any(each.needs_motion for each in receivers)
        self.tracks = any(each.needs_tracks for each in receivers)
        self._tracker: Tracker | None = None
        self._linger = max((each.linger for each in receivers), default=0.0)
        self._started = self._ended = 0

        groups = [[each] for each in receivers if not each.needs_activity]
        groups += filter(None, [[each for each in receivers if each.needs_activity]])
        self._threads = ExitStack()
        self._stages = [
            self._threads.enter_context(
                Stage(partial(_hand, group), threads=min(depth, 1), depth=depth)
            )
            for group in groups
        ]

    def add(self, masked: Masked, until: float) -> None:
        """Take the next frame, which is shown up to the time `until`."""
        frame, mask = masked.frame, masked.mask
        if self.measures:
            activity = self._meter.measure(frame, mask, until, self.finder.settings.hold)
            self.finder.add(activity)
            self.pass_time(frame.seconds)
            motion = self._meter.motion() if self._needs_motion else None
            masked = masked._replace(activity=activity, event=self.finder.open, motion=motion)
            if self._on_activity:
                self._on_activity(activity)
        if self.tracks and masked.tracked is None:
            masked = masked._replace(tracked=self._own_tracker().follow(frame, mask))
        self._push(masked)

    def pass_time(self, now: float) -> None:
        """Events end by the clock, even while no frame comes."""
        finder = self.finder
        finder.pass_time(now)
        for event in finder.closed[self._ended :]:
            is_latest = finder.count == self._ended + 1
            if is_latest and now < event.end_seconds + self._linger:
                break
            self._ended += 1
            self._push(EventNews("end", self._ended, event))
        if finder.open and finder.count > self._started:
            self._started += 1
            self._push(EventNews("start", self._started, finder.open))

    def interrupt(self) -> None:
        """Time is missing before the next frame, so no event or track goes on into it."""
        self.pass_time(math.inf)
        if self._tracker:
            self._tracker.forget()

    def update(self, settings: Settings) -> None:
        """Judge motion by these from now on. What counts as too short stays, as starts are told."""
        self.finder.settings = settings.changed(event_length=self.finder.settings.event_length)

    def finish(self) -> None:
        """End an event that is still open, and wait until everything has been received."""
        self.pass_time(math.inf)
        for stage in self._stages:
            list(stage.drain())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._threads.close()

    def _push(self, item: Masked | EventNews) -> None:
        for stage in self._stages:
            stage.push(item)

    def _own_tracker(self) -> "Tracker":
        if self._tracker is None:
            from bgsub.measure.tracks import Tracker  # only tracks wait for SciPy

            self._tracker = Tracker(self.finder.settings.track_gap)
        return self._tracker


def _hand(receivers: Sequence[Receiver], item: Masked | EventNews) -> None:
    for receiver in receivers:
        if isinstance(item, Masked):
            receiver.add(item)
        else:
            receiver.announce(item)
