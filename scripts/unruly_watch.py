"""`bgsub live` as a process of its own, watching an unruly camera, and what became of it."""

import csv
import json
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from unruly_camera import KINDS, RATE, UnrulyCamera

_START_SECONDS = 600.0  # a first run compiles
_LATE_SECONDS = 5.0  # a frame that is drawn may be held back by a burst and a pause
_CLEAR_VISIT_FRAMES = 3 * RATE


class Watch:
    outputs: tuple[str, ...] = ("--events", "events.csv", "--clips", "clips", "-o", "m.mkv")

    def __init__(self, camera: UnrulyCamera, folder: Path) -> None:
        self.camera, self.folder = camera, folder
        self.usage: list[tuple[float, int, int]] = []
        self._launches = 0
        folder.mkdir()
        self.launch()

    def launch(self) -> None:
        # With no least length, one wrong frame is an event.
        flags = ["--no-window", "--json", "--event-length", "0", *self.outputs]
        words = [sys.executable, "-m", "bgsub", "live", self.camera.url, *flags]
        self._launches += 1
        with (self.folder / "log").open("a") as log:
            self.process = psutil.Popen(words, cwd=self.folder, stdout=subprocess.PIPE, stderr=log)

    def has_masks(self) -> bool:
        return (self.folder / "log").read_text().count("bgsub: watching ") == self._launches

    def await_masks(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self.has_masks():
            if self.process.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"bgsub did not start:\n{(self.folder / 'log').read_text()}")
            time.sleep(0.2)

    def step(self) -> None:
        """Do whatever is due to the process. This is called once a second."""

    def rows(self) -> list[dict[str, str]]:
        return list(csv.DictReader((self.folder / "events.csv").read_text().splitlines()))

    def was_watching(self, visit: list[float]) -> bool:
        return True

    def sample(self) -> None:
        if (process := self.process).poll() is None:
            handles = process.num_handles() if psutil.WINDOWS else process.num_fds()
            self.usage.append((process.memory_info().rss / 1e6, process.num_threads(), handles))

    def kill(self) -> None:
        if self.process.poll() is None:
            self.process.kill()
        self.process.communicate()

    def finish(self) -> dict[str, bool]:
        if (code := self.process.poll()) is not None:
            print((self.folder / "log").read_text()[-2000:])
            return {f"bgsub ended by itself, with exit code {code}": False}
        self.process.terminate()
        facts = json.loads(self.process.communicate(timeout=60)[0] or "{}")
        faults = ", ".join(f"{name} {count}" for name, count in sorted(self.camera.faults.items()))
        counts = ", ".join(f"{key} {facts.get(key)}" for key in ("frames", "dropped", "reconnects"))
        print(f"{self.camera.kind}: {counts}; faults: {faults}")
        lines = (self.folder / "log").read_text().splitlines()
        odd = [line for line in lines if not line.startswith("bgsub: ") or "certificate" in line]
        code = self.process.returncode
        return {
            f"it ran until it was stopped, with exit code {code}": code == 0,
            f"{len(odd)} lines of its log are out of place": not odd,
            **self.event_checks(),
            **self._usage_checks(),
        }

    def event_checks(self) -> dict[str, bool]:
        rows = self.rows()
        starts = [datetime.fromisoformat(row["start_time"]).timestamp() for row in rows]
        visits = list(self.camera.visits.values())

        def belongs(start: float, visit: list[float]) -> bool:
            return visit[0] - 0.5 <= start <= visit[-1] + _LATE_SECONDS

        false = [
            row
            for row, start in zip(rows, starts, strict=True)
            if not any(belongs(start, visit) for visit in visits)
        ]
        for row in false:
            print(f"  false: {row}")
        clear = [visit for visit in visits if len(visit) >= _CLEAR_VISIT_FRAMES]
        clear = list(filter(self.was_watching, clear))
        found = sum(any(belongs(start, visit) for start in starts) for visit in clear)
        return {
            f"{len(false)} of {len(starts)} events are false": not false,
            f"{found} of {len(clear)} visits that it was sent are found": found == len(clear),
        }

    def _usage_checks(self) -> dict[str, bool]:
        """The last fifth against the second, as the first includes the learning."""
        fifths = np.array_split(np.array(self.usage), 5)
        before, after = np.median(fifths[1], axis=0), np.median(fifths[-1], axis=0)
        limits = {"resident MB": 10, "threads": 1, "file handles": 1}
        return {
            f"{name} went from {old:.0f} to {new:.0f} (limit +{limit})": bool(new - old <= limit)
            for (name, limit), old, new in zip(limits.items(), before, after, strict=True)
        }


def watch_unruly_cameras(
    minutes: float, seed: int, watch_of: Callable[[UnrulyCamera, Path], Watch] = Watch
) -> dict[str, bool]:
    """One watch for each kind of stream, all at once."""
    print(f"`bgsub live` on unruly cameras for {minutes:g} minutes, with seed {seed}\n", flush=True)
    with ExitStack() as stack:
        folder, watches = Path(stack.enter_context(TemporaryDirectory())), []
        for kind in KINDS:
            watches.append(watch_of(stack.enter_context(UnrulyCamera(kind, seed)), folder / kind))
            stack.callback(watches[-1].kill)
            watches[-1].await_masks()
        for watch in watches:
            watch.camera.misbehave()
        for _ in range(max(5, round(60 * minutes))):
            for watch in watches:
                watch.step()
                watch.sample()
            time.sleep(1)
        return {
            f"{watch.camera.kind}: {finding}": passed
            for watch in watches
            for finding, passed in watch.finish().items()
        }
