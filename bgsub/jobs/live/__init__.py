"""The live job: masks from a camera or a stream, for a front to steer and to watch."""

from bgsub.jobs.live.journal import JOURNAL_SUFFIXES
from bgsub.jobs.live.recording import RECORDING_SUFFIXES, recording_targets
from bgsub.jobs.live.session import LiveSession
from bgsub.jobs.live.status import LiveResult, Notice, Status

__all__ = [
    "JOURNAL_SUFFIXES",
    "RECORDING_SUFFIXES",
    "LiveResult",
    "LiveSession",
    "Notice",
    "Status",
    "recording_targets",
]
