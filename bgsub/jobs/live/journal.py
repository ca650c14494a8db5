"""The journal: a live session's tables, clips and alerts, written as the frames arrive."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from bgsub._errors import OutputError
from bgsub._settings import Output, Settings
from bgsub._settings.exports import LIVE_EXPORTS, TABLE_SUFFIXES
from bgsub._staging import check_writable, claim
from bgsub.exports.alerts.alert import Listener
from bgsub.exports.archive.store import Archive
from bgsub.exports.clips.folder import LiveClipSink
from bgsub.exports.delivery import Delivery
from bgsub.exports.event_command import EventCommand
from bgsub.exports.overwriting import Target, target_by_name
from bgsub.exports.registry import open_live_sink, target_of
from bgsub.exports.sink import Heading, LiveRequest, Receiver
from bgsub.jobs.live.alerts import LiveAlerts
from bgsub.jobs.live.status import LiveResult
from bgsub.jobs.live.wall_clock import WallClock
from bgsub.measure.masked import Masked
from bgsub.media import Frame
from bgsub.media.read.source import DEFAULT_RATE
from bgsub.recognition import Labeller
from bgsub.recognition.detections import Detector
from bgsub.runtime.pipeline import queue_depth

# The default suffix for each kind of output.
JOURNAL_SUFFIXES = {kind: next(iter(each.suffixes), "") for kind, each in LIVE_EXPORTS.items()}
HIGHEST_RATE = 240  # the most frames a second that a recording or a clip may have
_PERIOD_WEIGHT = 0.1
_LONGEST_PERIOD = 5.0  # a longer silence is an outage


def journal_target(kind: str, path: Path) -> Target:
    """Return the files that a live table or clip folder would replace, after checking its name."""
    if kind == "events" and path.suffix.lower() not in TABLE_SUFFIXES:  # a cut list needs a file
        raise OutputError(f"cannot write {path}: --events takes a name that ends in .csv or .json")
    # What a table needs of the settings is checked as it is opened.
    target = target_by_name if LIVE_EXPORTS[kind].suffixes else target_of
    return target(Output(kind, path), Settings())


def check_journal(kind: str, path: Path) -> None:
    """Raise OutputError if this output could not be written. Existing files are not touched."""
    is_folder = Output(kind, path).is_folder
    if is_folder and path.exists() and not path.is_dir():
        raise OutputError(f"cannot write {kind} into {path}: it is not a folder")
    check_writable(path / kind if is_folder and path.is_dir() else path)


class Journal:
    """Feeds live results to tables, clips, the event command and alert listeners.

    Frame numbers and times count from the `first` frame, as in a recording. That frame arrived
    `first_age` seconds ago.
    """

    def __init__(
        self,
        paths: Mapping[str, Path],
        first: Frame | LiveResult,
        settings: Settings,
        source_name: str,
        command: Sequence[str] = (),
        warn: Callable[[str], object] = lambda _: None,
        first_age: float = 0.0,
        overwrite: bool = False,
        listeners: Sequence[Listener] = (),
        detector: Detector | None = None,
    ) -> None:
        self.paths = dict(paths)
        self._first_index, self._first_seconds = first.index, first.seconds
        self._now, self._period, self._count = 0.0, float(1 / DEFAULT_RATE), 0
        height, width = first.pixels.shape[:2]
        self._clock = WallClock(first_age)
        heading = Heading(source_name, width, height, self._clock.time_of_day)
        self._settings = settings
        self._alerts: LiveAlerts | None = None
        receivers: list[Receiver] = []
        with ExitStack() as ending:
            # Folders first, so that whoever reads an event's row finds its clip.
            for kind in sorted(paths, key=lambda kind: not LIVE_EXPORTS[kind].folder):
                if not (overwrite or LIVE_EXPORTS[kind].folder):
                    self.paths[kind] = claim(paths[kind], warn)
                request = LiveRequest(
                    self.paths[kind], heading, settings, self._rate, overwrite, warn
                )
                receivers.append(sink := open_live_sink(kind, request))
                ending.callback(sink.close)
            listeners = [*listeners]
            if command:
                caller = EventCommand(command, warn)
                listeners.append(caller.send)
                ending.callback(caller.finish)
            if listeners:  # last, so that they find the event's row and its clip
                clips = (each.clip_of for each in receivers if isinstance(each, LiveClipSink))
                self._alerts = LiveAlerts(heading, listeners, self._rate, next(clips, None))
                receivers.append(self._alerts)
                ending.callback(self.record_to, None)
            depth = queue_depth(first.pixels.nbytes)
            takes_labels = listeners or any(LIVE_EXPORTS[kind].takes_labels for kind in paths)
            labeller = None
            if detector and takes_labels:
                labeller = Labeller(detector, settings, real_time=True)
            delivery = Delivery(receivers, settings, depth=depth, labeller=labeller)
            self.delivery = ending.enter_context(delivery)
            ending.callback(lambda: (text := self.delivery.track_warning) and warn(text))
            ending.callback(self.delivery.finish)
            self._ending = ending.pop_all()

    def record_to(self, archive: Archive | None) -> None:
        """Start or stop recording events to an archive. The journal must have listeners."""
        assert self._alerts
        self._alerts.record_to(archive, self._settings.padding if archive else 0.0)

    def update(self, settings: Settings) -> None:
        self._settings = settings
        self.delivery.update(settings)

    def add(self, result: LiveResult) -> None:
        """Deliver a frame, timed from the first one and lasting the estimated frame period."""
        finder = self.delivery.finder
        if finder.open is None:  # the minimum duration may change only between events
            finder.settings = self._settings
        seconds = result.seconds - self._first_seconds
        if 0 < seconds - self._now < _LONGEST_PERIOD:
            self._count += 1
            self._period += max(_PERIOD_WEIGHT, 1 / self._count) * (
                seconds - self._now - self._period
            )
        self._now = seconds
        self._clock.note(seconds)
        frame = Frame(result.pixels, result.index - self._first_index, seconds)
        masked = Masked(frame, result.mask, tracked=result.tracked, tracklets=result.tracklets)
        self.delivery.add(masked, seconds + self._period)
        self.delivery.announcer.forget_ended()

    def pass_time(self, now: float) -> None:
        """Advance the time when no frame has come, so that an open event can end."""
        # A slow camera's next frame, which is not yet late, may still belong to the event.
        self.delivery.pass_time(now - self._first_seconds - 2 * self._period)

    def close(self) -> None:
        self._ending.close()

    def _rate(self) -> int:
        """Return the measured frame rate, as a whole number from 1 to `HIGHEST_RATE`."""
        return min(max(round(1 / self._period), 1), HIGHEST_RATE)
