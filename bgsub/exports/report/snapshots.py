"""The pictures on the page, from frames and what moves in them."""

import cv2
import numpy as np

from bgsub.measure.masked import Masked
from bgsub.media import Tone, VideoInfo, to_bgr8
from bgsub.scene.detect.runs import Runs

_OUTLINE, _RIM = (40, 225, 255), (20, 20, 20)
MARGIN = 1.45  # a close-up is this many times the size of its object
_LEAST_VIEW = 72  # pixels across; closer than this, there is only blur to see
_LEAST_NEIGHBOUR = 0.3  # of the largest object's area, for another nearby to share its close-up
_CUT_OFF_WORTH = 0.3  # the weight of the area of an object that the frame's border cuts


def fitted(info: VideoInfo, longest: int) -> tuple[int, int]:
    """Return the scene's display size, with square pixels and this longer side."""
    width = float(info.width * info.pixel_aspect)
    scale = longest / max(width, info.height)
    return max(round(width * scale), 1), max(round(info.height * scale), 1)


def scaled(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Resize a picture to (width, height), with only a cheap anti-aliasing if it shrinks."""
    if size[0] >= pixels.shape[1]:
        return cv2.resize(pixels, size, interpolation=cv2.INTER_CUBIC)
    # Averaging all of a large frame would cost as much as its mask did.
    double = cv2.resize(pixels, (2 * size[0], 2 * size[1]))
    return cv2.resize(double, size, interpolation=cv2.INTER_AREA)


def jpeg(picture: np.ndarray, quality: int) -> bytes:
    options = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_OPTIMIZE, 1]
    return cv2.imencode(".jpg", picture, options)[1].tobytes()


def overview(
    masked: Masked, info: VideoInfo, tone: Tone | None, size: tuple[int, int]
) -> np.ndarray:
    """Return the whole scene at `size`, with a box around each of the largest moving objects."""
    picture = to_bgr8(scaled(masked.frame.pixels, size), tone)
    if masked.motion is not None:
        areas = masked.motion.areas
        largest = np.argsort(-areas)[:8]
        boxes = masked.motion.boxes[largest[areas[largest] * 10 >= areas.max()], :4]
        scale = np.repeat([size[1] / info.height, size[0] / info.width], 2)
        for top, bottom, left, right in (boxes * scale + (-2, 2, -2, 2)).astype(int).tolist():
            cv2.rectangle(picture, (left, top), (right, bottom), _OUTLINE)
    return picture


def close_up(
    masked: Masked, info: VideoInfo, tone: Tone | None, size: tuple[int, int]
) -> np.ndarray:
    """Return a close-up of the largest moving object, outlined.

    It is smaller than `size` where the scene cannot fill it.
    """
    assert masked.motion is not None
    top, bottom, left, right = subject_box(masked.motion.boxes)
    shape = size[0] / size[1] / float(info.pixel_aspect)
    across = max(MARGIN * (right - left), MARGIN * (bottom - top) * shape, _LEAST_VIEW)
    # To fit the frame, give up the margin first, then the aspect ratio, but never crop the object.
    across = max(min(across, info.width, info.height * shape), right - left, (bottom - top) * shape)
    width, height = min(round(across), info.width), min(max(round(across / shape), 1), info.height)
    x = min(max((left + right - width) // 2, 0), info.width - width)
    y = min(max((top + bottom - height) // 2, 0), info.height - height)
    view = np.s_[y : y + height, x : x + width]
    scale = size[0] / across
    size = max(round(width * scale), 1), max(round(height / info.pixel_aspect * scale), 1)
    picture = to_bgr8(scaled(masked.frame.pixels[view], size), tone)
    inside = cv2.resize(masked.motion.mask().picture()[view], size, interpolation=cv2.INTER_AREA)
    draw_outline(picture, inside)
    return picture


def draw_outline(picture: np.ndarray, inside: np.ndarray) -> None:
    """Draw a line around the regions of the mask `inside`, which has the picture's size."""
    # A little way out, so that the line hides nothing of a small object.
    line, reach = (2, 5) if max(inside.shape) > 240 else (1, 2)
    brush = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * reach + 1, 2 * reach + 1))
    outlines, _ = cv2.findContours(
        cv2.dilate(inside, brush), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )
    outlines = [cv2.approxPolyDP(outline, reach / 3, True) for outline in outlines]
    cv2.drawContours(picture, outlines, -1, _RIM, line + 2, cv2.LINE_AA)
    cv2.drawContours(picture, outlines, -1, _OUTLINE, line, cv2.LINE_AA)


def prominence(motion: Runs) -> float:
    """Score how well a frame shows its largest moving object: by its area, if it is all in view."""
    return float((motion.areas * np.where(motion.enclosed(), 1, _CUT_OFF_WORTH)).max())


def subject_box(boxes: np.ndarray) -> list[int]:
    """Return top, bottom, left and right around the largest object and large ones near it."""
    tops, bottoms, lefts, rights, areas = boxes.T
    top, bottom, left, right, area = boxes[areas.argmax()]
    reach = max(bottom - top, right - left) / 2
    near = (tops < bottom + reach) & (bottoms > top - reach)
    near &= (lefts < right + reach) & (rights > left - reach)
    group = boxes[near & (areas >= _LEAST_NEIGHBOUR * area)]
    return [int(pick(group[:, side])) for side, pick in enumerate((min, max, min, max))]
