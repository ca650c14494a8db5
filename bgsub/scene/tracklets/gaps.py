"""Fills in an object, or a part of one, that is missing for a frame or two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import RUN_END, RUN_ROW, RUN_START, Runs, joined
from bgsub.scene.detect.scores import UNIT
from bgsub.scene.tracklets.proposal import Proposal

_LEAST_SHOWN = 0.5  # share of a missing object's cells that must keep half of its residual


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
        return Mask.of(found.residual.scores, max(score, tuning.FAINTEST) * UNIT) - found.ghosts

    if lacking and (parts := lacking & changed(0)):  # but no detached specks of noise
        objects = joined(objects | parts, objects)
    for each in missing:
        place = _moved(each)
        shown = place & changed(each.score / 2)
        if shown.area >= _LEAST_SHOWN * place.area:
            objects |= shown
    return objects


def _moved(missing: Missing) -> Mask:
    """Return a missing object's mask at its predicted position."""
    runs, down, right, _ = missing
    table = runs.table + np.array([down, right, right, 0])
    table[:, [RUN_START, RUN_END]] = table[:, [RUN_START, RUN_END]].clip(0, runs.shape[1])
    inside = (table[:, RUN_ROW] >= 0) & (table[:, RUN_ROW] < runs.shape[0])
    return runs._replace(table=table[inside]).mask()
