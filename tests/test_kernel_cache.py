"""Upgrades of a small package that is compiled as ours is, each run in a new process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bgsub

SOURCES = {
    "__init__.py": "",
    "numbers.py": "GAIN = 2",
    "inner.py": "from bgsub._jit import kernel\n"
    "from bgsub.numbers import GAIN\n"
    "@kernel\n"
    "def scaled(x): return GAIN * x",
    "outer.py": "from bgsub._jit import kernel\n"
    "from bgsub.inner import scaled\n"
    "@kernel\n"
    "def answer(x): return scaled(x) + 1",
    "unrelated.py": "",
}
PROGRAM = """
import numba
from bgsub.outer import answer
assert not numba.config.CACHE_DIR
print(answer(10), "loaded" if answer.stats.cache_hits else "compiled")
"""


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "bgsub").mkdir()
    for name in ("_jit.py", "_kernel_cache.py"):
        shutil.copy(Path(bgsub.__file__).with_name(name), folder)
    for name, source in SOURCES.items():
        (folder / name).write_text(source)
    return folder


def run(package):
    environment = os.environ | {"XDG_CACHE_HOME": str(package.parent / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", PROGRAM]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).strip()


def test_a_change_in_another_file_is_compiled_in(package):
    assert run(package) == "21 compiled"
    (package / "unrelated.py").write_text("NEW = 1")
    assert run(package) == "21 loaded"
    (package / "numbers.py").write_text("GAIN = 3")
    assert run(package) == "31 compiled"
    (package / "inner.py").write_text(SOURCES["inner.py"].replace("*", "+"))
    assert run(package) == "14 compiled"
    assert len(os.listdir(package / "__pycache__")) == 2  # the outdated ones are gone


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is moved in Linux's way")
def test_an_install_that_cannot_be_written(package):
    (package / "__pycache__").touch()  # a file in a folder's place stops even root
    (cache := package.parent / "cache").touch()
    assert run(package) == "21 compiled"
    cache.unlink()
    assert run(package) == "21 compiled"
    assert list(cache.rglob("outer.answer*.nbi"))
