"""Rebuild the network's weights: `python -m training draw`, `train`, `export` and `quantise`."""

import argparse
import multiprocessing
import os
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from bgsub.scene.network.layers import PER_LOGIT, WEIGHTS, ZERO_LOGIT
from training.samples import prepare_worker, write_samples

OUTLINE, SURE = -2.0, 1.75  # logits: where a region ends, and what some cell of it must reach
FLOAT_WEIGHTS = Path(__file__).with_name("weights.npz")  # the shipped ones, before they are rounded


def draw(arguments: argparse.Namespace) -> None:
    arguments.samples.mkdir(parents=True, exist_ok=True)
    seeds = range(arguments.first, arguments.first + arguments.videos)
    spawn = multiprocessing.get_context("spawn")
    with spawn.Pool(arguments.cores, prepare_worker, [arguments.plain]) as pool:
        written = pool.imap_unordered(
            partial(write_samples, folder=arguments.samples, kind=arguments.kind), seeds
        )
        for _ in tqdm(written, total=len(seeds), unit="video", disable=None):
            pass


def train(arguments: argparse.Namespace) -> None:
    import torch

    from training import fitting

    torch.set_num_threads(arguments.cores)
    if arguments.keep and not arguments.start:
        raise SystemExit("--keep needs --start, the weights whose answers are kept")
    schedule = arguments.steps, arguments.rate
    fitting.train(
        arguments.samples, arguments.checkpoint, *schedule, arguments.start, arguments.keep
    )


def export(arguments: argparse.Namespace) -> None:
    import torch

    from training.network import Network

    network = Network()
    network.load_state_dict(torch.load(arguments.checkpoint)["network"])
    network.export(arguments.output)


def quantise(arguments: argparse.Namespace) -> None:
    from training.network import Network, save
    from training.quantising import quantised

    network = Network()
    network.start_from(arguments.weights)
    arrays = {
        name: np.array(round(ZERO_LOGIT + PER_LOGIT * logit))
        for name, logit in (("outline", OUTLINE), ("sure", SURE))
    }
    for number, layer in enumerate(quantised(network, arguments.samples, arguments.crops)):
        name = f"{number:02}_{layer.kind}"
        arrays[name] = layer.weights
        arrays[f"scales_{name}"], arrays[f"biases_{name}"] = layer.scales, layer.biases
    save(arguments.output, arrays)


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    commands = parser.add_subparsers(required=True)
    drawing = commands.add_parser("draw", help="draw videos, and keep samples of them")
    drawing.add_argument("--videos", type=int, default=4000)
    drawing.add_argument("--first", type=int, default=0, help="the first video's seed")
    drawing.add_argument("--plain", action="store_true", help="learn backgrounds with no weights")
    drawing.set_defaults(kind="usual")
    for kind, scenes in (
        ("clean", "sharp and simple scenes"),
        ("graphics", "flat shapes"),
        ("lively", "scenes with lightning, flames, flags and the like"),
        ("lingering", "objects that sway in place"),
    ):
        drawing.add_argument(
            f"--{kind}", dest="kind", action="store_const", const=kind, help=f"only {scenes}"
        )
    training = commands.add_parser("train", help="train on the samples, or go on doing so")
    training.add_argument("--steps", type=int, default=30_000)
    training.add_argument("--rate", type=float, default=0.01)
    training.add_argument("--start", type=Path, help="exported weights to start from")
    training.add_argument("--keep", type=Path, help="samples on which those keep their answers")
    exporting = commands.add_parser("export", help="write a checkpoint's weights as floats")
    exporting.add_argument("--output", type=Path, default=FLOAT_WEIGHTS)
    rounding = commands.add_parser("quantise", help="round those to the integers that bgsub runs")
    rounding.add_argument("--weights", type=Path, default=FLOAT_WEIGHTS)
    rounding.add_argument("--crops", type=int, default=2400, help="how many to calibrate on")
    rounding.add_argument("--output", type=Path, default=WEIGHTS)
    for command in drawing, training, rounding:
        command.add_argument("--samples", type=Path, default=Path("build/samples"))
    for command in drawing, training:
        command.add_argument("--cores", type=int, default=os.cpu_count())
    for command in training, exporting:
        command.add_argument("--checkpoint", type=Path, default=Path("build/checkpoint.pt"))
    for command, run in (
        (drawing, draw),
        (training, train),
        (exporting, export),
        (rounding, quantise),
    ):
        command.set_defaults(run=run)
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
