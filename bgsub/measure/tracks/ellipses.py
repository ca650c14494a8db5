"""Locating several objects in one blob, by fitting an ellipse of known size for each.

The ellipses are moved until together they cover the blob's points (its sampled pixels). They may
overlap, so a hidden object stays at its predicted position.
"""

from typing import NamedTuple

import numpy as np

MAJOR, MINOR = range(2)  # the order of an ellipse's radii
_ROUNDS = 8
_REACH = 2.0  # radii: a point that is further from every ellipse belongs to none
# An object is hidden if under _LEAST_VISIBLE of its points are its own, yet its ellipse is _FILLED.
_LEAST_VISIBLE, _FILLED = 0.05, 0.75
# Histogram shares: a colour is not an object's if it never showed it, and another often did.
_NEVER, _USUAL = 0.003, 0.1
# An object this small beside another, and this far inside the blob, has no outline of its own.
_FAR_SMALLER, _ENCLOSED = 0.25, 0.85
_MOSTLY = 0.5  # of its points must then be its own, or it counts as hidden
_RIM = 0.15  # of a radius, over which a point goes from inside to outside


class Ellipses(NamedTuple):
    centres: np.ndarray
    radii: np.ndarray
    angles: np.ndarray  # of the MAJOR axis, in radians


def ellipse_of(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the radii and the angle of the ellipse with the same second moments as the points."""
    around = points - points.mean(axis=0)
    (xx, xy), (_, yy) = around.T @ around / len(points) + np.eye(2) / 12  # a pixel's own spread
    spread = np.hypot(xx - yy, 2 * xy)
    return np.sqrt(2 * (xx + yy + np.array([spread, -spread]))), np.arctan2(2 * xy, xx - yy) / 2


def radii_away(
    points: np.ndarray, centre: np.ndarray, radii: np.ndarray, angle: float
) -> np.ndarray:
    """Return each point's distance from the ellipse's centre in radii, which is under 1 inside."""
    turned = (points - centre) @ np.array([1, 1j]) * np.exp(-1j * angle)
    return np.hypot(turned.real / radii[MAJOR], turned.imag / radii[MINOR])


def far_smaller(radii: np.ndarray) -> np.ndarray:
    """Return which ellipses are far smaller than the largest, as a car is beside a bus."""
    areas = radii.prod(axis=1)
    return areas < _FAR_SMALLER * areas.max()


def fit_ellipses(
    points: np.ndarray, area: float, expected: Ellipses, likeness: np.ndarray
) -> tuple[Ellipses, np.ndarray]:
    """Fit the `expected` ellipses to a blob's points. Return them, and which objects are hidden.

    A point belongs to each ellipse that covers it, and if none does, to the nearest. `likeness`
    says how usual each point's colour is for each object.
    """
    xy = points @ np.array([1, 1j])
    centres, radii, angles = expected.centres @ np.array([1, 1j]), expected.radii, expected.angles
    capacity = np.pi * radii.prod(axis=1) * len(points) / area  # in points
    is_like = (likeness > _NEVER) | (likeness.max(axis=0) < _USUAL)
    is_small = far_smaller(radii)
    for _ in range(_ROUNDS):
        turned = (xy - centres[:, None]) * np.exp(-1j * angles)[:, None]
        distances = np.hypot(
            turned.real / radii[:, MAJOR, None], turned.imag / radii[:, MINOR, None]
        )
        inside = ((1 - distances) / _RIM + 0.5).clip(0, 1)
        away = np.where(is_like, distances, np.inf)
        nearest = (away == away.min(axis=0)) & (away < _REACH)
        weights = inside + nearest * (1 - inside.max(axis=0))
        totals = weights.sum(axis=1)
        # An ellipse without points moves to the nearest point.
        means = weights @ xy / np.maximum(totals, 1e-9)
        means = np.where(totals > 0, means, xy[distances.argmin(axis=1)])
        # An object's visible points have its colours, and no other object claims them.
        claims = inside * is_like
        shown = (weights * is_like * (1 + claims - claims.sum(axis=0)).clip(0)).sum(axis=1)
        is_enclosed = is_small & (inside.sum(axis=1) > _ENCLOSED * capacity)
        hidden = (shown < np.where(is_enclosed, _MOSTLY, _LEAST_VISIBLE) * totals) & (
            totals > _FILLED * capacity
        )
        hidden |= (weights * is_like).sum(axis=1) < _LEAST_VISIBLE * totals
        centres = np.where(hidden, centres, means)
        moments = (weights * (xy - centres[:, None]) ** 2).sum(axis=1)
        angles = np.where((moments != 0) & ~hidden, np.angle(moments) / 2, angles)
    return Ellipses(np.column_stack([centres.real, centres.imag]), radii, angles), hidden
