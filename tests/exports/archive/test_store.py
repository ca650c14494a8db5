"""An archive's files: through restarts, kills, a full disk, removals and other people's edits."""

import errno
import json
import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from live_rig.watching import NOON, add_event, archived_rows, numbers
from visit_clips import everything_in

from bgsub._errors import InputError, OutputError
from bgsub._settings.retention import Retention, read_retention
from bgsub.exports.archive import day as day_module
from bgsub.exports.archive import store
from bgsub.exports.archive.store import Archive

DAY = 86_400


@pytest.fixture
def door(tmp_path):
    return tmp_path / "door"


def opened(folder, warn=pytest.fail, **limits):
    return closing(Archive(folder, warn, Retention(**limits)))


def tend(archive, days=0):
    while archive.tend(NOON.timestamp() + days * DAY):
        pass


def test_events_go_into_their_local_days_and_are_numbered_through_restarts(door):
    for hours in (0, 11.9, 12.1, -30):  # the last after the clock was set back
        with opened(door) as archive:
            add_event(archive, hours)
    days = [(row["day"].name, row["event"]) for row in archived_rows(door)]
    assert days == [
        ("2024-05-31", "4"),
        ("2024-06-01", "1"),
        ("2024-06-01", "2"),
        ("2024-06-02", "3"),
    ]
    assert numbers(door) == [4, 1, 2, 3]


def test_an_archive_of_version_1_goes_on(door):
    (door / "2024-06-01").mkdir(parents=True)
    (door / "archive.json").write_text('{"bgsub_archive": 1}')
    table = (
        "event,start_time,end_time,duration_seconds,peak_area,label,label_score,other_labels,"
        "box_x,box_y,box_width,box_height,frame_width,frame_height,clip,picture,cut_short\n"
        "7,2024-06-01T09:00:00.000+02:00,2024-06-01T09:00:02.500+02:00,2.5,900,person,0.9,"
        "animal,1,2,30,40,160,120,event-000007.mp4,event-000007.jpg,0\n"
    )
    (door / "2024-06-01/events.csv").write_text(table, newline="")
    with opened(door) as archive:
        add_event(archive)
    assert numbers(door) == [7, 8]
    assert (door / "2024-06-01/events.csv").read_text().startswith(table)


def test_a_kill_at_any_step_loses_and_doubles_nothing(door, tmp_path, monkeypatch):
    """The folder is copied before each change to it, as a kill would leave it then."""
    copies = []

    def copying(real):
        def call(*arguments, **keywords):
            copy = shutil.copytree(door, tmp_path / f"{len(copies)}/door")
            copies.append((copy, json.loads((door / "state.json").read_text())["last_event"]))
            return real(*arguments, **keywords)

        return call

    with opened(door, seconds=DAY) as archive:
        for hours in (-48, -26, -23):
            add_event(archive, hours)
        with monkeypatch.context() as patch:
            for owner, name in ((os, "replace"), (os, "unlink"), (day_module, "append_to_file")):
                patch.setattr(owner, name, copying(getattr(owner, name)))
            add_event(archive, 0)
            add_event(archive, 1)
            tend(archive)
    assert len(copies) > 15
    for copy, started in copies:
        with opened(copy, seconds=DAY) as archive:
            tend(archive)
            add_event(archive, 2)
        assert numbers(copy) == [*range(3, started + 2)]
        named = {row["day"] / row["picture"] for row in archived_rows(copy) if row["picture"]}
        assert named == set(copy.glob("*/*.jpg"))
        assert not [*copy.rglob("*.partial")]


def test_a_power_cut_that_tears_the_table_and_empties_the_state_costs_no_earlier_row(door):
    with opened(door) as archive:
        add_event(archive)
    with (door / "2024-06-01/events.csv").open("ab") as table:
        table.write(b"2,2024-06-01T1\0\0\0")
    (door / "2024-06-01/event-000002.jpg").write_bytes(b"earlier")
    (door / "state.json").write_bytes(b"")
    with opened(door) as archive:
        add_event(archive)
    assert numbers(door) == [1, 3]
    assert (door / "2024-06-01/event-000002.jpg").read_bytes() == b"earlier"


def test_a_second_user_is_refused_until_the_first_has_closed(door):
    with opened(door), pytest.raises(OutputError, match="another bgsub is recording to"):
        Archive(door, print)
    with opened(door):
        assert numbers(door) == []


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("index.html", "mine", "it would replace"),
        ("2024-06-01/events.csv", "mine", "it would replace"),
        ("archive.json", "[1]", "is not that of a bgsub archive"),
        ("archive.json", '{"bgsub_archive": 2}', "an archive of version 2"),
    ],
)
def test_a_folder_that_is_something_else_is_left_untouched(door, name, text, message):
    (door / name).parent.mkdir(parents=True)
    (door / name).write_text(text)
    before = everything_in(door)
    with pytest.raises(OutputError, match=message):
        Archive(door, print)
    assert (everything_in(door), (door / name).read_text()) == (before, text)


