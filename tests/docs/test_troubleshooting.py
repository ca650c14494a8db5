"""Each drawn clip of docs/troubleshooting.md has its symptom, and the page's command cures it."""

import json
import re

import pytest
from draw_troubles import CLIPS, DOCS, before_and_after, commands, events_in, film

from bgsub.cli import main
from bgsub.cli.entry import build_parser

pytestmark = pytest.mark.weights


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recall(found, truths):
    return (found.masks & truths).sum() / truths.sum()


def false_share(found, truths):
    """The false foreground, as a share of the true."""
    return (found.masks & ~truths).sum() / truths.sum()


@pytest.mark.parametrize(("name", "most_before"), [("cat", 0.3), ("speaker", 0.95)])
def test_what_was_missing_is_found(name, most_before):
    truths = film(name)[1]
    before, after = before_and_after(name)
    assert recall(before, truths) < most_before
    assert 1 - recall(after, truths) < (1 - recall(before, truths)) / 4
    assert false_share(after, truths) < 0.25


@pytest.mark.parametrize("name", ["kerb", "tree", "sunny", "pan"])
def test_what_was_false_goes_and_the_object_stays(name):
    truths = film(name)[1]
    before, after = before_and_after(name)
    assert false_share(after, truths) < min(0.08, false_share(before, truths) / 1.5)
    assert recall(after, truths) > 0.95


def test_a_bird_and_a_split_visit_become_one_event():
    film("door")
    before, after = before_and_after("door")
    assert len(before.events) == 3
    (visit,) = after.events
    assert 9 not in visit and 42 in visit and 74 in visit


def test_a_quick_scan_skips_most_frames_and_finds_the_visit(capsys):
    film("night")
    assert main([*commands()["night"], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["unseen_frames"] > CLIPS["night"].frames / 2
    (visit,) = events_in("events.csv")
    assert 110 in visit and 145 in visit


def test_the_page_has_a_clip_for_each_command_and_names_only_real_flags():
    page = (DOCS / "troubleshooting.md").read_text("utf-8")
    assert commands().keys() == CLIPS.keys() and page.count("```sh") == len(CLIPS)
    parsers = build_parser()._subparsers._group_actions[0].choices.values()
    known = {flag for parser in parsers for flag in parser._option_string_actions}
    assert set(re.findall(r"--[a-z][\w-]*", page)) <= known
