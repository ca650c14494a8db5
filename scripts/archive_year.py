"""Record many days of events to an archive under `--keep`, on a faked clock.

The frames are tiny and their masks are given, but events, clips, pictures, tables and pages are
made as they are for a camera. The time of day follows the frames' times, which leap ahead.
"""

import csv
import re
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from bgsub._settings import Settings
from bgsub._settings.retention import Retention
from bgsub.exports.alerts.alert import Alert
from bgsub.exports.archive.store import Archive
from bgsub.jobs.live import LiveResult
from bgsub.jobs.live.journal import Journal

_DAY = 86_400
_PERIOD = 0.1  # seconds between the frames of a visit


class _Usage(NamedTuple):
    megabytes: float
    handles: int
    threads: int
    disk_bytes: int
    milliseconds: float  # of processor time for each event


def _frame(left: int | None) -> tuple[np.ndarray, np.ndarray]:
    pixels, mask = np.full((24, 32, 3), 120, np.uint8), np.zeros((24, 32), np.uint8)
    if left is not None:
        mask[8:16, left : left + 8], pixels[8:16, left : left + 8] = 255, 20
    return pixels, mask


def soak_archive(folder: Path, days: int, per_day: int, keep: Retention) -> dict[str, bool]:
    """Return each finding, with whether it is as it should be."""
    visit = [_frame(left) for left in (None, 2, 12, 22, None)]
    settings, process = Settings(padding=_PERIOD, event_gap=0.5), psutil.Process()
    warnings: list[str] = []
    usage: list[_Usage] = []
    archived = frames = 0

    def count(alert: Alert) -> None:
        nonlocal archived
        archived += bool(alert.moment == "end" and alert.number == archived + 1 and alert.clip_path)

    with ExitStack() as stack:
        archive = stack.enter_context(closing(Archive(folder, warnings.append, keep)))
        began, first = time.time(), LiveResult(*visit[0], 0, 0.0)
        journal = Journal({}, first, settings, "a faked camera", listeners=[count])
        stack.callback(journal.close)
        journal.record_to(archive)
        for day in range(days):
            processor_time = time.process_time()
            for number in range(per_day):
                now = (day + number / per_day) * _DAY
                for step, (pixels, mask) in enumerate(visit):
                    journal.add(LiveResult(pixels, mask, frames, now + step * _PERIOD))
                    frames += 1
                journal.delivery.finish()
                while archive.tend(began + now):
                    pass
            milliseconds = 1e3 * (time.process_time() - processor_time) / per_day
            handles = process.num_handles() if psutil.WINDOWS else process.num_fds()
            memory, disk = process.memory_info().rss / 1e6, _size(folder)
            usage.append(_Usage(memory, handles, process.num_threads(), disk, milliseconds))
    total = days * per_day
    return {
        f"{archived:,} of {total:,} events were archived in order": archived == total,
        f"it warned {len(warnings)} times {warnings[:1] or ''}": not warnings,
        **_file_checks(folder, total, per_day, keep),
        **_level_checks(usage, keep),
    }


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.glob("*/*"))


def _file_checks(folder: Path, total: int, per_day: int, keep: Retention) -> dict[str, bool]:
    rows, cards, expected = [], [], set()
    for table in sorted(folder.glob("*/events.csv")):
        page = table.with_name("index.html")
        rows += (of_day := [*csv.DictReader(table.read_text().splitlines())])
        cards += map(int, re.findall(r'id="event-(\d+)"', page.read_text("utf-8")))
        names = [row[kind] for row in of_day for kind in ("clip", "picture")]
        expected |= {table, page, *(table.parent / name for name in names)}
    numbers = [int(row["event"]) for row in rows]
    is_latest = numbers == cards == [*range(total - len(rows) + 1, total + 1)]
    young = keep.seconds / _DAY * per_day
    # One more event could also need a day's table and page.
    room = sum(
        path.stat().st_size for path in (table, page, *(table.parent / n for n in names[:2]))
    )
    is_full = len(rows) >= young or _size(folder) + room > 0.99 * keep.size
    return {
        f"the latest {len(rows):,} are kept, each once, in tables and pages": is_latest,
        "they are as many as the limits allow": is_full and len(rows) <= young + per_day / 24 + 1,
        "the days' folders hold their files and no others": expected == set(folder.glob("*/*")),
    }


def _level_checks(usage: list[_Usage], keep: Retention) -> dict[str, bool]:
    """Compare the last fifth of the days with the second, as the archive fills in the first."""
    fifths = np.array_split(np.array(usage), 5)
    old, new = (_Usage(*np.median(fifths[at], axis=0)) for at in (1, -1))
    most = max(each.disk_bytes for each in usage)
    print(
        f"processor time for an event: {old.milliseconds:.0f} ms, later {new.milliseconds:.0f} ms"
    )
    return {
        f"resident MB went from {old.megabytes:.1f} to {new.megabytes:.1f} (limit +5)": bool(
            new.megabytes - old.megabytes <= 5
        ),
        f"file handles went from {old.handles:.0f} to {new.handles:.0f}": bool(
            new.handles <= old.handles
        ),
        f"threads went from {old.threads:.0f} to {new.threads:.0f}": bool(
            new.threads <= old.threads
        ),
        f"its bytes went from {old.disk_bytes:,.0f} to {new.disk_bytes:,.0f}, at most {most:,}": (
            bool(new.disk_bytes <= 1.05 * old.disk_bytes and most <= keep.size)
        ),
    }
