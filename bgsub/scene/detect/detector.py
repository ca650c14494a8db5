"""Segmenting a residual on the working grid, for files, live video and moving cameras."""

from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.align.shake import mark_unseen
from bgsub.scene.detect.mask import DISC, SQUARE, Mask, square
from bgsub.scene.detect.runs import Runs
from bgsub.scene.detect.scores import UNIT, Residual
from bgsub.scene.model.cell_history import MOTION_LEVEL, MOTION_PLANE
from bgsub.scene.network.features import NetworkInput
from bgsub.scene.network.layers import PER_LOGIT, ZERO_LOGIT, shipped

Started = Future[np.ndarray | None]  # a call of `run_network` on another thread


class Segmentation(NamedTuple):
    """What was found in one frame, as masks on the working grid."""

    residual: Residual
    objects: Mask
    shadows: Mask
    ghosts: Mask  # where the background shows something that has left
    uncertain: Mask  # where the network is not sure that there is no object
    possible: Mask  # the network's regions, including those that are too weak for `objects`
    # uint8 (3, rows, columns), as from `Network.logits`; None if the network did not run.
    logits: np.ndarray | None = None

    @classmethod
    def empty(cls, residual: Residual) -> "Segmentation":
        nothing = Mask(residual.scores.shape)
        return cls(residual, nothing, nothing, nothing, nothing, nothing)

    @property
    def covered(self) -> Mask:
        """The cells that belong to an object, a shadow or a ghost."""
        return self.objects | self.shadows | self.ghosts

    def stationary(self, still: Mask) -> Mask:
        """Return the objects that are `still`, which the cell history would take for lamps."""
        return (self.objects & still).opened(SQUARE).grown(SQUARE)  # a speck may well be a lamp

    def changed(self) -> Mask:
        """Return the cells that are over two tolerances from the background, objects or not."""
        return Mask.of(self.residual.scores, 2 * UNIT)

    def hidden(self, shift: tuple[int, int]) -> Mask:
        """Return the cells not to learn from: covered or uncertain, with a margin, or unseen."""
        return (self.covered | self.uncertain).grown(square(2)) | unseen(self.objects.shape, shift)


def unseen(shape: tuple[int, ...], shift: tuple[int, int]) -> Mask:
    """Return the cells of the background that a frame moved by `shift` does not show."""
    if shift == (0, 0):
        return Mask(shape)
    picture = np.zeros(shape, np.uint8)
    mark_unseen(picture, shift, 255)
    return Mask.of(picture)


def run_network(residual: Residual, reduced: bool) -> np.ndarray | None:
    """Return a residual's logits, as from `Network.logits`."""
    return shipped().logits(NetworkInput.of(residual, reduced))


def detect(
    residual: Residual, reduced: bool, strictness: float = 0.0, started: Started | None = None
) -> Segmentation:
    """Run the network on a residual, and threshold its logits into masks.

    `reduced` says that a cell is several pixels. `strictness` raises an object's thresholds by that
    many logits, and requires a mean residual of that many tolerances. If another thread has
    `started` the network, its result is waited for.
    """
    network, (rows, columns) = shipped(), residual.scores.shape
    padded = started.result() if started else run_network(residual, reduced)
    if padded is None:
        return Segmentation.empty(residual)
    of_object, of_shadow, of_ghost = logits = np.ascontiguousarray(padded[:, :rows, :columns])
    shift = round(strictness * PER_LOGIT)
    outline, sure = (level + shift for level in network.thresholds.values())
    shadows, ghosts = (Mask.of(each, ZERO_LOGIT) for each in (of_shadow, of_ghost))
    # A negative logit will do where a cell has changed, and no shadow or ghost explains that.
    changed = Mask.of(of_object, outline) & Mask.of(residual.scores, UNIT)
    possible = Mask.of(of_object, ZERO_LOGIT + shift) | (changed - shadows - ghosts)
    regions = Runs.of(possible)
    # The network also fires on figures that are part of the background, so require a residual or
    # motion too.
    differs = regions.means(residual.scores) > max(strictness, tuning.FAINTEST) * UNIT
    moves = regions.means(residual.history_planes[MOTION_PLANE]) > MOTION_LEVEL
    certain = Mask.of(of_object, sure) - shadows.grown(DISC)  # a shadow's tip looks like a speck
    objects = regions.where(regions.touching(certain) & (differs | moves)).mask()
    uncertain = Mask.of(of_object, outline - PER_LOGIT)
    shadows, ghosts = shadows - objects, ghosts - objects
    return Segmentation(residual, objects, shadows, ghosts, uncertain, possible, logits)


def over_level(residual: Residual, level: float) -> Segmentation:
    """Return the paper's plain mask: the cells whose residual is over `level`."""
    objects = Mask.of(residual.contrast, min(level, 255))
    return Segmentation.empty(residual)._replace(objects=objects, possible=objects)
