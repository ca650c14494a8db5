"""The main job: a video in, and masks and every other export out, in one pass."""

import os
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from bgsub._errors import OutputError
from bgsub._settings import EXPORTS, Output, Settings
from bgsub._settings.exports import TABLE_SUFFIXES, check_quick
from bgsub._text import counted
from bgsub.exports.delivery import Delivery
from bgsub.exports.overwriting import check_targets
from bgsub.exports.publishing import FailureWatch, failure_line, publish
from bgsub.exports.registry import open_sinks, target_of
from bgsub.exports.sink import Ending, Heading, Home, Receiver
from bgsub.jobs.hints import CoverageCheck
from bgsub.jobs.timing import timing_warnings
from bgsub.masking.file_pass import FilePass, prepare_masking
from bgsub.masking.inputs import open_input_files, open_input_pipe, refuse_stream
from bgsub.masking.learning import model_for
from bgsub.masking.pipe_pass import PipePass, PipeReader
from bgsub.masking.skipping import SkippingPass
from bgsub.measure.activity import Activity
from bgsub.measure.events import Event
from bgsub.media import Video, VideoInfo
from bgsub.media.read.clock import Clock
from bgsub.media.read.frame_ranges import end_seconds, frame_span
from bgsub.media.regions import check_regions
from bgsub.recognition import Labeller, load_detector
from bgsub.runtime.compiling import compiling_beside
from bgsub.runtime.cores import core_count, single_threaded_libraries
from bgsub.runtime.pipeline import queue_depth, worth_threads
from bgsub.runtime.progress import COMPILING, MASKING, Cancel, Monitor, Progress
from bgsub.scene import Model, needs_compiling
from bgsub.scene.moving.segmenter import MovingCamera

Source = str | os.PathLike[str]

# At a small size, these are quicker to write than to hand to a thread.
_LIGHT_OUTPUTS = "masks", "events", "heat_map", "report"


@dataclass(frozen=True)
class RunResult:
    """The summary of a run.

    `events` and `short_events`, the count of those dropped as too short, are None if nothing needed
    them. `damage` says what could not be read.
    """

    info: VideoInfo
    frames: range
    outputs: tuple[Output, ...]
    model: Model | MovingCamera | None
    events: list[Event] | None
    short_events: int | None
    damage: str | None
    resized_count: int
    elapsed_seconds: float
    reader: str
    camera: str  # "moving" if any frame was masked as such, or else "fixed"
    warnings: tuple[str, ...] = ()
    pipe_closed: bool = False  # the run ended early, as its masks were no longer read
    clock: Clock | None = None  # None if no output needed it
    unseen_frames: int | None = None  # frames that a quick scan did not decode; otherwise None
    left_out: Mapping[str, int] | None = None  # by label, the events that `only` did not keep
    hint: str | None = None  # what to try, if the masks are all empty or mostly full

    @property
    def size_warning(self) -> str | None:
        """A warning that some frames were resized to match the first, or None."""
        if not self.resized_count:
            return None
        return (
            f"{counted(self.resized_count, 'frame')} had another size, "
            f"and took that of the first, {self.info.width}x{self.info.height}"
        )


class OutputsFailed(OutputError):
    """Raised when a run finished, and wrote every output except those in `failures`."""

    def __init__(self, result: RunResult, failures: dict[Output, str]) -> None:
        super().__init__(result, failures)
        self.result, self.failures = result, failures

    def __str__(self) -> str:
        written = [output.path for output in self.result.outputs if output not in self.failures]
        return failure_line(list(self.failures.values()), written)


