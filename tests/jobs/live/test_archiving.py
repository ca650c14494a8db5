"""A live session that records to an archive, and the pictures that its alerts carry."""

import errno
import json
import os
import shutil
from contextlib import closing

import av
import cv2
import numpy as np
import pytest
from exports.given import save_part
from live_rig.scenes import ROOM, SteppedSource, wait_until, with_visitor
from live_rig.watching import archived_rows, journal_for, numbers, play
from visit_clips import SIDE, box_at, read_video, save_visits

from bgsub._errors import InputError
from bgsub._settings.retention import Retention
from bgsub.cli import main
from bgsub.exports.archive.store import Archive
from bgsub.jobs.live import LiveSession, WatchPlan
from bgsub.media import PlayableWriter
from bgsub.media.live import feed, waiting

pytestmark = pytest.mark.usefixtures("by_threshold")
posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")


@pytest.fixture(autouse=True)
def door(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(waiting, "LONGEST_WAIT_SECONDS", float("inf"))
    return tmp_path / "door"


def outlined_box(jpeg):
    """The box of the yellow line in a picture."""
    blue, green, red = cv2.split(cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR))
    return cv2.boundingRect(np.uint8((green > 175) & (red > 175) & (blue < 150)))


def surrounds(outline, box):
    x, y, width, height = box
    return np.allclose(outline, (x - 2, y - 2, width + 4, height + 4), atol=2)


def test_an_event_gets_a_row_a_picture_and_a_clip_that_states_its_length(door):
    with closing(Archive(door, pytest.fail)) as archive:
        play(journal_for(archive, (alerts := []).append), range(100)).close()
    assert numbers(door) == [1, 2]
    for row, alert, frames in zip(archived_rows(door), alerts[1::2], (20, 15), strict=True):
        box = [int(row[f"box_{name}"]) for name in ("x", "y", "width", "height")]
        assert box[2:] == [SIDE, SIDE] and surrounds(outlined_box(alert.picture.jpeg), box)
        assert (row["day"] / row["picture"]).read_bytes() == alert.picture.jpeg
        assert (float(row["duration_seconds"]), row["cut_short"]) == (frames / 25, "0")
        assert alert.clip_path == row["day"] / row["clip"]
        with av.open(str(alert.clip_path)) as clip:
            assert clip.streams.video[0].frames == frames + 10  # which only an index tells


def test_an_event_that_a_kill_cuts_short_gets_its_row(door, tmp_path):
    with closing(Archive(door, pytest.fail)) as archive:
        journal = play(journal_for(archive, event_gap=2), range(90))
        journal.delivery.pass_time(0)
        wait_until(lambda: '"2.44"' in (door / "state.json").read_text())
        shutil.copytree(door, killed := tmp_path / "killed")
        journal.close()
    Archive(killed, pytest.fail).close()
    (row,) = archived_rows(killed)
    assert (numbers(killed), row["cut_short"], row["duration_seconds"]) == ([1], "1", "2.44")
    assert len(read_video(row["day"] / row["clip"])) >= 25
    assert cv2.imread(str(row["day"] / row["picture"])).shape == (120, 160, 3)


def test_a_clip_that_fills_the_disk_ends_and_the_next_is_recorded(door, monkeypatch):
    mux = PlayableWriter._mux

    def mux_unless_full(writer, packet):
        if writer.path.name == "event-000001.mp4" and writer.frame_count > 20:
            raise OSError(errno.ENOSPC, "No space left on device")
        mux(writer, packet)

    monkeypatch.setattr(PlayableWriter, "_mux", mux_unless_full)
    with closing(Archive(door, (warnings := []).append)) as archive:
        play(journal_for(archive), range(100)).close()
    assert [len(read_video(row["day"] / row["clip"])) for row in archived_rows(door)] == [20, 25]
    assert "the disk is full" in warnings[0] and warnings[1:] == [f"recording to {door} again"]


def test_the_clip_of_an_endless_event_stays_within_the_size(door):
    with closing(Archive(door, pytest.fail, Retention(size=60_000))) as archive:
        play(journal_for(archive, event_gap=9), range(200)).close()
    (row,) = archived_rows(door)
    assert row["duration_seconds"] == "7.0"
    assert 30_000 < (row["day"] / row["clip"]).stat().st_size < 60_000


