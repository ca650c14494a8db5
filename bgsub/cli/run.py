"""`bgsub run`."""

import argparse
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bgsub._settings import EXPORTS, SETTINGS, Output, Settings
from bgsub.cli import console
from bgsub.cli.parsing import (
    Subparsers,
    UsageError,
    add_reporting_flags,
    add_setting_flags,
    nonempty,
    settings_from,
)
from bgsub.cli.signals import cancel_on_signals
from bgsub.cli.startup import heavy_imports

if TYPE_CHECKING:
    from bgsub.jobs.run import RunResult

_EXAMPLES = """\
examples:
  bgsub run street.mp4                       write street-masks.mkv in this folder
  bgsub run street.mp4 -o masks/             numbered PNGs instead
  bgsub run lobby.mp4 --background empty.mp4 --overlay look.mp4
  bgsub run street.mp4 --start 1:30 --end 2:00 --sensitivity 0.7
  bgsub run yard.mp4 --ignore "0,0 640,80" --events events.csv --clips clips/
  bgsub run dancer.mp4 --cutout dancer-green.mp4 --cutout-color green
"""


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "run",
        help="find the foreground of a video",
        usage="%(prog)s INPUT [-o masks.mkv] [options]",
        description="Find the foreground of a video, and write masks or other exports in one pass.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "input", type=nonempty, metavar="INPUT", help="a video, or a folder of pictures"
    )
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
    outputs.add_argument("--overwrite", action="store_true", help="replace outputs that exist")
    add_reporting_flags(parser)
    add_setting_flags(parser, {each.group for each in SETTINGS.values()} - {"live"})
    parser.set_defaults(handler=_run)


def _run(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    outputs = arguments.outputs or [Output("masks", _default_name(arguments.input))]
    warn_of_idle_flags(arguments, settings, outputs)
    with cancel_on_signals() as cancel, console.progress_bar(arguments.quiet) as progress:
        with heavy_imports():
            from bgsub.jobs.run import run

        result = run(
            arguments.input,
            outputs,
            settings,
            overwrite=arguments.overwrite,
            progress=progress,
            cancel=cancel,
        )
    if result.resized_count:
        console.warn(
            f"{console.counted(result.resized_count, 'frame')} had another size, "
            f"and took that of the first, {result.info.width}x{result.info.height}"
        )
    if result.damage:
        console.warn(f"{result.damage}; the results cover {_frames(result)}")
    console.report(arguments, _summary(result), _facts(arguments.input, result))
    return console.EXIT_DAMAGED if result.damage else console.EXIT_OK


def _output(kind: str, text: str) -> Output:
    if text in ("", "-"):
        raise UsageError(f"{EXPORTS[kind].flag} needs the name of a file or folder, not {text!r}")
    return Output(kind, Path(text), slashed=text.endswith(("/", os.sep)))


def _default_name(source: str) -> Path:
    path = Path(os.path.abspath(source))
    return Path(f"{path.name if os.path.isdir(path) else path.stem}-masks.mkv")


def warn_of_idle_flags(
    arguments: argparse.Namespace, settings: Settings, outputs: list[Output]
) -> None:
    """Only of flags: a settings file may well be shared with other commands."""
    kinds = {output.kind for output in outputs}
    mask_folder = any(output.kind == "masks" and output.is_folder for output in outputs)
    learning = ("rank", "noise", "sampling")
    events = ("event_area", "event_gap", "event_length")
    for names, is_idle, reason in (
        (learning, settings.model, "with --model"),
        (learning, settings.online and not settings.names_background(), "with --online alone"),
        (events, not kinds & {"events", "clips", "plot"}, "without --events, --clips or --plot"),
        (["padding"], "clips" not in kinds, "without --clips"),
        (["trails"], "overlay" not in kinds, "without --overlay"),
        (["track_gap"], not ("tracks" in kinds or settings.trails), "without --tracks or --trails"),
        (["cutout_color", "feather"], "cutout" not in kinds, "without --cutout"),
        (["cdnet_names"], not mask_folder, "unless -o names a folder"),
    ):
        for name in names:
            if is_idle and name in arguments and getattr(settings, name) != SETTINGS[name].default:
                console.warn(f"{SETTINGS[name].flag} has no effect {reason}")


def _frames(result: "RunResult") -> str:
    return console.counted(len(result.frames), "frame")


def _summary(result: "RunResult") -> str:
    seconds = result.elapsed_seconds
    events = "" if result.events is None else f", {console.counted(len(result.events), 'event')}"
    return (
        f"{_frames(result)} of {result.info.width}x{result.info.height} in {seconds:.1f} s "
        f"({len(result.frames) / seconds:.0f} a second){events}: "
        f"wrote {', '.join(str(output.path) for output in result.outputs)}"
    )


def _facts(source: str, result: "RunResult") -> dict[str, Any]:
    return {
        "input": source,
        "width": result.info.width,
        "height": result.info.height,
        "frames": len(result.frames),
        "first_frame": result.frames.start,
        "rank": int(result.model.rank) if result.model else None,
        "noise": round(float(result.model.noise), 3) if result.model else None,
        "events": None if result.events is None else len(result.events),
        "outputs": [{"kind": each.kind, "path": str(each.path)} for each in result.outputs],
        "damage": result.damage,
        "elapsed_seconds": round(result.elapsed_seconds, 3),
    }
