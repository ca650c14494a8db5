"""The ledger of an output folder: which video each output came from, and how it was made."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from bgsub._errors import OutputError
from bgsub._staging import members_of, put_folder_in_place, put_in_place, staged, writing
from bgsub.exports.overwriting import Target
from bgsub.jobs.batch.inputs import MASKS_ENDING, Input
from bgsub.jobs.batch.recipes import digest
from bgsub.media.read.video_file import VIDEO_SUFFIXES

_VERSION = 1
_LONGEST_STEM = 200  # bytes; file systems allow 255
# An edit may leave a small table's size as it was. Reading whole videos would slow every rerun.
_SEALED_BYTES = 1 << 16


@dataclass(frozen=True)
class Record:
    """The ledger's entry for one output.

    `fingerprint` identifies the input's state, and `recipe` the settings (see `recipes.py`). `size`
    is None while the name is only reserved. `seal` is a hash of the file's start, or of a folder's
    listing, and `checksum` a hash of a whole table or page. Records from 0.1.0 have no `seal`, and
    those from before 0.4.0 no `checksum`.
    """

    source: str
    fingerprint: str
    recipe: str
    size: int | None = None
    frames: int = 0
    damage: str | None = None
    seal: str | None = None
    name: str | None = None
    events: list[dict[str, Any]] | None = None
    short_events: int | None = None
    camera: str | None = None
    unseen_frames: int | None = None
    checksum: str | None = None
    left_out: Mapping[str, int] | None = None

    def describes(self, target: Target) -> bool:
        """Return whether the output still has the recorded size and seal."""
        size, seal = measure(target)
        return size == self.size and self.seal in (None, seal)

    def is_unedited(self, target: Target) -> bool:
        """Like `describes`, but read the whole file. Use this before replacing it."""
        return self.describes(target) and self.checksum in (None, _checksum(target.path))


def _checksum(path: Path) -> str | None:
    """Return a short hash of a file's contents, or None for a folder or a video."""
    if path.is_dir() or path.suffix in VIDEO_SUFFIXES:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def file_states(target: Target) -> list[tuple[str, int, int, int]]:
    """List the name, inode, size and date of each file that this output would replace."""
    path, members = target
    try:
        files = [path / name for name in members_of(path, members)] if members else [path]
        statuses = [(file.name, file.lstat()) for file in files]
    except OSError:
        return []
    return [(name, each.st_ino, each.st_size, each.st_mtime_ns) for name, each in statuses]


def measure(target: Target) -> tuple[int, str]:
    """Return the size in bytes and the seal (see `Record`) of a file or a folder's members."""
    path, members = target
    if members and path.is_dir():
        names = members_of(path, members)
        sizes = [(path / name).stat().st_size for name in names]
        return sum(sizes), digest(names, sizes)
    if not path.is_file():
        kind = "folder" if members else "regular file"
        raise OutputError(f"cannot write {path}: it is not a {kind}")
    with path.open("rb") as file:
        return path.stat().st_size, hashlib.sha256(file.read(_SEALED_BYTES)).hexdigest()[:16]


