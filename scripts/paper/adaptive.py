"""Algorithm 3 against divide-and-conquer with uniform sampling, on clustered columns."""

from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from bgsub.lowrank import decompose, pcp

from .baselines import divide_and_conquer
from .common import Options, attempt, panels, table
from .problems import clustered, corrupt, relative_error

SUCCESS = 1e-2
OURS, PRINTED, BASELINE = "adaptive", "adaptive, `refine=False`", "divide and conquer"
HELPED = "divide and conquer, our solver"  # shows what is due to the sampling alone


def measure(options: Options) -> dict:
    if options.quick:
        height, rank, cluster_counts, trials = 400, 12, (2, 12), 1
        our_sizes, baseline_sizes = (60,), (60, 126)
    else:
        height, rank, cluster_counts, trials = 2000, 60, (2, 10, 60), 2
        our_sizes, baseline_sizes = (180, 300), (300, 900)
    default = 8 * rank + 30
    solvers = {
        BASELINE: partial(pcp, max_rank=rank, tolerance=1e-4),
        HELPED: partial(decompose, max_rank=rank, method="full"),
    }
    errors: dict[tuple[int, str, int], list[float]] = {}
    for clusters in cluster_counts:
        hardest = clusters == cluster_counts[-1] and not options.quick
        for trial in range(5 if hardest else trials):
            random = np.random.default_rng([clusters, trial])
            true = clustered(height, rank, clusters, (130, 10), random, boost=13)
            matrix = corrupt(true[0] @ true[1], 0.02, random)
            found = {(OURS, default): attempt(matrix, true, max_rank=rank, seed=trial)[0]}
            for size in our_sizes if trial < trials else ():
                found[OURS, size], _ = attempt(
                    matrix, true, max_rank=rank, rows=size, columns=size, seed=trial
                )
            if trial == 0:
                found[PRINTED, default], _ = attempt(matrix, true, max_rank=rank, refine=False)
                peers = list(product(solvers, baseline_sizes)) + [(BASELINE, 1800)] * hardest
                for method, size in peers:
                    factors = divide_and_conquer(matrix, size, solvers[method], random)
                    found[method, size] = relative_error(factors, true)
            for key, error in found.items():
                errors.setdefault((clusters, *key), []).append(error)
    return {
        "runs": [
            {"clusters": clusters, "method": method, "size": size, "errors": values}
            for (clusters, method, size), values in sorted(errors.items())
        ]
    }


def report(result: dict) -> str:
    counts = sorted({run["clusters"] for run in result["runs"]})
    cells: dict[tuple[str, int], dict[int, str]] = {}
    for run in result["runs"]:
        errors = np.array(run["errors"])
        text = f"{errors.mean():.0e} ({np.count_nonzero(errors <= SUCCESS)}/{len(errors)})"
        cells.setdefault((run["method"], run["size"]), {})[run["clusters"]] = text
    rows = [(*key, *(cells[key].get(count, "") for count in counts)) for key in sorted(cells)]
    header = "method", "rows = columns", *(f"{count} clusters" for count in counts)
    return table(header, rows) + "\n\nMean error (trials within 0.01 / trials)."


def draw(result: dict) -> Figure:
    counts = sorted({run["clusters"] for run in result["runs"]})
    figure, axes = panels(1, len(counts), 10, 3.4)
    for axis, count in zip(axes, counts, strict=True):
        for method, style in (OURS, "o-"), (BASELINE, "s-"), (HELPED, "^-"), (PRINTED, "x"):
            runs = [r for r in result["runs"] if (r["clusters"], r["method"]) == (count, method)]
            sizes, errors = [r["size"] for r in runs], [np.mean(r["errors"]) for r in runs]
            axis.semilogy(sizes, errors, style, label=method.replace("`", ""))
        axis.axhline(SUCCESS, color="gray", linestyle=":", label="success")
        axis.set(title=f"{count} clusters", xlabel="sampled rows = columns", ylim=(1e-8, 10))
    axes[0].set_ylabel("mean relative error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
