"""The `bgsub batch` command, which processes many videos, locally or on a Dask cluster."""

import argparse
import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bgsub._settings import EXPORTS, SETTINGS, Output
from bgsub._text import quick_note
from bgsub.cli import console, short_help
from bgsub.cli.parsing import (
    Subparsers,
    UsageError,
    add_reporting_flags,
    add_setting_flags,
    check_outputs,
    settings_from,
)
from bgsub.cli.run import warn_of_idle_flags
from bgsub.cli.signals import cancel_on_signals

if TYPE_CHECKING:
    from bgsub.jobs.batch import Outcome

_KINDS = {name.replace("_", "-"): export for name, export in EXPORTS.items()}
_EXAMPLES = """\
Folders are searched with their subfolders. Run the same command again to go on after a stop:
finished videos are skipped.

examples:
  bgsub batch archive/ -o masks/                  one video after another
  bgsub batch archive/ -o masks/ --workers 8      on this machine's cores
  bgsub batch archive/ -o found/ --export events,clips,report
  bgsub batch /data/cameras -o /data/masks --scheduler tcp://head-node:8786

exit codes: 0 all done, 1 some failed, 3 all done but some are damaged
"""


def register(subparsers: Subparsers) -> None:
    """Add the `batch` command and its options to the parser."""
    parser = subparsers.add_parser(
        "batch",
        help="work through many videos, on one machine or a cluster",
        short_help=short_help.BATCH,
        usage="%(prog)s FOLDER_OR_FILES... -o FOLDER [--workers N | --scheduler ADDRESS] [options]",
        description="Write masks, or other exports, for each video in these folders and files.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("inputs", nargs="+", metavar="FOLDER_OR_FILES", help="what to work through")
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="for the results")
    parser.add_argument(
        "--export",
        action="extend",
        type=_exports,
        metavar="KIND,...",
        help=f"what to write for each video: {', '.join(_KINDS)}. An ending chooses the format, "
        "as in cutout.webm, and masks/ gives PNGs (default: masks)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="start N workers on this machine")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="join a Dask cluster that sees the same files"
    )
    parser.add_argument("--overwrite", action="store_true", help="make finished outputs again")
    add_reporting_flags(parser)
    add_setting_flags(parser, {each.group for each in SETTINGS.values()} - {"live"})
    parser.set_defaults(handler=_batch)


def _exports(text: str) -> list[Output]:
    """Parse the comma-separated value of `--export`."""
    return [_export(word.strip().lower()) for word in text.split(",")]


def _export(word: str) -> Output:
    """Parse one word of `--export` into an Output, whose path is the ending of each file's name."""
    as_folder = word.endswith(("/", os.sep))
    name, dot, ending = word.rstrip(f"/{os.sep}").replace("_", "-").partition(".")
    if not (export := _KINDS.get(name)):
        raise argparse.ArgumentTypeError(f"{word!r} is not one of {', '.join(_KINDS)}")
    forms = [*export.suffixes, *["/"] * export.folder]
    form = dot + ending + "/" * as_folder or forms[0]
    if form not in forms:
        raise argparse.ArgumentTypeError(f"{name} can end in {' or '.join(forms)}, not {form}")
    return Output(export.name, Path(name + form), slashed=form == "/")


