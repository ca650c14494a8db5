"""Checks, made before any work, that a job will destroy nothing."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from bgsub._errors import OutputError
from bgsub._settings import EXPORTS, Output, Settings
from bgsub._settings.exports import STILL_SUFFIXES
from bgsub._staging import members_of

FRAME_NAMES = r"[0-9]{6,}\.png"


class Target(NamedTuple):
    """A file or, with `members`, a folder in which the names that match will be replaced."""

    path: Path
    members: str | None = None


def target_by_name(output: Output, settings: Settings) -> Target:
    """Return an output's target: a folder of numbered pictures, or a file of a valid suffix."""
    export = EXPORTS[output.kind]
    if output.is_folder:
        return Target(output.path, FRAME_NAMES)
    if output.path.suffix.lower() not in export.suffixes:
        *others, last = export.suffixes
        choices = f"{', '.join(others)} or {last}" if others else last
        folder = ", or in / for a folder" if export.folder else ""
        raise OutputError(
            f"cannot write {output.path}: {export.flag} takes a name that ends in {choices}{folder}"
        )
    return Target(output.path)


def check_targets(targets: Sequence[Target], inputs: Iterable[Path], *, overwrite: bool) -> None:
    """Raise OutputError if a target would overwrite an input or another target.

    Without `overwrite`, a target that already exists is refused too.
    """
    inputs = list(inputs)
    for position, target in enumerate(targets):
        for source in inputs:
            _spare_input(target, source)
        for other in targets[:position]:
            can_share = target.members and other.members and target.members != other.members
            if _same(target.path, other.path) and not can_share:
                raise OutputError(f"{target.path} is named for two outputs")
            if _is_member(target.path, other) or _is_member(other.path, target):
                raise OutputError(f"{target.path} and {other.path} would overwrite each other")
    for target in targets:
        if not overwrite and is_taken(target):
            state = "already holds results" if target.members else "exists"
            raise OutputError(f"{target.path} {state}: choose another name, or use --overwrite")


def _spare_input(target: Target, source: Path) -> None:
    """Raise OutputError if writing `target` would replace or add to the input `source`."""
    if _same(target.path, source) or _is_member(source, target):
        raise OutputError(f"cannot write {target.path}: that would overwrite the input {source}")
    # A new picture among a folder's frames would be read as a frame next time.
    if target.path.suffix.lower() in STILL_SUFFIXES and _same(target.path.parent, source):
        raise OutputError(f"cannot write {target.path}: it would be among the input's pictures")


def _same(first: Path, second: Path) -> bool:
    """Return whether two paths name the same file, which need not exist."""
    try:
        return first.samefile(second)
    except OSError:
        one, other = (os.path.normcase(os.path.realpath(each)) for each in (first, second))
        return one == other


def _is_member(path: Path, folder: Target) -> bool:
    """Return whether `path` is one of the files that the `folder` target would replace."""
    return any(
        folder.members
        and re.fullmatch(folder.members, each.name)
        and _same(each.parent, folder.path)
        for each in (path, Path(os.path.realpath(path)))
    )


def is_taken(target: Target) -> bool:
    """Return whether writing the target would replace something.

    A folder in a file's place, or the reverse, is left for the writer to report.
    """
    if target.members is None:
        is_broken_link = os.path.islink(target.path) and not os.path.exists(target.path)
        return os.path.isfile(target.path) or is_broken_link
    try:
        return bool(members_of(target.path, target.members))
    except OSError:
        return False
