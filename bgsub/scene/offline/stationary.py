"""Finding stationary regions: things left behind or taken away, and objects at rest."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.mask import DISC, Mask
from bgsub.scene.detect.runs import BOX_AREA, BOX_BOTTOM, BOX_LEFT, BOX_RIGHT, BOX_TOP, Runs
from bgsub.scene.detect.scores import Residual
from bgsub.scene.fit.fitter import Fitter
from bgsub.scene.model.grid import centred
from bgsub.scene.model.view import Change, View
from bgsub.scene.offline.pool import FramePool
from bgsub.scene.offline.review import Review

FrameAt = Callable[[float], np.ndarray]
# Times to check before and after a stationary region, in units of the shortest one.
_PAUSES = np.array([0.25, 0.5, 1, 2, 4])
_REMEMBERED = 64  # frames cached; in traffic, many regions begin and end near the same ones
_MARGIN = 8  # cells around a region, in which its outline and its rim lie


class StationaryRegion(NamedTuple):
    box: tuple[slice, slice]
    inside: np.ndarray  # bool (box rows, box columns)
    frames: list[int]  # indices in the pool
    # float32 (3, box rows, box columns): its appearance minus the background, in levels, in the
    # view's usual light.
    offset: np.ndarray


class _End(NamedTuple):
    """Two times, between which a stationary region begins or ends."""

    inside: float  # it shows then
    outside: float  # it does not; infinite if it lasts to that end of the video


def left_behind(
    pool: FramePool, view: View, seen: Review, frame_at: FrameAt | None, hold: float
) -> Iterator[Change]:
    """Yield a `Change` for each stationary region that neither walked in nor walked away.

    Regions that cannot last for `hold` seconds are left out before any frame is fetched for them.
    """
    fitter = Fitter(view)

    @functools.lru_cache(_REMEMBERED)
    def sampled(index: int) -> Residual:
        """Return the residual of the pool's frame `index`."""
        return pool.residual(fitter, fitter.fit(pool.planes[index]))

    def residual_at(seconds: float) -> Residual:
        """Return the residual at a time, fetching a frame if no sampled one is near it."""
        pool.checkpoint()
        nearest = int(abs(pool.seconds - seconds).argmin())
        if frame_at and abs(pool.seconds[nearest] - seconds) > tuning.STILL_SECONDS / 2:
            planes = pool.grid.planes(pool.grid.checked(frame_at(seconds)))
            return pool.residual(fitter, fitter.fit(planes))
        return sampled(nearest)

    def walks(stationary: StationaryRegion, end: float, step: int) -> bool:
        """Return whether the region is seen moving before (`step` -1) or after (1) time `end`."""
        moments = end + step * _PAUSES * (tuning.STILL_SECONDS if frame_at else pool.spacing * 2)
        moments = np.sort(moments[(pool.seconds[0] <= moments) & (moments <= pool.seconds[-1])])
        # Forwards, which spares the decoder.
        walk = [pool.detect(residual_at(moment)) for moment in moments]
        return any(_has_moving_match(stationary, found, walk) for found in walk)

    for stationary in _stationary_regions(pool, fitter, seen):
        start, end = (_rough_end(stationary, pool, step, residual_at) for step in (-1, 1))
        if start.outside + hold > end.outside + tuning.STILL_SECONDS:
            continue
        if walks(stationary, since := _exact_end(stationary, start, residual_at), -1):
            continue
        if not walks(stationary, until := _exact_end(stationary, end, residual_at), 1):
            rim = Mask.of(stationary.inside).grown(DISC).grown(DISC).picture() > 0
            top, left = (part.start for part in stationary.box)
            yield Change(since, until + tuning.STILL_SECONDS, top, left, stationary.offset * rim)


