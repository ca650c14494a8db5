"""The measurements of a region, against OpenCV's."""

import cv2
import numpy as np
import pytest
from tracklet_rig import proposal_of

from bgsub.scene.tracklets import candidates


@pytest.mark.parametrize("seed", range(10))
def test_place_and_shape_are_those_of_the_moments(seed):
    random, mask = np.random.default_rng(seed), np.zeros((120, 160), np.uint8)
    centre, axes = random.integers(45, 75, 2).tolist(), random.integers(8, 40, 2).tolist()
    cv2.ellipse(mask, centre, axes, random.uniform(0, 180), 0, 360, 255, -1)
    (row,) = proposal_of(mask).candidates.rows
    left, top, width, height = cv2.boundingRect(mask)
    assert row[candidates.TOP : candidates.RIGHT + 1].tolist() == [
        top,
        top + height,
        left,
        left + width,
    ]
    moments = cv2.moments(mask, binaryImage=True)
    centroid = np.array([moments["m10"], moments["m01"]]) / moments["m00"] + 0.5
    assert row[[candidates.X, candidates.Y]] == pytest.approx(centroid, abs=1e-3)
    assert np.exp(row[candidates.LOG_AREA]) == pytest.approx(moments["m00"], rel=1e-4)
    assert row[candidates.FILL] == pytest.approx(1, abs=0.02)
    assert np.exp(row[candidates.ELONGATION]) == pytest.approx(max(axes) / min(axes), rel=0.1)
    assert (row[candidates.LUMA], row[candidates.AT_BORDER]) == (255, 0)
