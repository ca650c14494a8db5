"""The time of Algorithm 1 beside full PCP and the PyPI package rpca."""

import contextlib
import io
from importlib.util import find_spec

import numpy as np
from matplotlib.figure import Figure

from bgsub.lowrank import decompose

from .baselines import textbook_pcp
from .common import Options, panels, table, timed
from .problems import gaussian, relative_error

RANK, RATE, SKETCH = 5, 0.02, 50
CLAIMS = {500: 90, 1000: 300, 5000: 680, 10_000: 1520, 20_000: 4800}
LARGEST_TEXTBOOK, LARGEST_RPCA = 1000, 5000
PROBE_SIZE, PROBE_ITERATIONS = 3000, 2
REPEATS = 15


def time_ours(matrix: np.ndarray, true: tuple[np.ndarray, np.ndarray]) -> dict:
    """The median over several seeds, with the worst error among them."""
    times, errors = [], []
    for seed in range(REPEATS):
        seconds, parts = timed(
            decompose,
            matrix,
            method="uniform",
            max_rank=2 * RANK,
            rows=SKETCH,
            columns=SKETCH,
            seed=seed,
        )
        times.append(seconds)
        errors.append(relative_error((parts.basis, parts.coefficients), true))
    forming = 0.0
    for name in "low_rank", "sparse":
        forming += timed(getattr, parts, name)[0]
        delattr(parts, name)  # 3.2 GB each at the largest size
    median = float(np.median(times))
    return {"factors": median, "formed": median + forming, "error": max(errors)}


def time_rpca(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    from rpca import RobustPCA

    # It subtracts the column means first, which adds one to the rank.
    model = RobustPCA(n_components=RANK + 1, verbose=False)
    with contextlib.redirect_stdout(io.StringIO()):
        seconds, _ = timed(model.fit, matrix)
    return seconds, model.low_rank_ + model.mean_


def measure_size(size: int) -> dict:
    matrix, left, right = gaussian((size, size), RANK, RATE, np.random.default_rng(size))
    case = {"size": size} | time_ours(matrix, (left, right))

    def error(low_rank: np.ndarray) -> float:
        true = left @ right
        return float(np.linalg.norm(low_rank - true) / np.linalg.norm(true))

    if size <= LARGEST_TEXTBOOK:
        case["textbook"], (low_rank, case["iterations"]) = timed(textbook_pcp, matrix)
        case["textbook_error"] = error(low_rank)
    if size <= LARGEST_RPCA and find_spec("rpca"):
        case["rpca"], low_rank = time_rpca(matrix)
        case["rpca_error"] = error(low_rank)
    return case


def measure(options: Options) -> dict:
    cases = [measure_size(size) for size in ((250, 500) if options.quick else CLAIMS)]
    if not options.quick:
        probe, _, _ = gaussian((PROBE_SIZE, PROBE_SIZE), RANK, RATE, np.random.default_rng(0))
        per_iteration = timed(textbook_pcp, probe, PROBE_ITERATIONS)[0] / PROBE_ITERATIONS
        iterations = min(case["iterations"] for case in cases if "iterations" in case)
        for case in cases:
            if "textbook" not in case:
                case["textbook"] = iterations * per_iteration * (case["size"] / PROBE_SIZE) ** 3
                case["extrapolated"] = True
    return {"cases": cases}


def report(result: dict) -> str:
    def against(case: dict, peer: str) -> tuple[str, str]:
        if peer not in case:
            return "not run", ""
        mark = " (extrapolated)" if peer == "textbook" and case.get("extrapolated") else ""
        ratios = (f"{case[peer] / case[ours]:,.0f}x" for ours in ("factors", "formed"))
        return f"{case[peer]:,.2f} s{mark}", " / ".join(ratios)

    header = "n", "ours: factors / formed", "full PCP", "speed-up", "paper", "rpca", "speed-up"
    rows = [
        (
            case["size"],
            f"{1000 * case['factors']:.0f} / {1000 * case['formed']:.0f} ms",
            *against(case, "textbook"),
            f"{CLAIMS[case['size']]}x" if case["size"] in CLAIMS else "",
            *against(case, "rpca"),
        )
        for case in result["cases"]
    ]
    worst = [
        f"{name} {max(errors):.0e}"
        for name, key in (("ours", "error"), ("full PCP", "textbook_error"), ("rpca", "rpca_error"))
        if (errors := [case[key] for case in result["cases"] if key in case])
    ]
    advice = "" if "rpca" in result["cases"][0] else " For the last columns: pip install rpca"
    return table(header, rows) + f"\n\nLargest relative error: {', '.join(worst)}.{advice}"


def draw(result: dict) -> Figure:
    figure, (axis,) = panels(1, 1, 7.5, 3.8)
    cases = result["cases"]
    measured = [case for case in cases if not case.get("extrapolated")]
    for key, label, style, among in (
        ("textbook", "full PCP, extrapolated", "C3:", cases[len(measured) - 1 :]),
        ("textbook", "full PCP", "C3s-", measured),
        ("rpca", "rpca", "C1s-", [case for case in cases if "rpca" in case]),
        ("formed", "ours, both parts formed", "C2o-", cases),
        ("factors", "ours, factors", "C0o-", cases),
    ):
        if len(among) > 1:
            axis.loglog([c["size"] for c in among], [c[key] for c in among], style, label=label)
    sizes = [case["size"] for case in cases]
    axis.set_xticks(sizes, sizes)
    axis.set_xticks([], minor=True)
    axis.set(xlabel="rows = columns", ylabel="seconds")
    figure.legend(loc="outside right upper")
    return figure
