"""The `bgsub run` command, which finds the foreground of a recording and writes outputs."""

import argparse
import os
import sys
from collections.abc import Collection, Sequence
from contextlib import redirect_stdout
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bgsub._settings import EXPORTS, SETTINGS, Output, Settings
from bgsub._settings.exports import EVENT_OPTIONS, TRACK_OPTIONS, exports_taking
from bgsub._text import quick_note
from bgsub.cli import console, short_help
from bgsub.cli.parsing import (
    Subparsers,
    UsageError,
    add_event_flag,
    add_reporting_flags,
    add_setting_flags,
    check_outputs,
    event_command_from,
    nonempty,
    settings_from,
    warn_if_idle,
)
from bgsub.cli.signals import cancel_on_signals
from bgsub.cli.standard_streams import output_was_closed
from bgsub.cli.startup import heavy_imports

if TYPE_CHECKING:
    from bgsub.jobs.run import RunResult

_DESCRIPTION = """\
Find the foreground of a video, and write masks or other exports in one pass.

examples:
  bgsub run street.mp4                       write street-masks.mkv in this folder
  bgsub run street.mp4 --overlay look.mp4 --start 1:30 --end 2:00 --sensitivity 0.7
  bgsub run yard.mp4 --ignore "0,0 640,80" --events events.csv --clips clips/
  bgsub run card/*.mp4 --report day.html --digest day.mp4
  bgsub run night.mp4 --quick --events events.csv
  bgsub run door.mp4 --only person,vehicle --report door.html
  bgsub run dancer.mp4 --cutout dancer.mov --feather 3
  bgsub run mice.mp4 --tracks paths.csv --overlay look.mp4 --trails
  bgsub run mice.mp4 --objects 2 --scale 4px/mm --zone "nest=0,0 100,240" --track-summary s.csv
  ffmpeg -i in.mp4 -f matroska - | bgsub run - -o - | ffmpeg -i - out.mp4
"""


def register(subparsers: Subparsers) -> None:
    """Add the `run` command and its options to the parser."""
    parser = subparsers.add_parser(
        "run",
        help="find the foreground of a video",
        short_help=short_help.RUN,
        usage="%(prog)s INPUT... [-o masks.mkv] [options]",
        description=_DESCRIPTION,
    )
    parser.add_argument(
        "input",
        type=nonempty,
        metavar="INPUT",
        help="a video, a folder of pictures, or - for a pipe; "
        "several are the parts of one recording, in this order",
    )
    parser.add_argument("more", nargs="*", default=[], type=nonempty, help=argparse.SUPPRESS)
    outputs = parser.add_argument_group(
        "outputs (any number; with none, INPUT-masks.mkv in this folder)"
    )
    for export in EXPORTS.values():
        outputs.add_argument(
            *(["-o"] if export.name == "masks" else []),
            export.flag,
            dest="outputs",
            action="append",
            type=partial(_output, export.name),
            metavar="PATH",
            help=export.help,
        )
    add_event_flag(outputs)
    outputs.add_argument("--overwrite", action="store_true", help="replace outputs that exist")
    add_reporting_flags(parser)
    add_setting_flags(parser, {each.group for each in SETTINGS.values()} - {"live"})
    parser.set_defaults(handler=_run)


def pipes_masks(words: Sequence[str]) -> bool:
    """Return whether the arguments send masks to standard output, even if they do not parse."""
    joined = {"-o-", "-o=-", "--output=-"}.intersection(words)
    return bool(joined or {("-o", "-"), ("--output", "-")}.intersection(pairwise(words)))


