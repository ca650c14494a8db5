"""What release 0.1.0 offered must go on working. Later releases may only add to it.

released-0.1.0.json is what the functions here gave for that release. Never write it again.
"""

import argparse
import csv
import dataclasses
import inspect
import io
import json
from contextlib import chdir, redirect_stdout
from pathlib import Path

import pytest
from visit_clips import save_visits

import bgsub
from bgsub._settings import Settings, load_settings
from bgsub.cli import main
from bgsub.cli.entry import build_parser

RELEASED = json.loads(Path(__file__).with_name("released-0.1.0.json").read_text())
COMMANDS = {
    "run": "run yard.mkv -o m.mkv --boxes boxes.csv --events events.csv "
    "--boxes boxes.json --events events.json",
    "fit": "fit yard.mkv -o model.npz",
    "eval": "eval m.mkv m.mkv",
    "batch": "batch yard.mkv -o out",
    "live": "live yard.mkv --no-window --duration 0.2 -o live.mkv",
    "failure": "run missing.mkv",
}


def public_objects():
    """By their dotted names, with the members of classes."""
    found = {}
    for module in (bgsub, bgsub.lowrank):
        for name in module.__all__:
            found[f"{module.__name__}.{name}"] = thing = getattr(module, name)
            if inspect.isclass(thing) and not issubclass(thing, BaseException):
                members = {each for each in dir(thing) if each[0] != "_"} - set(dir(tuple))
                if dataclasses.is_dataclass(thing):
                    members |= {f.name for f in dataclasses.fields(thing) if f.name[0] != "_"}
                for member in sorted(members):
                    found[f"{module.__name__}.{name}.{member}"] = getattr(thing, member, None)
    return found


def arguments_of(thing):
    """Those that go by position, in order, and every argument's default."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return {"positional": [], "defaults": {}}
    parameters = inspect.signature(thing).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD],
        "defaults": {p.name: None if p.default is p.empty else repr(p.default) for p in parameters},
    }


def flags():
    """For each command, its flags and whether each takes a value."""
    parser = build_parser()
    (commands,) = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    return {
        name: {flag: action.nargs != 0 for flag, action in each._option_string_actions.items()}
        for name, each in {"bgsub": parser, **commands.choices}.items()
    }


def key_paths(value, path=""):
    """Such as `.outputs[].kind`, for every key at any depth."""
    if isinstance(value, list):
        return set().union(*(key_paths(each, f"{path}[]") for each in value))
    if isinstance(value, dict):
        return set().union(*(key_paths(each, f"{path}.{key}") for key, each in value.items()))
    return {path}


def written_in(folder):
    """The keys of each JSON and the columns of each CSV, from real runs."""
    found = {}
    with chdir(folder):
        save_visits(Path("yard.mkv"), range(40))
        for name, command in COMMANDS.items():
            with redirect_stdout(io.StringIO()) as shown:
                assert main([*command.split(), "--json"]) == (name == "failure")
            found[name] = sorted(key_paths(json.loads(shown.getvalue())))
        for table in ("boxes", "events"):
            document = json.loads(Path(f"{table}.json").read_text())
            found[f"{table}.json"] = sorted(key_paths(document))
            found[f"{table}.csv"] = next(csv.reader(Path(f"{table}.csv").read_text().splitlines()))
    return found


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return written_in(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_python_name_takes_the_same_calls(name):
    then, now = RELEASED["python"][name], arguments_of(public_objects()[name])
    assert now["positional"][: len(then["positional"])] == then["positional"]
    assert then["defaults"].items() <= now["defaults"].items()
    required = {argument for argument, default in now["defaults"].items() if default is None}
    assert required <= then["defaults"].keys()


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    assert not RELEASED["flags"][command].items() - flags()[command].items()


@pytest.mark.parametrize("name", RELEASED["written"])
def test_keys_stay_and_columns_keep_their_places(name, written):
    then = RELEASED["written"][name]
    if name.endswith(".csv"):
        assert written[name][: len(then)] == then
    else:
        assert not set(then) - set(written[name])


@pytest.mark.parametrize("line", RELEASED["settings"])
def test_a_settings_file_keeps_its_keys(line, tmp_path):
    (tmp_path / "settings.toml").write_text(f"version = 1\n{line}\n")
    chosen = load_settings(tmp_path / "settings.toml").chosen()
    assert [setting.key for setting, _ in chosen] == [line.split()[0]]


def test_bad_input_is_still_both_kinds_of_error():
    for call in (lambda: Settings(rank=0), lambda: bgsub.BackgroundSubtractor(sensitivity=2)):
        with pytest.raises(bgsub.BgsubError) as caught:
            call()
        assert isinstance(caught.value, ValueError)
