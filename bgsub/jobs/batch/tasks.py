"""The steps that a worker runs. Each can be repeated, and leaves only complete files behind."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from bgsub import __version__
from bgsub._errors import BgsubError
from bgsub._settings import Output, Settings
from bgsub.exports.pictures.masks import open_mask_writer
from bgsub.exports.sink import Home, Request
from bgsub.exports.tables.events import event_record
from bgsub.jobs.fit import learn_background
from bgsub.jobs.run import OutputsFailed, RunResult, run
from bgsub.masking.inputs import open_input_file
from bgsub.measure.events import EventNews
from bgsub.media import MaskWriter, VideoInfo
from bgsub.media.read.frame_ranges import frame_span
from bgsub.runtime.progress import Cancel
from bgsub.scene import Model

MASKS = Output("masks", Path("masks.mkv"))
# A part is some seconds of work: much longer than its seek, but cheap to redo.
_PART_PIXELS = 1_000_000_000
_SHORTEST_PART, _LONGEST_PART = 250, 1000
_MOVING_PARTS = 4  # parts merged for a moving camera, as each needs up to 30 s of lead-in


@dataclass(frozen=True)
class Job:
    """The work on one video, as sent to a worker. The exports' paths are relative to `work`."""

    source: Path
    work: Path
    settings: Settings
    exports: tuple[Output, ...]
    home: Home | None = None
    version: str = __version__
    longest_part: int = field(default_factory=lambda: _LONGEST_PART)

    @property
    def model(self) -> Path:
        """The path at which the video's model is saved."""
        return self.work / "model.npz"

    @property
    def moving(self) -> Path:
        """The path of an empty marker file, written instead of a model if the camera moves."""
        return self.work / "moving"

    @property
    def outputs(self) -> list[Output]:
        return [export._replace(path=self.work / export.path) for export in self.exports]

    def part(self, frames: range) -> Path:
        """Return the path of the temporary mask video for this range of frames."""
        return self.work / f"{frames.start}-{frames.stop}.mkv"

    def check_worker(self) -> None:
        """Raise BgsubError if this worker has another version, or cannot see the work folder."""
        if self.version != __version__:
            raise BgsubError(f"a worker has bgsub {__version__}, but this is {self.version}")
        if not self.work.is_dir():
            raise BgsubError(f"a worker cannot see {self.work}: the storage must be shared")


class TaskResult(NamedTuple):
    frames: int
    damage: str | None = None
    resized_count: int = 0
    warnings: tuple[str, ...] = ()
    events: list[dict[str, Any]] | None = None
    short_events: int | None = None
    camera: str | None = None
    failures: tuple[tuple[Path, str], ...] = ()  # outputs that could not be written, and why
    unseen_frames: int | None = None
    left_out: Mapping[str, int] | None = None


def split(span: range, info: VideoInfo, longest: int) -> list[range]:
    """Split the span into near-equal parts of at most `longest` frames.

    They do not depend on the number of workers, so a rerun can reuse those that are finished.
    """
    length = min(max(_PART_PIXELS // (info.width * info.height), _SHORTEST_PART), longest)
    count = math.ceil(len(span) / length)
    edges = (span.start + len(span) * number // count for number in range(count + 1))
    return [range(start, stop) for start, stop in pairwise(edges)]


def prepare(job: Job, cancel: Cancel | None = None) -> TaskResult | list[range]:
    """Learn the model and return the parts' ranges.

    If the video cannot be split, make all of its outputs now, and return the result instead.
    """
    job.check_worker()
    if job.exports != (MASKS,):  # only masks can be joined into the same file as a single run's
        return make_whole(job, cancel)
    with open_input_file(job.source, job.settings) as video:
        span = frame_span(video, job.settings.start, job.settings.end)
        parts = split(span, video.info, job.longest_part)
        damaged = video.damage is not None
    if len(parts) == 1 or damaged or job.settings.online:
        return make_whole(job, cancel)
    if not (job.model.exists() or job.moving.exists()):
        learned = learn_background(job.source, job.settings, cancel=cancel)
        if learned.damage:
            return make_whole(job, cancel)
        if isinstance(learned.model, Model):
            learned.model.save(job.model)
        else:
            job.moving.touch()
    if job.moving.exists():
        joined = (parts[i : i + _MOVING_PARTS] for i in range(0, len(parts), _MOVING_PARTS))
        return [range(group[0].start, group[-1].stop) for group in joined]
    return parts


def make_whole(job: Job, cancel: Cancel | None = None) -> TaskResult:
    """Make all of the job's outputs in one run. Those that fail are listed in the result."""
    job.check_worker()
    try:
        return _make(job, job.outputs, job.settings, cancel)
    except OutputsFailed as failed:
        failures = tuple((output.path, why) for output, why in failed.failures.items())
        return _result_of(failed.result)._replace(failures=failures)


def make_part(job: Job, frames: range, cancel: Cancel | None = None) -> TaskResult:
    """Write the masks of one part, unless they exist.

    A damaged part is not kept, as the frames that replace lost ones depend on where reading began.
    """
    job.check_worker()
    if job.part(frames).exists():
        return TaskResult(len(frames))
    trial = job.part(frames).with_suffix(".unchecked.mkv")
    settings = job.settings.changed(start=frames.start, end=frames.stop)
    made = _make(job, [Output("masks", trial)], settings, cancel)
    if not made.damage:
        trial.replace(job.part(frames))
    return made


def join(job: Job, parts: list[range], cancel: Cancel | None = None) -> TaskResult:
    """Concatenate the parts' masks into the job's output."""
    job.check_worker()
    span = range(parts[0].start, parts[-1].stop)
    with (
        open_input_file(job.source, job.settings) as video,
        open_mask_writer(Request(job.outputs[0], video, span, job.settings)) as masks,
    ):
        assert isinstance(masks, MaskWriter)
        for frames in parts:
            masks.append(job.part(frames), map(video.seconds_at, frames))
    return TaskResult(masks.frame_count, camera="moving" if job.moving.exists() else "fixed")


def _make(job: Job, outputs: list[Output], settings: Settings, cancel: Cancel | None) -> TaskResult:
    """Run the job for these outputs, with the model or camera that an earlier step saved."""
    model = Model.load(job.model) if job.model.exists() else None
    settings = settings.changed(camera="moving") if job.moving.exists() else settings
    return _result_of(
        run(
            job.source, outputs, settings, model=model, overwrite=True, cancel=cancel, home=job.home
        )
    )


def _result_of(result: RunResult) -> TaskResult:
    """Return what the coordinator needs of a run's result, with its events as records."""
    made = TaskResult(len(result.frames), result.damage, result.resized_count, result.warnings)
    made = made._replace(camera=result.camera, unseen_frames=result.unseen_frames)
    if result.events is None:
        return made
    time_of_day = result.clock.time_of_day if result.clock and result.clock.source else None
    records = [
        event_record(EventNews("end", number, event), time_of_day)
        for number, event in enumerate(result.events, 1)
    ]
    return made._replace(events=records, short_events=result.short_events, left_out=result.left_out)
