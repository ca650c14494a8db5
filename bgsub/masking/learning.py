"""Loading or learning the background model, as the settings say."""

from bisect import bisect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.masking.camera_motion import finds_moving, refuse_fixed_background
from bgsub.masking.inputs import open_input_file
from bgsub.masking.surroundings import with_surroundings
from bgsub.media import Video, VideoInfo
from bgsub.media.read.frame_ranges import frame_span
from bgsub.runtime.cores import core_count, single_threaded_libraries
from bgsub.runtime.memory import return_freed_memory
from bgsub.runtime.pipeline import queue_depth, read_ahead
from bgsub.runtime.progress import LEARNING, READING, Monitor
from bgsub.scene import LEARN_FRAMES, Model, learn
from bgsub.scene.model.grid import Grid, as_bgr
from bgsub.scene.moving.segmenter import MovingCamera
from bgsub.scene.offline.pool import frames_to_learn
from bgsub.scene.offline.survey import CameraSurvey


@dataclass(frozen=True)
class Learned:
    """A model, and the frames of `source` that it was learned from (none, if it was loaded).

    `model.sampled_frames` are positions in `frame_numbers`. For a quick scan, `cells` has those
    frames by number, as from `Grid.cells`, so that the scan need not decode them again.
    """

    model: Model | MovingCamera
    source: Path
    frame_numbers: tuple[int, ...] = ()
    damage: str | None = None
    camera_moves: bool = False
    cells: Mapping[int, np.ndarray] = field(default_factory=dict)


class _CameraMovesError(Exception):
    """Raised to abandon learning a fixed model once the camera is found to move."""


def model_for(
    video: Video,
    settings: Settings,
    monitor: Monitor,
    fixed_view: bool = False,
    *,
    one_pass: bool = False,
) -> Learned:
    """Load the model, or learn it from a background clip, an empty range or the video itself.

    If the camera moves, the result holds a `MovingCamera` instead. With `fixed_view`, motion that
    is detected is only reported in `camera_moves`, and a fixed model is still learned.

    With `one_pass`, the result need only serve one pass with these settings, which saves work.
    """
    refuse_fixed_background(settings)
    if settings.model:
        model = Model.load(settings.model)
        check_size(f"the model {settings.model}", model.grid, video)
        return Learned(model, settings.model)
    if settings.background:
        with open_input_file(settings.background, settings) as clip:
            check_size(f"the background {settings.background}", clip.info, video)
            clip.expose(video.exposure)
            return _learn(clip, frame_span(clip, 0, None), True, settings, monitor)
    span = frame_span(video, *(settings.empty_range or (settings.start, settings.end)))
    if settings.camera != "moving":
        empty, moves = settings.empty_range is not None, False
        surveyed = settings.camera == "auto" and not empty
        survey = CameraSurvey(_duration(video, span)) if surveyed else None

        def judge() -> None:
            """Abandon the learning if the camera moves. With `fixed_view`, only note that."""
            nonlocal moves
            moves = survey is not None and finds_moving(survey, video, span, monitor)
            if moves and not fixed_view:
                raise _CameraMovesError

        with suppress(_CameraMovesError):
            learned = _learn(video, span, empty, settings, monitor, survey, judge, one_pass)
            return replace(learned, camera_moves=moves)
    return_freed_memory()
    camera = MovingCamera.for_frame(video.frame_at(0).pixels)
    return Learned(camera, video.path, damage=video.damage, camera_moves=True)


def check_size(name: str, sized: Grid | VideoInfo, video: Video) -> None:
    """Raise InputError unless `sized` has the video's width and height."""
    if (sized.width, sized.height) != (video.info.width, video.info.height):
        raise InputError(
            f"{name} is {sized.width}x{sized.height}, "
            f"but {video.path} is {video.info.width}x{video.info.height}"
        )


def _duration(video: Video, span: range) -> float:
    """Return the seconds from the start of the span's first frame to the start of its last."""
    return video.seconds_at(span[-1]) - video.seconds_at(span[0])


def _learn(
    video: Video,
    span: range,
    empty: bool,
    settings: Settings,
    monitor: Monitor,
    survey: CameraSurvey | None = None,
    when_read: Callable[[], None] = lambda: None,
    one_pass: bool = False,
) -> Learned:
    """Learn a model from frames sampled across the span. `empty` says that they show no objects.

    The span's samples also go to `survey`. `when_read` is called after the last one is read, and
    may raise to abandon the learning. See `model_for` for `one_pass`.
    """
    numbers: list[int] = []
    times: list[float] = []
    cells: dict[int, np.ndarray] = {}
    expected = min(len(span), LEARN_FRAMES if empty else frames_to_learn(_duration(video, span)))
    spread = read_ahead(
        video.spread(expected, span.start, span.stop)
        if empty
        else with_surroundings(video, span, expected),
        threaded=core_count(settings.threads) > 1,
        depth=queue_depth(video.info.frame_bytes),
    )

    with single_threaded_libraries(), spread as frames:

        def pixel_arrays() -> Iterator[np.ndarray]:
            """Yield each sampled frame's pixels, note its number and time, and report progress."""
            monitor.report(READING, 0, expected)
            for frame in frames:
                numbers.append(frame.index)
                if survey and frame.index in span:
                    survey.add(frame.pixels, frame.seconds)
                times.append(frame.seconds)
                if one_pass and settings.quick:
                    pixels = as_bgr(frame.pixels)
                    cells[frame.index] = Grid.for_frame(pixels).cells(pixels)
                yield frame.pixels
                monitor.report(READING, len(numbers), max(expected, len(numbers)))
            if not numbers:
                raise InputError(video.damage or f"no frame of {video.path} can be read")
            when_read()
            monitor.report(LEARNING)

        def frame_at(seconds: float) -> np.ndarray:
            try:
                return video.frame_at(min(video.index_at(seconds), numbers[-1])).pixels
            except InputError:  # the frame is damaged, which the run reports; use an earlier one
                return video.frame_at(numbers[max(bisect(times, seconds) - 1, 0)]).pixels

        model = learn(
            pixel_arrays(),
            seconds=times,
            frame_at=frame_at,
            hold=settings.hold if one_pass else 0.0,
            empty_scene=empty,
            rank=settings.rank,
            noise=settings.noise,
            sampling=settings.sampling,
            checkpoint=monitor.check,
        )
    video.forget_damage_outside(span)
    return_freed_memory()
    return Learned(model, video.path, tuple(numbers), video.damage, cells=cells)