def run(
    source: Source | Sequence[Source],
    outputs: Iterable[Output],
    settings: Settings,
    *,
    model: Model | MovingCamera | None = None,
    overwrite: bool | Collection[Path] = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    on_activity: Callable[[Activity], object] | None = None,
    on_event: Sequence[str] = (),
    warn: Callable[[str], object] = lambda _: None,
    home: Home | None = None,
) -> RunResult:
    """Mask the source and write the outputs, which get their final names only at the end.

    An output that fails does not stop the others: `OutputsFailed` is raised after they are written.

    A `model` replaces the one that the settings would learn or load. `on_activity` is called for
    each frame in order, on the caller's thread. `on_event` is a command as a list of arguments; its
    failures go to `warn` at once, on another thread. An output that fails during the pass is also
    reported to `warn` at once.

    `overwrite` allows every output, or only those at the given paths, to replace a file.

    The source "-" is standard input. It cannot be read again, so `cancel` only ends it, and the
    outputs are kept. Several sources are the parts of one recording.

    `home` is for a batch, which moves each output afterwards.
    """
    began = time.perf_counter()
    monitor = Monitor(progress, cancel)
    outputs = tuple(outputs)
    check_quick(outputs, quick=settings.quick)
    sources = [source] if isinstance(source, str | os.PathLike) else source
    with ExitStack() as stack:
        opened = _open_checked(sources, outputs, settings, bool(overwrite), cancel)
        video = stack.enter_context(opened)
        pipe = None if video.seekable else PipeReader(video, settings, cancel)
        span = pipe.span if pipe else frame_span(video, settings.start, settings.end)
        takes_labels = on_event or on_activity or any(EXPORTS[e.kind].takes_labels for e in outputs)
        detector = (
            load_detector(settings, monitor) if settings.wants_labels and takes_labels else None
        )
        if needs_compiling():
            monitor.report(COMPILING)
            stack.enter_context(compiling_beside(video.info, core_count(settings.threads)))
        sinks = stack.enter_context(open_sinks(outputs, video, span, settings, cancel, home))
        stack.enter_context(single_threaded_libraries())

        with_background = any(sink.needs_background for sink in sinks)
        masking: FilePass | PipePass | SkippingPass
        if pipe:
            learned = model_for(video, settings, monitor) if settings.names_background() else None
            model = learned.model if learned else model
            assert not isinstance(model, MovingCamera)
            masking, monitor = PipePass(pipe, model, settings, with_background), Monitor(progress)
        else:
            masking, model, learned = prepare_masking(
                video, settings, monitor, model, with_background
            )
            if isinstance(model, Model) and _may_skip_frames(outputs, settings):
                known = learned.cells if learned else {}
                masking = SkippingPass(masking, video, model, settings, monitor, known)

        receivers: list[Receiver] = [*sinks]
        command = None
        if on_event:
            from bgsub.exports.alerts.alert import Alerts
            from bgsub.exports.alerts.pictures import PicturePicker
            from bgsub.exports.event_command import EventCommand

            command = EventCommand(on_event, warn, patient=video.seekable)
            stack.callback(command.close)
            picker = PicturePicker(video.tone, video.info.pixel_aspect)
            receivers.append(Alerts(Heading.of(video), [command.send], picker))
        size = video.info.frame_bytes
        busy = worth_threads(size) and not isinstance(masking, SkippingPass)
        busy = busy or any(each.kind not in _LIGHT_OUTPUTS for each in outputs)
        depth = queue_depth(size) if busy and core_count(settings.threads) > 1 else 0
        tracked = [sink.path for sink in sinks if sink.needs_tracks]
        beside = tracked[0] if tracked and video.seekable and not settings.online else None
        labeller = Labeller(detector, settings, video.tone) if detector else None
        delivery = Delivery(
            receivers,
            settings,
            depth=depth,
            on_activity=on_activity,
            link_beside=beside,
            labeller=labeller,
        )
        # A closed output pipe ends the run, unless the input is a file with other outputs.
        outlets = sinks if pipe or len(receivers) == 1 else []
        has_table = any(each.path.suffix.lower() in TABLE_SUFFIXES for each in outputs)
        clock = video.clock if delivery.measures or delivery.tracks or has_table else None
        gaps = set(clock.gaps if clock else ())
        failure_watch = FailureWatch(sinks, warn)
        coverage = CoverageCheck(outputs, settings)
        done, total = 0, None if pipe else len(span)
        monitor.report(MASKING, done, total)
        with delivery, closing(masking.frames(span)) as masked_frames:
            for done, masked in enumerate(masked_frames, 1):
                if masked.frame.index in gaps:
                    delivery.interrupt()
                delivery.add(masked, end_seconds(video, masked.frame.index))
                coverage.add(masked)
                monitor.report(MASKING, done, total)
                failure_watch.check()
                if command:
                    command.keep_pace(monitor.check)
                if any(sink.reader_has_gone for sink in outlets):
                    break
            delivery.finish(monitor)
        frames, finder = span[:done], delivery.finder
        events, left_out = delivery.announcer.events, dict(delivery.announcer.left_out)
        ending = Ending(frames, events, masking.still_background, monitor, left_out=left_out)
        ending = ending._replace(short_events=finder.short_count, camera_moved=masking.camera_moved)
        unseen = masking.unseen_frames if isinstance(masking, SkippingPass) else 0
        replace = [sink.path for sink in sinks] if overwrite is True else overwrite or ()
        publish(sinks, ending._replace(unseen_frames=unseen), replace)
        if command:
            command.finish(monitor.check)
    notes = [
        video.reader_note,
        *timing_warnings(video, clock),
        masking.warning,
        masking.scan_warning if isinstance(masking, SkippingPass) else None,
        delivery.track_warning,
    ]
    warnings = filter(None, [*notes, *(sink.warning for sink in sinks)])
    result = RunResult(
        info=video.info,
        frames=frames,
        outputs=outputs,
        model=model,
        events=events if delivery.measures else None,
        short_events=finder.short_count if delivery.measures else None,
        damage=video.damage or (learned.damage if learned else None),
        resized_count=video.resized_count,
        elapsed_seconds=time.perf_counter() - began,
        reader=video.reader,
        camera="moving" if masking.camera_moved else "fixed",
        warnings=tuple(dict.fromkeys(warnings)),
        pipe_closed=any(sink.reader_has_gone for sink in outlets),
        clock=clock,
        unseen_frames=unseen if settings.quick else None,
        left_out=left_out if labeller and settings.only else None,
        hint=coverage.hint,
    )
    ends = zip(outputs, sinks, strict=True)
    if failures := {output: sink.failure for output, sink in ends if sink.failure}:
        raise OutputsFailed(result, failures)
    return result


