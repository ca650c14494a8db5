"""A soft edge for a cut-out.

Near the mask's outline, a pixel is a mixture of the object's colour and the background's. The
background is known, and the object's colour is taken from a little further in. Where the pixel lies
between the two gives its alpha, and taking the background's part away leaves no fringe.
"""

import math

import cv2
import numpy as np

_NOISE = 8.0  # grey levels: colours that are closer than this say little of a mixture
_MISFIT = 0.3  # of the contrast: a pixel that is further from any mixture is something else
# Alpha this near to 0 is the background's error, and this near to 1 the object's own shading.
_HAZE, _SHADING = 0.05, 0.1
_SOFTNESS = 0.6  # pixels; even a sharp edge loses its steps


def matte(
    picture: np.ndarray, background: np.ndarray, foreground: np.ndarray, reach: float
) -> np.ndarray:
    """Return a matte as BGRA with straight alpha, from 8-bit BGR pictures.

    Alpha differs from the `foreground` mask only within `reach` pixels of its outline.
    """
    result = np.zeros((*foreground.shape, 4), np.uint8)
    left, top, width, height = cv2.boundingRect(foreground)
    if width:
        margin = math.ceil(reach) + 2
        window = np.s_[
            max(top - margin, 0) : top + height + margin,
            max(left - margin, 0) : left + width + margin,
        ]
        result[window] = _matte(picture[window], background[window], foreground[window], reach)
    return result


def _matte(
    picture: np.ndarray, background: np.ndarray, foreground: np.ndarray, reach: float
) -> np.ndarray:
    """Return the picture as BGRA, with alpha estimated within `reach` pixels of the mask's edge.

    Each pixel there is taken for a mixture of the object's colour and the known background.
    """
    inside, outside = (
        cv2.distanceTransform(side, cv2.DIST_L2, 3) for side in (foreground, ~foreground)
    )
    # From -1 outside to 1 inside, across the band in which alpha is sought.
    depth = np.clip((inside - outside) / np.float32(reach + 1), -1, 1)
    band = np.nonzero(np.abs(depth) < 1)
    place = depth[band]
    seen, behind = picture[band].astype(np.float32), background[band].astype(np.float32)
    own = _own_colours(picture, background, depth, reach, band)

    contrast, difference = own - behind, seen - behind
    strength = np.square(contrast).sum(axis=1) + 1e-3
    mixture = np.clip((difference * contrast).sum(axis=1) / strength, 0, 1)
    misfit = np.square(difference - mixture[:, None] * contrast).sum(axis=1)
    tolerance = _MISFIT**2 * strength + _NOISE**2
    trust = strength / (strength + _NOISE**2) / (1 + np.square(misfit / tolerance))
    share = trust * mixture + (1 - trust) * np.clip(0.5 + place * (reach + 1) / 2, 0, 1)
    colours = own + share[:, None] * (difference - share[:, None] * contrast)

    # Towards both rims of the band, alpha is forced to agree with the mask.
    least, most = np.clip(3 * place - 2, 0, 1), np.clip(2 * place + 2, 0, 1)
    alpha = (depth > 0).astype(np.float32)
    alpha[band] = np.clip((share - _HAZE) / (1 - _HAZE - _SHADING), least, most)
    alpha[band] = cv2.GaussianBlur(alpha, (3, 3), _SOFTNESS)[band]
    result = cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA)
    result[..., :3][band] = np.clip(colours + least[:, None] * (seen - colours) + 0.5, 0, 255)
    result[..., 3] = opacity = cv2.convertScaleAbs(alpha, alpha=255)
    return cv2.copyTo(result, opacity)


def _own_colours(
    picture: np.ndarray,
    background: np.ndarray,
    depth: np.ndarray,
    reach: float,
    band: tuple[np.ndarray, ...],
) -> np.ndarray:
    """Estimate the object's colour at each pixel of the `band`.

    It is a mean of the foreground nearby, weighted towards pixels that are deep inside it and
    unlike the background.
    """
    difference = np.maximum.reduce(cv2.split(cv2.absdiff(picture, background))) + np.float32(1)
    weights = np.square(np.square(np.maximum(depth, 0)) * difference)
    weighted = cv2.merge([*(channel * weights for channel in cv2.split(picture)), weights])
    side = 2 * math.ceil(reach) + 3
    for _ in range(2):
        weighted = cv2.blur(weighted, (side, side))
    sums = weighted[band]
    return np.clip(sums[:, :3] / np.maximum(sums[:, 3:], 1e-12), 0, 255)
