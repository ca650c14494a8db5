"""Decomposing one sketch: a few columns, or a few rows, of the matrix."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bgsub.lowrank._checks import magnitude
from bgsub.lowrank._pcp import pcp
from bgsub.lowrank._pursuit import pursue_unbiased
from bgsub.lowrank._refit import refit_rows
from bgsub.lowrank._residuals import EXACT, deviation, typical_entry, unexplained_rows

_FAST_COOLING, _SLOW_COOLING = 1.5, 1.15
_NONE = np.empty(0, np.intp)


@dataclass
class Factors:
    """A sketch's low-rank part, `left @ right.T`."""

    left: np.ndarray
    right: np.ndarray  # orthonormal
    noise: float  # as stated, or else as measured; 0 for exact data
    scatter: float  # the deviation of the residual, whatever was stated; 0 for an exact fit
    unexplained: np.ndarray  # rows that the factors do not fit
    capped: bool = False  # max_rank cut the rank short

    @property
    def rank(self) -> int:
        return self.right.shape[1]

    @property
    def typical(self) -> float:
        """The size of a typical entry of the low-rank part."""
        return typical_entry(self.left, len(self.left) * len(self.right))


@dataclass(frozen=True)
class SketchSolver:
    """Factors sketches that are laid out with one column for each sampled row or column."""

    max_rank: int
    noise: float | None  # None: measure it
    refine: bool
    # With clusters both ways, a cluster of rows may differ in only some clusters of columns.
    # Otherwise such a block is taken for outliers, as a lingering object should be.
    clustered_both_ways: bool = False

    def factor(self, sketch: np.ndarray) -> Factors:
        """Return the factors of the sketch's low-rank part."""
        if not self.refine:
            parts = pcp(sketch.T, noise=self.noise or 0.0, max_rank=self.max_rank)
            return self.assess(sketch, parts.coefficients.T, parts.basis)
        factors = self._pursue_and_refit(sketch)
        while len(factors.unexplained) > 2:
            extended = self._extend(sketch, factors)
            if extended is None:
                break
            factors = extended
        return factors

    def truncate(self, sketch: np.ndarray) -> Factors:
        """Factor a sketch that has no outliers, by its SVD."""
        left, values, rows = np.linalg.svd(sketch, full_matrices=False)
        noise = self.noise or 0.0
        floor = max(1e-7 * values[0], 1.25 * noise * sum(map(math.sqrt, sketch.shape)))
        rank = int(np.count_nonzero(values[: self.max_rank] > floor))
        return Factors(left[:, :rank] * values[:rank], rows[:rank].T, noise, 0.0, _NONE)

    def assess(self, sketch: np.ndarray, left: np.ndarray, right: np.ndarray) -> Factors:
        """Return `left` and `right` as Factors, with their residual's noise and misfit rows."""
        rank = right.shape[1]
        residual = sketch - left @ right.T
        floor = EXACT * typical_entry(left, sketch.size)
        fitted_share = rank * (sum(sketch.shape) - rank) / sketch.size
        scatter = 0.0
        if np.count_nonzero(np.abs(residual) > floor) > 0.6 * (1 - fitted_share) * sketch.size:
            scatter = deviation(residual, fitted_share)
        noise = scatter if self.noise is None else self.noise
        unexplained = unexplained_rows(
            residual, rank, max(noise, floor), in_part=self.clustered_both_ways
        )
        return Factors(left, right, noise, scatter, unexplained)

    def alternate(self, sketch: np.ndarray, right: np.ndarray, noise: float) -> Factors:
        """Improve a guess at the row space by L1 fits of each factor against the other."""
        left = refit_rows(right, sketch, noise)
        right, _ = np.linalg.qr(refit_rows(left, sketch.T, noise))
        return self.assess(sketch, refit_rows(right, sketch, noise), right)

    def _pursue_and_refit(self, sketch: np.ndarray) -> Factors:
        """Run the pursuit, again more carefully if it fits badly, and refine it by L1 fits."""
        if min(sketch.shape) == 1 or not sketch.any():  # nothing could tell an outlier apart
            return self.truncate(sketch)
        factors = self._pursue(sketch, _FAST_COOLING)
        # Cooling too fast leaves a dense residual, or fits one row's or column's outliers.
        if max(top_leverage(factors.right), top_leverage(factors.left)) > 0.95:
            factors = self._pursue_levelled(sketch)
        elif factors.scatter > 2 * (self.noise or 0):
            factors = self._pursue(sketch, _SLOW_COOLING)
        if factors.noise:
            refitted = self.alternate(sketch, factors.right, factors.noise)
            refitted.noise = factors.noise  # measured on an L1 fit, as `assess` assumes
            refitted.scatter = factors.scatter
        else:
            # The row space is exact by now, but the iteration may have frozen single rows early.
            misfits = np.abs(sketch - factors.left @ factors.right.T) > EXACT * factors.typical
            doubtful = np.count_nonzero(misfits, axis=1) > 1
            factors.left[doubtful] = refit_rows(factors.right, sketch[doubtful], 0.0)
            refitted = self.assess(sketch, factors.left, factors.right)
        refitted.capped = factors.capped
        return refitted

    def _pursue(self, sketch: np.ndarray, cooling: float) -> Factors:
        """Factor a sketch by principal component pursuit (PCP), and assess the factors."""
        wide = sketch.shape[0] < sketch.shape[1]
        unit = magnitude(sketch)
        tall = np.divide(sketch.T if wide else sketch, unit, order="C")
        left, right, capped = pursue_unbiased(
            tall, self.max_rank, (self.noise or 0.0) / unit, cooling
        )
        left *= unit
        if wide:
            orthonormal, triangle = np.linalg.qr(left)
            left, right = right @ triangle.T, orthonormal
        factors = self.assess(sketch, left, right)
        factors.capped = capped
        return factors

    def _pursue_levelled(self, sketch: np.ndarray) -> Factors:
        """Run the pursuit with large rows and columns scaled down, so that none dominates."""
        row_scales = _excess_scale(sketch, axis=1)
        column_scales = _excess_scale(sketch / row_scales, axis=0)
        found = self._pursue(sketch / row_scales / column_scales, _SLOW_COOLING)
        right, triangle = np.linalg.qr(found.right * column_scales.T)
        factors = self.assess(sketch, (found.left * row_scales) @ triangle.T, right)
        return replace(factors, capped=found.capped)

    def _extend(self, sketch: np.ndarray, factors: Factors) -> Factors | None:
        """Add the directions that only the unexplained rows have, if there are any.

        PCP takes a small cluster of rows for outliers, but finds it among the unexplained rows.
        """
        rest = sketch[factors.unexplained]
        if len(rest) == len(sketch):
            return None
        found = replace(self, noise=factors.noise)._pursue_and_refit(rest)
        if not found.rank:
            return None
        noise = max(factors.noise, EXACT * max(factors.typical, found.typical))

        # Directions that only the unexplained rows use were caught in part, and are wrong.
        explained = np.delete(factors.left, factors.unexplained, axis=0)
        sound = _strong_directions(explained, factors.right, noise)
        outside = found.right - sound @ (sound.T @ found.right)
        added = _strong_directions(np.delete(found.left, found.unexplained, axis=0), outside, noise)
        right, _ = np.linalg.qr(np.hstack([sound, added]))
        if not added.size or right.shape[1] > self.max_rank:
            return None
        fits = refit_rows(right, rest, factors.noise)
        still = unexplained_rows(
            rest - fits @ right.T, right.shape[1], noise, in_part=self.clustered_both_ways
        )
        if len(rest) - len(still) < 3 * added.shape[1]:  # any one row explains itself
            return None
        left = factors.left @ (factors.right.T @ right)
        left[factors.unexplained] = fits
        return Factors(
            left, right, factors.noise, factors.scatter, factors.unexplained[still], factors.capped
        )


def _strong_directions(left: np.ndarray, right: np.ndarray, noise: float) -> np.ndarray:
    """Return an orthonormal basis of the row space of `left @ right.T` that exceeds the noise."""
    if not left.size:
        return right[:, :0]
    _, triangle = np.linalg.qr(left)
    vectors, values, _ = np.linalg.svd(right @ triangle.T, full_matrices=False)
    return vectors[:, values > 2 * noise * (math.sqrt(len(left)) + math.sqrt(len(right)))]


def top_leverage(factor: np.ndarray) -> float:
    """Return the largest leverage of a row: 1 if it is independent of all others, else less."""
    return float(np.square(np.linalg.qr(factor)[0]).sum(axis=1).max())


def _excess_scale(sketch: np.ndarray, axis: int) -> np.ndarray:
    """Return the median size along `axis` as a multiple of the usual one, and at least 1."""
    sizes = np.median(np.abs(sketch), axis=axis, keepdims=True)
    usual = np.median(sizes)
    return np.maximum(sizes / usual, 1) if usual else np.ones_like(sizes)
