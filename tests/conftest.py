import os
import warnings
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

try:
    import PySide6.QtWidgets  # noqa: F401
except ImportError as error:
    if os.environ.get("CI"):
        raise
    warnings.warn(f"the desktop tests are left out, as Qt does not load: {error}", stacklevel=1)
    collect_ignore = ["gui"]
else:
    pytest_plugins = ["pytestqt.plugin"]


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
