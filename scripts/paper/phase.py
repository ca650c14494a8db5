"""How many uniformly sampled rows and columns Algorithm 1 needs."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .common import Options, attempt, panels, table
from .problems import gaussian

SUCCESS = 5e-3


class Setting(NamedTuple):
    size: int
    rank: int
    rate: float
    step: int  # the map covers 1 to 5 steps of rows and of columns


SETTINGS = [
    Setting(1000, 5, 0.02, 8),
    Setting(1000, 15, 0.02, 20),
    Setting(1000, 25, 0.02, 28),
    Setting(1000, 5, 0.1, 15),
    Setting(1000, 5, 0.2, 25),
    Setting(1000, 5, 0.3, 35),
    Setting(500, 15, 0.05, 25),
    Setting(1000, 15, 0.05, 25),
    Setting(2000, 15, 0.05, 25),
]
QUICK_SETTINGS = [Setting(200, 2, 0.02, 6), Setting(200, 5, 0.02, 8), Setting(200, 2, 0.1, 10)]


@lru_cache(10)
def problem(setting: Setting, trial: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    random = np.random.default_rng([setting.size, setting.rank, trial])
    return gaussian((setting.size, setting.size), setting.rank, setting.rate, random)


def run(setting: Setting, trial: int, rows: int, columns: int, refine: bool) -> tuple[bool, bool]:
    """Whether one trial succeeded, and whether it warned. The rank is not given away."""
    matrix, left, right = problem(setting, trial)
    error, warned = attempt(
        matrix,
        (left, right),
        method="uniform",
        max_rank=2 * setting.rank,
        rows=rows,
        columns=columns,
        refine=refine,
        seed=trial,
    )
    return error <= SUCCESS, warned


def smallest_sketch(setting: Setting, trials: int, refine: bool) -> int | None:
    """The fewest rows and columns alike, in fives, at which at most one trial in ten fails."""

    def suffices(size: int) -> bool:
        failures = 0
        for trial in range(trials):
            failures += not run(setting, trial, size, size, refine)[0]
            if failures > trials // 10:
                return False
        return True

    low, high = setting.rank // 5, -(-4 * setting.step // 5)
    while not suffices(5 * high):
        low, high = high, high * 3 // 2
        if 5 * high > setting.size / 2:
            return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(5 * middle) else (middle, high)
    return 5 * high


def measure(options: Options) -> dict:
    map_trials, search_trials = (1, 2) if options.quick else (3, 10)
    outcomes: Counter[tuple[bool, bool]] = Counter()
    results = []
    for setting in QUICK_SETTINGS if options.quick else SETTINGS:
        sizes = [setting.step * k for k in range(1, 6)]
        wins = np.zeros((len(sizes), len(sizes)), int)
        for row, column, trial in np.ndindex(*wins.shape, map_trials):
            outcome = run(setting, trial, sizes[row], sizes[column], refine=True)
            wins[row, column] += outcome[0]
            outcomes[outcome] += 1
        results.append(
            setting._asdict()
            | {
                "sizes": sizes,
                "wins": wins.tolist(),
                "refined": smallest_sketch(setting, search_trials, refine=True),
                "printed": smallest_sketch(setting, search_trials, refine=False),
            }
        )
    return {
        "map_trials": map_trials,
        "search_trials": search_trials,
        "settings": results,
        "failures": [outcomes[False, True], outcomes[False, True] + outcomes[False, False]],
        "successes": [outcomes[True, True], outcomes[True, True] + outcomes[True, False]],
    }


def report(result: dict) -> str:
    rows = [
        (s["size"], s["rank"], f"{s['rate']:.0%}", s["refined"] or "none", s["printed"] or "none")
        for s in result["settings"]
    ]
    return (
        table(("size", "rank", "outliers", "sketch needed", "with `refine=False`"), rows)
        + f"\n\n{result['search_trials']} trials a size. On the maps, "
        + "{} of {} failures warned, and {} of {} successes.".format(
            *result["failures"], *result["successes"]
        )
    )


def draw(result: dict) -> Figure:
    lines = len(result["settings"]) // 3
    figure, axes = panels(lines, 3, 9, 2.6 * lines + 0.6)
    trials = result["map_trials"]
    for axis, setting in zip(axes, result["settings"], strict=True):
        axis.imshow(setting["wins"], cmap="gray", vmin=0, vmax=trials, origin="lower")
        axis.set_xticks(range(5), setting["sizes"])
        axis.set_yticks(range(5), setting["sizes"])
        axis.set_title("n = {size}, rank {rank}, {rate:.0%} outliers".format(**setting), size=10)
    figure.supxlabel("sampled columns")
    figure.supylabel("sampled rows")
    figure.suptitle(f"Successes in {trials} trials (white: all)")
    return figure
