"""Advice for a run whose masks are all empty, or mostly full."""

from collections.abc import Iterable

import numpy as np

from bgsub._settings import EXPORTS, Output, Settings
from bgsub.measure.labels import FOREGROUND
from bgsub.measure.masked import Masked

_SAMPLED_ROWS = 16


class CoverageCheck:
    """Watches how much of a run's masks is foreground, and says what to try if that looks wrong.

    Whole masks are read only until the first foreground; after that, a few hundred pixels of each.
    """

    def __init__(self, outputs: Iterable[Output], settings: Settings) -> None:
        self._settings = settings
        self._awaits_foreground = any(_needs_foreground(output) for output in outputs)
        self._frames = self._full_frames = 0

    def add(self, masked: Masked) -> None:
        """Count the next frame."""
        self._frames += 1
        if masked.is_blank:
            return
        mask = masked.mask
        if self._awaits_foreground:
            self._awaits_foreground = bool(mask.max() < FOREGROUND)
        step = max(len(mask) // _SAMPLED_ROWS, 1)
        sample = mask[step // 2 :: step, ::step]
        self._full_frames += bool(2 * np.count_nonzero(sample == FOREGROUND) > sample.size)

    @property
    def hint(self) -> str | None:
        """One line with the symptom and what to try, or None if the masks look ordinary."""
        if self._frames and self._awaits_foreground:
            return f"every mask is empty: try {_either(_cures_for_empty(self._settings))}"
        if 2 * self._full_frames > self._frames:
            return f"most masks are over half full: try {_either(_cures_for_full(self._settings))}"
        return None


def _needs_foreground(output: Output) -> bool:
    """Tell whether an output is useless without foreground.

    To a scan for events, which is what `--quick` can write, "nothing happened" is a good answer.
    """
    return output.kind != "background" and "quick" not in EXPORTS[output.kind].options


def _cures_for_empty(settings: Settings) -> list[str]:
    """List what may bring an object back, starting with the user's own restrictions."""
    cures = {
        "a larger --watch region": settings.watch,
        "a smaller --ignore region": settings.ignore,
        "a smaller --min-area": settings.min_area,
        "a lower --threshold": settings.threshold is not None,
        "a higher --sensitivity": settings.threshold is None and settings.sensitivity < 1,
        "a --background that shows the scene without the object": True,
    }
    return [cure for cure, applies in cures.items() if applies]


def _cures_for_full(settings: Settings) -> list[str]:
    """List what may clear a flooded mask, starting with the likeliest."""
    is_given = settings.names_background()
    cures = {
        "a background of the same view in the same light": is_given,
        "a higher --threshold": settings.threshold is not None,
        "a lower --sensitivity": settings.threshold is None and settings.sensitivity > 0,
        "--camera moving if the camera moves": not is_given and settings.camera != "moving",
        "--ignore for what always moves": not is_given,
    }
    return [cure for cure, applies in cures.items() if applies]


def _either(cures: list[str]) -> str:
    """Join remedies with ", or "."""
    return ", or ".join(cures)
