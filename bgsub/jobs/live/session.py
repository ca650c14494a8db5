"""The live session, which masks a camera or a stream on its own thread."""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
import numpy as np

from bgsub._errors import BgsubError, Cancelled, InputError
from bgsub._settings import Settings
from bgsub._settings.exports import LIVE_EXPORTS
from bgsub._settings.retention import KEEP_ALL, Retention
from bgsub.exports.alerts.alert import Alert, Listener
from bgsub.exports.overwriting import check_targets
from bgsub.jobs.live.calibration import calibration_pixels
from bgsub.jobs.live.journal import Journal
from bgsub.jobs.live.recorder import Recorder
from bgsub.jobs.live.recording import (
    check_recording,
    dated_recording,
    journal_paths,
    recording_targets,
    save_snapshot,
)
from bgsub.jobs.live.starting import check_model_fits, load_kernels, source_for, starting_model
from bgsub.jobs.live.status import LiveResult, Notice, RateMeter, State, Status
from bgsub.jobs.live.watch import Watch, WatchPlan
from bgsub.masking.camera_motion import LostFrames, refuse_fixed_background
from bgsub.masking.maskers import OnlineMasker
from bgsub.media import Frame, to_bgr8
from bgsub.media.limits import check_memory, check_size
from bgsub.media.live import Feed, LiveSource
from bgsub.media.regions import check_regions
from bgsub.recognition import load_detector
from bgsub.recognition.detections import Detector
from bgsub.runtime.cores import single_threaded_libraries
from bgsub.runtime.progress import Cancel, Monitor
from bgsub.scene import Model, learn, needs_compiling

if TYPE_CHECKING:
    from bgsub.measure.tracks import Tracker

_POLL_SECONDS = 0.05
_BACKGROUND_PERIOD = 0.5
_LOSS_PERIOD = 5.0  # seconds between warnings of a lost view


