"""Parts that are missing for one frame are filled in, but neighbours stay apart."""

import cv2
import numpy as np
import pytest
from tracklet_rig import proposal_of

from bgsub.scene.detect.mask import Mask
from bgsub.scene.tracklets.gaps import bridged


def filled(seen, around):
    """Fill in the mask `seen` of a frame that differs wherever its neighbours have `around`."""
    proposal = proposal_of(seen, changed=around | seen)
    proposal = proposal._replace(found=proposal.found._replace(uncertain=Mask.of(around)))
    return bridged(proposal, Mask.of(seen), Mask.of(around), []).picture()


def test_a_hole_is_filled_but_neither_a_speck_nor_the_blur_between_two_objects():
    whole = np.zeros((30, 60), np.uint8)
    whole[5:25, 10:20] = whole[5:25, 22:32] = 255
    seen, around = whole.copy(), whole.copy()
    seen[10:14, 13:17] = seen[20:25, 28:32] = 0
    around[12:15, 20:22] = around[2:4, 50:52] = 255
    np.testing.assert_array_equal(filled(seen, around), whole)


@pytest.mark.parametrize("share", [0, 0.1, 0.3])
def test_a_part_is_filled_if_it_touches_exactly_one_object(share):
    random = np.random.default_rng(0)
    seen, around = (255 * (random.random((40, 64)) < s).astype(np.uint8) for s in (share, 0.2))
    objects, expected = cv2.connectedComponents(seen)[1], seen.copy()
    count, parts = cv2.connectedComponents(around & ~seen)
    for part in range(1, count):
        near = cv2.dilate((parts == part).view(np.uint8), None) > 0
        expected[parts == part] = 255 * (len({*objects[near]} - {0}) == 1)
    np.testing.assert_array_equal(filled(seen, around), expected)
    assert cv2.connectedComponents(expected)[0] == objects.max() + 1
