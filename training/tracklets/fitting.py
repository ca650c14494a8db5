"""Fit the trees with LightGBM. Each candidate is weighted by the cost of misclassifying it."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import lightgbm
import numpy as np

from bgsub.scene.tracklets import candidates, history
from bgsub.scene.tracklets.classifier import DEPTH, Classifier
from training.tracklets.examples import Examples

TREES = 150
_PARAMETERS = {
    "objective": "cross_entropy",
    "max_depth": DEPTH,
    "num_leaves": 2**DEPTH,
    "learning_rate": 0.12,
    "feature_fraction": 0.15,
    "min_data_in_leaf": 300,
    "lambda_l2": 30,
    "max_bin": 31,
    "use_missing": False,
    "num_threads": 1,
    "deterministic": True,
    "verbose": -1,
}
_ALARM = 0.3  # what flagging every empty frame costs a run, where missing every object costs 1
_BESIDE_OBJECTS = 0.3  # share of that for a false region in a frame that is not empty
_SMALL_OBJECTS = 0.5  # what missing every object costs again, by its side and not by its area
_USUAL_AREA = 600  # cells of objects in a frame, against which an empty scene's mistakes count
_KEPT_SHARE = 0.3  # of the candidates of mean weight; lighter ones are sampled more sparsely

# With few scenes to learn from, the trees would rank them by accident. So where physics says which
# way a feature points, they may only follow it.
_TRAITS_FOR = "LOG_AREA", "VERDICT", "LOGIT", "PEAK", "SCORE", "FLOW", "FOREIGN"
_TRAITS_AGAINST = (
    "SHADOW",
    "GHOST",
    "SEE_THROUGH",
    "NOISE",
    "STRAYING",
    "FLICKER",
    "FLICKER_OUTSIDE",
    "SCORE_OUTSIDE",
)
_MOTIONS_FOR = "LIFE", "PRESENCE", "TRAVEL", "EDGE_TRAVEL", "STRAIGHTNESS", "MUTUAL"
_MOTIONS_AGAINST = "JERK", "RESIZING", "RECOLOURING", "LINK_COST"


class Weighted(NamedTuple):
    """One run's features, with the cost of dropping and of keeping each candidate."""

    features: np.ndarray
    of_dropping: np.ndarray  # each candidate's cost
    of_keeping: np.ndarray


def weighted(examples: Examples, importance: float) -> Weighted:
    """Weigh one run's candidates, so that a long run counts as much as a short one."""
    features, right, wrong, frames, objects = examples
    scored = np.count_nonzero(~np.isnan(objects))
    is_false = (right == 0) & (wrong > 0)
    # A rim of one cell is left to the full-size outline. It is most of a speck.
    wrong = np.where(is_false, wrong, (wrong - 3 * np.sqrt(right + wrong)).clip(0))
    right = np.where(right > 0, np.maximum(right, 1), 0)
    area = np.nansum(objects) or _USUAL_AREA * scored
    # Where the objects are tiny beside the mistakes, those alone would fill the training.
    area = max(area, 0.3 * wrong[features[:, candidates.VERDICT] > 0].sum(), 5 * scored)
    sides = np.sqrt(right) * (right > wrong)
    dropping = right / area + _SMALL_OBJECTS * sides / max(sides.sum(), scored / 4)
    # One false region flags a frame, so several share the blame.
    rivals = np.bincount(frames, is_false)[frames].clip(1)
    alarms = is_false * np.where(objects[frames] > 0, _BESIDE_OBJECTS, 1) / np.sqrt(rivals)
    keeping = wrong / area + _ALARM * alarms / scored
    judged = features[:, history.FIRST_CIRCUMSTANCE + history.RATE] >= history.LEAST_RATE
    return Weighted(features[judged], importance * dropping[judged], importance * keeping[judged])


def fit(runs: Iterable[Weighted], trees: int = TREES) -> Classifier:
    """Fit the classifier on a sample of the candidates, drawn in proportion to their weights."""
    features, dropping, keeping = map(np.concatenate, zip(*runs, strict=True))
    weights = dropping + keeping
    relative = _KEPT_SHARE * weights / weights.mean()
    chosen = np.random.default_rng(0).random(len(weights)) < relative
    labels = dropping[chosen] / weights[chosen]
    data = lightgbm.Dataset(features[chosen], labels, weight=np.maximum(relative[chosen], 1))
    booster = lightgbm.train(_PARAMETERS | {"monotone_constraints": _directions()}, data, trees)
    return exported(booster)


def _directions() -> list[int]:
    """Return LightGBM's monotone constraints: 1 for an object, -1 against, and 0 for none."""
    directions = [0] * history.FEATURES
    spans = range(history.FIRST_MOTION, history.FIRST_CIRCUMSTANCE, history.MOTIONS)
    for module, starts, rising, falling in (
        (candidates, (0, history.FIRST_MEAN), _TRAITS_FOR, _TRAITS_AGAINST),
        (history, spans, _MOTIONS_FOR, _MOTIONS_AGAINST),
    ):
        for start in starts:
            for name in rising + falling:
                directions[start + getattr(module, name)] = 1 if name in rising else -1
    return directions


def exported(booster: lightgbm.Booster) -> Classifier:
    """Convert LightGBM's trees to complete binary trees, repeating early leaves below them."""
    trees, nodes = booster.dump_model()["tree_info"], 2**DEPTH - 1
    columns, limits = np.zeros((len(trees), nodes), np.uint8), np.zeros((len(trees), nodes), "f4")
    leaves = np.zeros((len(trees), nodes + 1), np.float32)

    def lay(tree: int, place: int, node: Mapping[str, Any]) -> None:
        if place >= nodes:
            leaves[tree, place - nodes] = node["leaf_value"]
            return
        columns[tree, place] = node.get("split_feature", 0)
        limits[tree, place] = node.get("threshold", 0)
        lay(tree, 2 * place + 1, node.get("left_child", node))
        lay(tree, 2 * place + 2, node.get("right_child", node))

    for tree, each in enumerate(trees):
        lay(tree, 0, each["tree_structure"])
    return Classifier(columns, limits, leaves)
