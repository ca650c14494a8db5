"""Per-cell timers, which decide where a live background is repainted."""

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel
from bgsub.scene.detect.detector import Segmentation
from bgsub.scene.detect.ghosts import ghost_score
from bgsub.scene.detect.mask import DISC, SQUARE, Mask, square
from bgsub.scene.detect.runs import Runs

_TRUSTED = round(tuning.STILL_SECONDS / np.mean(tuning.UPDATE_SECONDS))  # updates


class CellTimers:
    """Counts how long each cell has been unchanged, and how long it has been covered."""

    def __init__(self, luma: np.ndarray, trusted: bool) -> None:
        """A background that is not `trusted` came from one frame, and may show passers-by."""
        self.luma = luma.copy()
        self._unchanged = np.zeros(luma.shape, np.uint8)  # updates since each cell last changed
        # The longest such count while the cell was uncovered.
        self._confirmed = np.full(luma.shape, _TRUSTED * trusted, np.uint8)
        self._covered_seconds = np.zeros(luma.shape, np.float32)
        self._seconds = 0.0  # no cell has been covered for longer

    def still_for(self, updates: int) -> Mask:
        """Return the cells that have not changed for at least this many updates."""
        return Mask.of(self._unchanged, updates - 1)

    def follow(self, found: Segmentation, variance: np.ndarray, seconds: float) -> None:
        """Count how long each cell has been unchanged, and how long it has been covered.

        The first is in updates, and the second in seconds. `variance` is the luma plane of
        `View.noise`.
        """
        before, self.luma = self.luma, found.residual.planes[0]
        now = self.luma, before, variance, found.covered.picture()
        kept = self._unchanged, self._confirmed, self._covered_seconds
        _count(*(each.ravel() for each in (*now, *kept)), np.float32(seconds))
        self._seconds += seconds

    def ghosts(self, found: Segmentation) -> Mask:
        """Return the still, covered cells where the frame is likelier the true background."""
        still = found.covered & self.still_for(2)
        if not still:
            return still
        # Specks of stillness inside something that moves say nothing.
        moving = found.covered - still
        near_moving = moving.grown(DISC)
        regions = Runs.of(still.opened(SQUARE) | (still - near_moving))
        outlines = ghost_score(regions, found.covered, *found.residual[:2])
        # Until a place is trusted, the appearance that has lasted longest there wins, unless its
        # outline is plainly that of a new object.
        confirmed = regions.means(self._confirmed)
        outlasted = (confirmed < _TRUSTED) & (regions.means(self._unchanged) > confirmed + 1)
        chosen = (outlines > tuning.GHOST) | (outlasted & (outlines > -2 * tuning.GHOST))
        # An outline that the background also has, all around, is a surface whose light changed.
        apart = ~regions.touching(near_moving)
        chosen |= apart & (outlines + tuning.CHANCE / regions.areas**0.25 / 2 > -tuning.GHOST)
        return regions.where(chosen).mask().grown(DISC) - moving

    def overdue(self, covered: Mask, hold: float, known: Mask) -> Mask:
        """Return the cells that have been covered for `hold` seconds, with their blurred rim.

        The timers of `known` foreground are reset, so it never becomes background.
        """
        if known:
            self._covered_seconds[known.picture() > 0] = 0
        if self._seconds > hold:
            self._seconds = float(self._covered_seconds.max())
        if self._seconds <= hold:
            return Mask(covered.shape)
        late = Mask.of(self._covered_seconds > hold)
        return late.grown(square(2)) - (covered - late)


@kernel
def _count(
    luma: np.ndarray,
    before: np.ndarray,
    variance: np.ndarray,
    covered: np.ndarray,
    unchanged: np.ndarray,
    confirmed: np.ndarray,
    covered_seconds: np.ndarray,
    seconds: float,
) -> None:
    """Update each cell's `unchanged` count, `confirmed` mark and `covered_seconds` in place."""
    for i in range(len(luma)):
        change = abs(np.float32(luma[i]) - np.float32(before[i])) - np.float32(tuning.STILL + 0.5)
        still = max(change, np.float32(0)) ** 2 <= np.float32(9) * variance[i]
        unchanged[i] = min(unchanged[i] + 1, 255) & -np.int64(still)
    for i in range(len(luma)):  # one loop over all the arrays would not vectorize
        confirmed[i] = max(confirmed[i], np.uint8(unchanged[i] & -np.int64(covered[i] == 0)))
    for i in range(len(luma)):
        covered_seconds[i] = (covered_seconds[i] + seconds) * np.float32(covered[i] > 0)
