"""Paste in objects that the background learner never saw, like most objects of a long video.

They are painted into single frames of a finished video. That costs a fraction of a video of their
own, and puts every kind of object before every kind of background.
"""

import cv2
import numpy as np

from training.synthetic.cast import Actor, palette_for
from training.synthetic.figures import figure
from training.synthetic.frame_faults import with_frame_fault
from training.synthetic.rng import Rng
from training.synthetic.shapes import flat_box, flat_shape
from training.synthetic.stage import Stage
from training.synthetic.surfaces import blurred, lay
from training.synthetic.video import Video


def with_pasted_objects(rng: Rng, video: Video, index: int) -> tuple[np.ndarray, ...]:
    """Return a frame with objects pasted in, and its cover and shade.

    Some frames get a single-frame fault as well, or instead.
    """
    if video.graphics:
        return _flat_shapes(rng, video, index)
    if rng.chance(0.17):
        return with_frame_fault(rng, video.frames[index]), video.covers[index], video.shades[index]
    if video.reduced and rng.chance(0.4):
        return _specks(rng, video, index)
    frame, *truth = _figures(rng, video, index)
    return with_frame_fault(rng, frame) if rng.chance(0.15) else frame, *truth


def _figures(rng: Rng, video: Video, index: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    picture = np.ascontiguousarray(video.frames[index].transpose(2, 0, 1), np.float32)
    plain, before = rng.chance(0.8 if video.clean else 0.25), picture.copy()
    sizes = {rng.scale(5, 30): 3.5, rng.between(25, 90): 4, rng.between(80, 280): 2.5}
    size = rng.pick(sizes | {rng.scale(1, 4): 1.5 * video.reduced})
    probability = (
        {"thing": 1}
        if plain or size < 5
        else {
            "walker": 4,
            "vehicle": 3,
            "animal": 1,
            "boat": 0.6,
            "thing": 1,
            "thicket": size / 150,
        }
    )
    count = rng.count(1, min(2 + int(50 / size), 8))
    objects = [
        _pasted_object(rng, picture, rng.pick(probability), size, plain) for _ in range(count)
    ]
    if alike := 4 < size < 22 and rng.chance(0.3):
        objects = _flock(rng, objects[0], size)
    cover, shade = Stage(rng, picture, objects, alike or size < 14, plain).paint(picture, 0)

    # The frame has been through the camera already, so add blur, noise and JPEG loss here.
    softness = 0 if plain or size < 5 else rng.between(0, 1)
    grain = rng.field(cover.shape, 1) * rng.scale(0.5, 3) * (cover if rng.chance(0.6) else 1)
    if rng.chance(0.12):  # the scene's fine texture is dirt on the lens, or shows through
        grain += cover * (before[1] - blurred(before[1], 3))
    frame = (
        cv2.merge(list(before + blurred(picture - before, softness) + grain))
        .clip(0, 255)
        .astype(np.uint8)
    )
    if not (plain or video.reduced):
        packed = cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, rng.count(55, 95)])[1]
        frame = cv2.imdecode(packed, cv2.IMREAD_COLOR)
    covers, shades = video.covers[index].astype(np.float32), video.shades[index]
    lay(covers, cover, np.float32(255))
    return (
        frame,
        covers.astype(np.uint8),
        np.maximum(shades, (shade * 255).clip(0, 255).astype(np.uint8)),
    )


def _flat_shapes(rng: Rng, video: Video, index: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    picture = np.ascontiguousarray(video.frames[index].transpose(2, 0, 1), np.float32)
    covers = video.covers[index].astype(np.float32)
    for _ in range(rng.count(1, 3)):
        sprite = flat_box(rng, picture) if rng.chance(0.5) else flat_shape(rng, picture)
        corner = (
            rng.random.uniform(0, 1, 2) * covers.shape[::-1] - np.array(sprite.shape[1::-1]) / 2
        )
        move = np.column_stack([np.eye(2), corner.round()])
        planes = cv2.warpAffine(sprite, move, covers.shape[::-1]).transpose(2, 0, 1)
        grain = rng.field(covers.shape, 1) * rng.pick({0: 1, rng.scale(0.5, 4): 1})
        picture += planes[:3] + planes[3] * (grain - picture)
        lay(covers, planes[3], np.float32(255))
    frame = cv2.merge(list(picture.round().clip(0, 255).astype(np.uint8)))
    return frame, covers.astype(np.uint8), video.shades[index]


def _flock(rng: Rng, one: Actor, size: float) -> list[Actor]:
    """Return copies of an actor that keep together and head roughly one way."""
    spread, heading, scatter = size * rng.scale(1, 4), rng.between(0, 7), rng.scale(0.1, 2)
    return [
        one._replace(
            places=one.places + rng.random.normal(0, spread, 2),
            turns=rng.random.normal(heading, scatter, 1),
        )
        for _ in range(rng.count(2, 10))
    ]


def _specks(rng: Rng, video: Video, index: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Paste objects smaller than a cell, each of which changes one to four cells slightly."""
    cover = np.zeros(video.covers[index].shape, np.float32)
    for _ in range(rng.count(1, 8)):
        top, left = (rng.count(0, side - 2) for side in cover.shape)
        down, right = (rng.pick({0: 1, rng.between(0, 1): 1}) for _ in range(2))
        shares = np.outer([1 - down, down], [1 - right, right])
        cover[top : top + 2, left : left + 2] = shares / shares.max() * rng.between(0.6, 1)
    change = cover[..., None] * rng.scale(6, 50) * rng.pick({-1: 2, 1: 1})
    frame = (video.frames[index] + change).round().clip(0, 255).astype(np.uint8)
    return (
        frame,
        np.maximum(video.covers[index], (cover * 255).astype(np.uint8)),
        video.shades[index],
    )


def _pasted_object(rng: Rng, picture: np.ndarray, kind: str, size: float, plain: bool) -> Actor:
    """Return an actor for one frame, in about the brightness and colours of that frame."""
    sparse = picture[:, ::8, ::8]
    low, high = max(sparse.min() - 50, 0), min(sparse.max() * 1.3 + 15, 255)
    palette = [colour * (high - low) / 255 + low for colour in palette_for(rng, picture)]
    if size < 5:  # or it would seldom show
        palette = [(sparse.mean(axis=(1, 2)) + rng.sign() * rng.scale(40, 200)).clip(0, 255)] * 5
    elif rng.chance(0.3):  # as dark as a shadow, but an object
        palette = [sparse.mean(axis=(1, 2)) * rng.between(0.1, 0.65)] * 5
    if np.ptp(sparse, axis=0).mean() < 2 and rng.chance(0.85):
        palette = [np.full(3, colour.mean()) for colour in palette]
    height = size * rng.scale(0.8, 1.3) * (0.65 if kind in ("vehicle", "animal") else 1)
    place = rng.random.uniform(0, 1, (1, 2)) * picture.shape[:0:-1]
    poses = figure(rng, kind, height, palette, plain, still=True)
    return Actor(
        poses, place, np.ones(1), np.array([rng.between(0, 7) * (size < 14)]), np.zeros(1, int)
    )
