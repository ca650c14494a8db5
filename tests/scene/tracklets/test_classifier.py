"""What the classifier makes of its trees' answers."""

import numpy as np
import pytest

from bgsub.scene.tracklets.candidates import LOG_AREA, VERDICT
from bgsub.scene.tracklets.classifier import DEPTH, SURE, Classifier
from bgsub.scene.tracklets.history import FEATURES, FIRST_CIRCUMSTANCE, RATE


@pytest.mark.parametrize("verdict", [0, 1])
def test_the_trees_never_give_the_logit_that_confirms_a_single_sighting(verdict):
    nodes = 1, 2**DEPTH - 1
    leaves = np.full((1, 2**DEPTH), 2 * SURE, np.float32)
    certain = Classifier(np.zeros(nodes, np.uint8), np.zeros(nodes, np.float32), leaves)
    features = np.zeros((1, FEATURES), np.float32)
    features[0, [VERDICT, LOG_AREA, FIRST_CIRCUMSTANCE + RATE]] = verdict, 8, 25
    assert 0 < certain.logits(features)[0] < SURE