class Ledger:
    """Reads and writes an output folder's records, and moves finished outputs into place.

    Only the coordinator writes records and final names; workers write in a work folder. A video is
    identified by the name of its mask file, whether or not masks are exported.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.state = folder / ".bgsub-batch"
        self._real_folder = Path(os.path.realpath(folder))
        self._taken: set[str] = set()
        with writing(folder):
            if folder.exists() and not folder.is_dir():
                raise OutputError(f"cannot write into {folder}: it is not a folder")
            self.state.mkdir(parents=True, exist_ok=True)

    def name_for(self, entry: Input) -> Path:
        """Return the path of the input's masks: the one it had before, or the simplest free one."""
        names = [name for name in self._names(entry) if str(name).casefold() not in self._taken]
        owners = [record.source if (record := self.record(name)) else None for name in names]
        source = os.path.realpath(entry.source)
        name = names[owners.index(source) if source in owners else owners.index(None)]
        self._taken.add(str(name).casefold())  # some disks ignore case
        return name

    def _names(self, entry: Input) -> Iterator[Path]:
        """Yield possible paths for the input's masks, simplest first."""

        def short(stem: str) -> str:
            while len(os.fsencode(stem)) > _LONGEST_STEM:
                stem = stem[:-1]
            return stem

        source = entry.source
        stem = source.name if os.path.isdir(source) else source.stem
        place = self.folder / entry.place
        for start in (stem, f"{source.parent.name}-{stem}", source.name):
            yield place / f"{short(start)}{MASKS_ENDING}"
        yield place / f"{short(stem)}-{digest(os.path.realpath(source))}{MASKS_ENDING}"

    def is_result(self, path: Path) -> bool:
        """Return whether this is an output of a batch, which the search for videos must skip."""
        if "-" not in path.name:  # every output has one; this saves a look-up for most frames
            return False
        place = Path(os.path.realpath(path.parent))
        if not place.is_relative_to(self._real_folder):
            return False
        name = re.sub(r"-new[0-9]+(?=\.\w+$|$)", "", path.name)  # the suffix of a displaced output
        output = self.folder / place.relative_to(self._real_folder) / name
        return name.endswith(MASKS_ENDING) or self._file(output).exists()

    def _name(self, output: Path) -> str:
        """Return an output's path relative to the folder, with forward slashes."""
        return output.relative_to(self.folder).as_posix()

    def _file(self, output: Path) -> Path:
        """Return the path of the output's record."""
        return self.state / f"{digest(self._name(output).casefold())}.json"

    def record(self, output: Path) -> Record | None:
        """Return the saved record of an output, or None if it has no readable one."""
        return _read(self._file(output))

    def records(self) -> Iterator[Record]:
        """Yield the records of the outputs that still exist, from any batch."""
        for file in self.state.glob("*.json"):
            record = _read(file)
            if record and record.name and os.path.exists(self.folder / record.name):
                yield record

    def claimants(self) -> set[str]:
        """Return every video that a batch has begun here, whether or not it was finished."""
        return {record.source for record in map(_read, self.state.glob("*.json")) if record} - {""}

    def _save(self, output: Path, record: Record) -> None:
        with staged(self._file(output)) as partial:
            partial.write_text(json.dumps({"version": _VERSION, **asdict(record)}))

    def begin(self, masks: Path, source: str, attempt: str, *, afresh: bool) -> Path:
        """Reserve the video's name, and return its work folder.

        Files from an interrupted run of the same `attempt` are kept there, unless `afresh` is set.
        """
        work = self._file(masks).with_suffix("") / attempt
        if afresh or not work.is_dir():
            self.end(masks)
        with writing(masks):
            work.mkdir(parents=True, exist_ok=True)
        if not (masks.exists() and self.record(masks)):  # an existing output keeps its record
            self._save(masks, Record(source, "", ""))
        return work

    def finish(self, target: Target, record: Record, made: Path, *, overwrite: bool) -> None:
        """Move the finished file or folder `made` to its final name, and save its record."""
        output, before = target.path, self.record(target.path)
        with writing(output):
            size, seal = measure(target._replace(path=made))
            record = replace(record, size=size, seal=seal, checksum=_checksum(made))
            # Save the record first, or a crash would leave an output that no batch recognizes.
            self._save(output, replace(record, name=self._name(output)))
            try:
                output.parent.mkdir(parents=True, exist_ok=True)
                if target.members:
                    put_folder_in_place(made, output, target.members, overwrite=overwrite)
                else:
                    put_in_place(made, output, overwrite=overwrite)
            except OutputError:
                # Restore the record, so that the file now at this name is not taken for the result.
                self._save(output, before or Record(record.source, "", ""))
                raise

    def end(self, masks: Path) -> None:
        """Delete the video's work folder."""
        shutil.rmtree(self._file(masks).with_suffix(""), ignore_errors=True)


def _read(file: Path) -> Record | None:
    """Return the record in `file`, or None if it is missing or damaged."""
    try:
        facts = json.loads(file.read_bytes())
        return Record(**{name: facts[name] for name in Record.__annotations__ if name in facts})
    except (OSError, ValueError, LookupError, TypeError):
        return None
