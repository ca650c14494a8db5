"""`bgsub batch`."""

import argparse
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bgsub.cli import console
from bgsub.cli.parsing import (
    Subparsers,
    UsageError,
    add_reporting_flags,
    add_setting_flags,
    settings_from,
)
from bgsub.cli.signals import cancel_on_signals

if TYPE_CHECKING:
    from bgsub.jobs.batch import Outcome

_EXAMPLES = """\
Folders are searched with their subfolders. Run the same command again to go on after a stop:
finished videos are skipped.

examples:
  bgsub batch archive/ -o masks/                  one video after another
  bgsub batch archive/ -o masks/ --workers 8      on this machine's cores
  bgsub batch /data/cameras -o /data/masks --scheduler tcp://head-node:8786

exit codes: 0 all done, 1 some failed, 3 all done but some are damaged
"""


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "batch",
        help="write masks for many videos, on one machine or a cluster",
        usage="%(prog)s FOLDER_OR_FILES... -o FOLDER [--workers N | --scheduler ADDRESS] [options]",
        description="Write one mask video for each video in these folders and files.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("inputs", nargs="+", metavar="FOLDER_OR_FILES", help="what to work through")
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="for the masks")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="start N workers on this machine")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="join a Dask cluster that sees the same files"
    )
    parser.add_argument("--overwrite", action="store_true", help="make finished masks again")
    add_reporting_flags(parser)
    add_setting_flags(parser, ["range", "source", "learning", "mask", "regions", "online", "speed"])
    parser.set_defaults(handler=_batch)


def _batch(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    if arguments.workers is not None and not 1 <= arguments.workers <= 256:
        raise UsageError(f"--workers must be from 1 to 256, not {arguments.workers}")
    if "" in (*arguments.inputs, arguments.output, arguments.scheduler):
        raise UsageError("an empty name was given")  # an unset variable must not mean "here"
    with (
        cancel_on_signals() as cancel,
        console.progress_bar(arguments.quiet, unit="steps") as progress,
    ):
        from bgsub.jobs.batch import dask_is_installed, on_dask, run_batch

        runner = None
        if arguments.workers or arguments.scheduler:
            if dask_is_installed():
                runner = on_dask(workers=arguments.workers, scheduler=arguments.scheduler)
            else:
                console.warn("without the `cluster` extra, the videos are done here, in turn")
        outcomes = run_batch(
            arguments.inputs,
            Path(arguments.output),
            settings,
            runner=runner,
            overwrite=arguments.overwrite,
            progress=progress,
            cancel=cancel,
            on_outcome=_warn,
        )
    counts = Counter(outcome.status for outcome in outcomes)
    damaged = sum(outcome.damage is not None for outcome in outcomes)
    totals = {name: counts[name] for name in ("done", "skipped", "failed")} | {"damaged": damaged}
    if not arguments.json:
        for outcome in outcomes:
            console.report(arguments, _line(outcome), {})
    console.report(
        arguments,
        f"{console.counted(len(outcomes), 'video')}: "
        + ", ".join(f"{count} {name}" for name, count in totals.items() if count),
        {**totals, "videos": [_facts(outcome) for outcome in outcomes]},
    )
    if counts["failed"]:
        return console.EXIT_FAILED
    return console.EXIT_DAMAGED if damaged else console.EXIT_OK


def _warn(outcome: "Outcome") -> None:
    if outcome.error:
        console.fail(outcome.error)
    if outcome.damage:
        console.warn(
            f"{outcome.damage}; its masks cover {console.counted(outcome.frames, 'frame')}"
        )
    if outcome.resized_count:
        frames = console.counted(outcome.resized_count, "frame")
        console.warn(f"{frames} of {outcome.source} had another size, and took that of the first")


def _shown(path: Path) -> Path:
    here = Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path


def _line(outcome: "Outcome") -> str:
    start = f"{outcome.status:8}{_shown(outcome.source)}"
    if outcome.output is None:
        return start
    frames = console.counted(outcome.frames, "frame") + (", damaged" if outcome.damage else "")
    return f"{start} -> {_shown(outcome.output)} ({frames})"


def _facts(outcome: "Outcome") -> dict[str, Any]:
    return {
        "input": str(outcome.source),
        "status": outcome.status,
        "output": outcome.output and str(outcome.output),
        "frames": outcome.frames,
        "damage": outcome.damage,
        "error": outcome.error,
    }
