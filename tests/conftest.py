import errno
import gc
import os
import sys
import warnings
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from remembered_learning import remembered_learning
from thresholding import thresholded
from visit_clips import save_visits

from bgsub._settings import Settings
from bgsub.jobs.fit import learn_background

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# For the workers, which already fill the cores: the idle threads of BLAS would spin against them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many container images set this. Each process that a test starts would then compile all that it
# imports from source, which takes longer than its job.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# The same examples on every run, however busy the machine. For a longer and random search:
# pytest --hypothesis-profile search
_UNTIMED = {"deadline": None, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("search", max_examples=5000, derandomize=False, **_UNTIMED)
settings.register_profile("seeded", max_examples=100, derandomize=True, **_UNTIMED)
settings.load_profile("seeded")

try:
    import PySide6.QtWidgets  # noqa: F401
except ImportError as error:
    if os.environ.get("CI"):
        raise
    warnings.warn(f"the desktop tests are left out, as Qt does not load: {error}", stacklevel=1)
    collect_ignore = ["gui"]
else:
    pytest_plugins = ["pytestqt.plugin"]


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that are marked slow")


@pytest.hookimpl(tryfirst=True)  # before `-m` looks at the marks
def pytest_collection_modifyitems(config, items):
    """A bare `pytest` leaves out the slow tests. Any choice of tests includes them."""
    for item in items:
        films_scenes = item.path.parent.name == "behaviour" and item.path.stem != "test_objects"
        if films_scenes or "footage" in getattr(item, "fixturenames", ()):
            item.add_marker("slow")
    is_bare = not (config.option.file_or_dir or config.option.markexpr or config.option.keyword)
    if is_bare and not config.option.slow:
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through every test and module again


@pytest.fixture(scope="session")
def footage():
    """The folder of real footage, which is not ours to distribute."""
    default = Path(__file__).resolve().parents[2] / "shared" / "footage"
    folder = Path(os.environ.get("BGSUB_FOOTAGE", default))
    if not folder.is_dir():
        if os.environ.get("BGSUB_REQUIRE_FOOTAGE"):
            pytest.fail(f"no footage at {folder}")
        pytest.skip("no real footage: set BGSUB_FOOTAGE")
    return folder


@pytest.fixture(scope="session")
def visits(tmp_path_factory):
    return save_visits(tmp_path_factory.mktemp("visits") / "visits.mkv")


@pytest.fixture(scope="session")
def yard_model(visits):
    with thresholded():
        return learn_background(visits, Settings()).model


@pytest.fixture
def by_threshold(request):
    """Masks without the network, except in a test that is marked `weights`.

    A clip that was learned before is not learned again, except in a test marked `learns`.
    """
    marks = {mark.name for mark in request.node.iter_markers()}
    with ExitStack() as stack:
        if "weights" not in marks:
            stack.enter_context(thresholded())
        if not marks & {"weights", "learns"}:
            stack.enter_context(remembered_learning())
        yield


@pytest.fixture
def held_open(monkeypatch):
    """A set of paths that cannot be replaced or removed, like files that are open on Windows."""
    held = set()

    def guarded(real):
        def call(*paths, **keywords):
            if os.path.abspath(paths[-1]) in map(os.path.abspath, held):
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*paths, **keywords)

        return call

    for name in ("replace", "rename", "link", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return held
