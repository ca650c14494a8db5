"""The batch job: the outputs of `run` for many videos, sequentially or on a Dask cluster."""

from bgsub.jobs.batch.coordinator import run_batch
from bgsub.jobs.batch.overviews import EVENT_TABLE, INDEX_PAGE, TRACK_TABLE
from bgsub.jobs.batch.planning import Outcome
from bgsub.jobs.batch.runners import dask_is_installed, on_dask

__all__ = [
    "EVENT_TABLE",
    "INDEX_PAGE",
    "TRACK_TABLE",
    "Outcome",
    "dask_is_installed",
    "on_dask",
    "run_batch",
]
