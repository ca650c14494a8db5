"""From scores to whole objects: outline, vet and fill."""

from typing import NamedTuple

import cv2
import numpy as np

from bgsub._jit import kernel
from bgsub.scene.residual import UNIT

SQUARE = np.ones((3, 3), np.uint8)
DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_HALO = 0.3  # share of the nearby contrast under which a pixel is blur, not object
_SEED = 2 * UNIT
_CHANCE = 1.5
_TEXTURE = 6.0  # grey levels across two pixels


class Blobs(NamedTuple):
    """Connected regions, with figures for each label (0 is the rest of the picture)."""

    labels: np.ndarray
    areas: np.ndarray
    strengths: np.ndarray  # total score beyond the seed level, in tolerances
    lost_edges: np.ndarray  # 1: the outline is an edge in the background only; -1: in the frame
    ghostliness: np.ndarray  # the same, marked down where it could be chance
    in_view: np.ndarray  # the share of the outline that borders clear pixels
    kept_texture: np.ndarray  # 1: the background's edges all show inside, as under light; 0: none

    def select(self, chosen: np.ndarray) -> np.ndarray:
        """The mask of the labels where `chosen` is true."""
        mask = np.empty(self.labels.shape, np.uint8)
        table = chosen.astype(np.uint8) * np.uint8(255)
        table[0] = 0
        _look_up(self.labels.ravel(), table, mask.ravel())
        return mask


def changed_pixels(planes: np.ndarray, background: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Pixels whose neighbourhood exceeds its tolerance, less the blur around strong objects."""
    contrast = np.empty_like(scores)
    _contrast(planes.reshape(3, -1), background.reshape(3, -1), contrast.ravel())
    sharp = cv2.divide(contrast, cv2.dilate(contrast, DISC), scale=UNIT / _HALO)
    evidence = cv2.min(sharp, cv2.threshold(scores, 3 * UNIT, 0, cv2.THRESH_TRUNC)[1])
    changed = cv2.threshold(cv2.blur(evidence, (3, 3)), UNIT, 255, cv2.THRESH_BINARY)[1]
    changed &= cv2.threshold(evidence, UNIT // 2, 255, cv2.THRESH_BINARY)[1]
    # A leg or a whisker one pixel wide needs no neighbours if it stands far out by itself.
    changed |= cv2.threshold(evidence, 3 * UNIT - 1, 255, cv2.THRESH_BINARY)[1]
    return cv2.morphologyEx(changed, cv2.MORPH_CLOSE, DISC)


def measure(
    mask: np.ndarray,
    covered: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
) -> Blobs:
    """Label `mask`, and judge each outline where it meets pixels that are not `covered`."""
    count, labels = cv2.connectedComponents(mask)
    sums = np.zeros((9, count), np.float32)
    _measure(labels, covered, planes, background, scores, sums)
    areas, strengths, length, hidden, in_frame, in_background, in_residual = sums[:7]
    textured, agreement = sums[7:]
    lost_edges = (in_background - in_frame) / (in_residual + 1)
    # An outline that is short, or partly hidden, may follow an edge of the scene by chance.
    in_view = length / (length + hidden + 1)
    ghostliness = lost_edges * in_view - _CHANCE / np.sqrt(length + 1)
    return Blobs(labels, areas, strengths, lost_edges, ghostliness, in_view, agreement / (textured + 10))


def filled(mask: np.ndarray) -> np.ndarray:
    """Fill, in place, the holes that are small beside the object around them."""
    contours, links = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    if contours:
        for hole in np.flatnonzero(links[0, :, 3] >= 0):
            around = contours[links[0, hole, 3]]
            if cv2.contourArea(contours[hole]) < 0.1 * cv2.contourArea(around):
                cv2.fillPoly(mask, [contours[hole]], (255,))
    return mask


@kernel
def _contrast(planes: np.ndarray, background: np.ndarray, contrast: np.ndarray) -> None:
    for i in range(len(contrast)):
        total = np.float32(0)
        for channel in range(3):
            total += (planes[channel, i] - background[channel, i]) ** 2
        contrast[i] = np.uint8(np.int32(min(np.sqrt(total * np.float32(1 / 3)), np.float32(255))))


@kernel
def _look_up(labels: np.ndarray, table: np.ndarray, mask: np.ndarray) -> None:
    for i in range(len(labels)):
        mask[i] = table[np.uint32(labels[i])]


@kernel
def _measure(
    labels: np.ndarray,
    covered: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
    sums: np.ndarray,
) -> None:
    height, width = labels.shape
    for y in range(height):
        for x in range(width):
            label = labels[y, x]
            if not label:
                continue
            sums[0, label] += 1
            sums[1, label] += max(np.int32(scores[y, x]) - _SEED, 0) / UNIT
            if not (1 < y < height - 2 and 1 < x < width - 2):
                continue
            across = background[1, y, x + 1] - background[1, y, x - 1]
            along = background[1, y + 1, x] - background[1, y - 1, x]
            old = across * across + along * along
            across1 = planes[1, y, x + 1] - planes[1, y, x - 1]
            along1 = planes[1, y + 1, x] - planes[1, y - 1, x]
            new = across1 * across1 + along1 * along1
            if old > _TEXTURE**2 or new > (4 * _TEXTURE) ** 2:
                sums[7, label] += 1
                sums[8, label] += (across * across1 + along * along1) / np.sqrt(old * new + 1)
            if labels[y - 1, x] & labels[y + 1, x] & labels[y, x - 1] & labels[y, x + 1]:
                continue
            for side in range(4):
                down, right = (side == 0) - (side == 1), (side == 2) - (side == 3)
                if labels[y + down, x + right]:
                    continue
                if covered[y + down, x + right] & covered[y + 2 * down, x + 2 * right]:
                    sums[3, label] += 1
                    continue
                # Edges are blurred, so compare one pixel further in with one further out.
                inset = 1 if labels[y - down, x - right] else 0
                y1, x1, y2, x2 = y - down * inset, x - right * inset, y + 2 * down, x + 2 * right
                in_frame = in_background = in_residual = np.float32(0)
                for channel in range(3):
                    seen = planes[channel, y1, x1] - planes[channel, y2, x2]
                    expected = background[channel, y1, x1] - background[channel, y2, x2]
                    in_frame += abs(seen)
                    in_background += abs(expected)
                    in_residual += abs(seen - expected)
                sums[2, label] += 1
                sums[4, label] += in_frame
                sums[5, label] += in_background
                sums[6, label] += in_residual
