"""Reading numbers as people type them: with a decimal comma, or with a unit."""

import datetime
import math
import re
from numbers import Real

_SECONDS_IN = {
    r"d|days?": 86_400,
    r"h|hrs?|hours?": 3600,
    r"m|mins?|minutes?": 60,
    r"s|secs?|seconds?": 1,
    r"ms|msecs?|milliseconds?": 0.001,
}
_NUMBER = r"[0-9.,]+(?:e[-+]?[0-9]+)?"
_TERM = re.compile(rf"({_NUMBER})\s*([a-z]+)\.?\s*")
_CLOCK = re.compile(r"(?:([0-9]+):(?=[0-5]?[0-9]:))?([0-9]+):([0-5][0-9](?:[.,][0-9]+)?)")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+")
_NTSC_RATES = re.compile(r"\b(14,985|23,976|29,970|47,952|59,940)\b")  # never thousands


class RefusalError(ValueError):
    """An invalid value with a specific reason. The message follows the value in a sentence."""


def read_number(value: object, *, whole: bool = False) -> float:
    """Read a finite number. A comma is a decimal sign, unless it could also mark thousands."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(value)
    if isinstance(value, str):
        text = value.strip()
        value, grouped = text.replace(",", "."), text.replace(",", "")
        if _THOUSANDS.fullmatch(text):
            if not whole and text.count(",") == 1:
                raise RefusalError(f"is ambiguous: write {grouped} or {value}")
            value = grouped
    if not math.isfinite(number := float(value)):
        raise ValueError(value)
    return number


def read_time(value: object) -> float:
    """Read the seconds of a time that is not a bare number: 90s, 1.5 min, 1h30m or 1:02:03.5."""
    text = value.isoformat() if isinstance(value, datetime.time) else str(value).strip().lower()
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    terms = _TERM.findall(text)
    units = [_seconds_in(unit) for _, unit in terms]
    if not terms or _TERM.sub("", text) or units != sorted(set(units), reverse=True):
        raise ValueError(value)
    return sum(read_number(number) * unit for (number, _), unit in zip(terms, units, strict=True))


def read_duration(value: object) -> float:
    """Read a number of seconds, or a time with its unit."""
    has_unit = isinstance(value, str) and re.search(r":|[a-z]\.?\s*$", value, re.IGNORECASE)
    return read_time(value) if has_unit or isinstance(value, datetime.time) else read_number(value)


def read_rate(value: object) -> float:
    """Read frames a second: 25, 25fps, 30000/1001, 1/5min or 2 per hour."""
    if not isinstance(value, str):
        return read_number(value)
    text = re.sub(r"(fps|hz|p)$", "", value.strip().lower())
    text = _NTSC_RATES.sub(lambda rate: rate[0].replace(",", "."), text)
    frames, *period = re.split(r"/|\bper\b", text, maxsplit=1)
    count = read_number(re.sub(r"(f|frames?)\s*$", "", frames))
    if not period:
        return count
    length = period[0].strip()
    seconds = read_duration(f"1{length}" if length.isalpha() else length)
    if seconds <= 0:
        raise ValueError(value)
    return count / seconds


def _seconds_in(unit: str) -> float:
    """Return the length of a unit of time in seconds, or raise ValueError if it is unknown."""
    for spellings, seconds in _SECONDS_IN.items():
        if re.fullmatch(spellings, unit):
            return seconds
    raise ValueError(unit)
