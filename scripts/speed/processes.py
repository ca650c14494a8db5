"""Whole programs, from start to exit: wall time and peak memory. Linux only."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from scripts.speed.frames import SIZES

BGSUB = [sys.executable, "-m", "bgsub"]
PLAIN = [sys.executable, Path(__file__).with_name("plain_opencv.py")]
DEMO = Path(__file__).parents[2] / "videos" / "demo.mp4"
# A child's peak memory starts from its parent's, so a small process stands in between.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(*command: object, **environment: str) -> Cost:
    start = time.perf_counter()
    meter = [sys.executable, "-S", "-c", METER, *map(str, command)]
    kibibytes = subprocess.check_output(meter, env=os.environ | environment)
    return Cost(time.perf_counter() - start, int(kibibytes) * 1024 / 1e6)


def run_cost(video: Path, *flags: object, **environment: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "masks.mkv")
        return cost(*BGSUB, "run", video, "-o", output, "--quiet", *flags, **environment)


def plain_cost(video: Path) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return cost(*PLAIN, video, Path(folder, "masks.mkv"))


def whole_run(video: Path, repeats: int) -> None:
    run_cost(video, "--end", 30)  # compiles, if need be
    rounds = [(run_cost(video), plain_cost(video), cost(*PLAIN, video)) for _ in range(repeats)]
    ours = statistics.median(costs[0].seconds for costs in rounds)
    print("| | seconds: median (range) | against bgsub | peak MB |\n|---|---|---|---|")
    names = "`bgsub run`", "plain OpenCV script", "decoding alone, by OpenCV"
    for name, costs in zip(names, zip(*rounds, strict=True), strict=True):
        seconds, megabytes = zip(*costs, strict=True)
        median = statistics.median(seconds)
        spread = f"{min(seconds):.1f}-{max(seconds):.1f}"
        print(f"| {name} | {median:.1f} ({spread}) | {median / ours:.2f} | {max(megabytes):.0f} |")


def growth(video: Path, lengths: list[int], sizes: list[str]) -> None:
    """Run the first frames of `video`, as it is or encoded again at each size."""
    run_cost(video, "--end", 30)
    print("| size | frames | seconds | peak MB |\n|---|---|---|---|")
    for size in sizes or [None]:
        with tempfile.TemporaryDirectory() as folder:
            source = video
            if size:
                source = Path(folder, "resized.mp4")
                _encode_resized(video, source, size, max(lengths))
            for length in lengths:
                seconds, megabytes = run_cost(source, "--end", length)
                print(f"| {size or 'own'} | {length} | {seconds:.1f} | {megabytes:.0f} |")


def _encode_resized(video: Path, target: Path, size: str, length: int) -> None:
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
