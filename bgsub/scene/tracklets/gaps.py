"""Fills in an object, or a part of one, that is missing for a frame or two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import RUN_END, RUN_REGION, RUN_ROW, RUN_START, Runs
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
        """Return the cells, other than ghosts, whose residual is over `score` tolerances."""
        return Mask.of(found.residual.scores, max(score, tuning.FAINTEST) * UNIT) - found.ghosts

    if lacking and (cells := lacking & changed(0)):
        # A part that touches no object is noise. One that touches two is mostly the blur between
        # close neighbours, and would make them one.
        parts = Runs.of(cells)
        objects |= parts.where(_neighbour_counts(parts, Runs.of(objects)) == 1).mask()
    for each in missing:
        place = _moved(each)
        shown = place & changed(each.score / 2)
        if shown.area >= _LEAST_SHOWN * place.area:
            objects |= shown
    return objects


def _neighbour_counts(parts: Runs, objects: Runs) -> np.ndarray:
    """Return how many regions of `objects` each part touches, with 8-connectivity."""
    pitch = parts.shape[1] + 1

    def places(runs: Runs, column: int) -> np.ndarray:
        """Return each run's start or end, as `column` says, as an index in the flattened grid."""
        return runs.table[:, RUN_ROW] * pitch + runs.table[:, column]

    # In its own row and in those above and below, a part's run touches a range of the other runs.
    rows = np.array([[-pitch], [0], [pitch]])
    firsts = places(objects, RUN_END).searchsorted((places(parts, RUN_START) + rows).ravel())
    ends = places(objects, RUN_START).searchsorted((places(parts, RUN_END) + rows).ravel(), "right")
    lengths = ends - firsts
    touched = (ends - lengths.cumsum()).repeat(lengths) + np.arange(lengths.sum())
    touching = np.tile(parts.table[:, RUN_REGION], len(rows)).repeat(lengths)
    pairs = np.unique(objects.table[touched, RUN_REGION] * parts.regions + touching)
    return np.bincount(pairs % parts.regions, minlength=parts.regions)


def _moved(missing: Missing) -> Mask:
    """Return a missing object's mask at its predicted position."""
    runs, down, right, _ = missing
    table = runs.table + np.array([down, right, right, 0])
    table[:, [RUN_START, RUN_END]] = table[:, [RUN_START, RUN_END]].clip(0, runs.shape[1])
    inside = (table[:, RUN_ROW] >= 0) & (table[:, RUN_ROW] < runs.shape[0])
    return runs._replace(table=table[inside]).mask()
