"""The rows of the tables, as typed records. docs/formats.md describes their columns."""

import json
from dataclasses import dataclass, fields, make_dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar


@dataclass(frozen=True, slots=True)
class Row:
    """The base of the records, each of which has exactly its table's columns.

    Some columns depend on the run, such as `start_time`, `file` and `centre_x_mm`. `_with_columns`
    makes a subclass that has them.
    """

    if TYPE_CHECKING:

        def __getattr__(self, column: str) -> Any: ...


@dataclass(frozen=True, slots=True)
class Event(Row):
    """A stretch of time in which something moves."""

    event: int
    start_seconds: float
    end_seconds: float
    duration_seconds: float
    first_frame: int
    last_frame: int
    peak_frame: int
    peak_area: int


@dataclass(frozen=True, slots=True)
class TrackPoint(Row):
    """One object in one frame. `estimated` is 1 if it shares its region with another."""

    track: int
    frame: int
    seconds: float
    centre_x: float
    centre_y: float
    x: int
    y: int
    width: int
    height: int
    area: int
    estimated: int


@dataclass(frozen=True, slots=True)
class Crossing(Row):
    """One object's passage over a line."""

    track: int
    line: str
    direction: Literal["left", "right", "up", "down"]
    frame: int
    seconds: float


_Row = TypeVar("_Row", bound=Row)


def read_rows(table: Path, name: str, kind: type[_Row]) -> list[_Row]:
    """Read the list called `name` from a JSON file, as records of the class `kind`."""

    def convert(record: dict[str, Any]) -> Any:
        return record if name in record else _row(kind, record)

    # Converted as they are parsed, as dictionaries would take several times the memory.
    return json.loads(table.read_bytes(), object_hook=convert)[name]


def _row(kind: type[_Row], record: dict[str, Any]) -> _Row:
    """Return a table's record as a `kind`, with a field for each of the record's columns."""
    return _with_columns(kind, tuple(record))(**record)  # type: ignore[arg-type]


@cache
def _with_columns(kind: type[Row], columns: tuple[str, ...]) -> type[Any]:
    """Return `kind`, or a subclass of it with those of `columns` that it lacks."""
    usual = {field.name for field in fields(kind)}
    if not (more := [column for column in columns if column not in usual]):
        return kind

    def reduce(row: Row) -> tuple[object, ...]:  # pickle cannot find this class by its name
        return _row, (kind, {column: getattr(row, column) for column in columns})

    namespace = {"__reduce__": reduce}
    return make_dataclass(
        kind.__name__, more, bases=(kind,), namespace=namespace, frozen=True, slots=True
    )