def _may_skip_frames(outputs: Sequence[Output], settings: Settings) -> bool:
    """Return whether empty frames may be skipped.

    No output may show them. Also, skipping reads with FFmpeg, and an online background needs every
    frame.
    """
    wants_opencv = settings.reader == "opencv" and not settings.quick
    return not (settings.online or wants_opencv or any(each.shows_frames for each in outputs))


@contextmanager
def _open_checked(
    sources: Sequence[Source],
    outputs: Sequence[Output],
    settings: Settings,
    overwrite: bool,
    cancel: Cancel | None,
) -> Iterator[Video]:
    """Open the input, and check the output paths and the regions against it."""

    def check_outputs(*inputs: Path) -> None:
        targets = [target_of(output, settings) for output in outputs if not output.is_pipe]
        check_targets(targets, [*inputs, *settings.files()], overwrite=overwrite)

    video: Video
    if list(sources) == ["-"]:
        check_outputs(Path("/dev/stdin"))  # first, as a pipe may be silent for long
        video = open_input_pipe(settings, cancel)
    else:
        for source in sources:
            refuse_stream(source)
        video = open_input_files(sources, settings)
    with video:
        if video.seekable:
            check_outputs(*map(Path, sources))
        check_regions(settings, video.info.width, video.info.height)
        yield video
