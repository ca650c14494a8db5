"""Command lines: the one that is equivalent to a job, and the user's own for events."""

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
    """The words of the `bgsub run` that does this, with only what is not a default."""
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
    """The same as one line, quoted for a POSIX shell or for PowerShell."""
    words = command_arguments(source, outputs, settings, overwrite=overwrite)
    return " ".join(map(_quote_for_powershell if powershell else shlex.quote, words))


def split_command(line: str) -> list[str]:
    """The words of a command, as a shell would split them. Its program must be able to start."""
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
    """In double quotes a shell drops the backslash before $ and `, where shlex keeps it."""
    return re.sub(r"(\\\\)|\\([$`])", r"\1\2", piece[0]) if piece[1] else piece[0]


def _option(flag: str, text: str) -> list[str]:
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _quote_for_powershell(word: str) -> str:
    if re.fullmatch(r"--[a-z-]+|\w[\w.:/\\-]*", word):
        return word
    # PowerShell takes typographic single quotes for plain ones.
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
