"""Lists the runs that the classifier is fitted on, and keeps their measurements in a folder."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from scripts.scorecard.cases import Case
from training.tracklets.clips import DRAWN, Clip, drawn_clip, real_clip
from training.tracklets.examples import Examples, examples_of, self_labelled, time_lapse
from training.tracklets.measuring import Measured, measure

# How much one run of each group counts. The drawn ones are many, and the least like real video.
_IMPORTANCE = {"hard": 1.5, "wide": 1.5, "moving": 1.5, "lingering": 0.5, "kinds": 0.5}
_IMPORTANCE |= {"drawn": 0.35, "quiet": 0.3, "lively": 0.35}
_COPY_IMPORTANCE = {"far": 0.6, "near": 0.6}
_LAPSES = {"file": 16, "live": 4}  # one frame in so many makes a run's time-lapse
_LAPSE_IMPORTANCE = 0.25


class Run(NamedTuple):
    """One copy of one clip, processed as a file or live."""

    group: str  # a set of the scorecard, or one of DRAWN
    name: str  # the case's, or a drawn clip's seed
    copy: str
    mode: str  # "file" or "live"

    @classmethod
    def stored_in(cls, folder: Path) -> list["Run"]:
        return [cls(*path.stem.split(".")) for path in sorted(folder.glob("*.npz"))]

    def path(self, folder: Path) -> Path:
        return folder / f"{'.'.join(self)}.npz"

    @property
    def scene(self) -> str:
        """The name without its starting frame, so that cuts of one scene stay together."""
        return re.sub(r"-\d+$", "", self.name)

    def examples(self, folder: Path) -> Iterator[tuple[Examples, float]]:
        """Yield the run's examples with their importance, and then those of its time-lapse."""
        measured, live = Measured.load(self.path(folder)), self.mode == "live"
        if self.group == "kinds":
            measured = self_labelled(measured)
        importance = _IMPORTANCE.get(self.group, 1) * _COPY_IMPORTANCE.get(self.copy, 1)
        yield examples_of(measured, live), importance
        if self.copy == "original" and self.group not in DRAWN:
            lapse = examples_of(time_lapse(measured, _LAPSES[self.mode]), live)
            if lapse.is_scored:
                yield lapse, importance * _LAPSE_IMPORTANCE


def measure_real(case: Case, copy: str, folder: Path) -> None:
    """Measure a copy of a real clip in each of its modes that `folder` lacks."""
    runs = [Run(case.group, case.name, copy, mode) for mode in case.modes]
    _measure_missing(runs, lambda: real_clip(case, copy), folder)


def measure_drawn(group: str, seed: int, folder: Path) -> None:
    """Measure a synthetic clip in each mode that `folder` lacks."""
    runs = [Run(group, str(seed), "original", mode) for mode in ("file", "live")]
    _measure_missing(runs, lambda: drawn_clip(group, seed), folder)


def _measure_missing(runs: list[Run], make_clip: Callable[[], Clip], folder: Path) -> None:
    """Measure the runs of one clip that `folder` lacks. The clip is made only if there are any."""
    if missing := [run for run in runs if not run.path(folder).exists()]:
        clip = make_clip()
        for run in missing:
            measure(clip, run.mode == "live").save(run.path(folder))
