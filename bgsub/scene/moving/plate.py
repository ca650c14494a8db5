"""Making plates. A plate is the empty scene as one frame would show it.

It is the median of the samples around that frame, which is their L1 fit by one mode. Somebody who
lingers wins a median, so each plate is then compared with the one before, and with the frame.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.homography import STILL, gain_between
from bgsub.scene.detect.ghosts import ghost_score
from bgsub.scene.detect.mask import DISC, SQUARE, Mask
from bgsub.scene.detect.runs import Runs
from bgsub.scene.model.view import edge_heights
from bgsub.scene.moving.observations import VOTES, Observation

KNOWN = 3  # the last channel of `Plate.picture`
_BACKWARDS = cv2.WARP_INVERSE_MAP
_SUM_OF_PLANES = np.array([[1.0, 1, 1, 0]])
_SPARSE = np.s_[::6, ::6]


class Plate(NamedTuple):
    picture: np.ndarray  # uint8 (rows, columns, 4): Y, Cr, Cb, and 255 where the scene is known
    spread: np.ndarray  # uint8 (rows, columns): noise in levels, from the share of outlying samples


class Memory(NamedTuple):
    """A repaired plate, with what is needed to repair the next one."""

    plate: Plate
    seconds: float
    held: np.ndarray  # float32 (rows, columns): seconds each cell was kept against the median


def median_plate(shot: Sequence[Observation], key: int) -> Plate:
    """Return the plate for the sample `shot[key]`, from the samples around it."""
    own = shot[key].picture
    assert own is not None
    size, own_luma, own_votes = own.shape[1::-1], own[_SPARSE][..., 0], own[_SPARSE][..., VOTES]
    pictures, lumas, votes = [], [], []
    for picture, to_sample in _median_samples(shot, key):
        laid = cv2.warpPerspective(picture, to_sample, size, flags=cv2.INTER_NEAREST | _BACKWARDS)
        both = (laid[_SPARSE][..., VOTES] > 1) & (own_votes > 1)
        gain = gain_between(laid[_SPARSE][..., 0][both], own_luma[both])
        lumas.append(cv2.convertScaleAbs(cv2.extractChannel(laid, 0), alpha=gain))
        votes.append(cv2.extractChannel(laid, VOTES))
        pictures.append(cv2.insertChannel(lumas[-1], laid, 0))
    median, total = _weighted_median(lumas, votes)

    sums = np.zeros(own.shape, np.float32)
    count, strays = np.zeros((2, *median.shape), np.uint8)
    for picture, luma, say in zip(pictures, lumas, votes, strict=True):
        deviation = cv2.absdiff(luma, median)
        agreeing = ((deviation <= tuning.AGREE) & (say > 0)).view(np.uint8)
        cv2.accumulate(picture, sums, agreeing)
        count += agreeing
        strays += (deviation > tuning.AGREE) * say
    picture = cv2.divide(sums, cv2.merge([cv2.max(count, 1)] * 4), dtype=cv2.CV_8U)
    picture[..., KNOWN] = (total >= tuning.STILL_VOTES) * np.uint8(255)
    spread = cv2.divide(strays, total, scale=tuning.DISAGREEMENT_NOISE)
    return Plate(picture, cv2.blur(spread, (5, 5)))


def remember(
    median: Plate, key: Observation, last: Memory | None, from_last: np.ndarray, hold: float
) -> Memory:
    """Repair a median plate where the last plate or the frame is the likelier background.

    `from_last` is the homography from the last plate to this one. A cell of the last plate
    overrules the median for at most `hold` seconds.
    """
    assert key.picture is not None
    picture, size = median.picture.copy(), median.spread.shape[::-1]
    held: np.ndarray = np.zeros(median.spread.shape, np.float32)
    if last is not None:
        old = cv2.warpPerspective(last.plate.picture, from_last, size)
        known, was_known = picture[..., KNOWN] == 255, old[..., KNOWN] == 255
        both = known & was_known
        levels = (image[_SPARSE][..., 0][both[_SPARSE]] for image in (old, picture))
        old[..., 0] = cv2.convertScaleAbs(cv2.extractChannel(old, 0), alpha=gain_between(*levels))
        held = cv2.warpPerspective(last.held, from_last, size, flags=cv2.INTER_NEAREST)
        held = held + np.float32(key.seconds - last.seconds)
        kept = (_smoother(old, picture, both, tuning.KEEP_OLD) & (held < hold) | ~known) & was_known
        cv2.copyTo(old, kept.view(np.uint8), picture)
        held *= kept
    stationary = key.picture[..., VOTES] > 1
    ghosts = _smoother(key.picture, picture, stationary, tuning.TAKE_FRAME) & stationary
    cv2.copyTo(key.picture | np.array([0, 0, 0, 255], np.uint8), ghosts.view(np.uint8), picture)
    return Memory(Plate(picture, median.spread), key.seconds, held)


def _median_samples(shot: Sequence[Observation], key: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Choose evenly spread samples that overlap the key, each with the homography from the key."""
    pictures, poses, pose = [], [], STILL
    for place, observation in enumerate(shot):
        if place and observation.step is not None:
            pose = observation.step @ pose
        if observation.picture is not None:
            pictures.append(observation.picture)
            poses.append(pose)
        if place == key:
            own = len(pictures) - 1
    homographies = np.array(poses) @ np.linalg.inv(poses[own])
    size = np.array(pictures[own].shape[1::-1])
    centres = homographies @ [*size / 2, 1]
    places, depths = centres[:, :2], centres[:, 2:]
    near = np.all(abs(places - depths * size / 2) < depths * size * tuning.OVERLAP, axis=1)
    others = np.setdiff1d(np.flatnonzero(near), own)
    count = min(len(others), tuning.MEDIAN_SAMPLES)
    chosen = others[((np.arange(count) + 0.5) * len(others) / max(count, 1)).astype(int)]
    return [(pictures[own], STILL), *((pictures[each], homographies[each]) for each in chosen)]


