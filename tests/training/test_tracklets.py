"""The recipe of the tracklet classifier, on a few drawn clips."""

import numpy as np
import pytest

lightgbm = pytest.importorskip("lightgbm")

from bgsub.scene.tracklets import candidates, history  # noqa: E402
from bgsub.scene.tracklets.classifier import DEPTH, Classifier  # noqa: E402
from bgsub.scene.tuning import RESCUE_LOGITS  # noqa: E402
from training.tracklets import fitting  # noqa: E402
from training.tracklets.runs import Run, measure_drawn  # noqa: E402
from training.tracklets.validation import score  # noqa: E402


def test_the_kernel_gives_lightgbms_logits(tmp_path):
    random = np.random.default_rng(0)
    features = random.normal(size=(2000, history.FEATURES)).astype(np.float32)
    features[:, candidates.VERDICT] = 0
    features[:, [candidates.PASSED_OVER, history.FIRST_MEAN + candidates.VERDICT]] = 1
    features[:, history.FIRST_CIRCUMSTANCE + history.RATE] = 25
    data = lightgbm.Dataset(features, features[:, 0] * features[:, 1] > 0.3)
    booster = lightgbm.train({"objective": "binary", "max_depth": DEPTH, "verbose": -1}, data, 20)
    fitting.exported(booster).save(tmp_path / "trees.npz")
    logits = Classifier.load(tmp_path / "trees.npz").logits(features)
    assert logits + RESCUE_LOGITS == pytest.approx(
        booster.predict(features, raw_score=True), abs=1e-4
    )


def test_fitted_trees_flag_fewer_frames_of_empty_lively_scenes(tmp_path):
    for seed in range(2):
        measure_drawn("lively", seed, tmp_path)
    runs = [each for run in Run.stored_in(tmp_path) for each in run.examples(tmp_path)]
    assert [each.objects.any() for each, _ in runs] == [False] * 4
    classifier = fitting.fit([fitting.weighted(*run) for run in runs] * 20, trees=20)
    judged = [score(each, classifier.logits(each.features) > 0) for each, _ in runs]
    alone = [score(each, each.features[:, candidates.VERDICT] > 0) for each, _ in runs]
    assert np.mean(judged) < np.mean(alone)
