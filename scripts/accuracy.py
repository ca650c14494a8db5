"""Score bgsub, MOG2 and KNN on a folder of labelled sequences, and print one table of F.

python scripts/accuracy.py FOLDER                     each sequence
python scripts/accuracy.py FOLDER --variants all      the means, on altered copies too

FOLDER holds NAME/video.mp4 and NAME/truth.mkv. bgsub runs at its defaults, as a user runs it.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from itertools import chain, product
from pathlib import Path

import av
import cv2
import numpy as np
from labelled import VARIANTS, frames_of, sequences_in

import bgsub
from bgsub.jobs.scoring import Counts

METHODS = "`bgsub run`", "`apply`", "MOG2", "KNN"


def with_median(peer: cv2.BackgroundSubtractor) -> Callable[[np.ndarray], np.ndarray]:
    """A peer as it is commonly used: shadows dropped, then a 5x5 median."""
    return lambda frame: cv2.medianBlur(cv2.compare(peer.apply(frame), 255, cv2.CMP_EQ), 5)


def write_lossless(path: Path, frames: Iterable[np.ndarray]) -> None:
    first = next(frames := iter(frames))
    with av.open(path, "w") as container:
        stream = container.add_stream("utvideo", 25)
        stream.height, stream.width, stream.pix_fmt = *first.shape[:2], "gbrp"
        for frame in chain([first], frames):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "bgr24")))
        container.mux(stream.encode())


def score(sequence: Path, variant: str, peers: bool) -> list[float]:
    cv2.setNumThreads(1)
    cv2.setRNGSeed(0)
    video, pairs = sequence / "video.mp4", VARIANTS[variant]
    live = [bgsub.BackgroundSubtractor().apply]
    if peers:
        live.append(with_median(cv2.createBackgroundSubtractorMOG2()))
        live.append(with_median(cv2.createBackgroundSubtractorKNN()))
    counts = [Counts() for _ in range(1 + len(live))]
    with tempfile.TemporaryDirectory() as folder:
        if variant != "original":
            video = Path(folder, "video.avi")
            write_lossless(video, (frame for frame, _ in pairs(sequence)))
        masks = Path(folder, "masks.mkv")
        command = [sys.executable, "-m", "bgsub", "run", video, "-o", masks]
        subprocess.run([*command, "--quiet", "--threads", "1"], check=True)
        for mask, (frame, truth) in zip(frames_of(masks), pairs(sequence), strict=True):
            counts[0].add(cv2.extractChannel(mask, 0), truth)
            for count, apply in zip(counts[1:], live, strict=True):
                count.add(apply(frame), truth)
    return [count.f for count in counts]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--variants", nargs="+", choices=[*VARIANTS, "all"])
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    sequences, variants = sequences_in(arguments.folder), arguments.variants or ["original"]
    variants = list(VARIANTS) if "all" in variants else variants
    methods = METHODS[:2] if arguments.no_peers else METHODS

    print("| |", " | ".join(methods), "|\n" + "|---" * (1 + len(methods)) + "|")
    with multiprocessing.get_context("spawn").Pool() as pool:
        for variant in variants:
            tasks = product(sequences, [variant], [not arguments.no_peers])
            scores = np.array(pool.starmap(score, tasks, 1))
            if arguments.variants:
                cells = (f"{column.mean():.3f} ({column.min():.3f})" for column in scores.T)
                print(f"| {variant}: mean (lowest) |", " | ".join(cells), "|", flush=True)
                continue
            names = [*(sequence.name for sequence in sequences), "**mean**"]
            for name, row in zip(names, [*scores, scores.mean(axis=0)], strict=True):
                print(f"| {name} |", " | ".join(f"{f:.3f}" for f in row), "|")


if __name__ == "__main__":
    main()
