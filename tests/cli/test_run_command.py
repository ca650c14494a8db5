import json
import os
import shlex
import sys
from unittest import mock

import cv2
import numpy as np
import pytest
from media_clips import cut, packet_spans
from visit_clips import draw, everything_in, overlap, read_video

import bgsub
from bgsub.jobs import run
from bgsub.masking import learning

pytestmark = pytest.mark.usefixtures("here", "by_threshold")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.weights
def test_an_input_is_all_that_it_needs(command):
    code, out, _ = command("run", "yard.mkv")
    assert code == 0
    assert out.startswith("40 frames of 160x120 in ")
    assert out.endswith("wrote yard-masks.mkv\n")
    assert overlap(read_video("yard-masks.mkv"), range(40)) > 0.7


def test_quiet_and_json(command, here):
    assert command("run", "yard.mkv", "--end", 5, "--quiet") == (0, "", "")
    _, out, _ = command("run", "yard.mkv", "--start", "0.2s", "--json", "--events", "e.csv")
    facts = json.loads(out)
    assert (facts["frames"], facts["first_frame"], facts["events"]) == (35, 5, 1)
    assert facts["outputs"] == [{"kind": "events", "path": "e.csv"}]
    code, out, _ = command("run", "gone.mp4", "--json")
    assert (code, json.loads(out)) == (1, {"error": "gone.mp4 does not exist"})


def test_version_and_help(command):
    assert command("--version") == (0, f"bgsub {bgsub.__version__}\n", "")
    assert command().code == 2
    for words in ([], ["run"], ["fit"]):
        code, out, _ = command(*words, "--help")
        assert code == 0
        assert "examples:\n  bgsub " in out


def test_flags_win_over_the_file(command, here):
    (here / "s.toml").write_text("start = 10\nend = 30\nmin-area = 5000\nmodel = 'gone.npz'")
    flags = ["--end", 20, "--min-area", "auto", "--empty-range", "0-9"]
    assert command("run", "yard.mkv", "--config", "s.toml", *flags).code == 0
    assert overlap(read_video("yard-masks.mkv"), range(10, 20)) > 0.85


def test_fit_then_run(command):
    flags = ["--empty-scene", "--end", 10, "--rank", 2, "--noise", 3, "--sampling", "uniform"]
    # Not by `monkeypatch`, which is undone last, and would put `by_threshold`'s own patch back.
    with mock.patch.object(learning, "learn", wraps=learning.learn) as learn:
        code, out, _ = command("fit", "yard.mkv", "-o", "yard.npz", "--json", *flags)
        assert (code, json.loads(out)["frames"]) == (0, 10)
        assert command("run", "yard.mkv", "--model", "yard.npz").code == 0
    assert overlap(read_video("yard-masks.mkv"), range(40)) > 0.85
    ((_, how),) = learn.call_args_list
    assert (
        how.items() >= {"empty_scene": True, "rank": 2, "noise": 3, "sampling": "uniform"}.items()
    )


def test_overwrite(command, here):
    (here / "old.mkv").write_text("old")
    assert command("run", "yard.mkv", "-o", "old.mkv", "--end", 3, "--overwrite").code == 0
    assert len(read_video("old.mkv")) == 3


def test_one_output_that_is_open_elsewhere_costs_no_other(command, here, held_open):
    (here / "events.csv").write_text("old")
    held_open.add(here / "events.csv")
    outputs = ["--events", "events.csv", "-o", "m.mkv", "--overwrite"]
    code, _, err = command("run", "yard.mkv", *outputs, "--quiet")
    assert (code, err.count("\n")) == (1, 1)
    assert err.endswith("kept as events-new1.csv; wrote m.mkv\n")
    assert len(read_video("m.mkv")) == 40
    assert (here / "events.csv").read_text() == "old"
    assert (here / "events-new1.csv").read_text().count("\n") == 2


