"""Algorithm 5 against online robust PCA, on a rotating subspace."""

import numpy as np
from matplotlib.figure import Figure

from bgsub.lowrank import SubspaceTracker

from .baselines import OnlineRobustPca
from .common import Options, panels, table
from .problems import corrupt, rotating

HEIGHT, RANK, FIRST = 400, 5, 50
BLOCK = 10
METHODS = {"ours": "Algorithm 5", "baseline": "OR-PCA"}


def measure(options: Options) -> dict:
    steps, length = ((0, 0.003), 150) if options.quick else ((0, 0.001, 0.003, 0.01), 2000)
    cases = []
    for step in steps:
        random = np.random.default_rng(0)
        low_rank, first_basis = rotating(HEIGHT, RANK, FIRST + length, step, random)
        matrix = corrupt(low_rank, 0.01, random)
        tracker = SubspaceTracker(matrix[:, :FIRST], max_rank=RANK)
        baseline = OnlineRobustPca(first_basis)
        found = {
            "ours": [tracker.update(column)[0] for column in matrix.T[FIRST:]],
            "baseline": [baseline.update(column) for column in matrix.T][FIRST:],
        }
        typical = np.linalg.norm(low_rank, axis=0).mean()
        case = {"step": step}
        for method, columns in found.items():
            errors = np.linalg.norm(columns - low_rank.T[FIRST:], axis=1) / typical
            case[method] = [float(f"{mean:.3g}") for mean in errors.reshape(-1, BLOCK).mean(axis=1)]
        cases.append(case)
    return {"cases": cases}


def report(result: dict) -> str:
    rows = [
        (case["step"], *(f"{np.mean(case[m][len(case[m]) // 2 :]):.2g}" for m in METHODS))
        for case in result["cases"]
    ]
    return table(("alpha", *METHODS.values()), rows) + "\n\nMean error over the second half."


def draw(result: dict) -> Figure:
    figure, axes = panels(1, len(result["cases"]), 10, 3)
    for axis, case in zip(axes, result["cases"], strict=True):
        for method, label in METHODS.items():
            axis.plot(BLOCK * np.arange(len(case[method])), case[method], label=label)
        axis.set(title=f"alpha = {case['step']}", xlabel="column", ylim=(-0.03, 1.3))
    axes[0].set_ylabel(f"relative error, mean of {BLOCK}")
    axes[0].legend()
    return figure
