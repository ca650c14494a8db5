"""Build the command line that is equivalent to a job, and split the command of `--on-event`."""

import os
import re
import shlex
from collections.abc import Iterable

from bgsub._errors import InputError
from bgsub._settings.declared import Settings
from bgsub._settings.exports import EXPORTS, Output
from bgsub._settings.kinds import File, Several, Switch


def command_arguments(
    source: str | os.PathLike[str],
    outputs: Iterable[Output],
    settings: Settings,
    *,
    overwrite: bool = False,
) -> list[str]:
    """Return the equivalent `bgsub run` command as a list of arguments, leaving out defaults."""
    name = os.fspath(source)
    words = ["bgsub", "run", f"./{name}" if name.startswith("-") else name]
    for output in outputs:
        words += _option(EXPORTS[output.kind].flag, f"{output.path}{'/' * output.slashed}")
    for setting, value in settings.chosen():
        if isinstance(setting.kind, Switch):
            words.append(setting.flag if value else f"--no-{setting.key}")
            continue
        for each in value if isinstance(setting.kind, Several) else [value]:
            text = setting.kind.text(each)
            means_unset = isinstance(setting.kind, File) and text.lower() == setting.unset
            words += _option(setting.flag, f"./{text}" if means_unset else text)
    return words + ["--overwrite"] * overwrite


def command_line(
    source: str | os.PathLike[str],
    outputs: Iterable[Output],
    settings: Settings,
    *,
    overwrite: bool = False,
    powershell: bool = os.name == "nt",
) -> str:
    """Return `command_arguments` as one line, quoted for a POSIX shell or for PowerShell."""
    words = command_arguments(source, outputs, settings, overwrite=overwrite)
    return " ".join(map(_quote_for_powershell if powershell else shlex.quote, words))


def split_command(line: str) -> list[str]:
    """Split a command as a shell would, and check that its program can be run."""
    from bgsub._settings.programs import find_program

    if os.name != "nt":
        line = re.sub(r"""'[^']*'|\\.|("(?:\\.|[^"\\])*")""", _unescape_dollars, line)
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.name == "nt":
        lexer.escape = ""  # there, a backslash is part of a path
    try:
        words = list(lexer)
    except ValueError as error:
        raise InputError(f"--on-event cannot be split into words: {str(error).lower()}") from None
    if not words or not words[0]:
        raise InputError("--on-event needs a command")
    return [find_program(words[0]), *words[1:]]


def _unescape_dollars(piece: re.Match[str]) -> str:
    """Drop the backslash before $ and ` in double quotes, as a shell does and shlex does not."""
    return re.sub(r"(\\\\)|\\([$`])", r"\1\2", piece[0]) if piece[1] else piece[0]


def _option(flag: str, text: str) -> list[str]:
    """Return a flag and its value as arguments, joined by "=" if the value starts with "-"."""
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _quote_for_powershell(word: str) -> str:
    if re.fullmatch(r"--[a-z-]+|\w[\w.:/\\-]*", word):
        return word
    # PowerShell takes typographic single quotes for plain ones.
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