def test_short_events_are_counted(command):
    flags = ["--events", "e.csv", "--event-length", 5, "--overwrite"]
    _, out, _ = command("run", "yard.mkv", *flags)
    assert "0 events and 1 too short (--event-length 0 keeps them)" in out
    facts = json.loads(command("run", "yard.mkv", *flags, "--json", "--reader", "ffmpeg").out)
    assert (facts["events"], facts["short_events"], facts["reader"]) == (0, 1, "ffmpeg")


def test_a_command_gets_its_words_without_a_shell(command, here):
    script = "import os, sys; print(os.environ['BGSUB_EVENT'], *sys.argv[1:], sep='|')"
    line = f"{shlex.join([sys.executable, '-c', script])} 'a b' $HOME > c #d"
    code, out, err = command("run", "yard.mkv", "--on-event", line, "--json", "-q")
    assert (code, json.loads(out)["events"]) == (0, 1)
    assert err.splitlines() == ["start|a b|$HOME|>|c|#d", "end|a b|$HOME|>|c|#d"]


def test_a_closing_slash_makes_a_folder(command, here):
    assert command("run", "yard.mkv", "-o", "at-0.5/", "--end", 2).code == 0
    assert everything_in(here / "at-0.5") == ["000000.png", "000001.png"]


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("run", 2, "required: INPUT"),
        ("run ''", 2, "the name is empty"),
        ("yard.mkv", 2, "as in `bgsub run yard.mkv`"),
        ("run yard.mkv m.mkv", 2, "follows -o"),
        ("run 0", 1, "use `bgsub live`"),
        ("run yard.mkv --sensitivty 1", 2, "did you mean --sensitivity?"),
        ("run yard.mkv --sensitivity 7", 2, "--sensitivity must be a number from 0 to 1"),
        ("run yard.mkv --start 9 --end 9", 2, "must come after"),
        ("run yard.mkv --model old.npz --background yard.mkv", 2, "choose one"),
        ("run yard.mkv --overlay -", 2, "needs the name of a file"),
        ("run yard.mkv -o - -o -", 2, "only once"),
        ("run yard.mkv --on-event ''", 2, "needs a command"),
        ('run yard.mkv --on-event "echo \'a"', 2, "no closing quotation"),
        ("run yard.mkv --on-event ./gone", 2, "./gone is not a program"),
        ("run yard.mkv --tracks t.xml", 1, "ends in .csv, .json or .txt"),
        ("live yard.mkv --no-window --events e.txt", 1, "ends in .csv or .json"),
        ("live yard.mkv --no-window --clips old.npz", 1, "not a folder"),
        ("live yard.mkv --no-window --tracks gone/t.csv", 1, "folder does not exist"),
        ("live yard.mkv --no-window --events a.csv --boxes a.csv", 1, "two outputs"),
        ("live yard.mkv --no-window --boxes -", 2, "needs the name"),
        ("live --no-window --size 1280", 2, "such as 1280x720"),
        ("fit yard.mkv", 2, "required: -o"),
        ("run gone.mp4", 1, "gone.mp4 does not exist"),
        ("run empty.mp4", 1, "empty.mp4 is empty"),
        ("run old.mkv", 1, "old.mkv"),
        ("run rtsp://me:secret@127.0.0.1/1", 1, "me:***@127.0.0.1/1 is not a file"),
        ("run yard.mkv rtsp://me:secret@127.0.0.1/1", 2, "me:***@"),
        ("run yard.mkv --start 40", 1, "has 40 frames"),
        ("run yard.mkv --start 2s", 1, "is 1.6 s long"),
        ("run yard.mkv --start 30 --end 1s", 1, "must come after"),
        ("run yard.mkv --model old.npz", 1, "old.npz"),
        ("run yard.mkv --config gone.toml", 1, "gone.toml"),
        ("run yard.mkv -o old.mkv", 1, "old.mkv exists"),
        ("fit yard.mkv -o old.npz", 1, "old.npz exists"),
        ("fit yard.mkv -o m.mkv", 1, "must end in .npz"),
        ("fit yard.mkv -o gone/m.npz", 1, "folder does not exist"),
        ("fit yard.mkv -o yard.mkv --overwrite", 1, "overwrite the input"),
        ("run yard.mkv -o pictures/../yard.mkv --overwrite", 1, "overwrite the input"),
        ("run yard.mkv -o link.mkv --overwrite", 1, "overwrite the input"),
        ("run yard.mkv --background old.mkv -o old.mkv --overwrite", 1, "overwrite the input"),
        ("run pictures -o pictures --overwrite", 1, "overwrite the input"),
        ("run pictures/000000.png -o pictures --overwrite", 1, "overwrite the input"),
        ("run pictures --plot pictures/plot.png", 1, "among the input's pictures"),
        ("run yard.mkv -o a.mp4 --overlay ./a.mp4", 1, "two outputs"),
        ("run yard.mkv -o a --cutout a", 1, "two outputs"),
        ("run yard.mkv -o m.gif", 1, "ends in .mkv, .avi, .mp4 or .mov"),
        ("run yard.mkv --cutout c.mp4", 1, "MP4 has no alpha"),
        ("run yard.mkv --clips c.mp4", 1, "takes a folder"),
        ("run yard.mkv -o m.mkv --plot gone/p.png", 1, "folder does not exist"),
        ("run yard.mkv -o m.mkv --boxes gone/b.csv", 1, "folder does not exist"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(line, code, message, command, here):
    (here / "empty.mp4").touch()
    (here / "old.mkv").write_text("not a video")
    (here / "old.npz").write_text("not a model")
    os.link("yard.mkv", "link.mkv")
    (here / "pictures").mkdir()
    cv2.imwrite("pictures/000000.png", draw(0))
    before = contents(here)
    finished = command(*shlex.split(line), "--quiet")
    assert (finished.code, finished.out, finished.err.count("\n")) == (code, "", 1)
    assert finished.err.startswith("bgsub: error: ")
    assert message in finished.err
    assert contents(here) == before


def test_a_name_cannot_break_the_line(command):
    assert command("run", "a\nb\x1b.mp4").err == "bgsub: error: a\\nb\\x1b.mp4 does not exist\n"


def test_a_flag_without_effect_is_pointed_out(command):
    _, _, err = command("run", "yard.mkv", "--end", 2, "--padding", 5, "--quiet")
    assert (
        err == "bgsub: warning: --padding has no effect without --clips or --digest or --report\n"
    )


def test_a_truncated_file_gives_what_it_has(command, here):
    cut(here / "yard.mkv", packet_spans(here / "yard.mkv")[25][0])
    code, _, err = command("run", "yard.mkv", "--quiet")
    assert (code, err.count("\n")) == (3, 1)
    assert "warning: yard.mkv is damaged" in err
    assert "25 frames" in err
    assert overlap(read_video("yard-masks.mkv"), range(25)) > 0.85
    assert command("fit", "yard.mkv", "-o", "yard.npz").code == 3


@pytest.mark.parametrize("first", [True, False])
def test_only_a_first_run_says_that_it_compiles(first, command, monkeypatch):
    monkeypatch.setattr(run, "needs_compiling", lambda: first)
    assert command("run", "yard.mkv", "--end", 2).err.count("compiling") == first


@pytest.mark.weights
def test_awkward_footage(command, footage):
    expected = json.loads((footage / "awkward/expected.json").read_text(encoding="utf-8"))
    for name, facts in expected.items():
        outputs = ["-o", "m.mkv", "--boxes", "b.json", "--overwrite"]
        assert command("run", footage / "awkward" / name, *outputs).code == 0, name
        assert read_video("m.mkv").shape == (facts["frames"], facts["height"], facts["width"]), name
        with open("b.json") as file:
            frame = json.load(file)["frames"][facts["probe_frame"]]
        x, y, width, height, _ = frame["boxes"][0].values()
        centre = np.array([x + width / 2, y + height / 2])
        assert centre == pytest.approx(facts["box_xy"], abs=4), name
        assert frame["area"] == pytest.approx(24 * 24, rel=0.4), name
        if "probe_seconds" in facts:
            assert frame["seconds"] == pytest.approx(facts["probe_seconds"], abs=0.05), name
