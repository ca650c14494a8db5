"""Score bgsub, MOG2 and KNN on a folder of labelled sequences, and print one table.

python scripts/accuracy.py FOLDER                     F, and false alarms in empty frames
python scripts/accuracy.py FOLDER --variants all      means, and the largest change from the first

FOLDER holds NAME/video.mp4 and NAME/truth.mkv. bgsub runs at its defaults, as a user runs it.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
from collections.abc import Callable
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from labelled import EMPTY_OPENINGS, VARIANTS, frames_of, sequences_in
from plain_objects import write_video

import bgsub
from bgsub.measure.scores import Counts

METHODS = "`bgsub run`", "`apply`", "MOG2", "KNN"


def with_median(peer: cv2.BackgroundSubtractor) -> Callable[[np.ndarray], np.ndarray]:
    """A peer as it is commonly used: shadows dropped, then a 5x5 median."""
    return lambda frame: cv2.medianBlur(cv2.compare(peer.apply(frame), 255, cv2.CMP_EQ), 5)


def score(sequence: Path, variant: str, peers: bool) -> list[tuple[float, float]]:
    """For each method, F and the share of the empty frames that show anything, if 20 are empty."""
    cv2.setNumThreads(1)
    cv2.setRNGSeed(0)
    video, pairs = sequence / "video.mp4", VARIANTS[variant]
    rate = round(cv2.VideoCapture(str(video)).get(cv2.CAP_PROP_FPS))
    live = [bgsub.BackgroundSubtractor(fps=rate).apply]
    if peers:
        live.append(with_median(cv2.createBackgroundSubtractorMOG2()))
        live.append(with_median(cv2.createBackgroundSubtractorKNN()))
    counts = [Counts() for _ in range(1 + len(live))]
    with tempfile.TemporaryDirectory() as folder:
        if variant != "original":
            video = Path(folder, "video.avi")
            write_video(video, (frame for frame, _ in pairs(sequence)), "utvideo", "gbrp", rate)
        masks = Path(folder, "masks.mkv")
        command = [sys.executable, "-m", "bgsub", "run", video, "-o", masks]
        subprocess.run([*command, "--quiet", "--threads", "1"], check=True)
        both = zip(frames_of(masks), pairs(sequence), strict=True)
        for index, (mask, (frame, truth)) in enumerate(both):
            found = [cv2.extractChannel(mask, 0), *(apply(frame) for apply in live)]
            for count, each in zip(counts, found, strict=True):
                count.add(each, truth)
                if variant == "original" and index <= EMPTY_OPENINGS.get(sequence.name, -1):
                    count.empty_frames += 1
                    count.false_alarms += bool((each == 255).any())
    return [
        (each.f, each.false_alarm_rate if each.empty_frames >= 20 else np.nan) for each in counts
    ]


def print_rows(names: list[str], rows: np.ndarray, form: str) -> None:
    for name, row in zip([*names, "**mean**"], [*rows, rows.mean(axis=0)], strict=True):
        print(f"| {name} |", " | ".join(format(value, form) for value in row), "|", flush=True)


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

    names, first = [sequence.name for sequence in sequences], None
    print("| |", " | ".join(methods), "|\n" + "|---" * (1 + len(methods)) + "|")
    with multiprocessing.get_context("spawn").Pool() as pool:
        for variant in variants:
            tasks = product(sequences, [variant], [not arguments.no_peers])
            scores, alarms = np.array(pool.starmap(score, tasks, 1)).transpose(2, 0, 1)
            if arguments.variants:
                first = scores if first is None else first
                cells = (
                    f"{column.mean():.3f} ({names[abs(moved).argmax()]} {max(moved, key=abs):+.3f})"
                    for column, moved in zip(scores.T, (scores - first).T, strict=True)
                )
                print(f"| {variant} |", " | ".join(cells), "|", flush=True)
                continue
            print_rows(names, scores, ".3f")
            if (enough := ~np.isnan(alarms[:, 0])).any():
                print("| empty frames with foreground " + "| " * len(methods) + "|")
                print_rows(list(np.array(names)[enough]), alarms[enough], ".1%")


if __name__ == "__main__":
    main()
