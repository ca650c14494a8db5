"""A small package that is compiled as ours is, each run in a new process."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

import bgsub
from bgsub import _jit
from bgsub._jit.folder import store

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="moves the cache in Linux's way")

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
from bgsub._jit import is_compiled
from bgsub.outer import answer
foretold = is_compiled(answer)
print(answer(10), "loaded" if answer.stats.cache_hits else "compiled")
assert foretold == bool(answer.stats.cache_hits)
assert answer(0.25) == 1 + (answer(10) - 1) / 40
"""
DAY = 24 * 3600


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "site" / "bgsub").mkdir(parents=True)
    ours = Path(bgsub.__file__).with_name("_jit")
    shutil.copytree(ours, folder / "_jit", ignore=shutil.ignore_patterns("__pycache__"))
    for name, source in SOURCES.items():
        (folder / name).write_text(source)
    return folder


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return tmp_path / "cache" / "bgsub"


def run(package, first=""):
    command = [sys.executable, "-B", "-c", first + PROGRAM]
    return subprocess.check_output(command, cwd=package.parent, text=True).strip()


def files_in(folder):
    return {str(file.relative_to(folder)) for file in folder.rglob("*") if file.is_file()}


def last_used(file, days_ago):
    os.utime(file, (time.time() - days_ago * DAY,) * 2)


def test_a_change_in_another_file_is_compiled_in(package, cache):
    assert run(package) == "21 compiled"
    (package / "unrelated.py").write_text("NEW = 1")
    assert run(package) == "21 loaded"
    (package / "numbers.py").write_text("GAIN = 4")
    assert run(package) == "41 compiled"
    (package / "inner.py").write_text(SOURCES["inner.py"].replace("GAIN * x", "2 * GAIN * x"))
    assert run(package) == "81 compiled"


@pytest.mark.slow
def test_the_install_holds_no_kernels_not_even_those_of_earlier_releases(package, cache):
    installed = files_in(package)
    for old in (
        package / "__pycache__/0123abcd-0123456789ab/bgsub_5e/outer.answer-3.py311.nbi",
        package / "scene/__pycache__/outer.answer-3.py311.1.nbc",
        cache / "0123abcd-0123456789ab/bgsub_5e/outer.answer-3.py311.nbi",
    ):
        old.parent.mkdir(parents=True)
        old.touch()
    assert run(package) == "21 compiled"
    assert files_in(package) == installed
    assert {file.suffix for file in cache.iterdir()} == {".kernel"}


@pytest.mark.slow
def test_another_install_shares_the_kernels_and_keeps_them_in_use(package, cache, tmp_path):
    run(package)
    for file in cache.iterdir():
        last_used(file, days_ago=100)
    assert run(shutil.copytree(package, tmp_path / "other" / "bgsub")) == "21 loaded"
    store(cache / "new.kernel", b"")
    assert sorted(name.split("-")[0] for name in files_in(cache)) == [
        "answer",
        "answer",
        "new.kernel",
    ]


def test_the_least_used_go_when_there_are_too_many_and_nothing_else_does(tmp_path):
    for days_ago, name in enumerate(["a.kernel", "b.kernel", "c.kernel", "notes.txt"]):
        with open(tmp_path / name, "wb") as file:
            file.truncate(20 * 2**20)
        last_used(tmp_path / name, days_ago)
    store(tmp_path / "new.kernel", b"")
    assert files_in(tmp_path) == {"a.kernel", "b.kernel", "new.kernel", "notes.txt"}


@pytest.mark.slow
def test_damage_costs_one_compiling(package, cache):
    def blanked(content):
        code = content.index(b"\x7fELF") + 64  # the machine code, in a pickle that still loads
        return content[:code] + bytes(256) + content[code + 256 :]

    run(package)
    damages = [blanked, lambda content: b"", lambda content: content[:-9], blanked]
    for file, damage in zip(sorted(cache.iterdir()), damages, strict=True):
        file.write_bytes(damage(file.read_bytes()))
    assert run(package) == "21 compiled"
    assert run(package) == "21 loaded"


@pytest.mark.slow
def test_a_cache_that_cannot_be_saved_costs_only_compiling(package, cache):
    installed = files_in(package)
    cache.parent.touch()  # a file in a folder's place stops even root
    assert run(package) == "21 compiled"
    cache.parent.unlink()
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))"
    assert run(package, first=full_disk) == "21 compiled"
    assert (files_in(package), files_in(cache)) == (installed, set())


@pytest.mark.slow
def test_numbas_variable_moves_the_cache(package, cache, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    run(package)
    assert files_in(tmp_path / "chosen" / "bgsub")
    assert not cache.exists()


def doubled(x):
    return 2 * x


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """The cache folder of `doubled`, when it is compiled in this process."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("bgsub._jit.cache.sources_behind", lambda module: "its source")
    return tmp_path


def lose_an_import(patch):
    patch.setitem(sys.modules, "bgsub._jit.cache", None)  # importing it now raises ImportError


def add_a_parameter(patch):
    patch.setattr(NullCache, "load_overload", lambda self, signature, context, flags=None: None)


def lose_a_setting(patch):
    patch.setattr("bgsub._jit.cache._config", object())


def lose_a_method(patch):
    patch.delattr(CompileResult, "_reduce")


@pytest.mark.parametrize("change", [lose_an_import, add_a_parameter, lose_a_setting, lose_a_method])
def test_a_changed_private_api_costs_only_compiling(change, kernels, monkeypatch):
    change(monkeypatch)
    for _ in range(2):
        compiled = _jit.kernel(doubled)
        assert isinstance(compiled, Dispatcher)
        assert not _jit.is_compiled(compiled)
        assert compiled(21) == 42
        assert _jit.is_compiled(compiled)
    assert not files_in(kernels)


def test_an_option_that_numba_lacks_is_left_out_and_the_cache_still_serves(kernels, monkeypatch):
    monkeypatch.setattr(_jit, "_PRIVATE_OPTIONS", ("no_rewrites", "withdrawn"))
    assert _jit.kernel(doubled)(21) == 42
    again = _jit.kernel(doubled)
    assert again(21) == 42
    assert again.stats.cache_hits
    assert again.targetoptions["no_rewrites"]
