"""Loading of the detector that the settings name."""

import os
from functools import lru_cache
from pathlib import Path

from bgsub._errors import BgsubError, InputError
from bgsub._settings import Settings
from bgsub.recognition.detections import Detector
from bgsub.runtime.cores import core_count
from bgsub.runtime.memory import return_freed_memory
from bgsub.runtime.progress import LOADING_DETECTOR, Monitor

_NAMES_IN_A_FOLDER = "model.onnx", "onnx/model.onnx", "model.safetensors"
_MOST_THREADS = 4


def load_detector(settings: Settings, monitor: Monitor | None = None) -> Detector:
    """Load the detector that the settings name, or the default one, which may need a download.

    This takes a second or two. The process keeps the detector, so another call is immediate.
    """
    monitor = monitor or Monitor()
    try:
        import bgsub.recognition.detector  # noqa: F401
        from bgsub.recognition.weights import default_weights
    except ImportError as error:
        raise BgsubError(
            f"labels need the `labels` extra ({error}): "
            'in the folder of bgsub, run pip install ".[labels]"'
        ) from error
    path = detector_file(settings.label_model) if settings.label_model else default_weights(monitor)
    monitor.report(LOADING_DETECTOR)
    threads = min(max(core_count(settings.threads) - 1, 1), _MOST_THREADS)
    return _loaded(path, path.stat().st_mtime_ns, threads)


def detector_file(path: Path) -> Path:
    """Return the file that `--label-model` stands for, as it may name a folder."""
    if os.path.isdir(path):
        if found := [name for name in _NAMES_IN_A_FOLDER if os.path.isfile(path / name)]:
            return path / found[0]
        raise InputError(
            f"the folder {path} of --label-model has no {' or '.join(_NAMES_IN_A_FOLDER)}"
        )
    if not os.path.isfile(path):
        problem = "is not a file" if os.path.exists(path) else "does not exist"
        raise InputError(f"the detector {path} of --label-model {problem}")
    return path


@lru_cache(maxsize=1)
def _loaded(path: Path, modified: int, threads: int) -> Detector:
    """Load and cache a detector. `modified` is in the cache key, so a changed file is reloaded."""
    from bgsub.recognition.detector import OnnxDetector

    detector = OnnxDetector(path, threads)
    return_freed_memory()
    return detector
