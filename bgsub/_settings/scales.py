"""The setting kind for the physical size of a pixel, such as 4px/mm or 0.65 um."""

import re
from typing import Any, NamedTuple

from bgsub._settings.kinds import Kind, Number
from bgsub._settings.quantities import RefusalError

PIXELS = "px"
# Each is spelt in plain letters, as it ends the names of columns.
_SPELLINGS = {
    PIXELS: r"px|pix|pixels?",
    "nm": r"nm|nanomet(er|re)s?",
    "um": r"[u\u00b5\u03bc]m|microns?|micromet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "km": r"km|kilomet(er|re)s?",
    "in": r"in|inch(es)?",
    "ft": r"ft|foot|feet",
}
_LENGTH = re.compile(r"([-+]?[0-9.,]+(?:e[-+]?[0-9]+)?)?\s*([^\W\d]+)\.?")
_AMOUNT = Number(1e-12, 1e12)


class Scale(NamedTuple):
    """The length of one pixel in `unit`."""

    per_pixel: float = 1.0
    unit: str = PIXELS


def unit_named(word: str) -> str | None:
    """Return the short name of a unit of length ("um" for "microns"), or None if unknown."""
    word = word.strip().lower()
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), None)


class PixelSize(Kind):
    expected = "a pixel's size, such as 4px/mm, 0.25mm/px or 120px=3cm"

    def read(self, value: Any) -> Scale:
        if isinstance(value, Scale):
            return value
        sides = [_length(side) for side in re.split(r"/|=|:|\bper\b", str(value).lower())]
        if len(sides) == 1 and sides[0][0]:  # "0.65 um", as a microscope's pixel is given
            sides.append((None, PIXELS))
        if [unit for _, unit in sides] in ([PIXELS], [PIXELS, PIXELS]) and not sides[-1][0]:
            if sides[0][0] in (None, 1):
                return Scale()
            raise ValueError(value)
        (pixels, first), (length, unit) = sorted(sides, key=lambda side: side[1] != PIXELS)
        if first != PIXELS or unit == PIXELS or not (pixels or length):
            raise ValueError(value)
        return Scale(_AMOUNT.read((length or 1) / (pixels or 1)), unit)

    def plain(self, value: Scale) -> str:
        return PIXELS if value.unit == PIXELS else f"{value.per_pixel!r}{value.unit}/px"


def _length(text: str) -> tuple[float | None, str]:
    """Parse a length such as "3cm" into its number, or None if it has none, and its unit."""
    if not (found := _LENGTH.fullmatch(text.strip())):
        raise ValueError(text)
    number, word = found.groups()
    if not (unit := unit_named(word)):
        *units, last = list(_SPELLINGS)[1:]
        raise RefusalError(f"has the unknown unit {word!r}: use {', '.join(units)} or {last}")
    return _AMOUNT.read(number) if number else None, unit
