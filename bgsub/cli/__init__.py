"""The command line. Private to bgsub: the commands and flags are public, but not these names.

Each command's module offers `register(subparsers)`, sets `handler` to a function from the parsed
arguments to an exit code, and imports nothing heavy until that runs.
"""

from bgsub.cli.entry import main

__all__ = ["main"]
