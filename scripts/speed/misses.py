"""What `--quick` misses of a full run's events: in real footage, and of visits drawn into it."""

import tempfile
from collections import defaultdict
from itertools import islice, product
from pathlib import Path

import av
import numpy as np

from bgsub._settings import Settings
from bgsub.jobs.run import run
from bgsub.measure.events import Event
from scripts.speed.archive import RATE, Visit, encoding, visited
from scripts.speed.frames import scene_name

_HEIGHTS, _SECONDS = (1 / 4, 1 / 10, 1 / 24), (0.4, 1.0, 3.0)  # heights are shares of the frame's
_ROUNDS, _APART = 2, 10  # seconds


def report(videos: list[Path], empty: int | None, bit_rate: int | None) -> None:
    """With `empty`, that many opening frames are played to and fro, and visits drawn into them."""
    if not empty:
        print("| video | events | found | worst end, frames | skipped |\n" + "|---" * 5 + "|")
        for video in videos:
            errors, skipped = _compare(video)
            print(f"| {scene_name(video)} | {_tally([*errors.values()])} | {skipped:.0%} |")
        return
    kinds, by_kind = [*product(_HEIGHTS, _SECONDS)] * _ROUNDS, defaultdict(list)
    for video in videos:
        with tempfile.TemporaryDirectory() as folder:
            visits = _draw(video, empty, kinds, drawn := Path(folder, "visited.mp4"), bit_rate)
            errors, skipped = _compare(drawn)
        print(f"{scene_name(video)}: {skipped:.0%} skipped", flush=True)
        for (kind, visit), event in product(zip(kinds, visits, strict=True), errors):
            if -visit.seconds < visit.start - event.start_seconds < len(event.frames) / RATE:
                by_kind[kind].append(errors[event])
    print("| height | seconds | events | found | worst end, frames |\n" + "|---" * 5 + "|")
    for height, seconds in product(_HEIGHTS, _SECONDS):
        print(f"| 1/{1 / height:.0f} | {seconds:g} | {_tally(by_kind[height, seconds])} |")


def _compare(video: Path) -> tuple[dict[Event, int | None], float]:
    """How far off each event's ends are, if it is found; and the share that was skipped."""
    full = run(video, [], Settings(), on_activity=lambda _: None)
    quick = run(video, [], Settings(quick=True), model=full.model, on_activity=lambda _: None)
    errors = {}
    for event in full.events:
        met = [each for each in quick.events if not {*each.frames}.isdisjoint(event.frames)]
        errors[event] = max((abs(e[at] - event[at]) for e in met for at in (0, 1)), default=None)
    return errors, quick.unseen_frames / len(quick.frames)


def _tally(errors: list[int | None]) -> str:
    found = [error for error in errors if error is not None]
    return f"{len(errors)} | {len(found)} | {max(found, default='')}"


def _draw(
    video: Path, empty: int, kinds: list[tuple[float, float]], target: Path, bit_rate: int | None
) -> list[Visit]:
    with av.open(video) as source:
        scene = [
            frame.to_ndarray(format="bgr24") for frame in islice(source.decode(video=0), empty)
        ]
    scene += scene[-2:0:-1]
    (height, width), random = scene[0].shape[:2], np.random.default_rng(0)
    visits = []
    for number, (share, seconds) in enumerate(kinds):
        start, tall = (number + random.uniform(0.3, 0.6)) * _APART, round(share * height)
        feet, left = int(random.integers(tall, height)), int(random.integers(width // 2))
        way = range(left, left + min(round(tall * (1 + seconds)), width // 2))
        visits.append(Visit(start, seconds, tall, feet, random.uniform(20, 235, 3).tolist(), way))
    with av.open(target, "w") as output:
        stream = output.add_stream("libx264", RATE, encoding(bit_rate))
        stream.width, stream.height = width, height
        for index in range(len(kinds) * _APART * RATE):
            picture = visited(scene[index % len(scene)], visits, index / RATE)
            output.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "bgr24")))
        output.mux(stream.encode())
    return visits