@posix
@pytest.mark.parametrize("command", [["run"], ["live", "--no-window"]])
def test_the_command_gets_a_picture_and_its_box_from_the_first_frame_on(command, monkeypatch):
    monkeypatch.setenv("BGSUB_MQTT_PASSWORD", "hunter2")
    save_part("in.mp4", range(20))
    script = (
        'cp "$BGSUB_PICTURE" $BGSUB_EVENT.jpg; '
        'echo $BGSUB_BOX "$BGSUB_PICTURE" $BGSUB_MQTT_PASSWORD > $BGSUB_EVENT.txt'
    )
    flags = ["--event-length", "0", "--events", "e.csv", "--on-event", f"sh -c '{script}'"]
    assert main([*command, "in.mp4", *flags]) == 0
    for moment in ("end", "start"):
        with open(f"{moment}.txt") as facts, open(f"{moment}.jpg", "rb") as picture:
            box, path = facts.read().split()
            box = [int(each) for each in box.split(",")]
            assert surrounds(outlined_box(picture.read()), box)
        assert not os.path.exists(os.path.dirname(path))
    assert np.allclose(box, (*box_at(10), SIDE, SIDE), atol=2)


def test_the_same_command_goes_on_and_takes_its_source_from_the_environment(
    door, monkeypatch, capsys
):
    monkeypatch.setenv("BGSUB_SOURCE", f"{save_visits('in.mkv', range(5, 20))}\r")
    line = [
        "live",
        "--no-window",
        "--archive",
        "door/",
        "--keep",
        "30d",
        "--padding",
        "0",
        "--json",
    ]
    assert main(line) == 0
    first = {path: path.read_bytes() for path in door.glob("*/event-*")}
    assert main(line) == 0
    assert numbers(door) == [1, 2] and len(first) == 2
    assert all(path.read_bytes() == data for path, data in first.items())
    out, err = capsys.readouterr()
    assert json.loads(out.splitlines()[1])["outputs"] == [{"kind": "archive", "path": "door"}]
    assert "warning" not in err


def test_the_refusal_of_an_output_names_the_archive_and_what_would_be_lost(door, capsys):
    door.mkdir()
    for name in ("door.csv", "door/event-0001.mp4", "door/event-0002.mp4", "door/mine.mp4"):
        (door.parent / name).touch()
    assert main(["live", "in.mkv", "--no-window", "--events", "door.csv", "--clips", "door"]) == 1
    error = capsys.readouterr().err
    assert "use --archive FOLDER" in error
    assert error.endswith("--overwrite would delete door.csv and 2 clips in door\n")


def watch(door, draw, seconds):
    """Return the warnings of a session that sees `draw(seconds)` at 10 frames a second."""
    session = LiveSession(source := SteppedSource(draw), watch=WatchPlan(door))
    session.start()
    source.give(1)
    wait_until(session.latest)
    for count in range(2, 10 * seconds):
        source.give(1, 0.1)
        wait_until(lambda count=count: session.status().frames == count)
    source.end()
    assert session.wait(60) and session.error is None
    return [notice.text for notice in session.take_notices()]


def test_a_restart_finds_who_is_in_view_but_not_what_was_left_meanwhile(door):
    watch(door, lambda _: ROOM, 1)
    parked = ROOM.copy()
    parked[4:24, 100:150] = (250, 30, 240)
    assert (watch(door, lambda _: parked, 5), numbers(door)) == ([], [])
    # Without the saved background, the place that the visitor leaves would be found too.
    watch(door, lambda seconds: with_visitor(parked, seconds)[0] if seconds < 0.9 else parked, 2)
    (row,) = archived_rows(door)
    assert int(row["peak_area"]) == pytest.approx((with_visitor(ROOM, 0.5)[1] > 0).sum(), rel=0.15)


def test_a_background_that_no_longer_fits_is_learned_anew(door):
    watch(door, lambda _: ROOM, 1)
    (warning,) = watch(door, lambda _: ROOM[:100], 1)
    assert warning.endswith("gives 160x100; learning the background anew")


def test_a_camera_that_is_not_up_yet_is_waited_for(door, monkeypatch):
    class Late(SteppedSource):
        refusals = 3

        def connect(self):
            if self.refusals:
                self.refusals -= 1
                raise InputError("the connection was refused")
            yield from super().connect()

    monkeypatch.setattr(feed, "FIRST_RETRY_SECONDS", 0.001)
    session = LiveSession(source := Late(), watch=WatchPlan(door))
    session.start()
    source.give(1)
    wait_until(session.latest)
    source.end()
    assert session.wait(60) and session.error is None and session.status().reconnects == 0
    warnings = [notice.text for notice in session.take_notices()]
    assert warnings == ["the connection was refused; waiting for it"]
