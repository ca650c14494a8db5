"""The entry point, which runs a command and turns errors into one line and an exit code."""

import argparse
import os
import sys
from collections.abc import Sequence

from bgsub import __version__
from bgsub._errors import BgsubError, Cancelled
from bgsub.cli import batch, console, eval, fit, gui, live, run
from bgsub.cli.parsing import Parser, UsageError
from bgsub.cli.shortages import memory_shortage
from bgsub.cli.signals import Stopped, terminate_like_interrupt
from bgsub.cli.standard_streams import dependable_streams

_EXAMPLES = """\
examples:
  bgsub run street.mp4                      write street-masks.mkv
  bgsub run street.mp4 --overlay look.mp4   see what was found
  bgsub live                                watch the first camera
  bgsub run -h                              the common options of a command
  bgsub run --help                          all of its options

exit codes: 0 done, 1 failed, 2 wrong usage, 3 done but the input is damaged
"""


def build_parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = Parser(
        prog="bgsub",
        description="Separate what moves in a video from its background.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"bgsub {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in (run, fit, eval, live, batch, gui):
        command.register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, or in the process's arguments, and return the exit code."""
    with dependable_streams():
        return _exit_code(list(sys.argv[1:] if argv is None else argv))


def _exit_code(words: list[str]) -> int:
    """Run the command, report any expected error in one line, and return the exit code."""
    try:
        with terminate_like_interrupt():
            code = _dispatch(words)
            sys.stdout.flush()
            return code
    except BrokenPipeError:  # the reader of our output has exited, as `head` does
        return console.EXIT_FAILED
    except (KeyboardInterrupt, Cancelled) as stop:
        code = 128 + stop.signal if isinstance(stop, Stopped) else console.EXIT_INTERRUPTED
        message = "stopped before the end"
    except UsageError as error:
        code, message = console.EXIT_USAGE, str(error)
    except BgsubError as error:
        code, message = console.EXIT_FAILED, str(error)
    except Exception as error:
        if (shortage := memory_shortage(error)) is not None:
            code, message = console.EXIT_FAILED, shortage
        elif isinstance(error, OSError):
            place = f"{error.filename}: " if error.filename else ""
            code, message = console.EXIT_FAILED, f"{place}{error.strerror or error}"
        else:
            raise
    console.fail(message, as_json="--json" in words and not run.pipes_masks(words))
    return code


def _dispatch(words: list[str]) -> int:
    """Parse the arguments, run the command that they name, and return its exit code."""
    parser = build_parser()
    try:
        arguments = parser.parse_args(words)
    except UsageError:
        if words and "." in words[0] and os.path.exists(words[0]):
            raise UsageError(f"a command comes first, as in `bgsub run {words[0]}`") from None
        raise
    except SystemExit as done:  # --help and --version
        return int(done.code or 0)
    if "handler" not in arguments:
        parser.print_help(sys.stderr)
        return console.EXIT_USAGE
    # Jobs hold BLAS to one thread anyway; this spares starting its pool.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Read when OpenCV loads. Without it, Windows can take many seconds to open a camera.
    os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")
    return arguments.handler(arguments)
