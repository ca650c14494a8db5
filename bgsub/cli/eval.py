"""The `bgsub eval` command, which scores masks against ground truth."""

import argparse
import math
import sys
from pathlib import Path

from bgsub.cli import console
from bgsub.cli.parsing import Subparsers

_EXAMPLES = """\
In the truth, 255 is foreground, 0 and 50 (shadow) are background, and 85 and 170 are not
scored. A mask's pixel is foreground only at 255.

examples:
  bgsub eval demo-masks.mkv videos/demo-truth.mkv
  bgsub eval results/highway dataset/baseline/highway    CDnet's layout, with its regions
"""


def register(subparsers: Subparsers) -> None:
    """Add the `eval` command and its options to the parser."""
    parser = subparsers.add_parser(
        "eval",
        help="score masks against ground truth",
        description="Give precision, recall, F and PWC by CDnet's rules, and the share of the "
        "empty frames that show any foreground.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "masks", metavar="MASKS", type=Path, help="a video, or a folder of pictures"
    )
    parser.add_argument(
        "truth", metavar="TRUTH", type=Path, help="the same, or a CDnet sequence's folder"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(handler=_eval, quiet=False)


def _eval(arguments: argparse.Namespace) -> int:
    """Carry out `bgsub eval`, and print the scores."""
    from bgsub.jobs.scoring import score

    with console.progress_bar(quiet=not sys.stderr.isatty()) as progress:
        result = score(arguments.masks, arguments.truth, progress=progress)
    for warning in result.warnings:
        console.warn(warning)
    counts = result.counts
    measures = {
        name: None if math.isnan(value := getattr(counts, name.lower())) else value
        for name in ("precision", "recall", "F", "PWC")
    }
    shown = "  ".join(
        f"{name} {'undefined' if value is None else f'{value:.4f}'}"
        for name, value in measures.items()
    )
    rate = counts.false_alarm_rate if counts.empty_frames else None
    empty = console.counted(counts.empty_frames, "empty frame")
    alarms = (
        "" if rate is None else f"  foreground in {counts.false_alarms} of {empty} ({rate:.1%})"
    )
    console.report(
        arguments,
        f"{shown}  ({console.counted(counts.frames, 'frame')}, {counts.scored:,} pixels scored)"
        + alarms,
        {name.lower(): value for name, value in measures.items()}
        | vars(counts)
        | {"foreground": counts.tp + counts.fn, "scored": counts.scored, "false_alarm_rate": rate},
    )
    return console.EXIT_OK
