"""Planning one video's work: which outputs are due, the steps that make them, and their names."""

import os
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from bgsub import __version__
from bgsub._errors import BgsubError, InputError, OutputError
from bgsub._settings import EXPORTS, Output, Settings
from bgsub.exports.overwriting import Target
from bgsub.exports.registry import target_of
from bgsub.exports.sink import Home
from bgsub.jobs.batch import tasks
from bgsub.jobs.batch.inputs import MASKS_ENDING, Input
from bgsub.jobs.batch.ledger import Ledger, Record, file_states, measure
from bgsub.jobs.batch.overviews import INDEX_PAGE
from bgsub.jobs.batch.recipes import digest, fingerprint, recipe_of
from bgsub.jobs.batch.runners import Step
from bgsub.media import open_video
from bgsub.media.read.video_file import VIDEO_SUFFIXES


@dataclass(frozen=True)
class Outcome:
    """What became of one video in a batch.

    `skipped` means that earlier batches finished it. `events` is None unless an output needed them.
    """

    source: Path
    status: Literal["done", "skipped", "failed"]
    outputs: tuple[Output, ...] = ()
    frames: int = 0
    damage: str | None = None
    resized_count: int = 0
    warnings: tuple[str, ...] = ()
    events: int | None = None
    short_events: int | None = None
    camera: str | None = None
    error: str | None = None
    unseen_frames: int | None = None
    left_out: Mapping[str, int] | None = None


Plan = Generator[list[Step], list[Any], Outcome]
"""It yields steps that can be done at once, and is sent their results."""


class Planner:
    """Makes the `Plan` for each video of a batch."""

    def __init__(
        self,
        ledger: Ledger,
        exports: Sequence[Output],
        settings: Settings,
        inputs: Sequence[Input],
        *,
        overwrite: bool,
    ) -> None:
        self._ledger, self._exports = ledger, exports
        self._settings, self._overwrite = settings, overwrite
        self._recipes = {each: recipe_of(settings, each) for each in (tasks.MASKS, *exports)}
        self._full_recipes = {e: recipe_of(settings.changed(quick=False), e) for e in exports}
        read = (*(entry.source for entry in inputs), *settings.files())
        self._protected = {os.path.realpath(path) for path in read}
        self._protected |= {os.path.dirname(path) for path in self._protected}

    def plan(self, entry: Input) -> Plan:
        """Return the video's plan. Any error in it becomes a failed outcome, and is not raised."""
        try:
            return (yield from self._plan(entry))
        except Exception as error:
            is_ours = isinstance(error, BgsubError)
            message = str(error) if is_ours else f"{type(error).__name__}: {error}"
            named = message if str(entry.source) in message else f"{entry.source}: {message}"
            return Outcome(entry.source, "failed", error=named)

    def _plan(self, entry: Input) -> Plan:
        """Yield the tasks that make one video's due outputs, and return its outcome."""
        source = entry.source
        if not os.path.exists(source):
            problem = "matches nothing" if "*" in str(source) else "does not exist"
            raise InputError(f"{source} {problem}")
        masks = self._ledger.name_for(entry)
        stem = masks.name.removesuffix(MASKS_ENDING)
        outputs = {e: e._replace(path=masks.with_name(f"{stem}-{e.path}")) for e in self._exports}
        targets = {export: target_of(output, self._settings) for export, output in outputs.items()}
        real, mark = os.path.realpath(source), fingerprint(source)
        wanted = {export: Record(real, mark, self._recipes[export]) for export in outputs}
        found = {export: file_states(target) for export, target in targets.items()}
        due = tuple(each for each in outputs if self._is_due(each, targets[each], wanted[each]))
        made = tasks.TaskResult(0)
        if due:
            # Finished outputs survive an upgrade, but partial work from another version is dropped.
            attempt = digest(mark, self._recipes[tasks.MASKS], __version__)
            work = self._ledger.begin(masks, real, attempt, afresh=self._overwrite)
            try:
                home = Home(masks.with_name(f"{stem}-"), self._ledger.folder / INDEX_PAGE)
                job = tasks.Job(source, work, self._settings, due, home)
                made = yield from _make(job)
                self._publish(made, work, {e: (targets[e], wanted[e], found[e]) for e in due})
            except OutputError as error:  # the user knows the outputs by their final names
                hidden, final = f"write {work}{os.sep}", f"write {masks.parent / stem}-"
                raise OutputError(str(error).replace(hidden, final)) from error
            self._ledger.end(masks)

        records = [self._ledger.record(output.path) or wanted[e] for e, output in outputs.items()]
        counted = next((record for record in records if record.events is not None), records[0])
        return Outcome(
            source,
            "done" if due else "skipped",
            tuple(outputs.values()),
            counted.frames,
            counted.damage,
            made.resized_count,
            made.warnings,
            None if counted.events is None else len(counted.events),
            counted.short_events,
            counted.camera,
            unseen_frames=max(filter(None, (each.unseen_frames for each in records)), default=0)
            if self._settings.quick
            else None,
            left_out=counted.left_out,
        )

    def _publish(
        self, made: tasks.TaskResult, work: Path, due: dict[Output, tuple[Target, Record, object]]
    ) -> None:
        """Move each finished output to its final name. One that fails does not stop the others.

        `due` has each one's target and record, and the `file_states` from before the work. Files
        that have appeared or changed since then are replaced only with `overwrite`.
        """
        failures = dict(made.failures)
        for export, (target, record, found) in due.items():
            if (file := work / export.path) not in failures:
                overwrite = self._overwrite or (bool(found) and found == file_states(target))
                record = _completed(record, export, made)
                try:
                    self._ledger.finish(target, record, file, overwrite=overwrite)
                except OutputError as error:
                    failures[file] = str(error)
        if failures:
            raise OutputError("; ".join(failures.values()))

    def _is_due(self, export: Output, target: Target, wanted: Record) -> bool:
        """Return whether this output must be made.

        Raises OutputError if that would replace an input or, without `overwrite`, a file that was
        edited, made with other settings, or not written by a batch.
        """
        path = target.path
        if os.path.realpath(path) in self._protected:
            raise OutputError(f"cannot write {path}: that would overwrite an input")
        if not path.exists():
            return True
        is_empty = not measure(target)[0]
        if self._overwrite:
            return True
        old = self._ledger.record(path)
        if old and old.describes(target):
            # The output of a full scan also serves for a quick one.
            if old.recipe not in (wanted.recipe, self._full_recipes[export]):
                raise OutputError(f"{path} was made with other settings: use --overwrite")
            if old.fingerprint == wanted.fingerprint:
                return False
            if old.is_unedited(target):
                return True
        # An edited output may be the user's work. A broken one, as after a power cut, is not.
        if is_empty or (old and old.size and _is_broken_video(path)):
            return True
        raise OutputError(f"{path} exists, and no batch left it so: use --overwrite")