def _run(arguments: argparse.Namespace) -> int:
    """Carry out `bgsub run`, and print its summary."""
    settings, on_event = settings_from(arguments), event_command_from(arguments)
    inputs = _checked_inputs([arguments.input, *arguments.more])
    outputs = arguments.outputs or [Output("masks", _default_name(inputs[0]))]
    check_outputs(outputs, settings)
    piping = _check_pipes(outputs)
    if inputs == ["-"]:
        settings = settings.changed(online=True)
    warn_of_idle_flags(arguments, settings, outputs)
    with cancel_on_signals() as cancel, console.progress_bar(arguments.quiet) as progress:
        with heavy_imports():
            from bgsub.jobs.run import run

        result = run(
            inputs,
            outputs,
            settings,
            overwrite=arguments.overwrite,
            progress=progress,
            cancel=cancel,
            on_event=on_event,
            warn=console.warn,
        )
        stopped = inputs == ["-"] and cancel()
    if result.pipe_closed and len(outputs) == 1:
        return console.EXIT_OK
    for warning in filter(None, [*result.warnings, result.size_warning]):
        console.warn(warning)
    if cause := "stopped before the end" if stopped else result.damage:
        console.warn(f"{cause}; the results cover {_frames(result)}")
    elif result.hint and not arguments.quiet:
        console.tell(f"hint: {result.hint} (see docs/troubleshooting.md)")
    with redirect_stdout(sys.stderr if piping else sys.stdout):
        console.report(arguments, _summary(result), _facts(inputs, result))
    if stopped:
        return 128 + cancel.received[0]
    return console.EXIT_DAMAGED if result.damage else console.EXIT_OK


def _checked_inputs(words: Sequence[str]) -> list[str]:
    """Expand wildcards in the inputs, and refuse a pipe or a missing file among several."""
    names = [name for word in words for name in _expanded(word)]
    if "-" in names and len(names) > 1:
        raise UsageError("standard input (-) cannot be one of several inputs")
    for name in names[1:]:
        if not os.path.lexists(name):
            raise UsageError(f"{name} does not exist; if it is an output, its name follows -o")
    return names


def _expanded(word: str) -> list[str]:
    """Expand `*` and `?` in an argument, for shells that do not, as on Windows."""
    if {"*", "?"}.isdisjoint(word) or os.path.lexists(word):
        return [word]
    from bgsub.jobs.batch.inputs import expanded

    return [str(path) for path in expanded(word, lambda _: False) if os.path.exists(path)] or [word]


def _output(kind: str, text: str) -> Output:
    """Return the output that an export's flag names. Only masks can go to "-"."""
    if not text or (text == "-" and kind != "masks"):
        raise UsageError(f"{EXPORTS[kind].flag} needs the name of a file or folder, not {text!r}")
    spelt_out = text != "-" and str(Path(text)) == "-"  # ./- is a folder
    return Output(kind, Path(text), slashed=spelt_out or text.endswith(("/", os.sep)))


def _check_pipes(outputs: Sequence[Output]) -> bool:
    """Return whether an output goes to standard output, or raise UsageError if it cannot."""
    count = sum(output.is_pipe for output in outputs)
    if count > 1:
        raise UsageError("-o - can be given only once")
    if count and output_was_closed():
        raise UsageError("-o - writes to standard output, which is closed")
    if count and sys.stdout.isatty():
        raise UsageError("-o - writes a video: send it to a pipe or a file, not to the terminal")
    return bool(count)


def _default_name(source: str) -> Path:
    """Return where the masks go if no output is named: INPUT-masks.mkv, in this folder."""
    path = Path("stdin" if source == "-" else os.path.abspath(source))
    return Path(f"{path.name if os.path.isdir(path) else path.stem}-masks.mkv")


def warn_of_idle_flags(
    arguments: argparse.Namespace, settings: Settings, outputs: list[Output]
) -> None:
    """Warn of flags that have no effect with these settings and outputs."""
    kinds = {output.kind for output in outputs}
    mask_folder = any(output.kind == "masks" and output.is_folder for output in outputs)
    learning = ("rank", "noise", "sampling")
    cases = [
        (learning, settings.model, "with --model"),
        (learning, settings.camera == "moving", "with --camera moving"),
        (learning, settings.online and not settings.names_background(), "with --online alone"),
        _idle_without_export("trails", kinds),
        _idle_without_export("cutout_color", kinds),
        _idle_without_export("feather", kinds),
        _idle_without_export("clip_copy", kinds),
        _idle_without_export("zone", kinds),
        _idle_without_export("line", kinds),
        *[_idle_without_export("recorded_at", kinds)] * (not getattr(arguments, "on_event", None)),
        (["cdnet_names"], not mask_folder, "unless -o names a folder"),
    ]
    warn_if_idle(arguments, settings, cases + idle_without_outputs(arguments, settings, kinds))


