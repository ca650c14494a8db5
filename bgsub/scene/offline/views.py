"""Grouping frames into views, for when the camera was moved or the lights were switched."""

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.fit.samples import best_regions, paired, regions_of, uniform_samples
from bgsub.scene.offline.pool import FramePool


def split_by_view(pool: FramePool) -> list[FramePool]:
    """Split a pool by view, the largest part first.

    A view has edges that last, and that no other view has.
    """
    lumas, count = pool.planes[:, 0], len(pool.planes)
    pairs = paired(uniform_samples(pool.grid.shape, 2 * tuning.TILE_PAIRS), pool.grid.shape)
    values = np.array([luma.ravel()[pairs] for luma in lumas], np.float32)
    colours = pool.planes.reshape(count, 3, -1).take(pairs[0], axis=2)[:, 1:].astype(np.float32)
    steps = values[:, 0] - values[:, 1]
    steps -= steps.clip(-2 * tuning.LEAST_NOISE, 2 * tuning.LEAST_NOISE)
    regions, few_edges = regions_of(pairs[0], lumas[0]), 3 * tuning.CLEAR_EDGE

    lasts = min(
        tuning.STILL_SECONDS, np.ptp(pool.seconds) / 4
    )  # a short clip's views are short too
    later = np.searchsorted(pool.seconds, pool.seconds + lasts)
    later = np.maximum(later, np.arange(count) + 2)
    lasting = _shared(steps, steps[np.minimum(later, count - 1)]) * (later < count)[:, None]
    steadiness = abs(lasting).sum(axis=1) / (abs(steps).sum(axis=1) + 4 * few_edges)

    def likeness(reference: int, frames: np.ndarray) -> np.ndarray:
        """Return how well the edges of each of `frames` agree with those of `reference`."""
        common = abs(_shared(steps[frames], lasting[reference])) @ regions
        either = np.maximum(abs(steps[frames]) @ regions, abs(lasting[reference]) @ regions)
        agreement = common / (either + few_edges) / steadiness[reference]
        # A new white balance, or a switch to infrared, keeps the edges.
        tinted = abs(colours[frames] - colours[reference]).sum(axis=1) > tuning.TINT
        agreement *= tinted @ regions < regions.sum(axis=0) / 2
        # A slight rotation leaves the edges near its pivot in place. Elsewhere it moves edges but,
        # unlike an object, keeps the brightness.
        same = abs(values[frames, 0] - values[reference, 0]) < tuning.CLEAR_EDGE
        spared = (same @ regions > 0.8 * regions.sum(axis=0)) & (either > 4 * few_edges)
        turned = (spared & (agreement < tuning.SAME_VIEW)).sum(axis=1) > len(regions.T) / 2
        return np.where(turned, np.median(agreement, axis=1), best_regions(agreement))

    references: list[int] = []
    # In a soft picture, one sharp object has a large share of the edges, but not of the regions.
    by_region = abs(lasting) @ regions / (abs(steps) @ regions + few_edges / 4)
    unplaced = np.flatnonzero(np.maximum(steadiness, np.median(by_region, 1)) > tuning.SAME_VIEW)
    while len(unplaced) >= 2 and len(references) < tuning.MOST_VIEWS:
        candidates = unplaced[:: 1 + len(unplaced) // 8]
        voters = unplaced[:: 1 + len(unplaced) // 32]
        reference = candidates[np.argmax([likeness(each, voters).sum() for each in candidates])]
        alike = (likeness(reference, unplaced) > tuning.SAME_VIEW) | (unplaced == reference)
        if alike.sum() >= 2:
            references.append(reference)
        unplaced = unplaced[~alike]
    if len(references) < 2:
        return [pool]
    nearest = np.argmax([likeness(each, np.arange(count)) for each in references], axis=0)
    groups = [np.flatnonzero(nearest == view) for view in np.unique(nearest)]
    return [pool.part(group) for group in sorted(groups, key=len, reverse=True)]


def _shared(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the part of each signed step that both have, which is 0 if their signs differ."""
    return np.clip(first, np.minimum(second, 0), np.maximum(second, 0))
