"""Rebuild the tracklet classifier: `python -m training.tracklets measure`, and then `fit`."""

import argparse
import multiprocessing
import operator
import os
from functools import partial
from pathlib import Path

from tqdm import tqdm

from bgsub.scene.tracklets.classifier import WEIGHTS
from training.tracklets.clips import DRAWN, real_cases
from training.tracklets.runs import Run, measure_drawn, measure_real


def measure(arguments: argparse.Namespace) -> None:
    folder = arguments.measurements
    folder.mkdir(parents=True, exist_ok=True)
    cases = real_cases(arguments.footage, folder / "truths") if arguments.footage else ()
    jobs = [partial(measure_real, case, copy, folder) for case, copy in cases]
    for group in DRAWN:
        count = arguments.videos // (3 if group == "quiet" else 1)
        jobs += [partial(measure_drawn, group, seed, folder) for seed in range(count)]
    with multiprocessing.get_context("spawn").Pool(arguments.cores) as pool:
        done = pool.imap_unordered(operator.call, jobs)
        for _ in tqdm(done, total=len(jobs), unit="clip", disable=None):
            pass


def fit(arguments: argparse.Namespace) -> None:
    from training.tracklets import fitting, validation

    training, originals = {}, {}
    for run in Run.stored_in(arguments.measurements):
        examples = list(run.examples(arguments.measurements))
        training[run] = [fitting.weighted(*each) for each in examples if each[0].is_scored]
        if arguments.validate and run.copy == "original":
            originals[run] = examples[0][0]
    if not training:
        raise SystemExit(f"{arguments.measurements} has no measurements: run `measure` first")
    fitting.fit(each for run in training.values() for each in run).save(arguments.output)
    if arguments.validate:
        print(*validation.validate(training, originals), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.tracklets", description=__doc__)
    commands = parser.add_subparsers(required=True)
    measuring = commands.add_parser("measure", help="run bgsub on clips, and measure its regions")
    measuring.add_argument("--footage", type=Path, help="the scorecard's; else only drawn clips")
    measuring.add_argument("--videos", type=int, default=240, help="clips to draw, of each kind")
    measuring.add_argument("--cores", type=int, default=os.cpu_count())
    fitting = commands.add_parser("fit", help="fit the trees, and write them")
    fitting.add_argument("--output", type=Path, default=WEIGHTS)
    fitting.add_argument("--validate", action="store_true", help="score scenes that are left out")
    for command, run in (measuring, measure), (fitting, fit):
        command.add_argument("--measurements", type=Path, default=Path("build/tracklets"))
        command.set_defaults(run=run)
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
