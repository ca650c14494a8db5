"""The settings file: TOML whose keys are the flags' names."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

from bgsub._errors import InputError
from bgsub._settings.declared import SETTINGS, Setting, Settings
from bgsub._settings.exports import EXPORTS
from bgsub._settings.kinds import Several, with_paths
from bgsub._text import decode_text

FILE_VERSION = 1
_LARGEST_FILE = 4 << 20
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_BACKSLASH_ADVICE = "write a path that has backslashes in single quotes: 'C:\\videos\\empty.mp4'"


def load_settings(path: str | os.PathLike[str]) -> Settings:
    """Read a settings file. The paths in it are taken from the file's own folder."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        return _settings_from(_parse(_decode(data)), path.parent)
    except OSError as error:
        raise InputError(f"cannot read the settings file {path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def settings_to_toml(settings: Settings, folder: Path | None = None) -> str:
    """Return the text of a settings file, leaving out defaults.

    Paths are made absolute, except those inside `folder`, where the file is going to be.
    """

    def portable(value: Path) -> Path:
        value = value.absolute()
        if folder is not None and value.is_relative_to(folder.absolute()):
            return value.relative_to(folder.absolute())
        return value

    lines = ["# bgsub settings: use with --config", f"version = {FILE_VERSION}"]
    for setting, value in settings.chosen():
        plain = setting.kind.plain(with_paths(value, portable))
        if isinstance(setting.kind, Several):
            lines += [f"{setting.key} = [", *(f"    {_toml(each)}," for each in plain), "]"]
        else:
            means_unset = isinstance(plain, str) and plain.lower() == setting.unset
            lines.append(f"{setting.key} = {_toml(f'./{plain}' if means_unset else plain)}")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    """Return a string, number, boolean or list as a TOML value."""
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, str):
        return str(value).lower()
    if re.search("[\x00-\x1f\x7f\ud800-\udfff]", value):
        raise InputError(f"a settings file cannot hold the name {value!a}: rename that file")
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _decode(data: bytes) -> str:
    """Return a settings file's text, or raise InputError if it is too large or is binary."""
    if len(data) > _LARGEST_FILE:
        raise InputError("this is too large to be a settings file")
    # Bytes that are not text do no harm in a comment; in a value they are refused later.
    text = decode_text(data)
    if "\0" in text:
        raise InputError("this is not a text file")
    return text


def _parse(text: str) -> dict[str, Any]:
    """Parse TOML, or raise InputError with advice on the line at fault."""
    import tomllib

    try:
        return tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        raise InputError(f"this is not valid TOML: {error}{_advice(line)}") from None


def _advice(line: str) -> str:
    """Return a hint on the likely mistake in a line of invalid TOML, or ""."""
    for sign, advice in (
        ("\\\\", _BACKSLASH_ADVICE),
        ("[\u2018\u2019\u201c-\u201e]", 'use straight quotes (")'),
        ("[\u00a0\u200b\u202f\u3000\ufeff]", "that line has an unusual or invisible space"),
        (r"=\s*\d+,\d+\s*(#|$)", "write decimals with a point"),
        (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", "write true or false, in small letters"),
        (r"=\s*(?!true|false)([^\s\d\"'\[]|[\d.,]+\s*[-:/%a-z])", "put text in quotes"),
    ):
        if re.search(sign, line):
            return f"; {advice}"
    return ""


def _settings_from(table: dict[str, Any], folder: Path) -> Settings:
    """Return the settings in a parsed file, whose relative paths start from `folder`."""
    version = table.pop("version", FILE_VERSION)
    if str(version) != str(FILE_VERSION):
        raise InputError(
            f"this bgsub reads settings of version {FILE_VERSION}, not {version!r}: update bgsub"
        )
    values: dict[str, Any] = {}
    for key, raw in table.items():
        setting = _setting_for(key, raw)
        if setting.name in values:
            raise InputError(f"{setting.key} is set twice")
        values[setting.name] = with_paths(setting.read(raw, key), partial(_placed, key, folder))
    return Settings(**values)


def _setting_for(key: str, raw: Any) -> Setting:
    """Return the setting that a key names, or raise InputError with a hint."""
    from difflib import get_close_matches

    if setting := SETTINGS.get(key.replace("-", "_")):
        return setting
    if isinstance(raw, dict):
        raise InputError(f"a settings file has no sections: remove the heading {[key]}")
    flag = f"--{key.replace('_', '-')}"
    others = ("--on-event", "--overwrite", "--quiet", "--json")
    if flag in (*(export.flag for export in EXPORTS.values()), *others):
        raise InputError(f"{key!r} is not a setting: give {flag} on the command line")
    near = get_close_matches(key.lower(), [each.key for each in SETTINGS.values()], 1)
    raise InputError(f"unknown setting {key!r}" + (f": did you mean {near[0]!r}?" if near else ""))


def _placed(key: str, folder: Path, value: Path) -> Path:
    """Check a path from a settings file, and resolve it against the file's folder."""
    if _CONTROL.search(str(value)):  # "clips\new.mp4" is valid TOML, with a line break in it
        raise InputError(f"{key} is read as {str(value)!r}; {_BACKSLASH_ADVICE}")
    if "\ufffd" in str(value):
        raise InputError(f"{key} has letters that are not UTF-8: save the file as UTF-8")
    try:
        os.fsencode(value)
    except UnicodeEncodeError:
        raise InputError(f"{key} has letters that this locale lacks: use a UTF-8 one") from None
    placed = folder / os.path.expanduser(value)
    from_windows = folder / str(value).replace("\\", "/")
    return from_windows if not os.path.exists(placed) and os.path.exists(from_windows) else placed
