"""Fetching the default detector's weights from Hugging Face, once."""

import logging
import threading
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

from huggingface_hub import hf_hub_download, try_to_load_from_cache
from tqdm import tqdm

from bgsub._errors import BgsubError
from bgsub.runtime.progress import DOWNLOADING, Monitor

REPOSITORY = "facebook/detr-resnet-50"
REVISION = "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b"
FILE_NAME = "model.safetensors"
MEGABYTES = 167
_POLL_SECONDS = 0.1


def default_weights(monitor: Monitor) -> Path:
    """Return the path of the weights in Hugging Face's cache, downloading them if missing."""
    cached = try_to_load_from_cache(REPOSITORY, FILE_NAME, revision=REVISION)
    if isinstance(cached, str):
        return Path(cached)
    received = 0.0

    class Counter(tqdm):
        """Replaces the library's progress bar, so that the monitor can report the progress."""

        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options | {"disable": True})

        def update(self, n: float | None = 1) -> None:
            nonlocal received
            self.n += n or 0
            received = max(received, self.n)  # a download may have several bars

    download: Future[str] = Future()

    def fetch() -> None:
        try:
            path = hf_hub_download(REPOSITORY, FILE_NAME, revision=REVISION, tqdm_class=Counter)
            download.set_result(str(path))
        except Exception as error:
            download.set_exception(error)

    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)  # it logs each retry
    monitor.report(DOWNLOADING, 0, MEGABYTES)
    # On a thread that can be left behind, so that a stalled download can be cancelled.
    threading.Thread(target=fetch, name="download", daemon=True).start()
    while not wait([download], _POLL_SECONDS).done:
        monitor.report(DOWNLOADING, min(round(received / 1e6), MEGABYTES), MEGABYTES)
    if error := download.exception():
        raise BgsubError(
            f"the detector for --labels could not be downloaded ({_cause(error)}): fetch "
            f"https://huggingface.co/{REPOSITORY}/resolve/{REVISION}/{FILE_NAME} "
            f"({MEGABYTES} MB) into a folder, and give that folder as --label-model"
        ) from error
    return Path(download.result())


def _cause(error: BaseException) -> str:
    """Describe the error briefly. The library's own messages run to several lines of advice."""
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error.__cause__ or error).strip().partition("\n")[0].split(". ")[0]
