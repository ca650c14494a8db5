"""`bgsub live --archive` on an unruly camera, killed and started again, and what it has kept."""

import csv
import random
import re
import time
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import av
import cv2
from unruly_camera import UnrulyCamera
from unruly_watch import Watch

_NOTE_START = 'sh -c \'test "$BGSUB_EVENT" = end || echo "$BGSUB_EVENT_NUMBER" >> started\''


class KilledWatch(Watch):
    """Is killed `kills` times within `seconds`: by turns in an event, and at a random moment."""

    outputs = ("--archive", "door", "--on-event", _NOTE_START)

    def __init__(self, camera: UnrulyCamera, folder: Path, kills: int, seconds: float) -> None:
        super().__init__(camera, folder)
        self._archive, self._kills = folder / "door", kills
        self._outages: list[tuple[float, float]] = []
        self._earlier: dict[Path, bytes] = {}  # each finished file, as it was at some kill
        self._script = self._kill_and_restart(seconds / kills)

    def step(self) -> None:
        next(self._script, None)

    def _kill_and_restart(self, period: float) -> Iterator[None]:
        began, rng = time.time(), random.Random(self.camera.random.random())
        for count in range(self._kills):
            due = began + period * (count + rng.random())
            while time.time() < due:
                yield
            starts = len(self._started())
            while count % 2 == 0 and len(self._started()) == starts:
                yield
            due = time.time() + rng.uniform(0, 2)
            while time.time() < due:
                yield
            if self.process.poll() is not None:
                return  # which `finish` reports
            killed_at = time.time()
            self.kill()
            names = [*self._archive.glob("*/events.csv"), *self._files_of(self.rows())]
            self._earlier = {path: path.read_bytes() for path in names} | self._earlier
            self.launch()
            while not self.has_masks():
                yield
            self._outages.append((killed_at, time.time()))
            self.usage.clear()  # growth is judged on the last process

    def _started(self) -> list[int]:
        path = self.folder / "started"
        return [int(line) for line in path.read_text().split()] if path.exists() else []

    def rows(self) -> list[dict[str, str]]:
        return [
            row | {"day": table.parent.name}
            for table in sorted(self._archive.glob("*/events.csv"))
            for row in csv.DictReader(table.read_text().splitlines())
        ]

    def _files_of(self, rows: list[dict[str, str]]) -> list[Path]:
        kinds = ("clip", "picture")
        return [self._archive / row["day"] / row[k] for row in rows for k in kinds if row[k]]

    def was_watching(self, visit: list[float]) -> bool:
        return not any(start <= visit[-1] and visit[0] <= end for start, end in self._outages)

    def event_checks(self) -> dict[str, bool]:
        rows = self.rows()
        numbers, files = [int(row["event"]) for row in rows], self._files_of(rows)
        pages = "".join(path.read_text() for path in sorted(self._archive.glob("*/index.html")))
        cards = [int(number) for number in re.findall(r'id="event-(\d+)"', pages)]
        is_in_order = numbers == cards == [*range(1, len(rows) + 1)]
        lost = set(self._started()) - set(numbers)
        doubled = sum(
            datetime.fromisoformat(one["end_time"]) > datetime.fromisoformat(other["start_time"])
            for one, other in pairwise(rows)
        )
        changed = sum(not path.read_bytes().startswith(old) for path, old in self._earlier.items())
        cut = [row for row in rows if row["cut_short"] == "1"]
        lacking = [row for row in rows if not (row["clip"] and row["picture"])]
        unreadable = sum(not _can_be_shown(path) for path in files)
        strays = {*self._archive.glob("*/event-*"), *self._archive.rglob("*.partial")} - {*files}
        kills = len(self._outages)
        return super().event_checks() | {
            f"{kills} kills cut {len(cut)} events short": kills == self._kills and bool(cut),
            f"its {len(rows)} rows and cards are numbered without a gap": is_in_order,
            f"{len(lost)} events that started have no row, and {doubled} overlap": not (
                lost or doubled
            ),
            f"{changed} of {len(self._earlier)} files changed after a kill": not changed,
            f"{len(lacking)} events lack a file, all cut short": all(r in cut for r in lacking),
            f"{unreadable} files are unreadable, and {len(strays)} stray": not (
                unreadable or strays
            ),
        }


def _can_be_shown(path: Path) -> bool:
    if path.suffix == ".jpg":
        return cv2.imread(str(path)) is not None
    try:
        with av.open(str(path)) as container:
            return bool(sum(1 for _ in container.decode(video=0)))
    except av.FFmpegError:
        return False
