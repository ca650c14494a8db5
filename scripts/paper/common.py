"""What the experiments share. Each has `measure(options)`, `report(result)` and `draw(result)`."""

import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bgsub.lowrank import SketchWarning, decompose

from .problems import relative_error

ROOT = Path(__file__).resolve().parents[2]


class Unavailable(Exception):
    """An experiment needs something that is not on this machine."""


@dataclass(frozen=True)
class Options:
    quick: bool
    footage: Path | None = None


def attempt(
    matrix: np.ndarray, true: tuple[np.ndarray, np.ndarray], **settings: Any
) -> tuple[float, bool]:
    """The relative error of `decompose`, and whether it warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SketchWarning)
        parts = decompose(matrix, **settings)
    warned = any(warning.category is SketchWarning for warning in caught)
    return relative_error((parts.basis, parts.coefficients), true), warned


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    started = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - started, result


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def panels(rows: int, columns: int, width: float, height: float) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()