def _stationary_regions(
    pool: FramePool, fitter: Fitter, seen: Review
) -> Iterator[StationaryRegion]:
    """Yield the regions that lie still for a second or more, the longest first."""
    places = [
        (box, interval)
        for box, frames in _places(seen.stationary)
        for interval in _intervals(
            pool.planes[:, 0, box[BOX_TOP] : box[BOX_BOTTOM], box[BOX_LEFT] : box[BOX_RIGHT]],
            frames,
        )
    ]
    places.sort(key=lambda place: -len(place[1]))
    for (top, bottom, left, right), frames in places[: tuning.MOST_CHANGES]:
        if len(frames) < 2 or len(frames) * pool.spacing < tuning.STILL_SECONDS:
            return
        area = np.s_[
            max(top - _MARGIN, 0) : bottom + _MARGIN, max(left - _MARGIN, 0) : right + _MARGIN
        ]
        inside = np.mean([seen.stationary[at].picture()[area] > 0 for at in frames], axis=0) > 0.5
        offsets = []
        for index in frames[:: 1 + len(frames) // 5]:
            residual = pool.residual(fitter, fitter.fit(pool.planes[index]))
            appearance, known = (centred(planes[:, *area]) for planes in residual[:2])
            offsets.append((appearance - known) / fitter.view.light_on(area, known))
        offset = np.median(offsets, axis=0)
        # The plain inside of something that moves is still from one frame to the next, too.
        strays = np.median(abs(offsets - offset)[..., inside].sum(axis=(1, 2)))
        if strays < abs(offset[:, inside]).sum() / 3:
            yield StationaryRegion(area, inside, frames, offset)


def _places(resting: list[Mask]) -> list[tuple[list[int], list[int]]]:
    """Group stationary regions by place, as each box with the frames in which it is occupied."""
    places: list[tuple[list[int], list[int]]] = []
    known = np.zeros((4, 0), np.int64)
    for index, mask in enumerate(resting):
        if not mask:
            continue
        boxes = Runs.of(mask).boxes.T
        # A cloud's edge can leave a thousand specks, none of them an object.
        largest = np.argsort(-boxes[BOX_AREA], kind="stable")[: tuning.MOST_CHANGES]
        boxes = boxes[:BOX_AREA, np.sort(largest)]
        matches = _overlap(boxes[:, :, None], known[:, None]) > 0.6
        matched = matches.any(axis=1)
        for match in matches[matched]:
            places[match.argmax()][1].append(index)
        places += [(box, [index]) for box in boxes[:, ~matched].T.tolist()]
        known = np.hstack([known, boxes[:, ~matched]])
    return places


def _intervals(lumas: np.ndarray, frames: list[int]) -> Iterator[list[int]]:
    """Split `frames` at gaps where the appearance changes, as when a chair is moved twice."""
    start = 0
    for end, (before, after) in enumerate(itertools.pairwise(frames), 1):
        if after - before > 1 and cv2.absdiff(lumas[before], lumas[after]).mean() > tuning.STILL:
            yield frames[start:end]
            start = end
    yield frames[start:]


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the intersection of boxes over the larger one's area. The sides are on axis 0."""
    down = np.minimum(first[BOX_BOTTOM], second[BOX_BOTTOM])
    down -= np.maximum(first[BOX_TOP], second[BOX_TOP])
    across = np.minimum(first[BOX_RIGHT], second[BOX_RIGHT])
    across -= np.maximum(first[BOX_LEFT], second[BOX_LEFT])
    areas = [(bottom - top) * (right - left) for top, bottom, left, right in (first, second)]
    return down.clip(0) * across.clip(0) / np.maximum(*areas)


def _shows(stationary: StationaryRegion, residual: Residual) -> bool:
    """Return whether this frame shows the stationary region's appearance in its place."""
    appearance, known = (
        centred(planes[:, *stationary.box])[:, stationary.inside] for planes in residual[:2]
    )
    offset = stationary.offset[:, stationary.inside]
    return bool(abs(appearance - known - offset).sum() < abs(offset).sum() / 2)


def _rough_end(
    stationary: StationaryRegion,
    pool: FramePool,
    step: int,
    residual_at: Callable[[float], Residual],
) -> _End:
    """Find the pool's two frames between which a region began (`step` -1) or ended (1)."""
    index = stationary.frames[0 if step < 0 else -1]
    while 0 <= index + step < len(pool.seconds):
        outside = float(pool.seconds[index + step])
        if not _shows(stationary, residual_at(outside)):
            return _End(float(pool.seconds[index]), outside)
        index += step
    return _End(float(pool.seconds[index]), step * math.inf)


def _exact_end(
    stationary: StationaryRegion, end: _End, residual_at: Callable[[float], Residual]
) -> float:
    """Narrow a rough end down by bisection, and return its `outside` time."""
    inside, outside = end
    while tuning.STILL_SECONDS / 2 < abs(outside - inside) < math.inf:
        middle = (inside + outside) / 2
        shows = _shows(stationary, residual_at(middle))
        inside, outside = (middle, outside) if shows else (inside, middle)
    return outside


def _has_moving_match(
    stationary: StationaryRegion, found: Segmentation, others: list[Segmentation]
) -> bool:
    """Return whether `found` has a moving object of the stationary region's size and colour.

    An object moves if its place is partly uncovered in one of the `others`.
    """
    residual, regions = found.residual, Runs.of(found.objects)
    size = np.count_nonzero(stationary.inside)
    offset = stationary.offset[:, stationary.inside]
    appearance = (residual.background[:, *stationary.box][:, stationary.inside] + offset).mean(
        axis=1
    )
    allowed = np.linalg.norm(offset, axis=0).mean() / 3
    for region in np.flatnonzero(abs(np.log2(regions.areas / size)) < 1):
        cells = regions.where(np.arange(regions.regions) == region).mask().picture() > 0
        alike = np.linalg.norm(residual.planes[:, cells].mean(axis=1) - appearance) < allowed
        if alike and any((other.covered.picture()[cells] == 0).mean() > 1 / 4 for other in others):
            return True
    return False
