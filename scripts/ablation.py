"""What each stage is worth: python scripts/ablation.py FOLDER... [--stages STAGE...]

Each row switches one stage off, by patching bgsub's private modules. To be quick, it takes at most
300 evenly spaced frames of each sequence, so its first row differs from `accuracy.py`.
"""

import argparse
import multiprocessing
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np
from labelled import VARIANTS, sequences_in
from threadpoolctl import threadpool_limits

import bgsub
from bgsub.measure.scores import Counts
from bgsub.scene import Segmenter, learn
from bgsub.scene.detect.detector import over_level
from bgsub.scene.fit.fitter import Fit, Fitter
from bgsub.scene.offline.pool import frames_to_learn
from bgsub.scene.offline.voting import ForegroundVotes

FIT, CONDITIONS = Fitter.fit, Fitter.conditions


def one_gain(fitter, planes, *arguments, **options) -> Fit:
    """The usual state, or live the last one, times the median ratio of the frame to it."""
    fit = FIT(fitter, planes, *arguments, **options)
    state = (arguments[0] if arguments else fitter.view.states)[0]
    usual = fitter.view.planes(state)[0, ::4, ::4]
    gain = np.median((fit.planes[0, ::4, ::4] + 1.0) / (abs(usual) + 1))
    return fit._replace(coefficients=state * np.float32(gain))


def no_tiles(fitter, fit):
    conditions = CONDITIONS(fitter, fit)
    return conditions._replace(gains=np.ones_like(conditions.gains))


ONE_PICTURE = {"tuning.MOST_MODES": 1, "tuning.MOST_VIEWS": 1, "tuning.NOVEL": np.inf}
ONE_GAIN = {"fit.fitter.Fitter.fit": one_gain, "fit.fitter.Fitter.conditions": no_tiles}
# What stands in for each stage, by the names under `bgsub.scene`.
STAGES = {
    "nothing": {},
    "the subspace (one mean picture)": ONE_PICTURE,
    "the sampled fit (one gain)": ONE_GAIN,
    "the network (a threshold of 25)": {
        "detect.style.detect": lambda residual, *_, **__: over_level(residual, 25)
    },
    "consensus": {
        "offline.first_guess.background_frames": lambda frames, _: np.ones_like(frames[:, 0], bool)
    },
    "following the frames": {
        "offline.first_guess.vote": lambda frames, *_: ForegroundVotes.nothing(frames)
    },
}


def score(sequence: Path, variant: str, stages: list[str]) -> list[tuple[float, float]]:
    cv2.setNumThreads(1)
    threadpool_limits(1)
    frames, truths = zip(*VARIANTS[variant](sequence), strict=True)
    chosen = np.unique(
        np.linspace(0, len(frames) - 1, frames_to_learn(len(frames) / 25)).astype(int)
    )
    results = []
    for stage in stages:
        for name, stand_in in STAGES[stage].items():
            patch(f"bgsub.scene.{name}", stand_in).start()
        whole_file, live = Counts(), Counts()
        subtractor = bgsub.BackgroundSubtractor(camera="fixed")
        segmenter = Segmenter(learn([frames[at] for at in chosen], seconds=chosen / 25), hold=60)
        for index, (frame, truth) in enumerate(zip(frames, truths, strict=True)):
            live.add(subtractor.apply(frame), truth)
            if truth.min() < 85:
                whole_file.add(segmenter.mask(frame, index / 25), truth)
        patch.stopall()
        results.append((whole_file.f, live.f))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--stages", nargs="+", choices=STAGES, default=list(STAGES))
    parser.add_argument("--variant", choices=["thinned", "changing_light"], default="thinned")
    arguments = parser.parse_args()
    sequences = [sequence for folder in arguments.folders for sequence in sequences_in(folder)]
    stages = list(dict.fromkeys(["nothing", *arguments.stages]))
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
