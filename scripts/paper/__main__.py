"""Rerun the paper's experiments: print each one's table, and save its plot and raw figures."""

import argparse
import json
import sys
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from bgsub import BgsubError

from . import adaptive, alternating, clusters, lobby, phase, speed, tracking
from .common import ROOT, Options, Unavailable

EXPERIMENTS = {
    "phase": phase,
    "clusters": clusters,
    "adaptive": adaptive,
    "alternating": alternating,
    "tracking": tracking,
    "speed": speed,
    "lobby": lobby,
}


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m scripts.paper", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(EXPERIMENTS)}; default: all")
    parser.add_argument("--quick", action="store_true", help="small problems and few trials")
    parser.add_argument("--redraw", action="store_true", help="use the saved figures")
    parser.add_argument(
        "--output", type=Path, help="default: docs/plots, or build/plots with --quick"
    )
    parser.add_argument("--footage", type=Path, help="the folder that has unlabelled/lobby.mp4")
    parser.add_argument("--threads", type=int, default=1, help="BLAS threads, for all methods")
    options = parser.parse_args(arguments)
    for name in options.names:
        if name not in EXPERIMENTS:
            parser.error(f"no experiment {name!r}; choose from {', '.join(EXPERIMENTS)}")
    return options


def main(arguments: list[str] | None = None) -> int:
    given = parse(arguments)
    output = given.output or ROOT / ("build" if given.quick else "docs") / "plots"
    output.mkdir(parents=True, exist_ok=True)
    status = 0
    for name in given.names or EXPERIMENTS:
        experiment, saved = EXPERIMENTS[name], output / f"{name}.json"
        print(f"## {name}: {experiment.__doc__.splitlines()[0]}\n", flush=True)
        started = time.process_time()
        try:
            if not given.redraw:
                with threadpool_limits(given.threads):
                    result = experiment.measure(Options(given.quick, given.footage))
                saved.write_text(json.dumps(result) + "\n")
            result = json.loads(saved.read_text())
        except (Unavailable, BgsubError, FileNotFoundError) as error:
            print(f"{name} was not run: {error}\n", file=sys.stderr)
            status = 1
            continue
        experiment.draw(result).savefig(output / f"{name}.png", dpi=80)
        print(experiment.report(result))
        print(f"\n{output / name}.png, {time.process_time() - started:.0f} CPU s\n", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
