"""Fills in an object, or a part of one, that is missing for a frame or two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import RUN_END, RUN_REGION, RUN_ROW, RUN_START, Runs
from bgsub.scene.detect.scores import UNIT
from bgsub.scene.tracklets.proposal import Proposal

_LEAST_SHOWN = 0.5  # share of a missing object's cells that must keep half of its residual
_NONE, _SEVERAL = -1, -2


class Missing(NamedTuple):
    """An object of an earlier frame that has no candidate in this one."""

    runs: Runs  # of this object alone
    down: int  # cells that it has probably moved since
    right: int
    score: float  # its mean residual, in tolerances


def bridged(proposal: Proposal, objects: Mask, around: Mask, missing: Sequence[Missing]) -> Mask:
    """Add to a frame's `objects` what nearby frames show, where its own residual supports that.

    `around` are the cells that are objects in both the frame before and the frame after.
    """
    found = proposal.found
    lacking = (around - objects) & found.uncertain
    if not (lacking or missing):
        return objects

    def changed(score: float) -> Mask:
        """Return the cells, other than ghosts, whose residual is over `score` tolerances."""
        return Mask.of(found.residual.scores, max(score, tuning.FAINTEST) * UNIT) - found.ghosts

    if lacking and (cells := lacking & changed(0)):
        # A part that touches no object is noise. One that touches two is mostly the blur between
        # close neighbours, and would make them one.
        parts = Runs.of(cells)
        neighbours = np.full(parts.regions, _NONE)
        _find_neighbours(parts.table, Runs.of(objects).table, neighbours)
        objects |= parts.where(neighbours >= 0).mask()
    for each in missing:
        place = _moved(each)
        shown = place & changed(each.score / 2)
        if shown.area >= _LEAST_SHOWN * place.area:
            objects |= shown
    return objects


@kernel
def _find_neighbours(parts: np.ndarray, objects: np.ndarray, neighbours: np.ndarray) -> None:
    """Note the object that each part touches, with 8-connectivity, or else _SEVERAL.

    `parts` and `objects` are tables of runs. `neighbours` has a place for each part, holding _NONE.
    """
    first = 0
    for run in range(len(parts)):
        row, start, end = parts[run, RUN_ROW], parts[run, RUN_START], parts[run, RUN_END]
        while first < len(objects) and objects[first, RUN_ROW] < row - 1:
            first += 1
        for other in range(first, len(objects)):
            if objects[other, RUN_ROW] > row + 1:
                break
            if objects[other, RUN_START] <= end and objects[other, RUN_END] >= start:
                part, region = parts[run, RUN_REGION], objects[other, RUN_REGION]
                is_only = (neighbours[part] == _NONE) | (neighbours[part] == region)
                neighbours[part] = region if is_only else _SEVERAL


def _moved(missing: Missing) -> Mask:
    """Return a missing object's mask at its predicted position."""
    runs, down, right, _ = missing
    table = runs.table + np.array([down, right, right, 0])
    table[:, [RUN_START, RUN_END]] = table[:, [RUN_START, RUN_END]].clip(0, runs.shape[1])
    inside = (table[:, RUN_ROW] >= 0) & (table[:, RUN_ROW] < runs.shape[0])
    return runs._replace(table=table[inside]).mask()
