"""The fused kernel: reconstruct the background, take the residual, and hold it to a tolerance."""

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

    def variances(self) -> np.ndarray:
        return np.square(self, dtype=np.float32)


def grey_noise(variance: np.ndarray) -> np.ndarray:
    """A first guess at the covariance, from a variance of brightness alone."""
    return np.stack([variance * 1.1 + 4] * 3 + [variance] * 3).astype(np.float32)


@kernel
def score_row(
    planes: np.ndarray,
    expected: np.ndarray,
    covariance: np.ndarray,
    variances: np.ndarray,
    y: int,
    first: int,
    scores: np.ndarray,
) -> None:
    """Mahalanobis distances from `expected` (3, width), for `len(scores)` pixels of row `y`."""
    spread, brightness, colour, shading = variances[0], variances[1], variances[2], variances[3]
    blue, green, red = planes[0, y, first:], planes[1, y, first:], planes[2, y, first:]
    blue0, green0, red0 = expected[0, first:], expected[1, first:], expected[2, first:]
    c00, c11, c22 = covariance[0, y, first:], covariance[1, y, first:], covariance[2, y, first:]
    c01, c02, c12 = covariance[3, y, first:], covariance[4, y, first:], covariance[5, y, first:]
    one, white = np.float32(1), np.float32(255)
    for x in range(len(scores)):
        b, g, r = min(blue0[x], white), min(green0[x], white), min(red0[x], white)
        a00 = spread * c00[x] + brightness + shading * b * b + colour
        a11 = spread * c11[x] + brightness + shading * g * g + colour
        a22 = spread * c22[x] + brightness + shading * r * r + colour
        a01 = spread * c01[x] + brightness + shading * b * g
        a02 = spread * c02[x] + brightness + shading * b * r
        a12 = spread * c12[x] + brightness + shading * g * r
        # An LDL factorization, written out.
        d0 = one / a00
        l10, l20 = a01 * d0, a02 * d0
        d1 = one / max(a11 - l10 * a01, colour)
        l21 = (a12 - l20 * a01) * d1
        z0 = blue[x] - blue0[x]
        z1 = green[x] - green0[x] - l10 * z0
        z2 = red[x] - red0[x] - l20 * z0 - l21 * z1
        last = max(a22 - l20 * a02 - l21 * (a12 - l20 * a01), colour)
        distance = np.sqrt(z0 * z0 * d0 + z1 * z1 * d1 + z2 * z2 / last)
        scores[x] = np.uint8(np.int32(min(distance * np.float32(UNIT), white)))


@kernel
def score_frame(
    planes: np.ndarray,
    basis: np.ndarray,
    coefficients: np.ndarray,
    covariance: np.ndarray,
    variances: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Fill `background` and `scores` in one pass; each row is used while it is in the cache."""
    _, height, width = planes.shape
    expected = np.empty((3, width), np.float32)
    for y in range(height):
        for channel in range(3):
            row = expected[channel]
            mode, coefficient = basis[0, channel, y], coefficients[0]
            for x in range(width):
                row[x] = coefficient * mode[x]
            for k in range(1, len(basis)):
                mode, coefficient = basis[k, channel, y], coefficients[k]
                for x in range(width):
                    row[x] += coefficient * mode[x]
            kept = background[channel, y]
            for x in range(width):
                kept[x] = row[x]
        score_row(planes, expected, covariance, variances, y, np.int64(0), scores[y])


@kernel
def learn_noise(
    planes: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
    rates: np.ndarray,
    covariance: np.ndarray,
) -> None:
    """Move each pixel's covariance, at its own rate, towards its residual cut to the tolerance."""
    _, height, width = planes.shape
    residual = np.empty((3, width), np.float32)
    unit = np.float32(UNIT)
    for y in range(height):
        score, rate = scores[y], rates[y]
        for channel in range(3):
            seen, expected, row = planes[channel, y], background[channel, y], residual[channel]
            for x in range(width):
                row[x] = (seen[x] - expected[x]) * unit / max(np.float32(score[x]), unit)
        for plane in range(6):
            first, second = residual[PAIRS[plane][0]], residual[PAIRS[plane][1]]
            entry = covariance[plane, y]
            for x in range(width):
                entry[x] += rate[x] * (first[x] * second[x] - entry[x])
