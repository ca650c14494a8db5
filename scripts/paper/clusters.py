"""The rank of uniformly sampled columns of a clustered matrix."""

import numpy as np
from matplotlib.figure import Figure

from bgsub.lowrank import coherence, informative_columns

from .common import Options, panels, table
from .problems import clustered

RANK = 60


def rank_as_columns_arrive(matrix: np.ndarray, order: np.ndarray) -> list[int]:
    """How many columns, taken in `order`, it takes to reach each rank from 1 up."""
    rest = matrix[:, order]
    floor = 1e-8 * np.linalg.norm(rest, axis=0)
    counts = []
    while len(novel := np.flatnonzero(np.linalg.norm(rest, axis=0) > floor)):
        direction = rest[:, novel[0]] / np.linalg.norm(rest[:, novel[0]])
        rest -= np.outer(direction, direction @ rest)
        counts.append(int(novel[0]) + 1)
    return counts


def measure(options: Options) -> dict:
    trials = 2 if options.quick else 20
    results = []
    for clusters in 2, 10, 30, 60:
        random = np.random.default_rng(clusters)
        left, right = clustered(2000, RANK, clusters, (200, 5), random)
        # The same columns in an orthonormal basis of their span: 60 rows in place of 2000.
        matrix = np.linalg.qr(left, mode="r") @ right
        width = matrix.shape[1]
        counts = [rank_as_columns_arrive(matrix, random.permutation(width)) for _ in range(trials)]
        picked = informative_columns(matrix)
        results.append(
            {
                "clusters": clusters,
                "columns": np.median(counts, axis=0).tolist(),
                "coherence": coherence(matrix).row_space,
                "informative": len(picked),
                "informative_rank": int(np.linalg.matrix_rank(matrix[:, picked])),
            }
        )
    return {"trials": trials, "width": width, "cases": results}


def report(result: dict) -> str:
    header = "clusters", "row-space coherence", "uniform columns for rank 60", "Algorithm 2"
    rows = [
        (
            case["clusters"],
            f"{case['coherence']:.0f}",
            f"{case['columns'][-1]:.0f} of {result['width']}",
            f"{case['informative']} (rank {case['informative_rank']})",
        )
        for case in result["cases"]
    ]
    return table(header, rows) + f"\n\nMedians of {result['trials']} trials."


def draw(result: dict) -> Figure:
    figure, (axis,) = panels(1, 1, 6.5, 3.6)
    for case in result["cases"]:
        axis.plot(case["columns"], range(1, RANK + 1), label=f"{case['clusters']} clusters")
    axis.set(xlabel=f"uniformly sampled columns, of {result['width']}", ylabel="their rank")
    axis.legend()
    return figure
