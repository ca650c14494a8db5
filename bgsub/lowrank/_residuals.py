"""Telling noise, outliers and failed fits apart in a residual."""

import math

import numpy as np

from bgsub.lowrank._checks import magnitude

NOISE_WIDTH = 4.0  # in standard deviations: noise goes further in one entry of 16,000
EXACT = 1e-5  # a residual under this fraction of the typical entry is the solvers' own error
_MEDIAN_TO_DEVIATION = 1.4826


def typical_entry(coefficients: np.ndarray, entries: int) -> float:
    """Return the RMS entry of `basis @ coefficients`, given its size and an orthonormal basis."""
    if not coefficients.size:
        return 0.0
    unit = magnitude(coefficients)
    return float(np.linalg.norm(coefficients / unit)) / math.sqrt(entries) * unit


def deviation(residual: np.ndarray, fitted_share: float = 0.0) -> float:
    """Estimate the noise's standard deviation from the median absolute residual.

    `fitted_share` is the share of entries that an L1 fit makes zero, which are left out.
    """
    sizes = np.abs(residual).ravel()
    middle = min(int(len(sizes) * (1 + fitted_share) / 2), len(sizes) - 1)
    sizes.partition(middle)
    return _MEDIAN_TO_DEVIATION * float(sizes[middle])


def unexplained_rows(
    residual: np.ndarray, rank: int, noise: float, *, in_part: bool = False
) -> np.ndarray:
    """Return the indices of rows whose residual is dense, beyond the entries any fit can zero.

    `in_part` adds the rows that misfit far more often than the usual rate of outliers allows.
    """
    misfits = np.count_nonzero(np.abs(residual) > NOISE_WIDTH * noise, axis=1)
    most = 0.6 * (residual.shape[1] - rank)
    if in_part:
        usual = float(np.median(misfits)) + 1
        most = min(most, usual + 5 * math.sqrt(usual))
    return np.flatnonzero(misfits > most)
