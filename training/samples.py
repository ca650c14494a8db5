"""Run bgsub on a synthetic video, and record the network's inputs with their labels."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from bgsub._staging import staged
from bgsub.scene import Segmenter, learn
from bgsub.scene.align.shake import shifted
from bgsub.scene.detect.detector import Segmentation, over_level
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.model.cell_history import HISTORY_PLANES
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import Grid
from bgsub.scene.moving.segmenter import MovingCamera, MovingSegmenter
from bgsub.scene.network.features import NetworkInput
from bgsub.scene.offline import plates
from bgsub.scene.offline.pool import frames_to_learn
from bgsub.scene.online.moving import MovingBackground
from bgsub.scene.online.tracking import OnlineBackground
from training.labels import labels_of
from training.synthetic.graphics import draw_graphics
from training.synthetic.lively.video import draw_lingering, draw_lively
from training.synthetic.pasted_objects import with_pasted_objects
from training.synthetic.rng import Rng
from training.synthetic.video import Video, draw

# Samples from one video in each mode; more would only repeat them.
_OWN, _WITH_PASTED_OBJECTS = 7, 10
_HOLD = 60.0
_KINDS = {
    "usual": draw,
    "clean": lambda seed: draw(seed, clean=True),
    "graphics": draw_graphics,
    "lively": draw_lively,
    "lingering": draw_lingering,
}


class Capture(NamedTuple):
    """One frame's detection and camera shift, with its ground truth."""

    truth: Sequence[np.ndarray]  # the frame's object coverage and shadow strength
    found: Segmentation
    shift: tuple[int, int]
    has_pasted_objects: bool


@dataclass(frozen=True)
class _SampleRecorder(MaskStyle):
    """The default mask style, but it records each detection and makes no full-size mask."""

    seen: list[tuple[Segmentation, tuple[int, int]]] = field(default_factory=list)

    def full_mask(
        self, pixels: np.ndarray, found: Segmentation, shift: tuple[int, int], detail: Detail
    ) -> np.ndarray:
        history = found.residual.history_planes
        if len(history) == HISTORY_PLANES:  # a moving camera's frame that was not aligned has none
            residual = found.residual._replace(history_planes=history.copy())
            self.seen.append((found._replace(residual=residual), shift))
        return found.objects.picture()

    def taken(self, *truth: np.ndarray, has_pasted_objects: bool = False) -> Iterator[Capture]:
        """Yield and forget the recorded detections, each paired with this ground truth."""
        while self.seen:
            yield Capture(truth, *self.seen.pop(), has_pasted_objects)


