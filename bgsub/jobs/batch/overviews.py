"""Overviews: the tables and the index page that cover all videos in an output folder."""

import csv
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bgsub._errors import OutputError
from bgsub._settings import Output
from bgsub._staging import discard, partial_name, writing
from bgsub.exports.overwriting import Target
from bgsub.exports.tables.events import EVENT_COLUMNS, EVENT_LABEL_COLUMNS
from bgsub.exports.tables.table import csv_line
from bgsub.jobs.batch.failures import Failures
from bgsub.jobs.batch.inputs import path_key
from bgsub.jobs.batch.ledger import Ledger, Record

# Per-video outputs have the video's name as a prefix, so these names cannot clash with them.
EVENT_TABLE, TRACK_TABLE, INDEX_PAGE = "events.csv", "track-summary.csv", "index.html"


class Overview(NamedTuple):
    """A file that combines the outputs of one `kind` from all videos.

    `compose` takes the ledger and the records of those outputs, and returns the file's contents.
    """

    name: str
    kind: str
    compose: Callable[[Ledger, list[Record]], bytes]

    def check(self, ledger: Ledger) -> None:
        """Raise OutputError if a file of this name exists that a batch did not write as it is."""
        path = ledger.folder / self.name
        if os.path.lexists(path) and not _is_ours(ledger, path):
            raise OutputError(
                f"{path} exists, and no batch left it so: move it, or use --overwrite"
            )

    def write(self, ledger: Ledger, *, overwrite: bool) -> None:
        """Rebuild the overview from the ledger, unless it is up to date.

        `overwrite` is needed only to replace a file that is not as a batch left it.
        """
        path = ledger.folder / self.name
        ending = f"-{self.kind.replace('_', '-')}"
        records = [each for each in ledger.records() if Path(each.name or "").stem.endswith(ending)]
        records.sort(key=lambda record: (path_key(Path(record.source)), record.name))
        data = self.compose(ledger, records)
        made = partial_name(ledger.state / self.name)
        try:
            with writing(path):
                is_ours = path.is_file() and _is_ours(ledger, path)
                if is_ours and path.read_bytes() == data:
                    return
                made.write_bytes(data)
            ledger.finish(Target(path), Record("", "", ""), made, overwrite=overwrite or is_ours)
        finally:
            discard(made)


def _is_ours(ledger: Ledger, path: Path) -> bool:
    """Return whether a batch wrote this file, and nobody has edited it since."""
    record = ledger.record(path)
    return record is not None and record.is_unedited(Target(path))


def overviews_of(exports: Iterable[Output]) -> list[Overview]:
    """Return the tables and the index page that sum up these exports over all videos."""
    kinds = {export.kind for export in exports}
    known = (
        Overview(EVENT_TABLE, "events", _event_table),
        Overview(TRACK_TABLE, "track_summary", _track_table),
        Overview(INDEX_PAGE, "report", _index),
    )
    return [overview for overview in known if overview.kind in kinds]


def _event_table(ledger: Ledger, records: list[Record]) -> bytes:
    """Return the CSV file of all the videos' events."""
    events = {record.source: record.events for record in records if record.events}
    present = {name for each in events.values() for name in each[0]}
    optional = (name for name in ("start_time", *EVENT_LABEL_COLUMNS) if name in present)
    return _table((*EVENT_COLUMNS, *optional), events)


def _track_table(ledger: Ledger, records: list[Record]) -> bytes:
    """Return all track summaries as one CSV table.

    It has the union of their columns, which vary with each video's units and zones.
    """
    tracks = {record.source: _summary_rows(ledger.folder / str(record.name)) for record in records}
    columns = dict.fromkeys(name for rows in tracks.values() for row in rows[:1] for name in row)
    return _table([*columns] or ["track"], tracks)


def _summary_rows(path: Path) -> list[dict[str, Any]]:
    """Read the rows of one video's track summary, from CSV or JSON."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return json.load(file)["tracks"] if path.suffix == ".json" else [*csv.DictReader(file)]
    except (OSError, ValueError, LookupError, csv.Error) as error:
        raise OutputError(f"cannot write {TRACK_TABLE}, as {path} cannot be read") from error


def _table(columns: Sequence[str], rows: Mapping[str, Sequence[Mapping[str, Any]]]) -> bytes:
    """Return a CSV file of each input's rows, with the input's path as the first column."""
    # The paths are absolute, so none starts as a spreadsheet's formula does.
    text = csv_line(("input", *columns)) + "".join(
        csv_line((source, *map(row.get, columns))) for source in rows for row in rows[source]
    )
    # Without a byte-order mark, Excel reads non-ASCII text in the machine's code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _index(ledger: Ledger, records: list[Record]) -> bytes:
    """Return the HTML page that links to each video's report and lists the failures."""
    from bgsub.exports.report.index import index_text

    try:
        top = os.path.commonpath([os.path.dirname(record.source) for record in records])
    except ValueError:  # there are none, or they are on several drives
        top = ""

    def short(source: str) -> str:
        return source.removeprefix(os.path.join(top, ""))

    pages = {short(record.source): ledger.folder / str(record.name) for record in records}
    failures = {short(source): error for source, error in Failures(ledger).errors().items()}
    return index_text(ledger.folder, pages, failures).encode("utf-8", "replace")
