"""Labels in a live session, from a detector that knows objects by their colours."""

import json
import os
import threading
from contextlib import closing
from pathlib import Path

import pytest
from live_rig.scenes import wait_until
from live_rig.watching import archived_rows, numbers
from recognition.colours import RATE, VISITS, Actor, ColourDetector, draw, save

from bgsub._settings import Settings
from bgsub.cli import main
from bgsub.exports.archive.store import Archive
from bgsub.jobs.live import LiveResult
from bgsub.jobs.live.journal import Journal
from bgsub.media.live import waiting


def result_at(index):
    return LiveResult(*draw(VISITS, index), index, index / RATE)


def test_only_wanted_events_are_archived_and_none_is_remembered(tmp_path):
    alerts, door = [], tmp_path / "door"
    with closing(Archive(door, pytest.fail)) as archive:
        settings, detector = Settings(only="person"), ColourDetector()
        journal = Journal(
            {}, result_at(0), settings, "yard", listeners=[alerts.append], detector=detector
        )
        journal.record_to(archive)
        for index in range(160):
            journal.add(result_at(index))
            journal.delivery._labeller._collect(wait=True)  # as if the frames came in real time
        journal.close()
    labels = [(row["label"], row["other_labels"]) for row in archived_rows(door)]
    assert (numbers(door), labels) == ([1, 2], [("person", ""), ("person", "vehicle")])
    assert [alert.facts()["label"] for alert in alerts] == ["person"] * 4
    assert all(alert.picture_path and alert.clip_path for alert in alerts)
    delivery = journal.delivery
    assert delivery.announcer.left_out == {"vehicle": 1, "unknown": 1}
    assert (delivery.announcer.events, len(delivery.finder.closed)) == ([], 1)


def test_a_detector_that_hangs_holds_up_neither_the_frames_nor_the_start():
    alerts, free = [], threading.Event()

    def detector(_):
        assert free.wait(60)
        return []

    settings = Settings(labels=True)
    journal = Journal(
        {}, result_at(0), settings, "yard", listeners=[alerts.append], detector=detector
    )
    try:
        for index in range(23):
            journal.add(result_at(index))
        assert wait_until(lambda: alerts)[0].facts()["label"] == "unknown"
    finally:
        free.set()
        journal.close()


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_the_command_line_labels_the_table_and_the_hook(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(waiting, "LONGEST_WAIT_SECONDS", float("inf"))
    for module in ("bgsub.recognition", "bgsub.jobs.live.session"):
        monkeypatch.setattr(f"{module}.load_detector", lambda *_: ColourDetector())
    save("in.mkv", [Actor("animal", range(2, 14))], 14)
    hook = "sh -c 'echo $BGSUB_LABEL > told'"
    flags = ["--only", "animal", "--events", "e.json", "--on-event", hook, "--threshold", "40"]
    assert main(["live", "in.mkv", "--no-window", "--json", *flags]) == 0
    facts = json.loads(capsys.readouterr().out)
    (event,) = json.loads(Path("e.json").read_text())["events"]
    assert (facts["events"], facts["left_out"]) == (1, {})
    assert (event["label"], Path("told").read_text()) == ("animal", "animal\n")