class LiveSession:
    """Masks a live source on its own thread, and records what is asked for.

    The CLI or the GUI starts, polls and controls it from any thread; only `wait` blocks. A request
    that fails becomes a notice. An error that ends the session is left in `error`.

    `source` is what the user typed, or None for the first camera. `duration` and the recordings in
    `record` (view to path) begin with the first mask. The tables and clips in `record`, and the
    command `on_event`, last as long as the session. Files that are given no name go to `folder`.
    `watch` names an archive and an MQTT broker for the events.
    """

    def __init__(
        self,
        source: str | LiveSource | None,
        settings: Settings | None = None,
        *,
        model: Model | None = None,
        calibrate: float | None = None,
        duration: float | None = None,
        record: Mapping[str, Path] | None = None,
        overwrite: bool = False,
        on_event: Sequence[str] = (),
        watch: WatchPlan | None = None,
        folder: Path = Path(),
        cancel: Cancel | None = None,
    ) -> None:
        self.settings = settings or Settings()
        self._source = (
            source if isinstance(source, LiveSource) else source_for(source, self.settings)
        )
        self.name = self._source.name
        self.error: Exception | None = None
        self._model = model
        self._duration = duration or math.inf
        self._record, self._overwrite = dict(record or {}), overwrite
        self._on_event = on_event
        self.folder = folder
        self._cancel = cancel
        self._check_recording(self._record)
        refuse_fixed_background(self.settings)

        # Written by the caller's threads.
        self._stopping = False
        self._frozen = False
        self._relearning = False
        self._calibration = calibrate
        self._background_wanted = False
        self._requests: deque[Callable[[], None]] = deque()

        # Written by the session's thread.
        self._phase: tuple[State, str] = ("connecting", f"connecting to {self.name}")
        self._notices: deque[Notice] = deque(maxlen=100)
        self._feed: Feed | None = None
        self._masker = OnlineMasker(self.settings)
        self._recorder = Recorder(
            self._notices.append, self._warn, self._open_journal, self._source.clock
        )
        self._journal: Journal | None = None
        self._watch = Watch(watch or WatchPlan(), self.name, self._warn)
        self._detector: Detector | None = None
        self._tracker: Tracker | None = None
        self._meter = RateMeter()
        self._latest: LiveResult | None = None
        self._background: np.ndarray | None = None
        self._background_time = -math.inf
        self._lost, self._lost_time = LostFrames(), -math.inf
        self._size = self._source_size = (0, 0)
        self._start: float | None = None
        self._seconds = 0.0
        self._frames = self._dropped = 0
        self._thread = threading.Thread(target=self._run, name="live", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Ask the session to stop, without waiting for it."""
        self._stopping = True

    def wait(self, timeout: float | None = None) -> bool:
        """Wait for the session to close its files and its source. Return whether it has."""
        self._thread.join(timeout)
        return self.finished

    @property
    def finished(self) -> bool:
        return self._phase[0] == "finished"

    @property
    def recorded(self) -> list[tuple[str, Path]]:
        """The view and the path of each recording that was completed."""
        return [*self._recorder.saved, *(self._journal.paths.items() if self._journal else ())]

    @property
    def reported_rate(self) -> float | None:
        return self._source.reported_rate

    @property
    def damage(self) -> str | None:
        """What could not be read, if the source is a damaged file."""
        return self._source.damage

    @property
    def needs_detector(self) -> bool:
        """Whether labels are asked for, and any output takes them."""
        kinds = self._record.keys() & LIVE_EXPORTS.keys()
        is_tabled = any(LIVE_EXPORTS[kind].takes_labels for kind in kinds)
        is_told = bool(self._on_event) or self._watch.plan.needs_alerts
        return self.settings.wants_labels and (is_tabled or is_told)

    def latest(self) -> LiveResult | None:
        return self._latest

    def background(self) -> np.ndarray | None:
        """Return the background as 8-bit BGR, or None at first. It is updated only if polled."""
        self._background_wanted = True
        return self._background

    def status(self) -> Status:
        (state, detail), feed, recording = self._phase, self._feed, self._recorder.current
        if feed and (outage := feed.outage) and state != "finished":
            state, detail = "reconnecting", outage
        keeper = self._watch.keeper
        deliveries = (journal.delivery for journal in self._journals())
        delivery = next((each for each in deliveries if each.measures), None)
        return Status(
            state=state,
            detail=detail,
            fps=self._meter.rate(time.monotonic()),
            frames=self._frames,
            dropped=self._dropped,
            reconnects=feed.reconnects if feed else 0,
            seconds=self._seconds,
            frozen=self._frozen,
            recording=tuple(recording.paths.values()) if recording else (),
            recorded_seconds=recording.seconds if recording else 0.0,
            mode=self._source.mode,
            events=delivery.announcer.count if delivery else None,
            short_events=delivery.finder.short_count if delivery else None,
            left_out=dict(delivery.announcer.left_out) if delivery and self.settings.only else None,
            camera="moving" if self._masker.camera_moved else "fixed",
            archive=keeper.archive.folder if keeper else None,
        )

    def take_notices(self) -> list[Notice]:
        """Return the notices that have come since the last call, and forget them."""
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def take_alerts(self) -> list[Alert]:
        """Return the events' starts and ends since the last call, if the plan lists events."""
        alerts = self._watch.alerts
        return [alerts.popleft() for _ in range(len(alerts))]

    def relearn(self) -> None:
        """Start the background again from the next frame."""
        self._relearning = True

    def calibrate(self, seconds: float) -> None:
        """Learn the background anew from the next few seconds, in which the scene is empty."""
        if self.settings.camera == "moving":
            problem = "a moving camera cannot be calibrated, as that learns one fixed view"
            self._notices.append(Notice(problem, is_error=True))
        else:
            self._calibration = seconds

    def freeze(self, frozen: bool) -> None:
        """Stop or resume the updating of the background."""
        self._frozen = frozen

    def update(self, settings: Settings) -> None:
        """Apply new mask settings, regions and event thresholds from the next frame on."""
        self.settings = settings

        def change() -> None:
            self._masker.update(settings)
            for journal in self._journals():
                journal.update(settings)

        self._requests.append(change)

    def start_recording(
        self, paths: Mapping[str, Path] | None = None, *, views: Sequence[str] = ("mask",)
    ) -> None:
        """Start recording to `paths`, replacing any such files, or else `views` to dated files."""

        def start() -> None:
            chosen = paths or dated_recording(self.folder, views or ["mask"])
            self._check_recording(chosen)
            self._recorder.start(chosen, self._source.reported_rate, overwrite=bool(paths))

        self._requests.append(start)

    def stop_recording(self) -> None:
        self._requests.append(self._recorder.stop)

    def start_archive(self, folder: Path, keep: Retention = KEEP_ALL) -> None:
        """Record the events from now on to an archive. The plan must list events."""

        def start() -> None:
            if self._journal is None or not self._watch.plan.lists_events:
                raise BgsubError("an archive cannot be started, as events are not followed yet")
            self._close_archive()
            self._journal.record_to(self._watch.open_archive(folder, keep).archive)

        self._requests.append(start)

    def stop_archive(self) -> None:
        self._requests.append(self._close_archive)

    def snapshot(self, path: Path | None = None) -> None:
        """Save the mask, overlay and input that are shown now, as PNGs named after `path`."""
        shown = self._latest

        def save() -> None:
            result = shown or self._latest
            assert result is not None
            paths = save_snapshot(result, path, self.folder)
            self._notices.append(Notice(f"saved {', '.join(map(str, paths))}"))

        self._requests.append(save)

    def save_model(self, path: Path) -> None:
        """Ask the session's thread to save the background model. A notice reports it."""

        def save() -> None:
            self._masker.save(path)
            self._notices.append(Notice(f"saved {path}"))

        self._requests.append(save)

    def _check_recording(self, paths: Mapping[str, Path]) -> None:
        """Raise an error if these paths cannot be recorded to, or would replace an input."""
        inputs = [*self._source.files, *self.settings.files()]
        check_targets(recording_targets(paths), inputs, overwrite=True)
        check_recording(paths)

    def _run(self) -> None:
        """Open the source, and mask it until it ends or is stopped. Keep any failure in `error`."""
        try:
            # Limit the libraries' threads first, to avoid a deadlock: finding them holds the
            # loader's lock and needs the GIL, while a reader that opens its source may hold the GIL
            # and need that lock.
            with single_threaded_libraries(), ExitStack() as ending:
                ending.callback(self._watch.close)
                self._watch.open()
                if self.needs_detector:
                    self._load_detector()
                waits = self._watch.keeper is not None
                self._feed = feed = Feed(self._source, self._warn, paused=True, patient=waits)
                ending.callback(feed.close)
                ending.callback(self._close_journal)
                ending.callback(self._recorder.stop)
                ending.callback(self._tell_losses, math.inf)
                with suppress(Cancelled):
                    self._prepare(feed)
                    self._mask_frames(feed)
                self._serve_requests()
                self._save_background()
        except MemoryError:
            self.error = BgsubError(f"there is not enough memory for the frames of {self.name}")
        except Exception as error:
            self.error = error
        finally:
            self._phase = ("finished", "")

    def _warn(self, text: str) -> None:
        self._notices.append(Notice(text, is_warning=True))

    def _should_stop(self) -> bool:
        return self._stopping or bool(self._cancel and self._cancel())

    def _check_stop(self) -> None:
        """Raise Cancelled if the session has been asked to stop."""
        if self._should_stop():
            raise Cancelled("stopped")

    def _load_detector(self) -> None:
        def show(stage: str, done: int, total: int | None) -> None:
            self._phase = ("preparing", f"{stage}: {done} of {total} MB" if total else stage)

        connecting = self._phase
        with suppress(Cancelled):  # the session then stops at its next step
            self._detector = load_detector(self.settings, Monitor(show, self._should_stop))
        self._phase = connecting

    def _prepare(self, feed: Feed) -> None:
        """Wait for the first frame, check its size, and load the model and the kernels."""
        while (first := feed.peek(_POLL_SECONDS)) is None:
            self._check_stop()
            if feed.exhausted:
                raise InputError(self.damage or f"no frame of {self.name} can be read")
        self._size = self._source_size = (first.pixels.shape[1], first.pixels.shape[0])
        check_size(self.name, *self._size)
        check_memory(self.name, *self._size)
        check_regions(self.settings, *self._size)
        compiling = "compiling for this machine, which only the first run has to do"
        self._phase = ("preparing", compiling if needs_compiling() else "")
        model = self._model or starting_model(self.settings, self._should_stop)
        if model:
            check_model_fits(model, first.pixels, self.name)
        elif (keeper := self._watch.keeper) and self.settings.camera != "moving":
            model = keeper.saved_background(first.pixels, self.name)
        load_kernels(first.pixels)
        self._refresh_tracker()
        self._masker = OnlineMasker(self.settings, model)

    def _mask_frames(self, feed: Feed) -> None:
        """Mask and publish each frame as it arrives, calibrating or relearning when asked."""
        frames = self._arrivals(feed)
        previous_index = None
        for frame in frames:
            if seconds := self._calibration:
                self._calibration = None
                self._calibrate(itertools.chain([frame], frames), seconds)
                previous_index = None
                continue
            if self._start is None:
                self._start = frame.seconds
                self._start_outputs(frame)
            rate = 0 if self._frozen else -1
            if self._relearning:
                self._relearning, rate = False, 1
            self._masker.learning_rate = rate
            self._publish(frame, self._mask(frame))
            if self._masker.view_was_lost:
                self._lost.add(frame.index)
            self._tell_losses(frame.seconds)
            self._dropped += 0 if previous_index is None else frame.index - previous_index - 1
            previous_index = frame.index
            self._frames += 1
            self._phase = ("running", "")
            self._refresh_background(frame)

    def _mask(self, frame: Frame) -> np.ndarray:
        """Return a frame's mask, made through the archive's keeper if there is one."""
        if keeper := self._watch.keeper:
            return keeper.mask(self._masker, frame, self.settings)
        return self._masker.mask(frame)

    def _save_background(self) -> None:
        """Save the background model in the archive, if one is open and a frame was masked."""
        if self._watch.keeper and self._frames:
            self._watch.keeper.archive.save_background(self._masker.save)

    def _close_archive(self) -> None:
        if self._journal and self._watch.keeper:
            self._journal.record_to(None)
            self._save_background()
            self._watch.close_archive()
            self._masker.update(self.settings)  # undo a Resumption's shortened hold

    def _tell_losses(self, now: float) -> None:
        """Warn of frames in which the view was lost, at most once per `_LOSS_PERIOD`."""
        if now - self._lost_time >= _LOSS_PERIOD and (warning := self._lost.warning):
            self._lost, self._lost_time = LostFrames(), now
            self._warn(warning)

    def _start_outputs(self, first: Frame) -> None:
        """Open the tables, alerts and videos that were asked for when the session was made."""
        tables = journal_paths(self._record)
        listeners = [self._watch.send] if self._watch.plan.needs_alerts else []
        if tables or self._on_event or listeners:
            self._journal = self._open_journal(
                tables, first, self._overwrite, self._on_event, listeners
            )
            if keeper := self._watch.keeper:
                self._journal.record_to(keeper.archive)
                keeper.resume_at(first)
        if videos := {view: path for view, path in self._record.items() if view not in tables}:
            rate = self._source.reported_rate
            self._recorder.start(videos, rate, overwrite=self._overwrite, essential=True)

    def _open_journal(
        self,
        paths: Mapping[str, Path],
        first: Frame | LiveResult,
        overwrite: bool,
        command: Sequence[str] = (),
        listeners: Sequence[Listener] = (),
    ) -> Journal:
        age = self._feed.now() - first.seconds if self._feed else 0.0
        return Journal(
            paths,
            first,
            self.settings,
            self.name,
            command,
            self._warn,
            age,
            overwrite,
            listeners,
            self._detector,
        )

    def _close_journal(self) -> None:
        if self._journal:
            self._journal.close()

    def _journals(self) -> list[Journal]:
        """Return the open journals: the session's own, and that of any recording."""
        recording = self._recorder.current
        return [each for each in (self._journal, recording and recording.journal) if each]

    def _refresh_tracker(self) -> None:
        """Create, replace or drop the tracker, as the settings and outputs require.

        The overlay and the tables share it, so that their track numbers agree.
        """
        recording = self._recorder.current
        kinds = {*self._record, *(recording.paths if recording else ())} & {*LIVE_EXPORTS}
        tabled = any(LIVE_EXPORTS[kind].follows_tracks for kind in kinds)
        rules = self.settings.track_gap, self.settings.objects
        if not (self.settings.trails or tabled):
            self._tracker = None
        elif self._tracker is None or (rules != self._tracker.rules and not tabled):
            from bgsub.measure.tracks import Tracker  # imported late, as SciPy is slow to load

            self._tracker = Tracker(*rules)

    def _calibrate(self, frames: Iterator[Frame], seconds: float) -> None:
        """Learn the background from the next `seconds` of frames, taken as an empty scene."""
        self._phase = ("calibrating", f"learning the scene for {seconds:g} s: keep it empty")
        nothing = np.zeros(self._size[::-1], np.uint8)

        def shown() -> Iterator[Frame]:
            for frame in frames:
                self._publish(frame, nothing)
                yield frame

        model = learn(
            calibration_pixels(shown(), seconds),
            empty_scene=True,
            rank=self.settings.rank,
            noise=self.settings.noise,
            sampling=self.settings.sampling,
            checkpoint=self._check_stop,
        )
        self._masker = OnlineMasker(self.settings, model)

    def _arrivals(self, feed: Feed) -> Iterator[Frame]:
        """Yield frames of one size until the source ends, and serve requests between them."""
        while not feed.exhausted:
            self._check_stop()
            self._serve_requests()
            frame = feed.take(_POLL_SECONDS)
            now = frame.seconds if frame else feed.now()
            self._watch.set_available(feed.outage is None)
            if self._start is not None:
                self._seconds = min(max(self._seconds, now - self._start), self._duration)
                if self._seconds >= self._duration - 1e-6:
                    raise Cancelled("the time is up")
            if frame:
                yield self._in_first_size(frame)
                feed.resume()
            else:
                self._recorder.hold(now)
                if self._journal:
                    self._journal.pass_time(now)

    def _in_first_size(self, frame: Frame) -> Frame:
        """Resize the frame to the first frame's size, which the model and the outputs need."""
        size = (frame.pixels.shape[1], frame.pixels.shape[0])
        if size != self._source_size:
            self._source_size = size
            scaled = "" if size == self._size else ", scaled to {}x{}".format(*self._size)
            self._warn(f"{self.name} now gives {size[0]}x{size[1]}{scaled}")
        if size == self._size:
            return frame
        how = cv2.INTER_AREA if size[0] > self._size[0] else cv2.INTER_LINEAR
        return frame._replace(pixels=cv2.resize(frame.pixels, self._size, interpolation=how))

    def _publish(self, frame: Frame, mask: np.ndarray) -> None:
        """Make this the latest result, and pass it to the recording and the journal."""
        self._refresh_tracker()
        tracked = self._tracker.follow(frame, mask) if self._tracker else None
        pixels, settings = to_bgr8(frame.pixels, self._source.tone), self.settings
        drawn = settings.trails, settings.zone, settings.line
        self._latest = LiveResult(
            pixels, mask, frame.index, frame.seconds, tracked, *drawn, self._masker.tracklets
        )
        self._meter.add(time.monotonic())
        self._recorder.add(self._latest)
        if self._journal:
            self._journal.add(self._latest)

    def _refresh_background(self, frame: Frame) -> None:
        """Redraw the background picture if it has been asked for and is old enough."""
        now = frame.seconds
        if self._background_wanted and now - self._background_time >= _BACKGROUND_PERIOD:
            self._background_wanted, self._background_time = False, now
            self._background = to_bgr8(self._masker.background(frame), self._source.tone)

    def _serve_requests(self) -> None:
        """Run the queued requests. They wait until there is a first result."""
        while self._requests and self._latest:
            try:
                self._requests.popleft()()
            except BgsubError as error:
                self._notices.append(Notice(str(error), is_error=True))
