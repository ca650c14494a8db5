"""When a live background is updated: the paper's n_u, in seconds."""

import bgsub.scene.tuning as tuning

_FIRST_UPDATES = 10  # so many first frames are all updates, as nothing is known yet


class Clock:
    """Times a live background's updates, and how long the camera has stayed shifted."""

    def __init__(self) -> None:
        self.updates, self.seconds = 0, 0.0
        self._waited = self._shifted_for = 0.0
        self._shift = 0, 0

    def due(self, elapsed: float, rate: float) -> float:
        """Return the seconds since the last update if another is due, and otherwise 0."""
        self._waited += elapsed
        gap = tuning.UPDATE_SECONDS[self.updates % len(tuning.UPDATE_SECONDS)]
        # A caller who asks for a high rate expects the very next frames to show it.
        if self._waited < gap and rate < 0.1 and self.updates > _FIRST_UPDATES:
            return 0.0
        span, self._waited = self._waited, 0.0
        self.updates += 1
        self.seconds += span
        return span

    def has_stayed(self, shift: tuple[int, int], elapsed: float) -> bool:
        """Return whether a shift has lasted long enough to be the camera's new position."""
        same, self._shift = shift == self._shift != (0, 0), shift
        self._shifted_for = self._shifted_for + elapsed if same else 0.0
        return self._shifted_for > tuning.STILL_SECONDS / 2
