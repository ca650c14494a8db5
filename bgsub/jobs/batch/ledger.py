"""What an output folder remembers: whose masks each file holds, and how they were made."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from bgsub import __version__
from bgsub._errors import OutputError
from bgsub._settings import Settings
from bgsub.jobs.batch.inputs import MASKS_ENDING, Input
from bgsub.media import staged
from bgsub.media.opening import frames_folder
from bgsub.media.pictures import PICTURE_SUFFIXES
from bgsub.media.staging import writing

_VERSION = 1
_LONGEST_STEM = 200  # bytes; file systems allow 255


def _digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()[:16]


def fingerprint(path: Path) -> str:
    """Changes when a file, or a folder's pictures, do. Nothing is read but sizes and dates."""
    files = [path]
    if path.is_dir():
        listed = sorted(frames_folder(path).iterdir())
        files = [file for file in listed if file.suffix.lower() in PICTURE_SUFFIXES]
    statuses = ((file.name, file.stat()) for file in files)
    return _digest([(name, status.st_size, status.st_mtime_ns) for name, status in statuses])


def recipe_of(settings: Settings) -> str:
    """Changes with any setting that can change a mask. A new setting at its default does not."""
    chosen = [
        (setting.name, value)
        for setting, value in settings.chosen()
        if setting.group not in ("speed", "events", "exports")
    ]
    return _digest(chosen, [fingerprint(file) for file in settings.files()])


@dataclass(frozen=True)
class Record:
    """`size` is the finished masks' in bytes, or None while they are being made."""

    source: str
    fingerprint: str
    recipe: str
    size: int | None = None
    frames: int = 0
    damage: str | None = None


class Ledger:
    """Only the coordinator writes records and final names; workers write in a work folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._state = folder / ".bgsub-batch"
        self._taken: set[str] = set()
        with writing(folder):
            if folder.exists() and not folder.is_dir():
                raise OutputError(f"cannot write into {folder}: it is not a folder")
            self._state.mkdir(parents=True, exist_ok=True)

    def name_for(self, entry: Input) -> Path:
        """The name that this input had before, or else the plainest that is no other input's."""
        names = [name for name in self._names(entry) if str(name).casefold() not in self._taken]
        owners = [record.source if (record := self.record(name)) else None for name in names]
        source = os.path.realpath(entry.source)
        name = names[owners.index(source) if source in owners else owners.index(None)]
        self._taken.add(str(name).casefold())  # some disks ignore case
        return name

    def _names(self, entry: Input) -> Iterator[Path]:
        def short(stem: str) -> str:
            while len(os.fsencode(stem)) > _LONGEST_STEM:
                stem = stem[:-1]
            return stem

        source = entry.source
        stem = source.name if os.path.isdir(source) else source.stem
        place = self._folder / entry.place
        for start in (stem, f"{source.parent.name}-{stem}", source.name):
            yield place / f"{short(start)}{MASKS_ENDING}"
        yield place / f"{short(stem)}-{_digest(os.path.realpath(source))}{MASKS_ENDING}"

    def _key(self, output: Path) -> str:
        return _digest(output.relative_to(self._folder).as_posix().casefold())

    def record(self, output: Path) -> Record | None:
        try:
            facts = json.loads((self._state / f"{self._key(output)}.json").read_bytes())
            return Record(**{name: facts[name] for name in Record.__annotations__})
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def _save(self, output: Path, record: Record) -> None:
        with staged(self._state / f"{self._key(output)}.json") as partial:
            partial.write_text(json.dumps({"version": _VERSION, **asdict(record)}))

    def begin(self, output: Path, record: Record, *, afresh: bool) -> Path:
        """Claim the name, and give a work folder that holds what an equal attempt left."""
        attempts = self._state / self._key(output)
        work = attempts / _digest(record.fingerprint, record.recipe, __version__)
        if afresh or not work.is_dir():
            shutil.rmtree(attempts, ignore_errors=True)
        with writing(output):
            work.mkdir(parents=True, exist_ok=True)
        if not output.exists():  # otherwise its record must stay true until it is replaced
            self._save(output, record)
        return work

    def finish(self, output: Path, record: Record, masks: Path) -> None:
        with writing(output):
            self._save(output, replace(record, size=masks.stat().st_size))
            output.parent.mkdir(parents=True, exist_ok=True)
            masks.replace(output)
        shutil.rmtree(self._state / self._key(output), ignore_errors=True)
