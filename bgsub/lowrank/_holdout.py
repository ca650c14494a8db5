"""Validate a sketched decomposition on held-out rows and columns."""

import numpy as np

from bgsub.lowrank._residuals import EXACT, NOISE_WIDTH, deviation, typical_entry
from bgsub.lowrank._sketch import Factors, top_leverage
from bgsub.lowrank._source import Source

_HELD_OUT = 20
_FEWEST_TO_JUDGE_A_LINE = 10
_DENSE = 0.75  # outliers fill this share of 20 entries in one line of 5 million, at a rate of 0.2
_MOST_UNSTATED_NOISE = 0.1
_NEGLIGIBLE = 2e-3


class SketchWarning(UserWarning):
    """The sketch, or `max_rank`, was too small for the data: the decomposition is inexact.

    Example:
        >>> import warnings, numpy as np
        >>> from bgsub.lowrank import SketchWarning, decompose
        >>> random = np.random.default_rng(0)
        >>> rank_5 = random.normal(size=(100, 5)) @ random.normal(size=(5, 100))
        >>> with warnings.catch_warnings(action="error", category=SketchWarning):
        ...     decompose(rank_5, max_rank=2)
        Traceback (most recent call last):
        bgsub.lowrank._holdout.SketchWarning: ... too small for the data...
    """


def complaint(
    source: Source,
    basis: np.ndarray,
    coefficients: np.ndarray,
    sampled: tuple[np.ndarray, np.ndarray],
    factors: Factors,
    stated_noise: float | None,
    random: np.random.Generator,
) -> str | None:
    """Return the text of a SketchWarning, or None if the decomposition fits the held-out data.

    `factors` are those of the column sketch.
    """
    height, width = source.shape
    typical = typical_entry(coefficients, height * width)
    if factors.capped and factors.scatter > max(_NEGLIGIBLE * typical, 1.5 * (stated_noise or 0)):
        return (
            f"the sketch is too small for the data: the rank exceeds max_rank={factors.rank}; "
            "raise max_rank"
        )

    rows, columns = _others(height, sampled[0], random), _others(width, sampled[1], random)
    residuals = {}
    if len(rows):
        residuals["columns"] = source.rows(rows) - basis[rows] @ coefficients
    if len(columns):
        residuals["rows"] = (source.columns(columns) - basis @ coefficients[:, columns]).T
    noise = max(factors.noise, 10 * EXACT * typical)
    faults = []
    for lines, residual in residuals.items():
        misfits = np.abs(residual) > NOISE_WIDTH * noise
        wrong = np.count_nonzero(misfits.mean(axis=0) >= _DENSE)
        if wrong and (len(residual) >= _FEWEST_TO_JUDGE_A_LINE or misfits.mean() > 0.5):
            faults.append(f"{wrong} of {residual.shape[1]} {lines} do not fit outside it")
        elif factors.noise and not faults:
            scatter = deviation(residual)
            allowed = 2 * noise
            if stated_noise is None:
                allowed = min(allowed, _MOST_UNSTATED_NOISE * typical)
            if scatter > allowed:
                faults.append(
                    f"unsampled entries are off by about {scatter / max(typical, scatter):.0%}"
                )
    if not faults and len(columns) and _rests_on_one_column(factors):
        faults.append("a direction seen in only one sampled column cannot be told from outliers")
    if not faults:
        return None
    return (
        f"the sketch of {len(sampled[0])} rows and {len(sampled[1])} columns is too small for the "
        f"data: {' and '.join(faults)}. Raise max_rank, rows or columns; for clustered "
        'data use method="adaptive" or "alternating"; for noisy data state the noise'
    )


def _rests_on_one_column(factors: Factors) -> bool:
    """Return whether some direction of the factors is supported by only one sampled column."""
    if not factors.rank:
        return False
    lengths = np.linalg.norm(factors.right, axis=1, keepdims=True)
    return top_leverage(factors.right / np.maximum(lengths, 1e-3 * lengths.max())) > 0.999


def _others(available: int, sampled: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return the sorted indices of up to `_HELD_OUT` random rows or columns not in `sampled`."""
    unseen = np.delete(np.arange(available), sampled)
    return np.sort(random.choice(unseen, min(_HELD_OUT, len(unseen)), replace=False))
