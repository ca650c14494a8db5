"""Labels in the tables, clips, batches and settings."""

import json
import sys

import pytest
from exports.given import rows
from recognition.colours import ColourDetector, run_labelled, save

from bgsub._errors import InputError
from bgsub._settings import Settings, command_arguments, load_settings, settings_to_toml
from bgsub.cli import main

GATE = "gate=40,0 40,120"
TABLES = "events", "tracks", "track_summary", "crossings"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return save(tmp_path_factory.mktemp("labels") / "yard.mkv")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line with the `ColourDetector`, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    for module in ("bgsub.jobs.run", "bgsub.jobs.batch.coordinator"):
        monkeypatch.setattr(f"{module}.load_detector", lambda *_: ColourDetector())

    def run(*words, code=0):
        assert main([*map(str, words), "--threshold", "40", "--threads", "1"]) == code
        return capsys.readouterr()

    return run


def tables(source, folder, **settings):
    folder.mkdir()
    run_labelled(source, [(kind, folder / f"{kind}.csv") for kind in TABLES], line=GATE, **settings)
    return {kind: rows(folder / f"{kind}.csv") for kind in TABLES}


def test_tables_gain_their_last_columns_and_are_otherwise_the_same(source, tmp_path):
    plain, labelled = tables(source, tmp_path / "a"), tables(source, tmp_path / "b", labels=True)
    for kind in TABLES:
        added = ["label", "label_score", *["other_labels"] * (kind == "events")]
        assert [*labelled[kind][0]] == [*plain[kind][0], *added]
        assert [{name: row[name] for name in plain[kind][0]} for row in labelled[kind]] == plain[
            kind
        ]
    assert [[*row.values()][-3:] for row in labelled["events"]] == [
        ["person", "0.9", ""],
        ["vehicle", "0.9", ""],
        ["unknown", "0.0", ""],
        ["vehicle", "0.9", "person"],
    ]
    by_track = {row["track"]: row["label"] for row in labelled["track_summary"]}
    assert sorted(by_track.values()) == ["person", "person", "unknown", "vehicle", "vehicle"]
    for kind in ("tracks", "crossings"):
        assert {(row["track"], row["label"]) for row in labelled[kind]} == {*by_track.items()}
    assert all((row["label"] == "vehicle") == (row["width"] != "20") for row in labelled["tracks"])


def test_tracks_from_the_past_alone_have_their_label_once_it_is_known(source, tmp_path):
    found = tables(source, tmp_path / "a", labels=True, online=True)
    first = [row["label"] for row in found["tracks"] if row["track"] == "1"]
    assert first == ["unknown"] * 4 + ["person"] * 8
    assert [row["label"] for row in found["track_summary"]][:3] == ["person", "vehicle", "unknown"]


def test_only_keeps_the_same_events_in_every_output_and_counts_the_rest(source, command, tmp_path):
    outputs = "--events", "e.json", "--clips", "clips", "--events", "e.edl"
    said = command("run", source, "--only", "People", *outputs).out
    assert "2 events, 2 left out by --only (1 unknown, 1 vehicle)" in said
    events = json.loads((tmp_path / "e.json").read_text())["events"]
    assert [(each["event"], each["first_frame"], each["label"]) for each in events] == [
        (1, 2, "person"),
        (2, 120, "person"),
    ]
    assert len([*(tmp_path / "clips").iterdir()]) == 2
    assert "Event 2: person, vehicle" in (tmp_path / "e.edl").read_text()


def test_a_batch_labels_its_table_and_remembers_what_was_left_out(source, command, tmp_path):
    words = "batch", source, "-o", "out", "--export", "events", "--json"
    for status in ("done", "skipped"):
        (video,) = json.loads(command(*words, "--only", "vehicle").out)["videos"]
        assert (video["status"], video["left_out"]) == (status, {"person": 1, "unknown": 1})
    assert [row["label"] for row in rows(tmp_path / "out/events.csv")] == ["vehicle"] * 2
    assert "other settings" in command(*words, "--only", "person", code=1).err


def test_labels_that_nothing_shows_are_pointed_out_and_need_no_detector(
    source, command, monkeypatch
):
    monkeypatch.setattr("bgsub.jobs.run.load_detector", None)
    assert "--labels has no effect" in command("run", source, "--labels", "--end", 5).err


def test_without_the_extra_the_error_says_what_to_install(source, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "bgsub.recognition.detector", None)
    assert main(["run", str(source), "--labels", "--events", str(tmp_path / "e.csv")]) == 1
    assert 'pip install ".[labels]"' in capsys.readouterr().err
    assert [*tmp_path.iterdir()] == []


def test_no_labels_wins_over_a_settings_file(source, command, tmp_path):
    (tmp_path / "s.toml").write_text('only = "person"')
    command("run", source, "--config", "s.toml", "--no-labels", "--events", "e.csv", "--end", 60)
    assert ["label" in row for row in rows(tmp_path / "e.csv")] == [False, False]
    assert "cannot be used" in command("run", source, "--no-labels", "--only", "person", code=2).err


@pytest.mark.parametrize(
    "typed", ["person,vehicle", " Vehicles, people ", "person;vehicle;", ["vehicle", "person"]]
)
def test_only_is_read_as_people_type_it_and_is_saved(typed, tmp_path):
    settings = Settings(only=typed)
    assert settings.only == ("person", "vehicle") and settings.wants_labels
    (tmp_path / "s.toml").write_text(settings_to_toml(settings))
    assert load_settings(tmp_path / "s.toml") == settings
    assert command_arguments("a.mp4", [], settings)[-2:] == ["--only", "person,vehicle"]


@pytest.mark.parametrize(
    ("typed", "message"),
    [("person,cars", "use vehicle"), ("", "some of person"), ("persn", "some of"), (3, "some of")],
)
def test_what_is_no_label_is_refused(typed, message):
    with pytest.raises(InputError, match=message):
        Settings(only=typed)