def _is_broken_video(path: Path) -> bool:
    if path.suffix not in VIDEO_SUFFIXES:
        return False
    try:
        with open_video(path) as video:
            return video.damage is not None
    except InputError:
        return True


def _completed(record: Record, export: Output, made: tasks.TaskResult) -> Record:
    """Return the record with the task's results filled in."""
    record = replace(record, frames=made.frames, damage=made.damage, camera=made.camera)
    record = replace(record, unseen_frames=made.unseen_frames)
    if EXPORTS[export.kind].follows_events:
        return replace(
            record, events=made.events, short_events=made.short_events, left_out=made.left_out
        )
    return record


def _make(job: tasks.Job) -> Generator[list[Step], list[Any], tasks.TaskResult]:
    """Yield the steps for one video: prepare it and, if it was split, make and join the parts."""
    (made,) = yield [partial(tasks.prepare, job)]
    if isinstance(made, list):
        parts = made
        results = yield [partial(tasks.make_part, job, frames) for frames in parts]
        if all(isinstance(result, tasks.TaskResult) and not result.damage for result in results):
            (made,) = yield [partial(tasks.join, job, parts)]
            if isinstance(made, tasks.TaskResult):
                return made._replace(
                    resized_count=sum(each.resized_count for each in results),
                    warnings=tuple(dict.fromkeys(w for each in results for w in each.warnings)),
                )
        # A part or the join failed. Redo the whole video, to handle and report it as `run` would.
        (made,) = yield [partial(tasks.make_whole, job)]
    if isinstance(made, Exception):
        raise made
    return made
