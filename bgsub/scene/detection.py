"""One fitted frame to one mask, on the working grid. Files and live video both come this way."""

from dataclasses import dataclass

import cv2
import numpy as np

from bgsub.scene import blobs, light, shadows
from bgsub.scene.bands import in_bands
from bgsub.scene.residual import UNIT, Tolerance, score_frame

_WORTH_SHARING = 350_000  # values in a frame
LEAST_STRENGTH = 6.0
GHOST = 0.2  # ghostliness above which a blob is a place that something has left
_LIGHT = 0.5  # kept texture above which a blob is the scene under other light


@dataclass
class Detection:
    background: np.ndarray  # planes, under this frame's light
    scores: np.ndarray
    objects: np.ndarray  # 0 or 255
    covered: np.ndarray  # objects, shadows and ghosts: what the background must not learn from
    shadows: np.ndarray | None = None


def detect(
    planes: np.ndarray,
    basis: np.ndarray,
    coefficients: np.ndarray,
    covariance: np.ndarray,
    tolerance: Tolerance,
    shift: tuple[int, int] = (0, 0),
    least_strength: float = LEAST_STRENGTH,
) -> Detection:
    """Find the objects in `planes`, which have been moved back by `shift` to fit the basis."""
    background = np.empty_like(planes)
    scores = np.empty(planes.shape[1:], np.uint8)
    variances = tolerance.variances()
    arguments = planes, basis, coefficients, covariance, variances, background, scores
    in_bands(score_frame, arguments, len(scores), planes.size > _WORTH_SHARING)
    scores[unseen_rows(shift[0])] = scores[:, unseen_rows(shift[1])] = 0
    nothing = np.zeros(scores.shape, np.uint8)
    if scores.max() <= 2 * UNIT:
        return Detection(background, scores, nothing, nothing)

    texture = background[1].copy()  # relighting leaves seams that are not the ground's
    light.relight(planes, background, covariance, tolerance, scores)
    changed = blobs.changed_pixels(planes, background, scores)
    found = blobs.measure(changed, changed, planes, background, scores)
    strong = found.strengths > least_strength
    if not strong.any():
        return Detection(background, scores, nothing, nothing)

    objects = covered = blobs.filled(found.runs.where(strong), planes, background, scores)
    # In a blob that spans the picture, objects and ghosts have run together.
    ghosts = strong & (found.ghostliness > GHOST) & (found.areas < scores.size / 4)
    if ghosts.any():
        objects = blobs.filled(found.runs.where(strong & ~ghosts), planes, background, scores)
    shade = shadows.find_shadows(objects, planes, background, texture)
    if shade is not None:
        objects = cv2.subtract(objects, shade)
    lit = strong & (found.kept_texture > _LIGHT)
    if lit.any():
        patches = blobs.filled(found.runs.where(lit), planes, background, scores)
        if shade is not None:  # a long shadow must not take its owner with it
            rest = blobs.measure(patches & objects, changed, planes, background, scores)
            solid = (rest.strengths > least_strength) & (rest.kept_texture < _LIGHT / 2)
            patches = rest.runs.where(solid).paint(patches & ~shade, 0)
        objects, covered = objects & ~patches, covered & ~patches
    return Detection(background, scores, objects, covered, shade)


def unseen_rows(shift: int) -> slice:
    """The rows (or columns) of the background that a frame moved by `shift` does not show."""
    return slice(-shift, None) if shift > 0 else slice(0, -shift)


def hidden_pixels(covered: np.ndarray, shift: tuple[int, int]) -> np.ndarray:
    """What not to learn from: whatever is covered, with a margin, or out of view."""
    hidden = cv2.dilate(covered, np.ones((5, 5), np.uint8))
    hidden[unseen_rows(shift[0])] = hidden[:, unseen_rows(shift[1])] = 255
    return hidden
