import csv
import dataclasses
import inspect
import pickle
import tempfile
from contextlib import chdir

import cv2
import numpy as np
import pytest
from media_clips import cut, packet_spans
from visit_clips import save_visits

import bgsub
from bgsub._keywords import AnalyzeKeywords, SegmentKeywords
from bgsub._settings import SETTINGS
from bgsub.cli import main

pytestmark = pytest.mark.usefixtures("by_threshold")

TABLES = "events", "tracks", "crossings", "track_summary"
MARKS = {"line": "the gate=60,0 60,120", "zone": "nest=0,0 80,120"}


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    spans = {"a.mkv": range(20), "b.mkv": range(20, 40)}
    return [save_visits(folder / name, span) for name, span in spans.items()]


def as_text(row):
    record = row if isinstance(row, dict) else dataclasses.asdict(row)
    return [(name, "" if value is None else str(value)) for name, value in record.items()]


@pytest.mark.parametrize(
    ("count", "more"), [(1, {}), (2, {"scale": "4px/mm", "recorded_at": "2024-06-01 14:30"})]
)
def test_the_rows_are_those_of_the_command(count, more, parts, tmp_path):
    flags = [f"{SETTINGS[name].flag}={value}" for name, value in (MARKS | more).items()]
    flags += [f"--{kind.replace('_', '-')}={kind}.csv" for kind in TABLES]
    with chdir(tmp_path):
        assert main(["run", *map(str, parts[:count]), *flags, "--save-background=b.png"]) == 0
    found = bgsub.analyze(parts[0] if count == 1 else iter(parts), **MARKS, **more)
    for kind in TABLES:
        written = csv.DictReader((tmp_path / f"{kind}.csv").read_text().splitlines())
        rows = getattr(found, kind)
        assert rows
        assert [as_text(row) for row in rows] == [list(row.items()) for row in written]
        assert pickle.loads(pickle.dumps(rows)) == rows
    np.testing.assert_array_equal(found.background, cv2.imread(str(tmp_path / "b.png")))
    assert repr(found) == "<Analysis: 1 event, 1 track, 1 crossing>"


def test_progress(parts, capsys):
    calls = []
    assert bgsub.analyze(parts[0], progress=lambda *call: calls.append(call)).crossings == []
    assert ("Finding the foreground", 20, 20) in calls
    assert capsys.readouterr() == ("", "")
    bgsub.analyze(parts[0], progress=True)
    assert "Finding the foreground" in capsys.readouterr().err


def test_a_stopped_job_leaves_nothing(parts, tmp_path, monkeypatch):
    def stop(stage, done, total):
        if stage == "Finding the foreground" and done:
            assert list(tmp_path.iterdir())
            raise KeyboardInterrupt

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(KeyboardInterrupt):
        bgsub.analyze(parts[0], progress=stop)
    assert not list(tmp_path.iterdir())


def test_damage_is_a_warning(tmp_path):
    path = save_visits(tmp_path / "a.mkv", range(10))
    cut(path, packet_spans(path)[6][0])
    with pytest.warns(UserWarning, match="is damaged"):
        bgsub.analyze(path)


@pytest.mark.parametrize(
    ("path", "settings", "message"),
    [
        ("a.mp4", {"lines": "a=0,0 5,5"}, "did you mean 'line'"),
        ("a.mp4", {"tracks": True}, r"has \.tracks"),
        ("a.mp4", {"quick": True}, "no setting 'quick'$"),
        ("a.mp4", {"hold": 1, "hold_seconds": 2}, "not both"),
        ("a.mp4", {"hold_seconds": -1}, "hold_seconds must be"),
        ([], {}, "no path"),
        ("", {}, "empty path"),
        (0, {}, "not int"),
        (b"a.mp4", {}, "not bytes"),
        ("0", {}, "goes to segment"),
        ("-", {}, "does not exist"),
    ],
)
def test_mistakes(path, settings, message):
    with pytest.raises(bgsub.BgsubError, match=message):
        bgsub.analyze(path, **settings)


@pytest.mark.parametrize(
    ("function", "keywords", "groups", "others"),
    [
        (bgsub.segment, SegmentKeywords, set(), {"size", "fps", "strict_tls"}),
        (bgsub.analyze, AnalyzeKeywords, {"events", "labels", "tracks"}, {"recorded_at"}),
    ],
)
def test_the_keywords_are_the_declared_settings(function, keywords, groups, others):
    groups = groups | {"range", "source", "learning", "mask", "regions", "online", "speed"}
    declared = {name for name, each in SETTINGS.items() if each.group in groups} | others
    declared.discard("padding")  # of clips
    assert keywords.__annotations__.keys() == declared | {"hold_seconds"}
    shown = " ".join(inspect.getdoc(function).split())
    for name in declared:
        setting, hint = SETTINGS[name], keywords.__annotations__[name]
        assert f"{name}={setting.default!r}: {setting.help}" in shown
        assert (type(None) in getattr(hint, "__args__", ())) == (setting.default is None), name
        if choices := getattr(setting.kind, "choices", None):
            assert hint.__args__ == choices
