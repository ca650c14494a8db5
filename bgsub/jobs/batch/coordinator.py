"""The batch's main loop: handing out each video's steps, and collecting their results."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bgsub._errors import BgsubError, InputError, OutputError
from bgsub._settings import EXPORTS, Output, Settings
from bgsub._settings.exports import check_quick
from bgsub._settings.kinds import with_paths
from bgsub.exports.registry import target_of
from bgsub.jobs.batch.failures import Failures
from bgsub.jobs.batch.inputs import find_inputs
from bgsub.jobs.batch.ledger import Ledger
from bgsub.jobs.batch.overviews import INDEX_PAGE, overviews_of
from bgsub.jobs.batch.planning import Outcome, Plan, Planner
from bgsub.jobs.batch.runners import InTurn, Runner, Step
from bgsub.jobs.batch.tasks import MASKS
from bgsub.masking.inputs import refuse_stream
from bgsub.recognition import load_detector
from bgsub.runtime.progress import COMPILING, Cancel, Monitor, Progress
from bgsub.scene import needs_compiling

WORKING = "Working through the videos"
WAITING = "Waiting for the cluster to have a worker"


def run_batch(
    paths: Iterable[str | Path],
    folder: Path,
    settings: Settings,
    *,
    exports: Sequence[Output] = (MASKS,),
    runner: AbstractContextManager[Runner] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    on_outcome: Callable[[Outcome], object] | None = None,
    warn: Callable[[str], object] = lambda _: None,
) -> list[Outcome]:
    """Write each export into `folder` for each video found. Return the outcomes in input order.

    An export's path is the ending of its file names, such as `events.csv`. Without a `runner` the
    steps run sequentially in this process. The `runner` is entered only if there is work to do.
    """
    paths, folder = list(paths), Path(os.path.abspath(folder))
    for path in paths:
        refuse_stream(path)
    check_quick(exports, quick=settings.quick)
    for export in exports:
        target_of(export, settings)  # fail now on what would fail for every video
    settings = _with_absolute_paths(settings)
    if runner is not None:
        settings = settings.changed(threads=settings.threads or 1)  # the workers fill the cores
    for file in settings.files():
        if not file.exists():
            raise InputError(f"{file} does not exist")
    if settings.wants_labels and any(EXPORTS[export.kind].takes_labels for export in exports):
        load_detector(settings, Monitor(progress, cancel))  # download, or fail, once for all videos
    ledger = Ledger(folder)
    overviews = overviews_of(exports)
    for overview in () if overwrite else overviews:
        overview.check(ledger)
    inputs = find_inputs(paths, ledger.is_result)
    if settings.recorded_at and len(inputs) > 1:
        raise InputError(
            f"--recorded-at dates one recording, but there are {len(inputs):,} videos: "
            "leave it out, or give them to `bgsub run` as the parts of one"
        )
    planner = Planner(ledger, exports, settings, inputs, overwrite=overwrite)
    outcomes: dict[Path, Outcome] = {}
    failures = Failures(ledger) if any(each.name == INDEX_PAGE for each in overviews) else None
    if failures:
        failures.take_over(folder / INDEX_PAGE)
        failures.forget_removed(paths, [each.source for each in inputs], everywhere=overwrite)

    def note(outcome: Outcome) -> None:
        outcomes[outcome.source] = outcome
        if failures:
            with suppress(OutputError):  # a full disk is reported by the outputs and the index
                failures.note(outcome.source, outcome.error)
        if on_outcome:
            on_outcome(outcome)

    def write_overviews() -> list[str]:
        """Write every overview, even if one fails, and return the errors."""
        errors = []
        for overview in overviews:
            try:
                overview.write(ledger, overwrite=overwrite)
            except OutputError as error:
                errors.append(str(error))
        return errors

    plans = [planner.plan(entry) for entry in inputs]
    try:
        _drive(plans, runner or nullcontext(InTurn()), Monitor(progress, cancel), note)
    except BgsubError:
        for error in write_overviews():  # only warn: the error that stopped the batch matters more
            warn(error)
        raise
    if errors := write_overviews():
        raise OutputError("; ".join(errors))
    return [outcomes[entry.source] for entry in inputs]


def _with_absolute_paths(settings: Settings) -> Settings:
    def whole(path: Path) -> Path:
        return Path(os.path.abspath(path))

    chosen = settings.chosen()
    return replace(settings, **{each.name: with_paths(value, whole) for each, value in chosen})


@dataclass
class _Round:
    """The steps that a plan yielded together, and their results so far."""

    plan: Plan
    steps: list[Step]
    results: dict[Step, Any] = field(default_factory=dict)


def _drive(
    plans: list[Plan],
    runner_context: AbstractContextManager[Runner],
    monitor: Monitor,
    note: Callable[[Outcome], None],
) -> None:
    """Run the plans' steps, and pass each plan's outcome to `note`.

    The runner is kept full, and videos that have been started take priority over new ones.
    """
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
