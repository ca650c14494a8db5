"""Tables, clips and the user's command, as a live session makes them."""

import csv
import json
import os
import select
import shlex
import subprocess
import sys
import threading
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import av
import numpy as np
import pytest
from live_rig.scenes import wait_until
from thresholding import THRESHOLD
from visit_clips import BOX_COLOUR, COUNT, RATE, draw, read_video, save_visits, truth

from bgsub._errors import OutputError
from bgsub._settings import Settings
from bgsub.cli import main
from bgsub.exports import event_command
from bgsub.exports.alerts.alert import Alert
from bgsub.exports.clips import recorder
from bgsub.exports.event_command import EventCommand
from bgsub.jobs.live import LiveResult, wall_clock
from bgsub.jobs.live.journal import Journal

pytestmark = pytest.mark.usefixtures("by_threshold")

posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
NOTE = ["sh", "-c", 'echo "$BGSUB_EVENT $BGSUB_EVENT_NUMBER" >> calls.txt']


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def result_at(index):
    """As a session that has been running for a while gives it."""
    return LiveResult(draw(index), truth(index), 500 + index, 20 + index / RATE)


def keep(paths, indices, command=(), **settings):
    journal = Journal(paths, result_at(0), Settings(**settings), "camera 0", command)
    for index in indices:
        journal.add(result_at(index))
    return journal


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def alerts(number):
    record = {"input": "a; $(b).mp4", "end_seconds": 0.12}
    return [Alert(moment, number, record) for moment in ("start", "end")]


def caller(words, warnings, **options):
    return EventCommand(words, warnings.append, **options)


def test_a_crossing_is_written_as_it_happens(tmp_path):
    journal = keep({"crossings": tmp_path / "c.csv"}, range(28), line="Tür=78,0 78,120")
    written = "\ufefftrack,line,direction,frame,seconds\n1,Tür,right,20,0.8\n"
    wait_until(lambda: (tmp_path / "c.csv").read_text("utf-8").endswith("\n1,Tür,right,20,0.8\n"))
    journal.close()
    assert (tmp_path / "c.csv").read_text("utf-8") == written


