"""Algorithm 4 on a matrix whose rows and columns are both clustered."""

import numpy as np
from matplotlib.figure import Figure

from bgsub.lowrank import alternating_sample, informative_columns

from .common import Options, panels, table
from .problems import Product, doubly_clustered

ROUNDS = 4


def as_printed(matrix: Product, size: int, random: np.random.Generator) -> list[int]:
    """The paper's loop: Algorithm 2 with three repeats, on rows and on columns in turn."""
    sketch = matrix[random.choice(matrix.shape[0], size, replace=False), :]
    ranks = [len(informative_columns(sketch))]
    for _ in range(ROUNDS):
        columns = informative_columns(sketch, repeats=3, seed=random)
        sketch = matrix[informative_columns(matrix[:, columns].T, repeats=3, seed=random), :]
        ranks.append(len(informative_columns(sketch)))
    return ranks


def measure(options: Options) -> dict:
    rank, cluster_counts, trials = (20, (2, 20), 1) if options.quick else (100, (2, 50, 100), 5)
    size = 3 * rank
    cases = []
    for clusters in cluster_counts:
        ours, printed = [], []
        for trial in range(trials):
            random = np.random.default_rng([clusters, trial])
            matrix = Product(*doubly_clustered(rank, clusters, (200, 5), random))
            sample = alternating_sample(
                matrix, max_rank=rank, rows=size, columns=size, outliers=False, seed=random
            )
            ours.append(sample.ranks)
            printed.append(as_printed(matrix, size, random))
        cases.append({"clusters": clusters, "ours": ours, "printed": printed})
    return {"rank": rank, "shape": matrix.shape, "cases": cases}


def report(result: dict) -> str:
    rank = result["rank"]

    def rounds(trials: list[list[int]]) -> str:
        return ", ".join(
            str(ranks.index(rank)) if rank in ranks else f"rank {max(ranks)}" for ranks in trials
        )

    rows = [(c["clusters"], rounds(c["ours"]), rounds(c["printed"])) for c in result["cases"]]
    return (
        table(("clusters", "`alternating_sample`", "the loop as printed"), rows)
        + f"\n\nRounds to rank {rank} in each trial, or else the best rank in {ROUNDS} rounds."
    )


def draw(result: dict) -> Figure:
    figure, axes = panels(1, 2, 8, 3.4)
    titles = {"ours": "alternating_sample", "printed": "the loop as printed"}
    for axis, (key, title) in zip(axes, titles.items(), strict=True):
        for colour, case in enumerate(result["cases"]):
            for trial, ranks in enumerate(case[key]):
                label = None if trial else f"{case['clusters']} clusters"
                axis.plot(ranks, "o-", color=f"C{colour}", alpha=0.6, label=label)
        axis.set(title=title, xlabel="round", xticks=range(ROUNDS + 1))
        axis.set_ylim(0.45 * result["rank"], 1.03 * result["rank"])
    axes[0].set_ylabel("rank of the sketch")
    axes[0].legend()
    return figure
