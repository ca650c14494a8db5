"""Separate what moves in a video from its background.

The public interface is the names in `__all__`, here and in `bgsub.lowrank`. Every other module is
private and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bgsub._errors import BgsubError

if TYPE_CHECKING:
    from bgsub import lowrank
    from bgsub._analyze import analyze
    from bgsub._segment import segment
    from bgsub._subtractor import BackgroundSubtractor
    from bgsub.lowrank import decompose

__version__ = "0.4.0"
__all__ = [
    "BackgroundSubtractor",
    "BgsubError",
    "__version__",
    "analyze",
    "decompose",
    "lowrank",
    "segment",
]

_HOMES = {
    "BackgroundSubtractor": "bgsub._subtractor",
    "analyze": "bgsub._analyze",
    "decompose": "bgsub.lowrank",
    "segment": "bgsub._segment",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `bgsub --help` does not wait for NumPy and Numba.
    if name == "lowrank":
        return import_module("bgsub.lowrank")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'bgsub' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
