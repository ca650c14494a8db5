"""Cross-validate the classifier by scene, and compare it with the single-frame verdict.

The scores are taken on the working grid, without smoothing or the filling of gaps. So they compare
with each other, and not with the scorecard's.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bgsub.scene.tracklets.candidates import VERDICT
from training.tracklets.clips import DRAWN
from training.tracklets.examples import Examples
from training.tracklets.fitting import Weighted, fit
from training.tracklets.runs import Run

FOLDS = 4


def fold_of(run: Run) -> int:
    return zlib.crc32(run.scene.encode()) % FOLDS


def score(examples: Examples, kept: np.ndarray) -> float:
    """Return the F of the `kept` candidates or, in an empty scene, the share of flagged frames."""
    objects = np.nansum(examples.objects)
    if not objects:
        return len(np.unique(examples.frames[kept])) / np.count_nonzero(examples.objects == 0)
    right, wrong = examples.right[kept].sum(), examples.wrong[kept].sum()
    return float(2 * right / (objects + right + wrong))


def validate(
    training: Mapping[Run, Sequence[Weighted]], originals: Mapping[Run, Examples]
) -> Iterator[str]:
    """Yield a line for each set of footage and each mode."""
    scores = defaultdict(list)
    for fold in range(FOLDS):
        others = [run for run in training if fold_of(run) != fold]
        classifier = fit(each for run in others for each in training[run])
        for run, examples in originals.items():
            if fold_of(run) == fold and run.group not in DRAWN:
                choices = examples.features[:, VERDICT], classifier.logits(examples.features)
                scores[run.group, run.mode].append([score(examples, e > 0) for e in choices])
    yield f"{'':16} alone  with history"
    for (group, mode), pairs in sorted(scores.items()):
        yield "{:10} {:5} {:.3f}  {:.3f}".format(group, mode, *np.mean(pairs, axis=0))