@pytest.mark.parametrize(
    ("settings", "spans", "raw_bytes"),
    [
        ({"padding": 0.2}, [range(5, 35), range(65, 90)], 10**9),
        ({"padding": 0.4, "event_gap": 0.1}, [range(40), range(60, 95)], 0),
        ({"padding": 0, "event_gap": 2}, [range(10, 85)], 10**9),
    ],
)
def test_clips_have_the_seconds_around_events(settings, spans, raw_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_RAW_BYTES", raw_bytes)
    keep({"clips": tmp_path / "clips"}, range(COUNT), **settings).close()
    for path, span in zip(sorted((tmp_path / "clips").iterdir()), spans, strict=True):
        boxes = np.abs(read_video(path, "bgr24").astype(int) - BOX_COLOUR).max(axis=3) < 60
        true = np.array([truth(index) for index in span]) > 0
        assert (boxes != true).sum(axis=(1, 2)).max() < 100


def test_an_event_ends_by_the_clock_when_frames_stop(tmp_path):
    journal = keep({"events": tmp_path / "e.csv"}, range(25))
    journal.pass_time(21.5)
    assert journal.delivery.finder.open
    journal.pass_time(22.5)
    (row,) = wait_until(lambda: rows_of(tmp_path / "e.csv"))
    journal.close()
    assert [row["start_seconds"], row["end_seconds"], row["last_frame"]] == ["0.4", "1.0", "24"]
    assert abs((datetime.fromisoformat(row["start_time"]) - datetime.now(UTC)).days) <= 1


@posix
def test_the_command_finds_the_row_and_the_finished_clip(tmp_path):
    script = '[ $BGSUB_EVENT = start ] || { cp "$BGSUB_CLIP" seen.mp4; cp e.csv seen.csv; }'
    paths = {"clips": tmp_path / "my clips", "events": tmp_path / "e.csv"}
    journal = keep(paths, range(60), ["sh", "-c", script], event_gap=0.1, padding=0.8)
    wait_until((tmp_path / "seen.csv").exists)
    journal.close()
    assert len(read_video("seen.mp4")) == 50
    assert len(rows_of(tmp_path / "seen.csv")) == 1


@posix
def test_the_facts_reach_the_command_as_text(tmp_path):
    command = caller(["sh", "-c", "env | grep ^BGSUB_ >> facts.txt"], [], patient=True)
    command.send(alerts(7)[1])
    command.finish()
    facts = dict(line.split("=", 1) for line in (tmp_path / "facts.txt").read_text().splitlines())
    expected = {"EVENT": "end", "EVENT_NUMBER": "7", "INPUT": "a; $(b).mp4", "END_SECONDS": "0.12"}
    assert {name: facts[f"BGSUB_{name}"] for name in expected} == expected


@pytest.mark.parametrize(("patient", "told"), [(False, 4), (True, 50)])
def test_a_stuck_command_holds_nothing_up_and_calls_do_not_pile_up(patient, told, monkeypatch):
    calls, warnings, free = [], [], threading.Event()
    monkeypatch.setattr(EventCommand, "_call", lambda _, each: free.wait(60) and calls.append(each))
    command = caller(["tell"], warnings, patient=patient)
    for number in range(1, 51):
        for each in alerts(number):
            command.send(each)
    free.set()
    wait_until(lambda: len(calls) == 2 * told)
    command.finish()
    assert calls == [each for number in range(1, told + 1) for each in alerts(number)]
    assert warnings == ["--on-event is too slow, and misses events from 5 on"] * (not patient)


@posix
@pytest.mark.parametrize(
    ("script", "longest", "trouble"),
    [("exit 3", 60, "failed with exit code 3"), ("sleep 60; true", 0.1, "was stopped after 0.1 s")],
)
def test_a_failure_is_said_once(script, longest, trouble, monkeypatch):
    monkeypatch.setattr(event_command, "LONGEST_SECONDS", longest)
    command = caller(["sh", "-c", script], warnings := [], patient=True)
    for each in alerts(1):
        command.send(each)
    command.finish()
    assert warnings == [f"--on-event: sh {trouble}"]


@posix
def test_nothing_of_a_command_is_left_running(monkeypatch):
    monkeypatch.setattr(event_command, "LAST_SECONDS", 0)
    os.mkfifo("held")
    command = caller(["sh", "-c", "sleep 600 > held; true"], warnings := [])
    for each in alerts(1):
        command.send(each)
    with open("held", "rb") as pipe:  # which opens once the command runs, and ends with it
        command.finish()
        assert select.select([pipe], [], [], 60)[0]
    assert warnings == ["--on-event was stopped at the end, with 2 of its calls unfinished"]


def test_uneven_arrivals_are_no_pauses(tmp_path):
    settings = Settings(event_gap=0)
    journal = Journal({"events": tmp_path / "e.csv"}, result_at(0), settings, "camera 0")
    for index in range(40):
        result = result_at(index)
        journal.add(replace(result, seconds=result.seconds + 0.02 * (index % 2)))
    journal.close()
    (row,) = rows_of(tmp_path / "e.csv")
    assert (row["first_frame"], row["last_frame"]) == ("10", "29")


@posix
@pytest.mark.slow
def test_what_was_written_can_be_read_after_a_kill(tmp_path):
    save_visits(tmp_path / "in.mkv", [*range(30), *[40] * 15, *[*range(10, 30)] * 30])
    outputs = ["--events", "e.json", "--boxes", "b.json", "--tracks", "t.csv", "--clips", "clips"]
    flags = ["--event-gap", "0.3", "--padding", "0.2", "--on-event", shlex.join(NOTE), *THRESHOLD]
    line = [sys.executable, "-m", "bgsub", "live", "in.mkv", "--no-window", *outputs, *flags]
    with subprocess.Popen(line) as process:
        try:
            last_clip = tmp_path / "clips/event-0002.mp4"
            wait_until(lambda: last_clip.exists() and last_clip.read_bytes().count(b"moof") > 1)
            wait_until((tmp_path / "calls.txt").exists)
            wait_until(lambda: (tmp_path / "calls.txt").read_text().count("\n") == 3)
        finally:
            process.kill()
    assert (tmp_path / "calls.txt").read_text() == "start 1\nend 1\nstart 2\n"
    (event,) = json.loads((tmp_path / "e.json").read_text())["events"]
    assert [event["start_seconds"], event["end_seconds"]] == pytest.approx([0.4, 1.2], abs=0.3)
    assert json.loads((tmp_path / "b.json").read_text())["frames"][-1]["seconds"] > 1.8
    assert all(row["area"] for row in rows_of(tmp_path / "t.csv"))
    assert rows_of(tmp_path / "t.csv")[0]["track"] == "1"
    assert len(read_video("clips/event-0001.mp4")) > len(read_video(last_clip)[:5]) == 5


def test_the_summary_counts_short_events_and_old_results_are_safe(tmp_path, capsys):
    save_visits(tmp_path / "in.mkv", range(25))
    (tmp_path / "clips").mkdir()
    (old := tmp_path / "clips/event-0001.mp4").write_text("last night")
    line = ["live", "in.mkv", "--no-window", "--clips", "clips", "--event-length", "5", "--json"]
    assert (main(line), old.exists()) == (1, True)
    assert "already holds results" in capsys.readouterr().err
    assert (main([*line, "--overwrite", "--size", "8x8"]), old.exists()) == (0, False)
    out, err = capsys.readouterr()
    assert (json.loads(out)["events"], json.loads(out)["short_events"]) == (0, 1)
    assert "--size has no effect on anything but a camera" in err


@pytest.mark.parametrize("step", [8 * 3600, -3600], ids=["suspended", "set back"])
@pytest.mark.parametrize("stepped_at", [20, 70], ids=["during an event", "as one starts"])
def test_start_times_follow_the_clock_on_the_wall(step, stepped_at, tmp_path, monkeypatch):
    clock = SimpleNamespace(now=0.0, ahead=1.7e9)
    clock.monotonic, clock.time = lambda: clock.now, lambda: clock.now + clock.ahead
    monkeypatch.setattr(wall_clock, "time", clock)
    journal = keep({"events": tmp_path / "e.csv"}, [], event_gap=0.2)
    for index in range(COUNT):
        clock.now = index / RATE
        clock.ahead += step * (index == stepped_at)
        journal.add(result_at(index))
    journal.close()
    starts = [datetime.fromisoformat(row["start_time"]) for row in rows_of(tmp_path / "e.csv")]
    expected = pytest.approx([0.4, 2.8 + step], abs=0.002)
    assert [start.timestamp() - 1.7e9 for start in starts] == expected


def test_a_clip_is_dated_by_its_first_frame(tmp_path, monkeypatch):
    monkeypatch.setattr(
        wall_clock, "time", SimpleNamespace(monotonic=lambda: 0, time=lambda: 1.7e9)
    )
    keep({"clips": tmp_path / "clips"}, range(COUNT), event_gap=0.2).close()
    with av.open(tmp_path / "clips/event-0002.mp4") as clip:  # which begins at 1.8 s
        assert datetime.fromisoformat(clip.metadata["creation_time"]).timestamp() == 1.7e9 + 1


@contextmanager
def room_for(size):
    """Files stop growing at this size, in mid-write, as they do on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def records_in(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())["frames"]
    assert path.read_text().endswith("\n")
    return rows_of(path)


@pytest.mark.parametrize("name", ["b.json", "b.csv"])
def test_a_full_disk_leaves_whole_rows(name, tmp_path):
    keep({"boxes": (whole := tmp_path / f"whole-{name}")}, range(30)).close()
    paths = {"boxes": tmp_path / name}
    with room_for(whole.stat().st_size - 40), pytest.raises(OutputError, match=name):
        keep(paths, range(30)).close()
    assert records_in(paths["boxes"]) == records_in(whole)[: len(records_in(paths["boxes"]))]
    assert len(records_in(paths["boxes"])) >= 27


def test_a_table_without_room_for_its_heading_is_not_left_behind(tmp_path):
    with room_for(10), pytest.raises(OutputError, match=r"e\.json"):
        keep({"events": tmp_path / "e.json"}, [])
    assert not list(tmp_path.iterdir())
