"""Outputs whose names are in use, as Windows treats a file that another program has open."""

import errno
import os
from pathlib import Path

import pytest

from bgsub._errors import OutputError
from bgsub._staging import (
    KeptElsewhere,
    check_writable,
    discard,
    partial_name,
    put_folder_in_place,
    staged,
)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def write(path, text):
    with staged(path) as partial:
        partial.write_text(text)


def test_each_refused_file_is_kept_under_a_name_of_its_own(tmp_path, held_open):
    write(table := tmp_path / "events.csv", "first")
    held_open.add(table)
    for number, text in enumerate(["second", "third"], 1):
        with pytest.raises(KeptElsewhere, match=rf"another program.*events-new{number}\.csv$"):
            write(table, text)
    expected = {"events.csv": "first", "events-new1.csv": "second", "events-new2.csv": "third"}
    assert contents(tmp_path) == expected


def test_a_file_that_can_take_no_name_stays_where_it_is(tmp_path, held_open):
    held_open.update([tmp_path / "a.csv", tmp_path / "a-new1.csv"])
    with pytest.raises(KeptElsewhere) as caught:
        write(tmp_path / "a.csv", "rows")
    assert Path(str(caught.value).split(" kept as ")[1]).read_text() == "rows"


@pytest.mark.parametrize(
    ("held", "message", "left"),
    [
        ("1.png", r"1\.png.*kept as .*files-new1", {"1.png": "old", "files-new1/1.png": "new"}),
        ("3.png", r"3\.png of an earlier run", {"1.png": "new", "3.png": "old"}),
    ],
)
def test_one_refusal_in_a_folder_does_not_hold_up_the_rest(
    held, message, left, tmp_path, held_open
):
    (partial := partial_name(tmp_path / "pictures")).mkdir()
    for name in ("1.png", "2.png"):
        (partial / name).write_text("new")
    for name in ("1.png", "2.png", "3.png", "4.png", "notes"):
        (tmp_path / name).write_text("old")
    held_open.add(tmp_path / held)
    with pytest.raises(OutputError, match=message):
        put_folder_in_place(partial, tmp_path, r"[0-9]\.png")
    discard(partial)
    assert contents(tmp_path) == {"2.png": "new", "notes": "old", **left}


def test_an_unwritable_folder_on_windows_is_tried_once(tmp_path, monkeypatch):
    """There `os.access` calls any folder writable, so `tempfile` goes on trying new names."""
    attempts = []

    def refuse(path, *arguments, **keywords):
        attempts.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(OutputError, match="no permission"):
        patch.setattr(os, "open", refuse)
        patch.setattr("tempfile._os", type("Windows", (), {**vars(os), "name": "nt"}))
        check_writable(tmp_path / "plot.png")
    assert len(attempts) == 1
