"""Show that a live session neither grows nor drifts, and that its slowest frames are quick.

    python scripts/soak.py [--frames 100000] [--timed-frames 1000]
    python scripts/soak.py --unruly MINUTES [--kills 10] [--seed 0]
    python scripts/soak.py --days 365 [--keep 30d]

The second form watches cameras that drop, tear, stall and burst, in real time. With --kills it
records to archives, and kills each watch that often in the first half of the time. The third form
adds 200 events a day to an archive, on a faked clock. Both need psutil.
The exit code is 1 if a check fails.
"""

import argparse
import os
import sys
import tempfile
import threading
import time
from collections.abc import Generator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import av
import cv2
import numpy as np

import bgsub
from bgsub._settings.retention import read_retention
from bgsub.jobs.live import LiveSession
from bgsub.measure.scores import Counts
from bgsub.media.live import Capture, LiveSource
from bgsub.runtime.cores import single_threaded_libraries

RATE = 25
CYCLE = 2500  # frames after which the light and the figures repeat; the noise never does
SOAK_SIZE = (224, 126)
WARM_UP_FRAMES = 10
EVENTS_A_DAY = 200


class Yard:
    """A textured scene under drifting light, with a lamp that is switched and three figures."""

    def __init__(self, width: int, height: int) -> None:
        self._random = random = np.random.default_rng(0)
        patches = random.uniform(70, 170, (9, 16, 3))
        grain = cv2.GaussianBlur(random.normal(0, 25, (height, width)), (0, 0), 1.2)[..., None]
        plain = cv2.resize(patches, (width, height), interpolation=cv2.INTER_NEAREST) + grain
        self._plain = plain.clip(0, 255).astype(np.uint8)
        self._lamp = (self._plain * np.linspace(0, 1, width)[:, None] ** 2).astype(np.uint8)
        self._noise = random.normal(16, 2, (height + 64, width + 64, 3)).round().astype(np.uint8)

    def frame(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The picture and its true mask."""
        phase = index % CYCLE / CYCLE
        daylight = 0.9 + 0.15 * np.sin(2 * np.pi * phase)
        lamp = 0.35 * (0.3 < phase < 0.7)
        picture = cv2.addWeighted(self._plain, daylight, self._lamp, lamp, -16)
        height, width = picture.shape[:2]
        truth = np.zeros((height, width), np.uint8)
        for row, (laps, colour) in enumerate(((7, (5, 5, 60)), (11, (50, 10, 5)), (4, (5, 9, 9)))):
            centre = (round(width * (phase * laps % 1 * 1.4 - 0.2)), height * (2 * row + 1) // 6)
            axes = (width // (14 + 6 * row), height // 8)
            cv2.ellipse(picture, centre, axes, 0, 0, 360, colour, -1)
            cv2.ellipse(truth, centre, axes, 0, 0, 360, 255, -1)
        top, left = self._random.integers(64, size=2)
        return cv2.add(picture, self._noise[top : top + height, left : left + width]), truth


def resident_megabytes() -> float:
    statm = Path("/proc/self/statm")
    if statm.exists():
        return int(statm.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
    import psutil

    return psutil.Process().memory_info().rss / 1e6


@dataclass
class Stretch:
    counts: Counts = field(default_factory=Counts)
    milliseconds: float = 0.0
    megabytes: float = 0.0


class SimulatedCamera(LiveSource):
    """Gives each frame as soon as the last has its mask, on a clock of 25 frames a second."""

    name = "a simulated camera"

    def __init__(self, frame_count: int, stretch_length: int, recording: Path) -> None:
        self.stretches: list[Stretch] = []
        self._frame_count, self._stretch_length = frame_count, stretch_length
        self._index = 0
        self._between_frames = threading.Event()
        # The session asks whether to stop after each frame, which is the cue for the next.
        self.session = LiveSession(
            self, record={"mask": recording}, cancel=lambda: bool(self._between_frames.set())
        )

    def clock(self) -> float:
        return self._index / RATE

    def connect(self) -> Generator[Capture, None, None]:
        yard = Yard(*SOAK_SIZE)
        for first in range(0, self._frame_count, self._stretch_length):
            stretch, began = Stretch(), time.process_time()
            for index in range(first, first + self._stretch_length):
                self._index = index
                picture, truth = yard.frame(index)
                yield Capture(picture)
                while (result := self.session.latest()) is None or result.index < index:
                    self._between_frames.wait()
                    self._between_frames.clear()
                stretch.counts.add(result.mask, truth)
            stretch.milliseconds = 1e3 * (time.process_time() - began) / self._stretch_length
            stretch.megabytes = resident_megabytes()
            self.stretches.append(stretch)
            print(
                f"| {index + 1:,} | {stretch.counts.f:.3f} | {stretch.milliseconds:.2f} "
                f"| {stretch.megabytes:.1f} |",
                flush=True,
            )


def soak(frame_count: int) -> dict[str, bool]:
    """A whole session with its recording. Each stretch holds whole cycles of the scene."""
    stretch_length = CYCLE * max(1, frame_count // (10 * CYCLE))
    frame_count = max(3, -(-frame_count // stretch_length)) * stretch_length
    print("A live session at {}x{}, recording its masks\n".format(*SOAK_SIZE))
    print("| frames | F | CPU ms a frame | resident MB |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder) / "masks.mkv"
        camera = SimulatedCamera(frame_count, stretch_length, recording)
        camera.session.start()
        camera.session.wait()
        if camera.session.error:
            raise camera.session.error
        with av.open(str(recording)) as container:
            times = [p.pts * p.time_base for p in container.demux(video=0) if p.pts is not None]
    settled, last = camera.stretches[1], camera.stretches[-1]  # the first includes the learning
    growth = last.megabytes - settled.megabytes
    fall = settled.counts.f - min(stretch.counts.f for stretch in camera.stretches[1:])
    slowing = last.milliseconds / settled.milliseconds
    clock_error = 1e3 * abs(float(times[-1]) - (frame_count - 1) / RATE)
    return {
        f"memory grew by {growth:.1f} MB (limit 10)": growth < 10,
        f"F fell by {fall:.3f} (limit 0.01)": fall < 0.01,
        f"F at the end is {last.counts.f:.3f} (at least 0.9)": last.counts.f >= 0.9,
        f"a frame at the end takes {slowing:.2f}x as long (limit 1.5)": slowing < 1.5,
        f"the recording has {len(times):,} of {frame_count:,} frames": len(times) == frame_count,
        f"its clock ends {clock_error:.0f} ms off (limit 2)": clock_error < 2,
    }


def frame_times(frame_count: int) -> dict[str, bool]:
    """Both subtractors get each frame in turn, so that both meet the same load on the machine."""
    yard = Yard(1280, 720)
    peers = {"bgsub": bgsub.BackgroundSubtractor(), "MOG2": cv2.createBackgroundSubtractorMOG2()}
    durations: dict[str, list[float]] = {name: [] for name in peers}
    with single_threaded_libraries():
        for index in range(frame_count):
            picture, _ = yard.frame(index * CYCLE // min(frame_count, CYCLE))
            for name, subtractor in peers.items():
                began = time.perf_counter()
                subtractor.apply(picture)
                durations[name].append(1e3 * (time.perf_counter() - began))
    print(f"\n`apply` at 1280x720 on one core, in ms, over {frame_count:,} frames\n")
    print("| | median | 99th percentile | slowest |\n|---|---|---|---|")
    figures = {}
    for name, times in durations.items():
        figures[name] = np.percentile(times[WARM_UP_FRAMES:], [50, 99, 100])
        print("| {} | {:.1f} | {:.1f} | {:.1f} |".format(name, *figures[name]))
    ours, theirs = figures["bgsub"][1], figures["MOG2"][1]
    return {f"99th percentile {ours:.1f} ms (limit 33), {ours / theirs:.2f}x MOG2's": ours < 33}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=100_000, help="of the session; 0 skips it")
    parser.add_argument("--timed-frames", type=int, default=1000, help="at 720p; 0 skips them")
    parser.add_argument("--unruly", type=float, metavar="MINUTES", help="watch bad cameras instead")
    parser.add_argument("--seed", type=int, default=0, help="of their faults")
    parser.add_argument("--kills", type=int, default=0, help="of each watch, which then archives")
    parser.add_argument("--days", type=int, help="fill an archive for this many days instead")
    parser.add_argument("--keep", default="30d", help="its limit, which must be reached early")
    arguments = parser.parse_args()
    if 0 < arguments.timed_frames <= WARM_UP_FRAMES:
        parser.error(f"--timed-frames must be above {WARM_UP_FRAMES}")
    if arguments.unruly:
        from unruly_archive import KilledWatch
        from unruly_watch import Watch, watch_unruly_cameras

        killed = partial(KilledWatch, kills=arguments.kills, seconds=30 * arguments.unruly)
        watch_of = killed if arguments.kills else Watch
        checks = watch_unruly_cameras(arguments.unruly, arguments.seed, watch_of)
    elif arguments.days:
        from archive_year import soak_archive

        with tempfile.TemporaryDirectory() as folder, single_threaded_libraries():
            keep = read_retention([arguments.keep])
            checks = soak_archive(Path(folder), arguments.days, EVENTS_A_DAY, keep)
    else:
        checks = soak(arguments.frames) if arguments.frames > 0 else {}
        checks |= frame_times(arguments.timed_frames) if arguments.timed_frames > 0 else {}
    print()
    for finding, passed in checks.items():
        print("ok    " if passed else "FAILED", finding)
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