def _as_a_file(video: Video, rng: Rng) -> Iterator[Capture]:
    """Yield captures of random frames, against a background learned as for a file."""
    frames, times, recorder = video.frames, video.times, _SampleRecorder()
    count = min(frames_to_learn(times[-1]), len(times) * 3 // 5)
    learned_from = np.linspace(0, len(times) - 1, count).astype(int)
    segmenter = Segmenter(
        learn([frames[at] for at in learned_from], seconds=times[learned_from].tolist())
    )
    segmenter._style = recorder
    for index in rng.random.choice(len(times), 2 * _OWN, replace=False):
        segmenter.mask(frames[index])
        yield from recorder.taken(video.covers[index], video.shades[index])
    for index in rng.random.choice(len(times), _WITH_PASTED_OBJECTS):
        frame, *truth = with_pasted_objects(rng, video, index)
        segmenter.mask(frame)
        yield from recorder.taken(*truth, has_pasted_objects=True)


def _live(video: Video, rng: Rng) -> Iterator[Capture]:
    """Yield captures of every frame, against a background learned online."""
    frames, step, recorder = video.frames, video.times[1], _SampleRecorder()
    background = OnlineBackground.starting_from(
        frames[0], Grid.for_frame(frames[0]).suited_to(frames[:2])
    )
    visited = rng.random.choice(len(frames), _WITH_PASTED_OBJECTS, replace=False)
    for index, frame in enumerate(frames):
        background.mask(frame, recorder, step, -1.0, _HOLD)
        yield from recorder.taken(video.covers[index], video.shades[index])
        if index in visited:
            frame, *truth = with_pasted_objects(rng, video, min(index + 1, len(frames) - 1))
            copy.deepcopy(background).mask(frame, recorder, step, 0.0, _HOLD)
            yield from recorder.taken(*truth, has_pasted_objects=True)


def _as_a_moving_file(video: Video, rng: Rng) -> Iterator[Capture]:
    """Yield captures of about half the frames, processed as a moving camera's file."""
    camera, recorder, times = (
        MovingCamera.for_frame(video.frames[0]),
        _SampleRecorder(),
        video.times,
    )
    planes = [camera.planes(frame) for frame in video.frames]
    schedule, follower = plates.Schedule.at_rate(1 / times[1]), MovingSegmenter(camera)
    seen = plates.observations(zip(planes, range(len(times)), times, strict=True), schedule, 0)
    for index, motion_context in enumerate(plates.motion_contexts(seen, schedule, 0, _HOLD)):
        if rng.chance(0.5):
            follower.follow(
                video.frames[index], planes[index], motion_context, recorder
            ).proposal.mask()
            yield from recorder.taken(video.covers[index], video.shades[index])


def _moving_live(video: Video, rng: Rng) -> Iterator[Capture]:
    """Yield captures of every frame, processed as a moving camera's live stream."""
    follower, recorder = (
        MovingBackground(MovingCamera.for_frame(video.frames[0])),
        _SampleRecorder(),
    )
    for frame, seconds, *truth in zip(
        video.frames, video.times, video.covers, video.shades, strict=True
    ):
        follower.mask(frame, recorder, seconds, _HOLD, False)
        yield from recorder.taken(*truth)


def samples_of(seed: int, kind: str = "usual") -> Iterator[tuple[NetworkInput, np.ndarray]]:
    """Yield one video's network inputs with their labels, preferring frames with mistakes."""
    video = _KINDS[kind](seed)
    rng = Rng(seed + 2**32)
    for mode in (_as_a_moving_file, _moving_live) if video.moving else (_as_a_file, _live):
        captures = list(mode(video, rng))
        room = {False: _OWN + _WITH_PASTED_OBJECTS * video.moving, True: _WITH_PASTED_OBJECTS}
        for place in np.argsort(rng.random.exponential([1 / _error_of(each) for each in captures])):
            truth, found, shift, has_pasted_objects = captures[place]
            if (
                room[has_pasted_objects]
                and (evidence := NetworkInput.of(found.residual, video.reduced)).gate().any()
            ):
                room[has_pasted_objects] -= 1
                yield evidence, labels_of(video, truth, found.residual, shift)


def _error_of(capture: Capture) -> float:
    """Rate a detection from 1 to 6, by its share of false regions and of missed cells."""
    truth, mask = (
        shifted(capture.truth[0], -capture.shift[0], -capture.shift[1]),
        capture.found.objects.picture(),
    )
    count, regions = cv2.connectedComponents(mask)
    matched = len(np.unique(regions[(mask & truth) > 0]))
    missed = np.count_nonzero((truth > 127) > mask) / (np.count_nonzero(truth > 127) + 10)
    return 1 + 3 * (count - 1 - matched) / max(count - 1, 1) + 2 * missed


def prepare_worker(plain: bool) -> None:
    """Limit a worker to one thread. `plain` detects by a threshold, which needs no weights."""
    cv2.setNumThreads(1)
    threadpool_limits(1)
    if plain:
        patch(
            "bgsub.scene.detect.style.detect", lambda each, *_, **__: over_level(each, 25)
        ).start()


def write_samples(seed: int, folder: Path, kind: str = "usual") -> None:
    """Write one video's samples to `folder/SEED.npy`, atomically, unless that file exists."""
    target = folder / f"{seed}.npy"
    if not target.exists() and (samples := list(samples_of(seed, kind))):
        rows = [(np.concatenate(each[:4]), *each[4:], labels) for each, labels in samples]
        planes, _, _, labels = rows[0]
        fields = [("planes", "u1", planes.shape), ("contrast", "f8"), ("reduced", "?")]
        with staged(target) as partial, open(partial, "wb") as file:
            np.save(file, np.array(rows, [*fields, ("labels", "u1", labels.shape)]))
