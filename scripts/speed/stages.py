"""Where the time goes, and how far the frame path is from the memory traffic that it needs."""

import cProfile
import pstats
import subprocess
import sys
import tempfile
import time
import timeit
from itertools import islice
from pathlib import Path

import numpy as np

from bgsub.media import open_video
from bgsub.runtime.cores import single_threaded_libraries
from bgsub.scene import Model
from scripts.speed.frames import file_masks, model_of, resized, scene_name

# Each stage as the end of a file's name, and a function in it.
_RUN = {
    "imports": [("jobs/run.py", "<module>")],
    "learning": [("masking/learning.py", "model_for")],
    "decoding": [("media/read/source.py", "_without_gaps")],
    "masks": [
        ("masking/file_pass.py", "_propose"),
        ("masking/file_pass.py", "_draw"),
        ("tracklets/filtering.py", "_judge"),
    ],
    "writing": [("exports/delivery.py", "add")],
}
_FRAME = {
    "reduce": [("model/grid.py", "planes")],
    "fit": [("fit/fitter.py", "fit")],
    "score": [("detect/scores.py", "residual_of")],
    "detect": [("detect/detector.py", "detect")],
    "tracklets": [("tracklets/proposal.py", "of"), ("tracklets/filtering.py", "_judge")],
    "outline": [("detect/style.py", "full_mask")],
}
_FRAMES = 64


def report(videos: list[Path], sizes: list[str]) -> None:
    print("| whole run |", " | ".join(_RUN), "|\n" + "|---" * (1 + len(_RUN)) + "|")
    for path in videos:
        print(f"| {scene_name(path)} |", *_shares(_profile_of_run(path), _RUN), flush=True)
    print("\n| scene | size |", " | ".join(_FRAME), "| ms | MB needed | ms to copy | ratio |")
    print("|---" * (6 + len(_FRAME)) + "|")
    with single_threaded_libraries():
        for path in videos:
            for size in sizes:
                print(f"| {scene_name(path)} | {size} |", *_frame_path(path, size), flush=True)


def _profile_of_run(path: Path) -> pstats.Stats:
    with tempfile.TemporaryDirectory() as folder:
        profile, masks = f"{folder}/profile", f"{folder}/masks.mkv"
        run = "-m", "bgsub", "run", str(path), "-o", masks, "--quiet", "--threads", "1"
        command = [sys.executable, "-m", "cProfile", "-o", profile, *run]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return pstats.Stats(profile)


def _frame_path(path: Path, size: str) -> list[str]:
    model = model_of(path, size)
    with open_video(path) as video:
        middle = islice(video.frames(video.info.frame_count // 2), _FRAMES)
        frames = list(resized((frame.pixels for frame in middle), size))
    mask = file_masks(model, 25)
    for frame in frames:  # which loads the kernels, and fills the history
        mask(frame)
    with cProfile.Profile() as profile:
        for frame in frames:
            mask(frame)
    start = time.perf_counter()
    for frame in frames:
        mask(frame)
    ms = 1000 * (time.perf_counter() - start) / len(frames)
    needed = _bytes_needed(model, frames[0])
    source, target = np.ones((2, needed // 2), np.uint8)  # half is read, and half written
    floor = 1000 * float(np.median(timeit.repeat(lambda: np.copyto(target, source), number=4))) / 4
    figures = f"{ms:.2f} |", f"{needed / 1e6:.1f} |", f"{floor:.2f} |", f"{ms / floor:.0f} |"
    return [*_shares(pstats.Stats(profile), _FRAME), *figures]


def _bytes_needed(model: Model, frame: np.ndarray) -> int:
    """The frame, the basis and the noise are read once, and the mask is written."""
    view = model.views[0]
    return frame.nbytes + view.basis.nbytes + view.noise.nbytes + model.width * model.height


def _shares(stats: pstats.Stats, stages: dict[str, list[tuple[str, str]]]) -> list[str]:
    table = vars(stats)
    seconds = (
        sum(
            cumulative
            for (file, _, function), (_, _, _, cumulative, _) in table["stats"].items()
            if any(function == name and Path(file).match(end) for end, name in places)
        )
        for places in stages.values()
    )
    return [f"{each / table['total_tt']:.0%} |" for each in seconds]