def _weighted_median(
    lumas: Sequence[np.ndarray], votes: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's weighted median, to within four levels, and its total of votes.

    All arrays are uint8 (rows, columns). The median is found bit by bit, which needs no sort.
    """
    total = np.add.reduce(votes, dtype=np.uint8)
    half, median = total - total // 2, np.zeros_like(total)
    for bit in (128, 64, 32, 16, 8, 4):
        trial, above = median | bit, np.zeros_like(total)
        for luma, say in zip(lumas, votes, strict=True):
            above += (luma >= trial).view(np.uint8) * say
        median |= (above >= half).view(np.uint8) * np.uint8(bit)
    return median | 2, total


def _smoother(rival: np.ndarray, plate: np.ndarray, valid: np.ndarray, margin: float) -> np.ndarray:
    """Return the patches where `rival` differs from `plate`, and has less of a seam around it.

    An object ends at an edge, and the ground behind it does not. The pictures are uint8
    (rows, columns, 4). `valid` and the result are bool (rows, columns). `margin` is the ghost score
    that a patch of `plate` must exceed.
    """
    one, other = (np.array(cv2.split(picture)[:3]) for picture in (rival, plate))
    apart = cv2.blur(cv2.transform(cv2.absdiff(rival, plate), _SUM_OF_PLANES), (3, 3))
    slack = cv2.convertScaleAbs(
        edge_heights(other[0]), alpha=tuning.EDGE_SLACK, beta=tuning.DISPUTE
    )
    disputed = Mask.of((apart > slack) & valid).closed(DISC).opened(SQUARE)
    patches = Runs.of(disputed)
    better = ghost_score(patches, disputed | ~Mask.of(valid), one, other) > margin
    return patches.where(better).mask().grown(DISC).picture() > 0
