"""The classifier's training clips: synthetic ones, and real ones with augmented copies."""

import zlib
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from scripts.labelled import frames_of
from scripts.plain_objects import UNSCORED
from scripts.scorecard.cases import F_SETS, SET_ASIDE, Case, cases_in
from scripts.scorecard.measures import masks_of
from training.synthetic.graphics import draw_graphics
from training.synthetic.lively.video import draw_lively
from training.synthetic.rng import Rng
from training.synthetic.video import Video, draw
from training.synthetic.visitors import draw_quiet, with_visitors

# Each copy shows the same scene from another distance and at another pace, and gives the learners
# other frames to start from.
COPIES = "original", "far", "near"
_VISITED = "visited", "visited-again"  # copies of an empty scene, with pasted objects
_COPIED_SETS = "labelled", "hard", "wide", "fresh", "lingering", "visits", "calm", "kinds"
_MOST_FRAMES, _VISITED_FRAMES = 400, 180  # of a copy


class Clip(NamedTuple):
    frames: list[np.ndarray]
    truths: list[np.ndarray]  # CDnet's labels
    rate: Fraction


def real_cases(footage: Path, scratch: Path) -> Iterator[tuple[Case, str]]:
    """Yield each case that is not set aside, with each copy that is made of it."""
    for group in *F_SETS, "calm", "kinds", "reports":
        for case in cases_in(group, footage, scratch, quick=False):
            if case.name not in SET_ASIDE:
                copies = COPIES if group in _COPIED_SETS else COPIES[:1]
                yield from zip(repeat(case), copies + _VISITED * (group == "calm"))


def real_clip(case: Case, copy: str) -> Clip:
    """Load a case's frames and ground truth, augmented as `copy` names."""
    rate = Fraction(cv2.VideoCapture(str(case.video)).get(cv2.CAP_PROP_FPS)).limit_denominator(1001)
    frames = list(frames_of(case.video))
    empty = np.zeros(frames[0].shape[:2], np.uint8)
    truths = list(masks_of(case.truth)) if case.truth else [empty] * len(frames)
    if copy == "original":
        return Clip(frames, truths, rate)
    if copy in _VISITED:
        rng = Rng(zlib.crc32(f"{case.name} {copy}".encode()))
        frames = frames[:_VISITED_FRAMES] if copy == _VISITED[0] else frames[::-1][:_VISITED_FRAMES]
        frames, covers = with_visitors(rng, frames, np.arange(len(frames)) / float(rate))
        return Clip(frames, [*map(_labels_of, covers)], rate)
    height, width = empty.shape
    if copy == "far":
        step = 2 if len(frames) > 100 else 1
        size, rate = (width // 2, height // 2), rate / step
        times, view = slice(None, None, -step), np.s_[:, ::-1]
    else:
        size, times = (
            (min(width, 400), height * min(width, 400) // width),
            slice(len(frames) // 8, None),
        )
        view = np.s_[height // 4 : height * 7 // 8, width // 4 : width * 7 // 8]
    # The labelled part of a long clip is at its end.
    kept = slice(None, _MOST_FRAMES) if copy == "far" else slice(-_MOST_FRAMES, None)
    frames, truths = (
        [cv2.resize(each[view], size, interpolation=how) for each in pictures[times][kept]]
        for pictures, how in ((frames, cv2.INTER_AREA), (truths, cv2.INTER_NEAREST_EXACT))
    )
    return Clip(frames, truths, rate)


def drawn_clip(group: str, seed: int) -> Clip:
    """Generate a synthetic clip of one of the groups in DRAWN."""
    video = DRAWN[group](seed)
    return Clip(video.frames, [*map(_labels_of, video.covers)], Fraction(round(1 / video.times[1])))


def _usual(seed: int) -> Video:
    """Generate a video. One in four has flat shapes, and one in eight may be a time-lapse."""
    if seed % 8 == 1:
        video = draw(seed)
        return video._replace(times=np.arange(len(video.frames)) / 25)
    return draw_graphics(seed // 4) if seed % 4 == 0 else draw(seed, continuous=True)


DRAWN = {"drawn": _usual, "quiet": draw_quiet, "lively": partial(draw_lively, continuous=True)}


def _labels_of(cover: np.ndarray) -> np.ndarray:
    """Convert object coverage to CDnet's labels, with faintly covered pixels unscored."""
    # An object smaller than a pixel is labelled in the pixels that hold most of it.
    objects = (cover > 0.45 * cv2.dilate(cover, np.ones((5, 5), np.uint8))) & (cover > 25)
    return np.where(objects, np.uint8(255), (cover > 8) * np.uint8(UNSCORED))
