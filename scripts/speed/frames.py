"""Frame to mask, with every method on the same frames and the same threads."""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

import bgsub
from bgsub.media import open_video
from bgsub.scene import LEARN_FRAMES, Model, Segmenter, learn
from bgsub.scene.tracklets.filtering import TrackletFilter
from bgsub.scene.tracklets.history import MOST_AHEAD

SIZES = {"240p": (320, 240), "720p": (1280, 720), "1080p": (1920, 1080), "4K": (3840, 2160)}
TURN = 20  # frames that one method masks before the next has them, so all meet the same noise
SETTLING_TURNS, TIMED_TURNS = 10, 15


def scene_name(path: Path) -> str:
    return path.parent.name if path.stem == "video" else path.stem


def resized(frames: Iterable[np.ndarray], size: str) -> Iterator[np.ndarray]:
    for frame in frames:
        how = cv2.INTER_AREA if frame.shape[1] > SIZES[size][0] else cv2.INTER_CUBIC
        yield cv2.resize(frame, SIZES[size], interpolation=how)


def model_of(path: Path, size: str) -> Model:
    with open_video(path) as video:
        return learn(resized((frame.pixels for frame in video.spread(LEARN_FRAMES)), size))


def file_masks(model: Model, fps: float) -> Callable[[np.ndarray], list[np.ndarray]]:
    """Return a function that takes a file's next frame, and gives the masks that become due."""
    segmenter, tracklets = Segmenter(model), TrackletFilter(MOST_AHEAD)
    waiting, numbers = deque(), itertools.count()

    def masks(frame: np.ndarray) -> list[np.ndarray]:
        waiting.append(proposal := segmenter.detect(frame, None)[0])
        due = tracklets.push(proposal, next(numbers) / fps)
        return [waiting.popleft().mask(decision.objects) for decision in due]

    return masks


def methods(model: Model, fps: float) -> dict[str, Callable[[np.ndarray], object]]:
    """The peers are at their defaults, and are not charged for any clean-up of their masks."""
    chosen = {
        "fixed model": file_masks(model, fps),
        "`apply`": bgsub.BackgroundSubtractor(fps=fps).apply,
        "MOG2": cv2.createBackgroundSubtractorMOG2().apply,
        "KNN": cv2.createBackgroundSubtractorKNN().apply,
    }
    if hasattr(cv2, "bgsegm"):
        chosen["CNT"] = cv2.bgsegm.createBackgroundSubtractorCNT().apply
    return chosen


def turns_ms(path: Path, size: str, model: Model, threads: int) -> dict[str, list[float]]:
    """In the middle of the video: each turn's mean, so that updates count."""
    cv2.setNumThreads(threads)
    with open_video(path, threads=1) as video, threadpool_limits(threads):
        # Timed as a camera of at most 30 frames a second: above that, `apply` learns less often.
        maskers = methods(model, min(float(video.info.rate or 25), 30))
        ms: dict[str, list[float]] = {name: [] for name in maskers}
        first = max((video.info.frame_count - TURN * (SETTLING_TURNS + TIMED_TURNS)) // 2, 0)
        source = resized((frame.pixels for frame in video.frames(first)), size)
        for _ in range(SETTLING_TURNS + TIMED_TURNS):
            if not (frames := list(islice(source, TURN))):
                raise SystemExit(f"{path} is too short to time")
            for name, mask in maskers.items():
                start = time.perf_counter()
                for frame in frames:
                    mask(frame)
                ms[name].append(1000 * (time.perf_counter() - start) / len(frames))
    return {name: turns[SETTLING_TURNS:] for name, turns in ms.items()}


def _lead(ours: list[float], theirs: list[float]) -> str:
    return f" ({sum(theirs) / sum(ours):.1f}, {np.median(theirs) / np.median(ours):.1f})"


def compare(videos: list[Path], sizes: list[str], threads: list[int]) -> None:
    heading = True
    for path in videos:
        for size in sizes:
            model = model_of(path, size)
            for count in threads:
                ms = turns_ms(path, size, model, count)
                if heading:
                    print(
                        "Mean ms a frame (times faster than MOG2: in all, and in the median turn)."
                    )
                    print("| scene | size | threads |", " | ".join(ms), "|")
                    print("|---" * (3 + len(ms)) + "|")
                    heading = False
                cells = (
                    f"{np.mean(turns):.2f}" + (_lead(turns, ms["MOG2"]) if name != "MOG2" else "")
                    for name, turns in ms.items()
                )
                print(
                    f"| {scene_name(path)} | {size} | {count} |", " | ".join(cells), "|", flush=True
                )
