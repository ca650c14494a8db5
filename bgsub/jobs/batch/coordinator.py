"""Handing out the steps of every video, and putting finished masks under their names."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from bgsub._errors import BgsubError, InputError, OutputError
from bgsub._settings import Settings
from bgsub.jobs.batch import tasks
from bgsub.jobs.batch.inputs import Input, find_inputs
from bgsub.jobs.batch.ledger import Ledger, Record, fingerprint, recipe_of
from bgsub.jobs.batch.runners import InTurn, Runner, Step
from bgsub.jobs.guards import refuse_stream
from bgsub.jobs.progress import COMPILING, Cancel, Monitor, Progress
from bgsub.media import open_video
from bgsub.scene import needs_compiling

WORKING = "Working through the videos"
WAITING = "Waiting for the cluster to have a worker"


@dataclass(frozen=True)
class Outcome:
    """`skipped` means that an earlier batch finished it."""

    source: Path
    status: Literal["done", "skipped", "failed"]
    output: Path | None = None
    frames: int = 0
    damage: str | None = None
    resized_count: int = 0
    error: str | None = None


Plan = Generator[list[Step], list[Any], Outcome]
"""One video's work: it yields steps that can be done at once, and is sent their results."""


def run_batch(
    paths: Iterable[str | Path],
    folder: Path,
    settings: Settings,
    *,
    runner: AbstractContextManager[Runner] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
) -> list[Outcome]:
    """Write one mask video into `folder` for each video found. The outcomes are in their order.

    Without a `runner` the work is done here, in turn. One is entered only if there is work.
    """
    paths, folder = list(paths), Path(os.path.abspath(folder))
    for path in paths:
        refuse_stream(path)
    settings = _with_absolute_paths(settings)
    if runner is not None:
        settings = settings.changed(threads=settings.threads or 1)  # the workers fill the cores
    for file in settings.files():
        if not file.exists():
            raise InputError(f"{file} does not exist")
    inputs = find_inputs(paths, folder)
    precious = {os.path.realpath(each) for each in (*(e.source for e in inputs), *settings.files())}
    planner = _Planner(Ledger(folder), settings, recipe_of(settings), precious, overwrite)
    outcomes: dict[Path, Outcome] = {}

    def note(outcome: Outcome) -> None:
        outcomes[outcome.source] = outcome
        if on_outcome:
            on_outcome(outcome)

    plans = [_guarded(entry.source, planner.plan(entry)) for entry in inputs]
    _drive(plans, runner or nullcontext(InTurn()), Monitor(progress, cancel), note)
    return [outcomes[entry.source] for entry in inputs]


def _with_absolute_paths(settings: Settings) -> Settings:
    def whole(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(whole, value))
        return Path(os.path.abspath(value)) if isinstance(value, Path) else value

    names = ("background", "model", "watch", "ignore")
    return replace(settings, **{name: whole(getattr(settings, name)) for name in names})


@dataclass
class _Planner:
    ledger: Ledger
    settings: Settings
    recipe: str
    precious: set[str]
    overwrite: bool

    def plan(self, entry: Input) -> Plan:
        source = entry.source
        if not source.exists():
            raise InputError(f"{source} does not exist")
        output = self.ledger.name_for(entry)
        if os.path.realpath(output) in self.precious:
            raise OutputError(f"cannot write {output}: that would overwrite an input")
        record = Record(os.path.realpath(source), fingerprint(source), self.recipe)
        if output.exists() and not self.overwrite:
            old = self.ledger.record(output)
            intact = old is not None and old.size == output.stat().st_size
            if old is None or (not intact and _is_sound(output)):
                raise OutputError(f"{output} exists, and no batch left it so: use --overwrite")
            if intact and old.recipe != record.recipe:
                raise OutputError(f"{output} was made with other settings: use --overwrite")
            if intact and old.fingerprint == record.fingerprint:
                return Outcome(source, "skipped", output, old.frames, old.damage)

        work = self.ledger.begin(output, record, afresh=self.overwrite)
        job = tasks.Job(source, work, self.settings)
        made = yield from _make_masks(job)
        self.ledger.finish(
            output, replace(record, frames=made.frames, damage=made.damage), job.masks
        )
        return Outcome(source, "done", output, *made)


def _is_sound(masks: Path) -> bool:
    """Changed masks may be somebody's work; broken ones, as after a power cut, are not."""
    try:
        with open_video(masks) as video:
            return video.damage is None
    except InputError:
        return False


def _make_masks(job: tasks.Job) -> Generator[list[Step], list[Any], tasks.Made]:
    (made,) = yield [partial(tasks.prepare, job)]
    if isinstance(made, list):
        parts = made
        results = yield [partial(tasks.make_part, job, frames) for frames in parts]
        if all(isinstance(result, tasks.Made) and not result.damage for result in results):
            (made,) = yield [partial(tasks.join, job, parts)]
            if isinstance(made, tasks.Made):
                return made._replace(resized_count=sum(each.resized_count for each in results))
        # Damage is handled, and counted, as a single run would; any other trouble shows there too.
        (made,) = yield [partial(tasks.make_whole, job)]
    if isinstance(made, Exception):
        raise made
    return made


def _guarded(source: Path, plan: Plan) -> Plan:
    """Whatever goes wrong with one video is its outcome, and no more."""
    try:
        return (yield from plan)
    except Exception as error:
        message = (
            str(error) if isinstance(error, BgsubError) else f"{type(error).__name__}: {error}"
        )
        named = message if str(source) in message else f"{source}: {message}"
        return Outcome(source, "failed", error=named)


@dataclass
class _Round:
    """Steps of one plan, and the results that are in."""

    plan: Plan
    steps: list[Step]
    results: dict[Step, Any] = field(default_factory=dict)


def _drive(
    plans: list[Plan],
    runner_context: AbstractContextManager[Runner],
    monitor: Monitor,
    note: Callable[[Outcome], None],
) -> None:
    """Keep the runner full, and finish the videos that are begun before beginning others."""
    fresh = deque(plans)
    ready: deque[Step] = deque()
    rounds: dict[Step, _Round] = {}
    done = 0

    def advance(plan: Plan, results: Any) -> None:
        try:
            steps = plan.send(results)
        except StopIteration as finished:
            note(finished.value)
        else:
            rounds.update(dict.fromkeys(steps, _Round(plan, steps)))
            ready.extendleft(reversed(steps))

    with ExitStack() as stack:
        runner = None
        while fresh or rounds:
            monitor.check()
            if fresh and not ready:
                advance(fresh.popleft(), None)
                continue
            if runner is None:
                if needs_compiling():
                    monitor.report(COMPILING)
                runner = stack.enter_context(runner_context)
            capacity = runner.capacity()
            if ready and len(rounds) - len(ready) < capacity:
                runner.start(ready.popleft())
                continue
            monitor.report(WORKING if capacity else WAITING, done, done + len(rounds) + len(fresh))
            if collected := runner.collect(monitor.cancel):
                step, result = collected
                done += 1
                current = rounds.pop(step)
                current.results[step] = result
                if len(current.results) == len(current.steps):
                    advance(current.plan, [current.results[each] for each in current.steps])