def idle_without_outputs(
    arguments: argparse.Namespace, settings: Settings, kinds: Collection[str]
) -> list[Any]:
    """Return the cases for `warn_if_idle` that `run` and `live` share."""
    exports = [export for kind, export in EXPORTS.items() if kind in kinds]
    told = getattr(arguments, "on_event", None) or any(each.follows_events for each in exports)
    tracked = settings.trails or "report" in kinds or any(each.follows_tracks for each in exports)
    labelled = told or any(each.takes_labels for each in exports)
    return [
        (
            (*EVENT_OPTIONS, "only"),
            not told,
            "without an output of events, such as --events or --clips",
        ),
        (["labels", "label_model"], not labelled, "without an output of events or tracks"),
        _idle_without_export("padding", kinds),
        (TRACK_OPTIONS, not tracked, "without --tracks or --trails"),
        *(_idle_without_export(option, kinds) for option in ("scale", "jitter", "time_bin")),
    ]


def _idle_without_export(option: str, kinds: Collection[str]) -> tuple[list[str], bool, str]:
    """Return the case for `warn_if_idle` of a setting that only some exports use."""
    takers = exports_taking(option)
    flags = " or ".join(EXPORTS[kind].flag for kind in takers)
    return [option], set(takers).isdisjoint(kinds), f"without {flags}"


def _frames(result: "RunResult") -> str:
    """Return the run's number of frames as text, such as "250 frames"."""
    return console.counted(len(result.frames), "frame")


def _summary(result: "RunResult") -> str:
    """Return the one-line summary of a finished run."""
    seconds = result.elapsed_seconds
    count = None if result.events is None else len(result.events)
    events = console.event_counts(count, result.short_events, result.left_out)
    quick = "" if result.unseen_frames is None else f"; {quick_note(result.unseen_frames)}"
    names = ("standard output" if each.is_pipe else str(each.path) for each in result.outputs)
    return (
        f"{_frames(result)} of {result.info.width}x{result.info.height} in {seconds:.1f} s "
        f"({len(result.frames) / seconds:.0f} a second), {result.camera} camera{_clock(result)}"
        f"{events}: wrote {', '.join(names)}{quick}"
    )


def _clock(result: "RunResult") -> str:
    """Return the summary's clause on where the events' time of day came from."""
    from bgsub.media.read.clock import CLOCK_SOURCES

    if result.events is None or result.clock is None:
        return ""
    if result.clock.source is None:
        return ", no clock (--recorded-at gives one)"
    return f", time of day from {CLOCK_SOURCES[result.clock.source]}"


def _facts(inputs: Sequence[str], result: "RunResult") -> dict[str, Any]:
    """Return the output of `--json`."""
    from bgsub.scene import Model

    model = result.model if isinstance(result.model, Model) else None
    return {
        "input": inputs[0],
        "inputs": inputs,
        "width": result.info.width,
        "height": result.info.height,
        "frames": len(result.frames),
        "first_frame": result.frames.start,
        "rank": int(model.rank) if model else None,
        "noise": round(float(model.noise), 3) if model else None,
        "events": None if result.events is None else len(result.events),
        "outputs": [{"kind": each.kind, "path": str(each.path)} for each in result.outputs],
        "short_events": result.short_events,
        "left_out": result.left_out,
        "unseen_frames": result.unseen_frames,
        "camera": result.camera,
        "clock": result.clock and result.clock.source,
        "reader": result.reader,
        "damage": result.damage,
        "elapsed_seconds": round(result.elapsed_seconds, 3),
    }
