"""Lets bgsub's own learners watch a drawn video, and keeps what the network was shown."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from bgsub.scene import Segmenter, learn
from bgsub.scene.align.shake import shifted
from bgsub.scene.detect.detector import Detection, over_level
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import Grid
from bgsub.scene.moving.segmenter import MovingCamera, MovingSegmenter
from bgsub.scene.network.features import Evidence
from bgsub.scene.offline import plates
from bgsub.scene.offline.pool import frames_to_learn
from bgsub.scene.online.moving import MovingBackground
from bgsub.scene.online.tracking import OnlineBackground
from training.drawing.dice import Dice
from training.drawing.graphics import draw_graphics
from training.drawing.guests import with_guests
from training.drawing.lively.video import draw_lively
from training.drawing.video import Video, draw
from training.labels import labels_of

# Samples from one video in each mode; more would only repeat them.
_OWN, _WITH_GUESTS = 7, 10
_HOLD = 60.0
_KINDS = {
    "usual": draw,
    "clean": lambda seed: draw(seed, clean=True),
    "graphics": draw_graphics,
    "lively": draw_lively,
}


class Sight(NamedTuple):
    truth: Sequence[np.ndarray]  # the frame's cover and shade
    found: Detection
    shift: tuple[int, int]
    has_guests: bool


@dataclass(frozen=True)
class _Witness(MaskStyle):
    """The default style, which keeps each detection instead of making a mask of it."""

    seen: list[tuple[Detection, tuple[int, int]]] = field(default_factory=list)

    def full_mask(
        self, pixels: np.ndarray, found: Detection, shift: tuple[int, int], detail: Detail
    ) -> np.ndarray:
        residual = found.residual._replace(past=found.residual.past.copy())
        self.seen.append((found._replace(residual=residual), shift))
        return found.objects.picture()

    def taken(self, *truth: np.ndarray, has_guests: bool = False) -> Iterator[Sight]:
        while self.seen:
            yield Sight(truth, *self.seen.pop(), has_guests)


def _as_a_file(video: Video, dice: Dice) -> Iterator[Sight]:
    frames, times, witness = video.frames, video.times, _Witness()
    count = min(frames_to_learn(times[-1]), len(times) * 3 // 5)
    stock = np.linspace(0, len(times) - 1, count).astype(int)
    segmenter = Segmenter(learn([frames[at] for at in stock], seconds=times[stock].tolist()))
    segmenter._style = witness
    for index in dice.random.choice(len(times), 2 * _OWN, replace=False):
        segmenter.mask(frames[index])
        yield from witness.taken(video.covers[index], video.shades[index])
    for index in dice.random.choice(len(times), _WITH_GUESTS):
        frame, *truth = with_guests(dice, video, index)
        segmenter.mask(frame)
        yield from witness.taken(*truth, has_guests=True)


def _live(video: Video, dice: Dice) -> Iterator[Sight]:
    frames, step, witness = video.frames, video.times[1], _Witness()
    background = OnlineBackground.starting_from(
        frames[0], Grid.for_frame(frames[0]).suited_to(frames[:2])
    )
    visited = dice.random.choice(len(frames), _WITH_GUESTS, replace=False)
    for index, frame in enumerate(frames):
        background.mask(frame, witness, step, -1.0, _HOLD)
        yield from witness.taken(video.covers[index], video.shades[index])
        if index in visited:
            frame, *truth = with_guests(dice, video, min(index + 1, len(frames) - 1))
            copy.deepcopy(background).mask(frame, witness, step, 0.0, _HOLD)
            yield from witness.taken(*truth, has_guests=True)


def _as_a_moving_file(video: Video, dice: Dice) -> Iterator[Sight]:
    camera, witness, times = MovingCamera.for_frame(video.frames[0]), _Witness(), video.times
    planes = [camera.planes(frame) for frame in video.frames]
    schedule, follower = plates.Schedule.at_rate(1 / times[1]), MovingSegmenter(camera)
    seen = plates.sightings(zip(planes, range(len(times)), times, strict=True), schedule, 0)
    for index, guide in enumerate(plates.guides(seen, schedule, 0, _HOLD)):
        if dice.chance(0.5):
            follower.follow(video.frames[index], planes[index], guide, witness).proposal.mask()
            yield from witness.taken(video.covers[index], video.shades[index])


def _moving_live(video: Video, dice: Dice) -> Iterator[Sight]:
    follower, witness = MovingBackground(MovingCamera.for_frame(video.frames[0])), _Witness()
    for frame, seconds, *truth in zip(
        video.frames, video.times, video.covers, video.shades, strict=True
    ):
        follower.mask(frame, witness, seconds, _HOLD, False)
        yield from witness.taken(*truth)


def samples_of(seed: int, kind: str = "usual") -> Iterator[tuple[Evidence, np.ndarray]]:
    """Evidence with its labels. Frames with mistakes are likelier."""
    video = _KINDS[kind](seed)
    dice = Dice(seed + 2**32)
    for mode in (_as_a_moving_file, _moving_live) if video.moving else (_as_a_file, _live):
        sights = list(mode(video, dice))
        room = {False: _OWN + _WITH_GUESTS * video.moving, True: _WITH_GUESTS}
        for place in np.argsort(dice.random.exponential([1 / _wrongness(each) for each in sights])):
            truth, found, shift, has_guests = sights[place]
            if (
                room[has_guests]
                and (evidence := Evidence.of(found.residual, video.reduced)).gate().any()
            ):
                room[has_guests] -= 1
                yield evidence, labels_of(video, truth, found.residual, shift)


def _wrongness(sight: Sight) -> float:
    """From 1 to 6, by the share of the regions found that are false, and of the cells missed."""
    truth, mask = (
        shifted(sight.truth[0], -sight.shift[0], -sight.shift[1]),
        sight.found.objects.picture(),
    )
    count, regions = cv2.connectedComponents(mask)
    matched = len(np.unique(regions[(mask & truth) > 0]))
    missed = np.count_nonzero((truth > 127) > mask) / (np.count_nonzero(truth > 127) + 10)
    return 1 + 3 * (count - 1 - matched) / max(count - 1, 1) + 2 * missed


def prepare_worker(plain: bool) -> None:
    """With `plain`, the learners go by a threshold, as they must before there are any weights."""
    cv2.setNumThreads(1)
    threadpool_limits(1)
    if plain:
        patch(
            "bgsub.scene.detect.style.detect", lambda each, *_, **__: over_level(each, 25)
        ).start()


def write_samples(seed: int, folder: Path, kind: str = "usual") -> None:
    """One file for each video, which appears only when it is whole."""
    target = folder / f"{seed}.npy"
    if not target.exists() and (samples := list(samples_of(seed, kind))):
        (planes, _, _), labels = samples[0]
        fields = [("planes", "u1", planes.shape), ("contrast", "f8"), ("reduced", "?")]
        rows = [(*evidence, labels) for evidence, labels in samples]
        with open(partial := target.with_suffix(".partial"), "wb") as file:
            np.save(file, np.array(rows, [*fields, ("labels", "u1", labels.shape)]))
        partial.replace(target)
