"""How much of an archive is kept, as `--keep` states it."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from bgsub._errors import InputError
from bgsub._settings.quantities import RefusalError, read_number, read_time

_DAY = 86_400
# The longest of each, so that nothing is removed sooner than its user expects.
_LONG_UNITS = {"w|wks?|weeks?": 7 * _DAY, "mo|months?": 31 * _DAY, "y|yrs?|years?": 366 * _DAY}
_SIZE_UNIT = re.compile(r"(?P<prefix>[kmgt])(?:(?P<binary>i)b?|b|(?:ilo|ega|iga|era)bytes?)?")


class Retention(NamedTuple):
    """The greatest age of an event in seconds, and the greatest size of all events in bytes."""

    seconds: float = math.inf
    size: float = math.inf


KEEP_ALL = Retention()


def read_retention(texts: Iterable[str], called: str = "--keep") -> Retention:
    """Read an age such as 30d, a size such as 20GB, or one of each."""
    limits: dict[str, float] = {}
    for text in texts:
        try:
            kind, amount = _read_limit(text.strip().lower())
            if amount <= 0:
                raise RefusalError("would keep nothing")
        except RefusalError as error:
            raise InputError(f"{called} {text!r} {error}") from None
        except ValueError:
            raise InputError(
                f"{called} must be an age such as 30d or a size such as 20GB, not {text!r}"
            ) from None
        if kind in limits:
            raise InputError(f"{called} takes one age and one size at most")
        limits[kind] = amount
    return Retention(**limits)


def _read_limit(text: str) -> tuple[str, float]:
    """Parse one limit into the name of its `Retention` field and its amount."""
    if ":" in text:  # 12:00 could be minutes or hours
        raise ValueError(text)
    if term := re.fullmatch(r"([0-9.,]+)\s*([a-z]+)", text):
        number, unit = read_number(term[1]), term[2]
        if unit == "m":
            raise RefusalError(f"is ambiguous: write {term[1]}min, {term[1]}months or {term[1]}MB")
        if size := _SIZE_UNIT.fullmatch(unit):
            power = "kmgt".index(size["prefix"]) + 1
            return "size", number * (1024 if size["binary"] else 1000) ** power
        for spellings, seconds in _LONG_UNITS.items():
            if re.fullmatch(spellings, unit):
                return "seconds", number * seconds
    return "seconds", read_time(text)
