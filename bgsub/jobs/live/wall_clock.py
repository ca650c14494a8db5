"""Converting a live frame's time to the time of day."""

import time
from collections import deque
from datetime import UTC, datetime

_LEAST_STEP_SECONDS = 0.05
_MOST_STEPS = 1000


class WallClock:
    """Maps frame times to the time of day, allowing for clock changes and sleep.

    Frames are timed by a monotonic clock, which may stop while the computer sleeps. So each jump of
    the system clock against it is recorded. The first frame came `age` seconds ago.
    """

    def __init__(self, age: float) -> None:
        self._began = time.monotonic() - age
        # Pairs of a frame time and the offset to the time of day that applies from then on.
        self._steps = deque([(0.0, self._lead())], maxlen=_MOST_STEPS)

    def note(self, seconds: float) -> None:
        """Record any jump of the system clock. Call this as the frame at `seconds` arrives."""
        if abs((lead := self._lead()) - self._steps[-1][1]) > _LEAST_STEP_SECONDS:
            self._steps.append((seconds, lead))

    def time_of_day(self, seconds: float) -> datetime:
        steps = self._steps.copy()  # tables and the user's command ask from their own threads
        lead = next((lead for since, lead in reversed(steps) if since <= seconds), steps[0][1])
        return datetime.fromtimestamp(seconds + lead, UTC).astimezone()

    def _lead(self) -> float:
        """Return what to add to a frame's seconds to get Unix time, by the clock as it is now."""
        return time.time() - (time.monotonic() - self._began)
