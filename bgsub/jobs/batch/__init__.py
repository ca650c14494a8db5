"""Masks for a whole archive, in turn or on a Dask cluster."""

from bgsub.jobs.batch.coordinator import Outcome, run_batch
from bgsub.jobs.batch.runners import dask_is_installed, on_dask

__all__ = ["Outcome", "dask_is_installed", "on_dask", "run_batch"]
