"""The `bgsub fit` command, which learns a background and saves its model."""

import argparse
from pathlib import Path

from bgsub._settings import Stretch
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

_EXAMPLES = """\
examples:
  bgsub fit monday.mp4 -o street.npz              learn, whatever moves in it
  bgsub fit empty.mp4 -o lobby.npz --empty-scene  all that it shows is background
  bgsub run tuesday.mp4 --model street.npz        use the model
"""


def register(subparsers: Subparsers) -> None:
    """Add the `fit` command and its options to the parser."""
    parser = subparsers.add_parser(
        "fit",
        help="learn a background and save its model",
        usage="%(prog)s INPUT -o model.npz [options]",
        description="Learn a scene's background, and save its model for `--model`.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "input", type=nonempty, metavar="INPUT", help="a video, a folder of pictures or a picture"
    )
    parser.add_argument(
        "-o", "--output", required=True, type=nonempty, metavar="FILE", help="the model, a .npz"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the model if it exists")
    parser.add_argument(
        "--empty-scene",
        action="store_true",
        help="the input, from --start to --end, shows only background",
    )
    add_reporting_flags(parser)
    add_setting_flags(parser, ["range", "empty_range", "learning", "speed"])
    parser.set_defaults(handler=_fit)


def _fit(arguments: argparse.Namespace) -> int:
    """Carry out `bgsub fit`: learn a background, and save it."""
    # A settings file that is shared with `run` may name the very model that is being made.
    settings = settings_from(arguments).changed(model=None, background=None)
    if arguments.empty_scene:
        if "empty_range" in arguments:
            raise UsageError("choose --empty-scene or --empty-range, not both")
        settings = settings.changed(empty_range=Stretch(settings.start, settings.end))
    with cancel_on_signals() as cancel, console.progress_bar(arguments.quiet) as progress:
        with heavy_imports():
            from bgsub.jobs.fit import fit
            from bgsub.scene import Model

        learned = fit(
            arguments.input,
            Path(arguments.output),
            settings,
            overwrite=arguments.overwrite,
            progress=progress,
            cancel=cancel,
        )
    model, count = learned.model, len(learned.frame_numbers)
    assert isinstance(model, Model)
    if learned.camera_moves:
        console.warn("the camera moves, but a model is of one fixed view: `bgsub run` needs none")
    if learned.damage:
        console.warn(f"{learned.damage}; the model is of the frames that could be read")
    console.report(
        arguments,
        f"learned a {model.width}x{model.height} background of rank {model.rank}, "
        f"noise {model.noise:.1f}, from {console.counted(count, 'frame')}: "
        f"wrote {arguments.output}",
        {
            "input": arguments.input,
            "width": model.width,
            "height": model.height,
            "frames": count,
            "rank": int(model.rank),
            "noise": round(float(model.noise), 3),
            "outputs": [{"kind": "model", "path": arguments.output}],
            "camera": "moving" if learned.camera_moves else "fixed",
            "damage": learned.damage,
        },
    )
    return console.EXIT_DAMAGED if learned.damage else console.EXIT_OK
