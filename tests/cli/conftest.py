import shutil
from typing import NamedTuple

import pytest
from visit_clips import save_visits

from bgsub.cli import main


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(capfd):
    """Runs `bgsub` in this process, hearing what the codecs print too."""

    def command(*words):
        code = main([str(word) for word in words])
        return Finished(code, *capfd.readouterr())

    return command


@pytest.fixture(scope="session")
def first_visit(tmp_path_factory):
    return save_visits(tmp_path_factory.mktemp("visit") / "yard.mkv", range(40))


@pytest.fixture
def here(first_visit, tmp_path, monkeypatch):
    """The working folder, which holds yard.mkv."""
    shutil.copy(first_visit, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
