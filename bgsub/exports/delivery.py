"""Delivery of masks, events and tracks to the receivers, for files, pipes and cameras alike."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bgsub._errors import OutputError
from bgsub._settings import Settings
from bgsub.exports.announcer import Announcer
from bgsub.exports.sink import Receiver
from bgsub.measure.activity import Activity, ActivityMeter
from bgsub.measure.events import EventFinder, EventNews
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Located
from bgsub.runtime.pipeline import Stage
from bgsub.runtime.progress import Monitor

if TYPE_CHECKING:
    from bgsub.exports.tracking import OfflineTracks, OnlineTracks
    from bgsub.recognition import Labeller

_Item = Masked | EventNews | Located | OutputError


class Delivery:
    """Measures what the receivers need of each frame, and passes it to them.

    With a queue `depth` above 0, the receivers run on threads. Those that follow events share one,
    so they get each event in their order.

    Tracking is online, unless `link_beside` gives a path beside which the data for offline tracking
    may be spooled. With a `labeller`, events and tracks get labels. `announcer` has the events that
    are kept.
    """

    def __init__(
        self,
        receivers: Sequence[Receiver],
        settings: Settings,
        *,
        depth: int,
        on_activity: Callable[[Activity], object] | None = None,
        link_beside: Path | None = None,
        labeller: "Labeller | None" = None,
    ) -> None:
        self.finder = EventFinder(settings)
        self.announcer, self._labeller = Announcer(self.finder, labeller), labeller
        self.measures = bool(on_activity or labeller) or any(
            each.needs_activity for each in receivers
        )
        self._on_activity = on_activity
        self._meter = ActivityMeter()
        self._needs_motion = bool(labeller) or any(each.needs_motion for each in receivers)
        self.tracks = any(each.needs_tracks for each in receivers)
        self._tracks: OnlineTracks | OfflineTracks | None = None
        self._link_beside, self._resources = link_beside, ExitStack()
        self._receivers = receivers

        groups = [[each] for each in receivers if not each.needs_activity]
        groups += filter(None, [[each for each in receivers if each.needs_activity]])
        self._threads = ExitStack()
        if labeller:
            self._threads.callback(labeller.close)
            if link_beside:
                labeller.keep_detections()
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
            hold = self.finder.settings.hold
            activity = self._meter.measure(
                frame, mask, until, hold, masked.tracklets, masked.is_blank
            )
            self.finder.add(activity)
            self.pass_time(frame.seconds)
            motion = self._meter.motion() if self._needs_motion else None
            masked = masked._replace(
                activity=activity, event=self.announcer.current(frame.seconds), motion=motion
            )
            if self._on_activity:
                self._on_activity(activity)
        masked = self._follow(masked) if self.tracks else masked
        if self._labeller:
            # Tracks that are only drawn can be switched off, or be numbered anew, at any time.
            self._labeller.add(masked if self.tracks else masked._replace(tracked=None))
            self._labeller.forget_before(self.announcer.first_needed_frame)
        self._push(masked)

    @property
    def track_warning(self) -> str | None:
        """The tracker's warning, if any. It is valid after `finish`."""
        return self._tracks.warning if self._tracks else None

    def pass_time(self, now: float) -> None:
        """Advance the clock and announce what is due, so that events end even without frames."""
        self.finder.pass_time(now)
        for news in self.announcer.news(now, self._linger):
            self._push(news)

    def interrupt(self) -> None:
        """Mark a gap in the recording before the next frame, which no event or track crosses."""
        self.pass_time(math.inf)
        if self._tracks:
            self._tracks.forget()
        if self._labeller:
            self._labeller.interrupt()

    def update(self, settings: Settings) -> None:
        """Use these settings for events from now on.

        `event_length` keeps its value, as starts have been announced by it.
        """
        self.finder.settings = settings.changed(event_length=self.finder.settings.event_length)

    def finish(self, monitor: Monitor | None = None) -> None:
        """End an event that is still open, and wait until everything has been received."""
        self.pass_time(math.inf)
        for located in self._last_tracks(monitor or Monitor()):
            self._push(located)
        for stage in self._stages:
            list(stage.drain())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._resources:
            self._threads.close()

    @property
    def _linger(self) -> float:
        return max((each.linger for each in self._receivers), default=0.0)

    def _push(self, item: _Item) -> None:
        for stage in self._stages:
            stage.push(item)

    def _follow(self, masked: Masked) -> Masked:
        """Track the frame's objects, and pass on the frames whose tracks are complete."""
        from bgsub.exports.tracking import OfflineTracks, OnlineTracks  # only tracks wait for SciPy

        settings = self.finder.settings
        complete: Sequence[Located] = ()
        with self._losing_tracks():
            if self._tracks is None and self._link_beside:
                shape = masked.mask.shape
                self._tracks = OfflineTracks(settings, shape, self._link_beside, self._labeller)
                self._resources.callback(self._tracks.close)
            self._tracks = self._tracks or OnlineTracks(settings, self._labeller)
            masked, complete = self._tracks.add(masked)
        for located in complete:
            self._push(located)
        return masked

    def _last_tracks(self, monitor: Monitor) -> Iterator[Located]:
        """Yield the frames whose tracks are still held back at the end of the input."""
        with self._losing_tracks():
            yield from self._tracks.flush(monitor) if self._tracks else ()

    @contextmanager
    def _losing_tracks(self) -> Iterator[None]:
        """Stop tracking on an OutputError, so that a full disk fails only outputs with tracks."""
        try:
            yield
        except OutputError as error:
            self._resources.close()
            self.tracks, self._tracks = False, None
            self._push(error)


def _hand(receivers: Sequence[Receiver], item: _Item) -> None:
    """Pass an item to the method of each receiver that takes its type."""
    for receiver in receivers:
        if isinstance(item, Masked):
            receiver.add(item)
        elif isinstance(item, EventNews):
            receiver.announce(item)
        elif receiver.needs_tracks and isinstance(item, Located):
            receiver.locate(item)
        elif receiver.needs_tracks and isinstance(item, OutputError):
            receiver.lose_tracks(item)
