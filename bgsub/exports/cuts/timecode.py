"""SMPTE timecode, which at 29.97 and 59.94 frames a second may drop numbers to keep time."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

# FFmpeg gives the frames as many digits as the rate needs, and joins a repeated tag by semicolons.
_FORM = re.compile(r"(\d\d?)[:;](\d\d)[:;](\d\d)([:;.,])(\d{1,5})(?:;.*)?")


class Timecode(NamedTuple):
    """A timecode's counting scheme, and the frame count at which a file starts."""

    base: int  # numbers in a second
    drops: bool
    start: int = 0

    @classmethod
    def of(cls, rate: Fraction, stated: str | None) -> "Timecode":
        """Parse a file's `stated` timecode.

        Without one, it starts at zero, and is drop-frame if the rate allows.
        """
        base = max(math.floor(rate + Fraction(1, 2)), 1)  # 12.5 counts to 13, as in FFmpeg
        can_drop = base in (30, 60) and abs(rate * Fraction(1001, 1000) - base) < 0.005
        if not (found := _FORM.fullmatch((stated or "").strip())):
            return cls(base, can_drop)
        hours, minutes, seconds, frames = map(int, found.group(1, 2, 3, 5))
        counting = cls(base, can_drop and found[4] != ":")
        minutes += 60 * hours
        dropped = counting._dropped * (minutes - minutes // 10)
        return counting._replace(start=(60 * minutes + seconds) * base + frames - dropped)

    @property
    def _dropped(self) -> int:
        """How many frame numbers are skipped at the start of each minute but every tenth."""
        return self.base // 15 * self.drops

    @property
    def day(self) -> int:
        """The number of frames in 24 hours."""
        return 144 * (600 * self.base - 9 * self._dropped)

    def text(self, count: int) -> str:
        """Format a frame count as HH:MM:SS:FF, with a semicolon before FF if drop-frame."""
        dropped = self._dropped
        tens, rest = divmod(count, 600 * self.base - 9 * dropped)
        count += dropped * (9 * tens + max(rest - dropped, 0) // (60 * self.base - dropped))
        seconds, frames = divmod(count, self.base)
        minutes, seconds = divmod(seconds, 60)
        hours, minutes = divmod(minutes, 60)
        return f"{hours:02}:{minutes:02}:{seconds:02}{';' if self.drops else ':'}{frames:02}"
