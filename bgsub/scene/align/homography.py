"""Estimating the homography between two pictures from the corners that they share.

A homography is float64 (3, 3), and maps the cells of one picture to those of another. Pictures are
uint8 (rows, columns). Points and corners are float32 (count, 2), as (x, y) in cells.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import bgsub.scene.align.tuning as tuning

STILL = np.eye(3)
_STOP = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03


class Match(NamedTuple):
    homography: np.ndarray
    places: np.ndarray  # float32 (count, 2): where each corner was found
    in_view: np.ndarray  # bool (count,): the corners that should still be in the picture
    agreeing: np.ndarray  # bool (count,): the inliers, which moved with the view


def moved(points: np.ndarray, homography: np.ndarray) -> np.ndarray:
    """Apply a homography to points."""
    return cv2.perspectiveTransform(points[None], homography)[0]


def outline(shape: tuple[int, ...]) -> np.ndarray:
    """Return the four corners of a picture, clockwise from the top left."""
    return np.array([[0, 0], [shape[1], 0], [shape[1], shape[0]], [0, shape[0]]], np.float32)


def find_corners(luma: np.ndarray) -> np.ndarray:
    """Return the best corner of each tile, so that an object votes by area and not by contrast."""
    strength = cv2.cornerMinEigenVal(luma, 5)
    margin = tuning.PATCH // 2
    inner = strength[margin:-margin, margin:-margin]
    side = max(int(np.sqrt(inner.size / tuning.CORNERS)), 4)
    down, across = inner.shape[0] // side, inner.shape[1] // side
    top, left = (inner.shape[0] - down * side) // 2, (inner.shape[1] - across * side) // 2
    tiles = inner[top : top + down * side, left : left + across * side]
    tiles = tiles.reshape(down, side, across, side).swapaxes(1, 2).reshape(-1, side * side)
    usable = np.flatnonzero(tiles.max(axis=1) > tuning.FAINTEST_CORNER)
    rows, columns = np.divmod(tiles.argmax(axis=1)[usable], side)
    rows += usable // max(across, 1) * side + top + margin
    columns += usable % max(across, 1) * side + left + margin
    return np.stack([columns, rows], axis=1).astype(np.float32)


def follow(
    source: np.ndarray, corners: np.ndarray, target: np.ndarray, levels: int
) -> tuple[np.ndarray, np.ndarray]:
    """Track corners by Lucas-Kanade. Return their places in `target`, and which were found."""
    # Exposure changes as a camera turns, and the tracker would take that for motion.
    source = cv2.convertScaleAbs(source, alpha=gain_between(source[::8, ::8], target[::8, ::8]))
    patch = tuning.PATCH, tuning.PATCH
    places, found, _ = cv2.calcOpticalFlowPyrLK(
        source, target, corners, corners.copy(), winSize=patch, maxLevel=levels, criteria=_STOP
    )
    return places, found.ravel().astype(bool)


def gain_between(levels: np.ndarray, wanted: np.ndarray) -> float:
    """Return the median of `wanted / levels`, which is the L1 fit of a gain in log space."""
    ratios = ((wanted + np.float32(1)) / (levels + np.float32(1))).ravel()
    return float(np.partition(ratios, len(ratios) // 2)[len(ratios) // 2]) if len(ratios) else 1.0


def match(
    source: np.ndarray,
    corners: np.ndarray,
    target: np.ndarray,
    *,
    guess: np.ndarray = STILL,
    trusted: np.ndarray | None = None,
    levels: int = 4,
) -> Match | None:
    """Estimate the homography from `source` to `target`, or return None if there is none.

    The `trusted` corners, bool (count,), vote first. The others take over only with a clearly
    better consensus. Each of the pyramid's `levels` doubles how wrong the `guess` may be.
    """
    if len(corners) < tuning.LEAST_AGREEING:
        return None
    size = target.shape[::-1]
    if guess is not STILL:  # the tracker follows shifts alone, so turns and zooms are undone first
        source = cv2.warpPerspective(source, guess, size, borderMode=cv2.BORDER_REPLICATE)
        corners = moved(corners, guess)
    places, found = follow(source, corners, target, levels)
    margin = tuning.PATCH // 4
    in_view = np.minimum(corners, np.subtract(size, 1) - corners).min(axis=1) > margin
    found &= in_view
    voting = found if trusted is None else found & trusted
    first = _consensus(corners, places, voting)
    # Traffic can outvote a plain road, but the scene lies all around it.
    second = _consensus(corners, places, found & ~first.chosen)
    best = second if second.standing > tuning.TAKEOVER_RATIO * first.standing else first
    if not best.standing:
        return None
    correction = _refined(best, corners, places, voting | best.chosen, outline(target.shape))
    agreeing = found & (_distances(correction, corners, places) < tuning.INLIER_DISTANCE)
    if agreeing.sum() < tuning.LEAST_AGREEING:
        return None
    if area_of(places[agreeing]) < tuning.LEAST_SPREAD * target.size:
        return None
    # Where few agree it may be by chance, so their patches must also look alike.
    uncertain = 3 * agreeing.sum() < in_view.sum()
    if (
        uncertain
        and np.median(likeness(source, corners[agreeing], target, correction))
        < tuning.LEAST_CORRELATION
    ):
        return None
    homography = correction @ guess
    return Match(homography / homography[2, 2], places, in_view, agreeing)


def likeness(
    source: np.ndarray, corners: np.ndarray, target: np.ndarray, homography: np.ndarray
) -> np.ndarray:
    """Return the correlation of the pictures' fine texture around each corner, from -1 to 1."""
    flags, edges = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
    back = cv2.warpPerspective(target, homography, source.shape[::-1], None, flags, edges)
    last = np.subtract(source.shape[::-1], tuning.PATCH)
    columns, rows = np.clip(corners.astype(int) - tuning.PATCH // 2, 0, last).T

    def patches(luma: np.ndarray) -> np.ndarray:
        fine, coarse = cv2.GaussianBlur(luma, (3, 3), 0), cv2.blur(luma, (7, 7))
        texture = cv2.subtract(fine, coarse, dtype=cv2.CV_32F)
        return sliding_window_view(texture, (tuning.PATCH, tuning.PATCH))[rows, columns]

    one, other = patches(source), patches(back)
    energies = np.square(one).sum(axis=(1, 2)) * np.square(other).sum(axis=(1, 2))
    return (one * other).sum(axis=(1, 2)) / np.sqrt(energies + 1e-6)


class _Consensus(NamedTuple):
    homography: np.ndarray
    chosen: np.ndarray  # bool (count,): the inliers
    standing: float  # the number of inliers times the area of their convex hull


def _consensus(before: np.ndarray, after: np.ndarray, voting: np.ndarray) -> _Consensus:
    """Choose inliers among the `voting` corners, by RANSAC on a similarity transform.

    A full homography could bend to fit the scene and an object at once.
    """
    chosen = np.zeros_like(voting)
    if voting.sum() >= tuning.LEAST_AGREEING:
        similarity, inliers = cv2.estimateAffinePartial2D(
            before[voting],
            after[voting],
            ransacReprojThreshold=tuning.INLIER_DISTANCE,
            maxIters=200,
        )
        if similarity is not None and inliers.sum() >= tuning.LEAST_AGREEING:
            chosen[voting] = inliers.ravel()
            standing = chosen.sum() * area_of(before[chosen])
            return _Consensus(np.vstack([similarity, STILL[2]]), chosen, standing)
    return _Consensus(STILL, chosen, 0.0)


def _refined(
    rough: _Consensus, before: np.ndarray, after: np.ndarray, voting: np.ndarray, frame: np.ndarray
) -> np.ndarray:
    """Refine a similarity into a homography. `frame` is the picture's four corners."""
    homography = rough.homography
    chosen = voting & (_distances(homography, before, after) < tuning.PERSPECTIVE)
    held = moved(frame, homography)  # these hold the fit where the picture has no corners
    for _ in range(3):
        pairs = np.vstack([before[chosen], frame]), np.vstack([after[chosen], held])
        refined, _ = cv2.findHomography(*pairs)
        if refined is None:
            break
        homography, distances = refined, _distances(refined, before, after)
        limit = min(
            max(3 * np.median(distances[chosen]), tuning.INLIER_DISTANCE / 3),
            tuning.INLIER_DISTANCE,
        )
        chosen = voting & (distances < limit)
        if chosen.sum() < tuning.LEAST_AGREEING:
            break
    return homography


def area_of(points: np.ndarray) -> float:
    """Return the area of the points' convex hull, in cells."""
    return cv2.contourArea(cv2.convexHull(points))


def _distances(homography: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return each point's reprojection error, from `before` through `homography` to `after`."""
    return np.hypot(*(moved(before, homography) - after).T)
