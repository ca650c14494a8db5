"""The main job: a video in, and masks and every other export out, in one pass."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from bgsub._settings import Output, Settings
from bgsub.jobs.activity import Activity, Event
from bgsub.jobs.cores import core_count, single_threaded_libraries
from bgsub.jobs.delivery import Delivery
from bgsub.jobs.exports import Ending, open_sinks, publish, target_of
from bgsub.jobs.guards import check_targets, refuse_stream
from bgsub.jobs.learning import Learned, check_size, frame_bytes, model_for
from bgsub.jobs.masking_pass import MaskingPass
from bgsub.jobs.pipeline import queue_depth
from bgsub.jobs.progress import COMPILING, MASKING, Cancel, Monitor, Progress
from bgsub.jobs.regions import check_regions
from bgsub.jobs.spans import end_seconds, frame_span
from bgsub.media import Video, VideoInfo, open_video
from bgsub.scene import Model, needs_compiling


@dataclass(frozen=True)
class RunResult:
    """`events`, and the count of those dropped as too short, are None if nothing asked for them.

    `damage` says what could not be read.
    """

    info: VideoInfo
    frames: range
    outputs: tuple[Output, ...]
    model: Model | None
    events: list[Event] | None
    short_events: int | None
    damage: str | None
    resized_count: int
    elapsed_seconds: float


def run(
    source: str | os.PathLike[str],
    outputs: Iterable[Output],
    settings: Settings,
    *,
    model: Model | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    on_activity: Callable[[Activity], object] | None = None,
) -> RunResult:
    """Write the outputs, which appear only if the whole run succeeds.

    A `model` takes the place of the one that the settings would learn or load. `on_activity` is
    called for each frame in order, on the caller's thread.
    """
    began = time.perf_counter()
    monitor = Monitor(progress, cancel)
    outputs = tuple(outputs)
    refuse_stream(source)
    with ExitStack() as stack:
        video = stack.enter_context(open_video(source, threads=core_count(settings.threads)))
        targets = [target_of(output, settings) for output in outputs]
        check_targets(targets, [Path(source), *settings.files()], overwrite=overwrite)
        span = frame_span(video, settings.start, settings.end)
        check_regions(settings, video.info.width, video.info.height)
        if needs_compiling():
            monitor.report(COMPILING)
        sinks = stack.enter_context(open_sinks(outputs, video, span, settings))
        stack.enter_context(single_threaded_libraries())

        with_background = any(sink.needs_background for sink in sinks)
        masking, model, learned = prepare_masking(video, settings, monitor, model, with_background)
        depth = queue_depth(frame_bytes(video.info)) if core_count(settings.threads) > 1 else 0
        delivery = Delivery(sinks, settings, depth=depth, on_activity=on_activity)
        done = 0
        monitor.report(MASKING, done, len(span))
        with delivery, closing(masking.frames(span)) as masked_frames:
            for done, masked in enumerate(masked_frames, 1):
                delivery.add(masked, end_seconds(video, masked.frame.index))
                monitor.report(MASKING, done, len(span))
            delivery.finish()
        frames, finder = span[:done], delivery.finder
        publish(sinks, Ending(frames, finder.events, masking.still_background, monitor))
    return RunResult(
        info=video.info,
        frames=frames,
        outputs=outputs,
        model=model,
        events=finder.events if delivery.measures else None,
        short_events=finder.short_count if delivery.measures else None,
        damage=video.damage or (learned.damage if learned else None),
        resized_count=video.resized_count,
        elapsed_seconds=time.perf_counter() - began,
    )


def prepare_masking(
    video: Video,
    settings: Settings,
    monitor: Monitor,
    model: Model | None = None,
    with_background: bool = False,
) -> tuple[MaskingPass, Model | None, Learned | None]:
    """The pass that gives a run its masks, its model, and how that was learned if it was."""
    learned = None
    if model is not None:
        check_size("the model", model, video)
    elif not settings.online or settings.names_background():
        learned = model_for(video, settings, monitor)
        model = learned.model
    return MaskingPass(video, model, settings, with_background=with_background), model, learned
