"""The live job: masks from a camera or a stream, controlled and polled by the CLI or the GUI."""

from bgsub.jobs.live.journal import JOURNAL_SUFFIXES
from bgsub.jobs.live.recording import RECORDING_SUFFIXES, refuse_existing
from bgsub.jobs.live.session import LiveSession
from bgsub.jobs.live.status import LiveResult, Notice, Status
from bgsub.jobs.live.watch import LISTED_EVENTS, WatchPlan

__all__ = [
    "JOURNAL_SUFFIXES",
    "LISTED_EVENTS",
    "RECORDING_SUFFIXES",
    "LiveResult",
    "LiveSession",
    "Notice",
    "Status",
    "WatchPlan",
    "refuse_existing",
]
