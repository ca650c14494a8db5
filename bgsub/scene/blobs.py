"""From scores to whole objects: outline them, and weigh the evidence for each."""

from typing import NamedTuple

import cv2
import numpy as np

from bgsub._jit import kernel
from bgsub.scene.residual import UNIT
from bgsub.scene.runs import Runs

SQUARE = np.ones((3, 3), np.uint8)
DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_HALO = 0.3  # share of the nearby contrast under which a pixel is blur, not object
_SEED = 2 * UNIT
MOST_TINT = 2.0  # the ratio by which a local change of light may favour one colour
_CHANCE = 1.5
_SEE_THROUGH = 0.6  # kept texture above which a hole is a real gap
_TEXTURE = 6.0  # grey levels across two pixels


class Blobs(NamedTuple):
    """Connected regions, with figures for each."""

    runs: Runs
    areas: np.ndarray
    strengths: np.ndarray  # total score beyond the seed level, in tolerances
    lost_edges: np.ndarray  # 1: the outline is an edge in the background only; -1: in the frame
    ghostliness: np.ndarray  # the same, marked down where it could be chance
    in_view: np.ndarray  # the share of the outline that borders clear pixels
    kept_texture: np.ndarray  # 1: the background's edges all show inside, as under light; 0: none


def changed_pixels(planes: np.ndarray, background: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Pixels whose neighbourhood exceeds its tolerance, less the blur around strong objects."""
    contrast = np.empty_like(scores)
    _contrast(planes.reshape(3, -1), background.reshape(3, -1), contrast.ravel())
    sharp = cv2.divide(contrast, cv2.dilate(contrast, DISC), scale=UNIT / _HALO)
    evidence = cv2.min(sharp, cv2.threshold(scores, 3 * UNIT, 0, cv2.THRESH_TRUNC)[1])
    changed: np.ndarray = cv2.threshold(cv2.blur(evidence, (3, 3)), UNIT, 255, cv2.THRESH_BINARY)[1]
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
    runs = Runs.of(mask)
    areas, strengths, kept_texture = _insides(runs, planes, background, scores)
    sums = np.zeros((5, runs.regions), np.float32)
    _measure_outlines(runs.spans, runs.labels, mask, covered, planes, background, sums)
    length, hidden, in_frame, in_background, in_residual = sums
    lost_edges = (in_background - in_frame) / (in_residual + 1)
    # An outline that is short, or partly hidden, may follow an edge of the scene by chance.
    in_view = length / (length + hidden + 1)
    ghostliness = lost_edges * in_view - _CHANCE / np.sqrt(length + 1)
    return Blobs(runs, areas, strengths, lost_edges, ghostliness, in_view, kept_texture)


def filled(
    runs: Runs, planes: np.ndarray, background: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """The regions as a mask, with their small holes filled unless the scene shows through."""
    mask, holes = runs.mask(), runs.small_holes()
    if len(holes.spans):
        _, _, kept_texture = _insides(holes, planes, background, scores)
        holes.where(kept_texture < _SEE_THROUGH).paint(mask, 255)
    return mask


def _insides(
    runs: Runs, planes: np.ndarray, background: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each region's area, strength and kept texture, as in `Blobs`."""
    sums = np.zeros((4, runs.regions), np.float32)
    _measure_insides(runs.spans, runs.labels, planes, background, scores, sums)
    areas, strengths, textured, agreement = sums
    return areas, strengths, agreement / (textured + 10)


@kernel
def _contrast(planes: np.ndarray, background: np.ndarray, contrast: np.ndarray) -> None:
    for i in range(len(contrast)):
        total = np.float32(0)
        for channel in range(3):
            total += (planes[channel, i] - background[channel, i]) ** 2
        contrast[i] = np.uint8(np.int32(min(np.sqrt(total * np.float32(1 / 3)), np.float32(255))))


@kernel
def _measure_insides(
    spans: np.ndarray,
    labels: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    scores: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Per region: area, strength, textured pixels, and how far their slopes agree."""
    height, width = scores.shape
    seen, expected, one, flare = planes[1], background[1], np.uint64(1), np.float32(20)
    for run in range(len(spans)):
        y = spans[run, 0] // (width + 1)
        first, end = spans[run, 0] - y * (width + 1), spans[run, 1] - y * (width + 1)
        strength = textured = agreement = np.float32(0)
        for place in range(first, end):
            score = np.float32(scores[y, np.uint64(place)])
            strength += max(score - np.float32(_SEED), np.float32(0))
        step = 1 + (end - first) // 16  # a long run is judged from a sample
        for place in range(max(first, 2), min(end, width - 2) * (1 < y < height - 2), step):
            x = np.uint64(place)
            across = expected[y, x + one] - expected[y, x - one]
            along = expected[y + 1, x] - expected[y - 1, x]
            old = across * across + along * along
            across1, along1 = seen[y, x + one] - seen[y, x - one], seen[y + 1, x] - seen[y - 1, x]
            new = across1 * across1 + along1 * along1
            weight = np.float32(step * ((old > _TEXTURE**2) | (new > (4 * _TEXTURE) ** 2)))
            textured += weight
            # Light scales an edge, but seldom beyond threefold.
            length = max(np.sqrt(old * new + np.float32(1)), max(old, new) * np.float32(1 / 3))
            # Nor does it paint: dirt on the lens shows on every object, whatever its colour.
            blue = (planes[0, y, x] + flare) / (abs(background[0, y, x]) + flare)
            green = (seen[y, x] + flare) / (abs(expected[y, x]) + flare)
            red = (planes[2, y, x] + flare) / (abs(background[2, y, x]) + flare)
            if max(max(blue, green), red) < np.float32(MOST_TINT) * min(min(blue, green), red):
                agreement += weight * (across * across1 + along * along1) / length
        sums[0, labels[run]] += end - first
        sums[1, labels[run]] += strength / UNIT
        sums[2, labels[run]] += textured
        sums[3, labels[run]] += agreement


@kernel
def _measure_outlines(
    spans: np.ndarray,
    labels: np.ndarray,
    mask: np.ndarray,
    covered: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Per region: outline in view and hidden, and its edge in frame, background and residual."""
    height, width = mask.shape
    for run in range(len(spans)):
        y, label = spans[run, 0] // (width + 1), labels[run]
        if not 1 < y < height - 2:
            continue
        first, end = spans[run, 0] - y * (width + 1), spans[run, 1] - y * (width + 1)
        for side in range(4):
            down, right = (side == 0) - (side == 1), (side == 2) - (side == 3)
            start, stop = end - 1 if side == 2 else first, first + 1 if side == 3 else end
            for x in range(max(start, 2), min(stop, width - 2)):
                if mask[y + down, np.uint64(x + right)]:
                    continue
                y2, x2 = np.uint64(y + 2 * down), np.uint64(x + 2 * right)
                if covered[y + down, np.uint64(x + right)] & covered[y2, x2]:
                    sums[1, label] += 1
                    continue
                # Edges are blurred, so compare one pixel further in with one further out.
                inset = 1 if mask[y - down, np.uint64(x - right)] else 0
                y1, x1 = np.uint64(y - down * inset), np.uint64(x - right * inset)
                in_frame = in_background = in_residual = np.float32(0)
                for channel in range(3):
                    seen = planes[channel, y1, x1] - planes[channel, y2, x2]
                    expected = background[channel, y1, x1] - background[channel, y2, x2]
                    in_frame += abs(seen)
                    in_background += abs(expected)
                    in_residual += abs(seen - expected)
                sums[0, label] += 1
                sums[2, label] += in_frame
                sums[3, label] += in_background
                sums[4, label] += in_residual
