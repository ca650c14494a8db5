"""Whole programs, from start to exit: wall time and peak memory. Linux only."""

import csv
import os
import re
import select
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scripts.speed.archive import draw_archive
from scripts.speed.frames import SIZES, scene_name

BGSUB = [sys.executable, "-m", "bgsub"]
PLAIN = [sys.executable, Path(__file__).with_name("plain_opencv.py")]
DEMO = Path(__file__).parents[2] / "videos" / "demo.mp4"
_POLL_SECONDS = 0.02


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    cpu_seconds: float


Program = Callable[[Path], Cost]


def cost(*command: object, **environment: str) -> Cost:
    words, peak, start = list(map(str, command)), 0.0, time.perf_counter()
    before = _childrens_cpu()
    with subprocess.Popen(
        words, stdout=subprocess.DEVNULL, env=os.environ | environment
    ) as process:
        ending = os.pidfd_open(process.pid)
        while not select.select([ending], [], [], _POLL_SECONDS)[0]:
            peak = max(peak, _megabytes(process.pid))
        os.close(ending)
    if process.returncode:
        raise SystemExit(f"{' '.join(words)} failed")
    return Cost(time.perf_counter() - start, peak, _childrens_cpu() - before)


def _childrens_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _megabytes(root: int) -> float:
    """What a process and its descendants hold now. The frames that they share count once."""
    family, own, shared = [root], 0, 0
    for member in family:
        with suppress(OSError, KeyError):  # it has just ended
            for thread in Path(f"/proc/{member}/task").iterdir():
                family += map(int, (thread / "children").read_text().split())
            status = Path(f"/proc/{member}/status").read_text()
            sizes = {name: int(size) for name, size in re.findall(r"Rss(\w+):\s+(\d+)", status)}
            own, shared = own + sizes["Anon"] + sizes["File"], max(shared, sizes["Shmem"])
    return (own + shared) * 1024 / 1e6


def run_cost(video: Path, *flags: object, **environment: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "masks.mkv")
        return cost(*BGSUB, "run", video, "-o", output, "--quiet", *flags, **environment)


def plain_cost(video: Path) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return cost(*PLAIN, video, Path(folder, "masks.mkv"))


def whole_run(videos: list[Path], repeats: int, no_script: bool) -> None:
    peers: dict[str, Program] = {} if no_script else {"plain script": plain_cost}
    peers["decoding alone"] = lambda video: cost(*PLAIN, video)
    _compare(videos, repeats, run_cost, peers)


def to_events(videos: list[Path], repeats: int, dvr_scan: Path) -> None:
    """Both at their defaults, and neither writes any video."""

    def ours(video: Path) -> Cost:
        with tempfile.TemporaryDirectory() as folder:
            return cost(*BGSUB, "run", video, "--events", Path(folder, "events.csv"), "--quiet")

    def theirs(video: Path) -> Cost:
        return cost(dvr_scan, "--input", video, "--scan-only", "--quiet", PYTHONPATH="")

    _compare(videos, repeats, ours, {"DVR-Scan": theirs})


def quiet_archive(video: Path, repeats: int, bit_rate: int | None) -> None:
    """The events of a scan and of a quick one, each over decoding alone."""
    if not video.exists():
        draw_archive(video, bit_rate)
    run_cost(video, "--end", 30)  # compiles, if need be
    found: dict[str, str] = {}

    def scan(name: str, *flags: str) -> Cost:
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder, "events.csv")
            spent = cost(*BGSUB, "run", video, "--events", table, "--quiet", *flags)
            rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
            found[name] = ", ".join(f"{row['first_frame']}-{row['last_frame']}" for row in rows)
        return spent

    names = "decoding alone", "events", "events, `--quick`"
    rounds = [
        (cost(*PLAIN, video), scan(names[1]), scan(names[2], "--quick")) for _ in range(repeats)
    ]
    print("| program | seconds: median (range) | over decoding alone | CPU | peak MB | events |")
    print("|---" * 6 + "|")
    decoding = np.median(rounds, axis=0)[0]
    for name, costs in zip(names, zip(*rounds, strict=True), strict=True):
        seconds, megabytes, _ = zip(*costs, strict=True)
        share, _, cpu_share = np.median(costs, axis=0) / decoding
        cells = name, _timing(seconds), f"{share:.2f}", f"{cpu_share:.2f}", f"{max(megabytes):.0f}"
        print("|", " | ".join([*cells, found.get(name, "")]), "|")


def _timing(seconds: Sequence[float]) -> str:
    return f"{statistics.median(seconds):.2f} ({min(seconds):.2f}-{max(seconds):.2f})"


def _compare(videos: list[Path], repeats: int, ours: Program, peers: dict[str, Program]) -> None:
    run_cost(DEMO, "--end", 30)  # compiles, if need be
    print("| video | program | seconds: median (range) | bgsub's time over it | peak MB |")
    print("|---" * 5 + "|")
    programs = {"bgsub": ours} | peers
    for video in videos:
        rounds = [[program(video) for program in programs.values()] for _ in range(repeats)]
        own = statistics.median(costs[0].seconds for costs in rounds)
        for name, costs in zip(programs, zip(*rounds, strict=True), strict=True):
            seconds, megabytes, _ = zip(*costs, strict=True)
            median, timing = statistics.median(seconds), _timing(seconds)
            cells = scene_name(video), name, timing, f"{own / median:.2f}", f"{max(megabytes):.0f}"
            print("|", " | ".join(cells), "|", flush=True)


def growth(video: Path, lengths: list[int], sizes: list[str]) -> None:
    """Run the first frames of `video`, as it is or encoded again at each size."""
    run_cost(video, "--end", 30)
    print("| size | frames | seconds | peak MB |\n|---|---|---|---|")
    for size in sizes or [None]:
        with tempfile.TemporaryDirectory() as folder:
            source = video
            if size:
                source = Path(folder, "resized.mp4")
                encode_resized(video, source, size, max(lengths))
            for length in lengths:
                seconds, megabytes, _ = run_cost(source, "--end", length)
                print(f"| {size or 'own'} | {length} | {seconds:.1f} | {megabytes:.0f} |")


def encode_resized(video: Path, target: Path, size: str, length: int) -> None:
    import av

    with av.open(video) as source, av.open(target, "w") as output:
        stream = output.add_stream("libx264", 30, {"preset": "superfast", "g": "60"})
        stream.width, stream.height = SIZES[size]
        for index, frame in zip(range(length), source.decode(video=0), strict=False):
            picture = frame.reformat(*SIZES[size], "yuv420p")
            picture.pts, picture.time_base = index, 1 / stream.codec_context.framerate
            output.mux(stream.encode(picture))
        output.mux(stream.encode())


def start_up() -> None:
    bare = statistics.median(cost(sys.executable, "-c", "").seconds for _ in range(9))
    asking = statistics.median(cost(*BGSUB, "--help").seconds for _ in range(9))
    print(f"`bgsub --help`: {asking:.2f} s; Python doing nothing: {bare:.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        first, second = (run_cost(DEMO, NUMBA_CACHE_DIR=cache).seconds for _ in range(2))
    print(
        f"demo clip: {first:.1f} s at first, {second:.1f} s after; compiling {first - second:.1f} s"
    )