def _batch(arguments: argparse.Namespace) -> int:
    """Carry out `bgsub batch`, and print its summary."""
    settings = settings_from(arguments)
    if arguments.workers is not None and not 1 <= arguments.workers <= 256:
        raise UsageError(f"--workers must be from 1 to 256, not {arguments.workers}")
    if "" in (*arguments.inputs, arguments.output, arguments.scheduler):
        raise UsageError("an empty name was given")  # an unset variable must not mean "here"
    exports = list(dict.fromkeys(arguments.export or _exports("masks")))
    check_outputs(exports, settings)
    warn_of_idle_flags(arguments, settings, exports)
    with (
        cancel_on_signals() as cancel,
        console.progress_bar(arguments.quiet, unit="steps") as progress,
    ):
        from bgsub.jobs.batch import (
            EVENT_TABLE,
            INDEX_PAGE,
            TRACK_TABLE,
            dask_is_installed,
            on_dask,
            run_batch,
        )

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
            exports=exports,
            runner=runner,
            overwrite=arguments.overwrite,
            progress=progress,
            cancel=cancel,
            on_outcome=_warn,
            warn=console.warn,
        )
    counts = Counter(outcome.status for outcome in outcomes)
    damaged = sum(outcome.damage is not None for outcome in outcomes)
    totals = {name: counts[name] for name in ("done", "skipped", "failed")} | {"damaged": damaged}
    if not arguments.json:
        for outcome in outcomes:
            console.report(arguments, _line(outcome), {})
    folder, kinds = Path(os.path.abspath(arguments.output)), {export.kind for export in exports}
    table = folder / EVENT_TABLE if "events" in kinds else None
    index = folder / INDEX_PAGE if "report" in kinds else None
    tracks = folder / TRACK_TABLE if "track_summary" in kinds else None
    paths = {"events_table": table, "index": index, "track_summary": tracks}
    unseen = sum(outcome.unseen_frames or 0 for outcome in outcomes)
    overviews = {key: path and str(path) for key, path in paths.items()}
    console.report(
        arguments,
        f"{console.counted(len(outcomes), 'video')}: "
        + ", ".join(f"{count} {name}" for name, count in totals.items() if count)
        + (f"; all events are in {_shown(table)}" if table else "")
        + (f"; all tracks are in {_shown(tracks)}" if tracks else "")
        + (f"; open {_shown(index)}" if index else "")
        + (f"; {quick_note(unseen)}" if settings.quick else ""),
        {**totals, **overviews, "videos": list(map(_facts, outcomes))},
    )
    if counts["failed"]:
        return console.EXIT_FAILED
    return console.EXIT_DAMAGED if damaged else console.EXIT_OK


def _warn(outcome: "Outcome") -> None:
    """Print one video's error and warnings."""
    if outcome.error:
        console.fail(outcome.error)
    for warning in outcome.warnings:
        console.warn(warning if str(outcome.source) in warning else f"{outcome.source}: {warning}")
    if outcome.damage:
        console.warn(
            f"{outcome.damage}; its results cover {console.counted(outcome.frames, 'frame')}"
        )
    if outcome.resized_count:
        frames = console.counted(outcome.resized_count, "frame")
        console.warn(f"{frames} of {outcome.source} had another size, and took that of the first")


def _shown(path: Path) -> Path:
    """Return the path relative to the working directory, if it is inside it."""
    here = Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path


def _line(outcome: "Outcome") -> str:
    """Return one video's line of the summary."""
    start = f"{outcome.status:8}{_shown(outcome.source)}"
    if not outcome.outputs:
        return start
    notes = [console.counted(outcome.frames, "frame")]
    if outcome.events is not None:
        notes.append(console.counted(outcome.events, "event"))
    if outcome.short_events:
        notes.append(f"{outcome.short_events:,} too short for --event-length")
    if outcome.left_out:
        notes.append(console.left_out_note(outcome.left_out))
    if outcome.camera == "moving":
        notes.append("moving camera")
    if outcome.damage:
        notes.append("damaged")
    names = ", ".join(str(_shown(output.path)) for output in outcome.outputs)
    return f"{start} -> {names} ({', '.join(notes)})"


def _facts(outcome: "Outcome") -> dict[str, Any]:
    """Return one video's entry in the output of `--json`."""
    masks = (str(each.path) for each in outcome.outputs if each.kind == "masks")
    return {
        "input": str(outcome.source),
        "status": outcome.status,
        "output": next(masks, None),
        "outputs": [{"kind": each.kind, "path": str(each.path)} for each in outcome.outputs],
        "frames": outcome.frames,
        "events": outcome.events,
        "short_events": outcome.short_events,
        "left_out": outcome.left_out,
        "unseen_frames": outcome.unseen_frames,
        "camera": outcome.camera,
        "damage": outcome.damage,
        "error": outcome.error,
    }