def test_adding_an_event_reads_nothing_and_writes_the_same_however_many_there_are(
    door, monkeypatch
):
    def bytes_written_after(count):
        with opened(door / str(count), size=1e12) as archive:
            row = add_event(archive)
            rows = (row._replace(number=number + 1) for number in range(count))
            (row_folder := archive.path_of(row, "events.csv")).write_bytes(
                day_module.encode_table(rows)
            )
        written = []

        def counting(real):
            return lambda path, data, **how: written.append(len(data)) or real(path, data, **how)

        with opened(row_folder.parents[1], size=1e12) as archive, monkeypatch.context() as patch:
            add_event(archive)
            tend(archive)
            for owner, name in ((store, "replace_file"), (day_module, "replace_file")):
                patch.setattr(owner, name, counting(getattr(owner, name)))
            patch.setattr(day_module, "append_to_file", counting(day_module.append_to_file))
            patch.setattr(Path, "read_bytes", pytest.fail)
            add_event(archive)
            tend(archive)
        assert len(numbers(door / str(count))) == count + 2
        return sum(written)

    door.mkdir()
    assert 0 <= bytes_written_after(1000) - bytes_written_after(10) < 100  # longer numbers


def test_an_age_removes_only_the_old_events_own_files(door):
    with opened(door) as archive:
        for hours in (-72, -48, -25, -23, 0):
            add_event(archive, hours)
        tend(archive, days=10_000)
    assert numbers(door) == [1, 2, 3, 4, 5]
    mine = ["2024-05-30/event-000002 copy.jpg", "2024-05-30/event-000099.mp4", "event-0001.mp4"]
    for name in mine:
        (door / name).write_text("mine")
    with opened(door, seconds=DAY) as archive:
        tend(archive)
        assert numbers(door) == [4, 5]
        assert not (door / "2024-05-29").exists()
        assert len([*door.glob("*/event-00000?.jpg")]) == 2
        tend(archive, days=5)
    with opened(door) as archive:
        add_event(archive)
    assert numbers(door) == [6]
    assert all((door / name).read_text() == "mine" for name in mine)


def test_a_size_keeps_the_latest_events_that_fit(door):
    with opened(door, size=1e6) as archive:
        for count in range(1, 21):
            add_event(archive, 5 * count, size=100_000)
            tend(archive)
            assert sum(path.stat().st_size for path in door.glob("*/*")) <= 1e6
    assert numbers(door) == [*range(12, 21)]


def test_a_full_disk_warns_once_and_its_rows_are_written_when_there_is_room(door, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with opened(door, (warnings := []).append) as archive:
        add_event(archive)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            patch.setattr(os, "replace", full)
            add_event(archive)
            add_event(archive, 24)
            tend(archive)
            assert numbers(door) == [1]
        assert len(warnings) == 1 and "the disk is full; the watch goes on" in warnings[0]
        tend(archive)
        add_event(archive, 25)
    assert numbers(door) == [1, 2, 3, 4]
    assert [bool(row["picture"]) for row in archived_rows(door)] == [True, False, False, True]
    assert warnings[1:] == [f"recording to {door} again"]


def test_a_disk_with_room_for_events_but_not_for_the_background_warns_once(door):
    def too_large(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with opened(door, (warnings := []).append) as archive:
        for _ in range(3):
            archive.save_background(too_large)
            add_event(archive)
        assert len(warnings) == 1
        archive.save_background(Path.touch)
        add_event(archive)
    assert warnings[1:] == [f"recording to {door} again"]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(";2.0;", ";2,0;").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("\n", ",the postman\n").encode() + b"\nsee above",
        lambda text: text.replace(",8,8,24,24,", ",8.0,8.0,24.0,24.0,").encode(),
        lambda text: text.replace(",39221,", ',"39,221",').encode(),
    ],
)
def test_a_table_that_a_spreadsheet_saved_goes_on_and_is_kept_too(door, save):
    table = door / "2024-06-01/events.csv"
    with opened(door, (warnings := []).append) as archive:
        add_event(archive, peak_area=39221)
        table.write_bytes(edited := save(table.read_text()))
        os.utime(table, (0, table.stat().st_mtime + 60))  # nobody edits within a tick of the clock
        add_event(archive)
        add_event(archive)
    first = archived_rows(door)[0]
    assert (numbers(door), first["peak_area"], first["box_width"]) == ([1, 2, 3], "39221", "24")
    assert (table.with_name("events-edited-1.csv").read_bytes(), len(warnings)) == (edited, 1)
    assert warnings[0].endswith("1 event in it could be read")


def test_days_that_somebody_removes_leave_the_index(door):
    with opened(door) as archive:
        for hours in (-24, 0):
            add_event(archive, hours)
        for day in door.glob("2024-*"):
            shutil.rmtree(day)
        add_event(archive)
        archive.rescan()
    assert numbers(door) == [3]


@pytest.mark.parametrize(
    ("texts", "limits"),
    [
        (["30d"], {"seconds": 30 * DAY}),
        ([" 30 Days "], {"seconds": 30 * DAY}),
        (["2 weeks", "1,5 TB"], {"seconds": 14 * DAY, "size": 1.5e12}),
        (["1d12h"], {"seconds": 1.5 * DAY}),
        (["20G"], {"size": 20e9}),
        (["500mb"], {"size": 500e6}),
        (["2GiB"], {"size": 2 << 30}),
    ],
)
def test_limits_are_read_as_people_type_them(texts, limits):
    assert read_retention(texts) == Retention(**limits)


@pytest.mark.parametrize(
    "text", ["30", "6m", "500M", "0d", "-3d", "1,000GB", "", "12:00", "3d 9GB"]
)
def test_a_limit_that_could_be_misread_is_refused(text):
    with pytest.raises(InputError, match=r"^--keep "):
        read_retention([text])
