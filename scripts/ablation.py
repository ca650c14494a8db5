"""What each stage is worth: python scripts/ablation.py FOLDER [STAGE...]

Each row switches one stage off, by patching bgsub's private modules. To be quick, it scores 120
labelled frames of each sequence, so its first row differs a little from `accuracy.py`.
"""

import argparse
import multiprocessing
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np
from bgsub.scene.fitting import Fitter
from bgsub.scene.residual import UNIT, Tolerance
from labelled import VARIANTS, sequences_in
from threadpoolctl import threadpool_limits

import bgsub
from bgsub.jobs.scoring import Counts
from bgsub.lowrank._streaming import fit_column
from bgsub.scene import LEARN_FRAMES, Segmenter, learn

SCORED_FRAMES = 120


def nothing(*_: object) -> None:
    return None


def everywhere(pictures: np.ndarray) -> np.ndarray:
    return np.ones_like(pictures[:, 0], bool)


def plain_threshold(_planes: np.ndarray, _background: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return cv2.medianBlur(cv2.compare(scores, UNIT, cv2.CMP_GT), 5)


def plain_l1(fitter: Fitter, values: np.ndarray, states: np.ndarray) -> np.ndarray:
    return fit_column(fitter.modes, values, states[0])


def no_noise(tolerance: Tolerance) -> np.ndarray:
    return np.square([0, *tolerance[1:]], dtype=np.float32)


# What stands in for each stage, by the names under `bgsub.scene`.
STAGES = {
    "nothing": {},
    "modes beyond the first": {"column_space._MOST_MODES": 1, "tracking._NOVEL": np.inf},
    "the choice among fits": {"fitting.Fitter.fit": plain_l1},
    "shake": {"shake.Landmarks.find_shift": lambda *_: (0, 0)},
    "per-pixel noise": {"residual.Tolerance.variances": no_noise},
    "flicker": {"activity._HABIT": np.inf, "online._RESTLESS_RATE": 0.0},
    "local light": {"light.relight": nothing},
    "kept texture": {"detection._LIGHT": np.inf, "tracking._LIGHT": np.inf},
    "outline clean-up": {"blobs.changed_pixels": plain_threshold},
    "blob strength": {"segmenter.LEAST_STRENGTH": -1.0},
    "hole filling": {"runs._SMALL_HOLE": 0.0},
    "shadows": {"shadows.find_shadows": nothing},
    "ghosts": {"detection.GHOST": np.inf, "tracking.GHOST": np.inf},
    "blobs that come with a switch": {"tracking.Tracker._note_suspects": nothing},
    "consensus": {"first_guess.background_frames": everywhere},
    "probation": {"probation._LONGEST": -1.0},
}


def evenly(count: int, length: int) -> np.ndarray:
    return np.unique(np.linspace(0, length - 1, count).astype(int))


def score(sequence: Path, variant: str, stages: list[str]) -> list[tuple[float, float]]:
    cv2.setNumThreads(1)
    threadpool_limits(1)
    frames, truths = zip(*VARIANTS[variant](sequence), strict=True)
    labelled = np.flatnonzero([truth.min() < 85 for truth in truths])
    scored = set(labelled[evenly(SCORED_FRAMES, len(labelled))])
    results = []
    for stage in stages:
        for name, stand_in in STAGES[stage].items():
            patch(f"bgsub.scene.{name}", stand_in).start()
        whole_file, live, subtractor = Counts(), Counts(), bgsub.BackgroundSubtractor()
        segmenter = Segmenter(learn(frames[index] for index in evenly(LEARN_FRAMES, len(frames))))
        for index, frame in enumerate(frames[: max(scored) + 1]):
            mask = subtractor.apply(frame)
            if index in scored:
                live.add(mask, truths[index])
                whole_file.add(segmenter.mask(frame), truths[index])
        patch.stopall()
        results.append((whole_file.f, live.f))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("stages", nargs="*", metavar="STAGE", help=", ".join(STAGES))
    parser.add_argument("--variant", choices=VARIANTS, default="original")
    arguments = parser.parse_args()
    if unknown := set(arguments.stages) - set(STAGES):
        parser.error(f"no such stage: {', '.join(unknown)}")
    sequences = sequences_in(arguments.folder)
    stages = list(dict.fromkeys(["nothing", *(arguments.stages or STAGES)]))
    with multiprocessing.get_context("spawn").Pool() as pool:
        tasks = [(sequence, arguments.variant, stages) for sequence in sequences]
        scores = np.array(pool.starmap(score, tasks, 1)).transpose(1, 2, 0)
    print("| without | whole file | largest loss | live | largest loss |\n" + "|---" * 5 + "|")
    for stage, modes in zip(stages, scores, strict=True):
        cells = []
        for column, losses in zip(modes, scores[0] - modes, strict=True):
            worst = f"{sequences[losses.argmax()].name} {losses.max():.3f}"
            cells += [f"{column.mean():.3f}", worst if losses.max() >= 0.0005 else ""]
        print(f"| {stage} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
