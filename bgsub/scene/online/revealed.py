"""Finding a slow object that is in the background model, by the ground that it uncovers.

Its ghost still touches it, so no outline shows which is which. But revealed ground looks like the
ground around it, and the object does not.
"""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.mask import SQUARE, Mask, square
from bgsub.scene.detect.runs import Runs
from bgsub.scene.model.grid import centred

_REACH = 14  # cells of the object that go with the revealed ground next to them


def revealed_background(found: Segmentation) -> tuple[Mask, np.ndarray]:
    """Return where the background shows such an object, and centred planes to replace it."""
    seen, known = (centred(planes) for planes in found.residual[:2])
    covered = found.covered | found.changed()
    clear = (~covered.grown(SQUARE)).picture() / np.float32(255)
    window = (tuning.GROUND_WINDOW,) * 2
    share = cv2.blur(clear, window) + 1e-6
    ground = np.array([cv2.blur(plane * clear, window) for plane in seen]) / share
    now, before = (abs(planes - ground).sum(axis=0) for planes in (seen, known))
    texture = cv2.blur(now * clear, window) / share
    stands_out = Mask.of((before > 2 * texture + tuning.STILL) & (share > 0.2))
    stands_out = stands_out.opened(square(2))  # a twig bares the sky too
    cells = covered & stands_out & Mask.of(now + texture < 0.6 * before)
    steps = known[0] - ground[0]
    alike = Mask.of(cv2.blur(steps * cells.picture(), (2 * _REACH + 1,) * 2) * steps > 0)
    slivers = Runs.of(cells)
    whole = slivers.where(slivers.areas > _REACH).mask()
    for _ in range(_REACH):
        whole = whole.grown(SQUARE) & stands_out & alike
    return whole | cells, np.where(cells.picture(), seen, ground)
