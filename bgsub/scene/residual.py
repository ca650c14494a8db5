"""The fused kernel: reconstruct the background, take the residual, and hold it to a tolerance."""

import math
from typing import NamedTuple

import numpy as np

from bgsub._jit import kernel

# Scores are bytes, and this is the score of a residual that just reaches its tolerance.
UNIT = 32
# The order of a pixel's noise covariance in its six planes.
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


class Tolerance(NamedTuple):
    """How far a background pixel may stray. The four parts add as variances."""

    deviations: float = 4.0  # times the pixel's own noise
    brightness: float = 6.0  # grey levels, in all channels together
    colour: float = 7.0  # grey levels, in each channel by itself
    shading: float = 0.06  # share of the pixel's own colour

    @classmethod
    def chosen(cls, sensitivity: float, threshold: float | None) -> "Tolerance":
        # An object needs twice the tolerance somewhere, which is what a user means by a threshold.
        parts = cls() if threshold is None else cls(0.0, 0.0, threshold * 3**0.5 / 2, 0.0)
        return cls(*(part * 3 ** (1 - 2 * sensitivity) for part in parts))

    def at_mid_grey(self) -> float:
        """The change of brightness, in grey levels, that a noiseless pixel is allowed."""
        return math.hypot(self.brightness, self.colour / 3**0.5, 128 * self.shading)

    def variances(self) -> np.ndarray:
        return np.square(self, dtype=np.float32)


def grey_noise(variance: np.ndarray) -> np.ndarray:
    """A first guess at the covariance, from a variance of brightness alone."""
    return np.stack([variance * 1.1 + 4] * 3 + [variance] * 3).astype(np.float32)


@kernel
def score_row(
    planes: np.ndarray,
    expected: np.ndarray,
    row: int,
    covariance: np.ndarray,
    variances: np.ndarray,
    y: int,
    first: int,
    scores: np.ndarray,
) -> None:
    """Mahalanobis distances from `expected[:, row]`, for `len(scores)` pixels of row `y`."""
    spread, brightness, colour, shading = variances[0], variances[1], variances[2], variances[3]
    one, white = np.float32(1), np.float32(255)
    for i in range(len(scores)):
        x = np.uint64(first + i)  # an index that may be negative would not vectorize
        blue, green, red = expected[0, row, x], expected[1, row, x], expected[2, row, x]
        b, g, r = min(blue, white), min(green, white), min(red, white)
        a00 = spread * covariance[0, y, x] + brightness + shading * b * b + colour
        a11 = spread * covariance[1, y, x] + brightness + shading * g * g + colour
        a22 = spread * covariance[2, y, x] + brightness + shading * r * r + colour
        a01 = spread * covariance[3, y, x] + brightness + shading * b * g
        a02 = spread * covariance[4, y, x] + brightness + shading * b * r
        a12 = spread * covariance[5, y, x] + brightness + shading * g * r
        # An LDL factorization, written out.
        d0 = one / a00
        l10, l20 = a01 * d0, a02 * d0
        d1 = one / max(a11 - l10 * a01, colour)
        l21 = (a12 - l20 * a01) * d1
        z0 = planes[0, y, x] - blue
        z1 = planes[1, y, x] - green - l10 * z0
        z2 = planes[2, y, x] - red - l20 * z0 - l21 * z1
        last = max(a22 - l20 * a02 - l21 * (a12 - l20 * a01), colour)
        distance = np.sqrt(z0 * z0 * d0 + z1 * z1 * d1 + z2 * z2 / last)
        scores[i] = np.uint8(np.int32(min(distance * np.float32(UNIT), white)))


@kernel
def score_frame(
    planes: np.ndarray,
    basis: np.ndarray,
    coefficients: np.ndarray,
    covariance: np.ndarray,
    variances: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
    first_row: int,
    end_row: int,
) -> None:
    """Fill `background` and `scores` in one pass; each row is used while it is in the cache."""
    width = planes.shape[2]
    for y in range(first_row, end_row):
        for channel in range(3):
            coefficient = coefficients[0]
            for x in range(width):
                background[channel, y, x] = coefficient * basis[0, channel, y, x]
            for k in range(1, len(basis)):
                coefficient = coefficients[k]
                for x in range(width):
                    background[channel, y, x] += coefficient * basis[k, channel, y, x]
        score_row(planes, background, y, covariance, variances, y, np.int64(0), scores[y])


@kernel
def learn_noise(
    planes: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
    rates: np.ndarray,
    covariance: np.ndarray,
    residual: np.ndarray,
) -> None:
    """Move each pixel's covariance, at its own rate, towards its residual cut to the tolerance.

    `residual` is scratch space for one row, (3, width).
    """
    _, height, width = planes.shape
    unit = np.float32(UNIT)
    for y in range(height):
        for channel in range(len(planes)):
            for x in range(width):
                cut = unit / max(np.float32(scores[y, x]), unit)
                residual[channel, x] = (planes[channel, y, x] - background[channel, y, x]) * cut
        for plane in range(len(covariance)):
            first, second = PAIRS[plane]
            for x in range(width):
                product = residual[first, x] * residual[second, x]
                covariance[plane, y, x] += rates[y, x] * (product - covariance[plane, y, x])
