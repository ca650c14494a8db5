"""The formats in which a date and time may be typed. Text must match one of them as a whole."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from itertools import product
from typing import NamedTuple

from bgsub._settings.kinds import RefusalError

# The calendar module's names would follow the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

# In the formats below, a space stands for any separator, and ~ for an optional one.
_SEPARATOR = r"(?:[-_/.,;\ ]{1,3}(?:(?:at|on|of)\ )?)"
_FIELDS = {
    "YYYY": r"(?P<year>\d{4})",
    "MM": r"(?P<month>\d\d?)",
    "DD": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "Mon": rf"(?P<name>{'|'.join(_MONTHS)}|sept|{'|'.join(name[:3] for name in _MONTHS)})",
}
_DATES = (
    "YYYY[-_/.:]MM[-_/.:]DD",
    r"YYYY[-/.]?\sMM[-/.]?\sDD",
    r"(?=\d{8})YYYYMMDD",
    "DD MM YYYY",  # or MM DD YYYY, if only that is a date
    "DD~Mon~YYYY",
    "Mon~DD YYYY",
    "YYYY~Mon~DD",
    "YYYY DD~Mon",
)
_HOUR, _FRACTION = r"(?P<hour>\d\d?)", r"(?:[.,](?P<fraction>\d+))?"
_TIMES = (
    rf"{_HOUR}:(?P<minute>\d\d?)(?::(?P<second>\d\d?){_FRACTION}|:)?",  # 14:30:05.25
    # As file names have it: 14-30-05, 14.30.05.25, 14_30_05_250, 143005 and 143005250.
    rf"{_HOUR}[-_. ](?P<minute>\d\d?)[-_. ](?P<second>\d\d?)"
    r"(?:(?:[.,]|[-_](?=\d{3}(?!\d)))(?P<fraction>\d+))?",
    rf"{_HOUR}[-_. ](?P<minute>\d\d)(?!-\d\d?(?![\d:]))",
    r"(?P<hour>\d\d)(?P<minute>\d\d)"
    r"(?:(?P<second>\d\d)(?:(?:[.,]|[-_]?(?=\d{3}(?!\d)))(?P<fraction>\d+))?)?",
    rf"{_HOUR} ?h(?:ours?)?(?: ?(?P<minute>\d\d?)(?: ?m(?:in|inutes?)?"  # 14h30 and 14h 30m 5s
    rf"(?: ?(?P<second>\d\d?){_FRACTION} ?s(?:econds?)?)?)?)?",
    rf"{_HOUR}(?!-)",  # with a dash, what follows could be minutes or an offset
)
_HALF = r"(?: ?(?P<half>[ap])(?:\.?m\.?(?![a-z_]*/)|(?![a-z])))?"
# +02:00, UTC+2, CEST or Europe/Berlin; or an offset, and then a name or a remark on it.
_ZONE = (
    r"(?: ?(?:(?:utc|gmt) ?)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
    r"(?: \(.*\))?)?"
    r"(?:[ _]?[(\[]?(?P<zone>[a-z][a-z_]*(?:\d[a-z]{3}|(?:/[a-z][a-z\d_+-]*)+)?)[)\]]?)?"
)
# A colon may end a date, as in a server's log, but not if the digits before it could be an hour.
_BETWEEN = rf"(?:{_SEPARATOR}|[. ]?t ?|(?<=[-/.:\d]\d\d): ?)"
_WEEKDAY = rf"(?<![a-z/])({'|'.join(f'{n[:3]}(?:{n[3:]})?' for n in _WEEKDAYS)})(?![a-z])[.,]* ?"


class Typed(NamedTuple):
    """A parsed date and time without a zone, and the UTC offset and zone name typed with it."""

    wall: datetime
    offset_minutes: int | None
    zone: str | None


def parse(text: str) -> Typed:
    """Parse the whole text, or raise ValueError. A RefusalError says what is wrong."""
    import unicodedata

    text = " ".join(unicodedata.normalize("NFKC", text).split())
    text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\ufeff\u200e\u200f]", "", text))
    weekdays = re.findall(_WEEKDAY, text, re.IGNORECASE)
    text = re.sub(_WEEKDAY, "", text, flags=re.IGNORECASE).strip("\"' ,.")
    text = re.sub("(?i)^(?:on |at )?(?:the )?", "", text)
    fields = _fields(text)
    day = _date(fields)
    weekday = _WEEKDAYS[day.weekday()]
    if not all(weekday.startswith(each.lower()) for each in weekdays):
        raise RefusalError(f"has the wrong weekday, as {day} is a {weekday.title()}")
    offset = None
    if fields["sign"]:
        minutes = 60 * int(fields["hours"]) + int(fields["minutes"] or 0)
        offset = -minutes if fields["sign"] == "-" else minutes
    return Typed(datetime.combine(day, _time(fields)), offset, fields["zone"])


def _pattern(form: str) -> str:
    """Turn a date format such as "DD MM YYYY" into a regular expression."""
    form = form.replace(" ", _SEPARATOR).replace("~", f"{_SEPARATOR}?")
    return re.sub("|".join(_FIELDS), lambda field: _FIELDS[field[0]], form)


def _fields(text: str) -> dict[str, str]:
    """Return the named groups of the first format that matches, or raise ValueError."""
    flags = re.IGNORECASE | re.ASCII
    # Each pattern takes a millisecond to compile, so dates that are not there are not tried.
    dates = [each for each in map(_pattern, _DATES) if re.search(each, text, flags)]
    times = [each + _HALF for each in _TIMES]
    layouts = [rf"{day}(?:{_BETWEEN}|(?<=\d{{8}})){at}{_ZONE}" for day, at in product(dates, times)]
    # The time may come first, if its colon, h or pm shows that it is one.
    first = r"(?=\d\d?(?::|\.\d\d[ .ap]| ?h| ?[ap]\.?m)|\d{6}\b)"
    layouts += [
        rf"{first}{at}(?![:.]\d){_BETWEEN}{day}{_ZONE}" for day, at in product(dates, times)
    ]
    # Or before the year, as `date` prints it.
    days = map(_pattern, ("Mon~DD ", "DD~Mon "))
    layouts += [
        f"{day}{first}{at}{_ZONE}[,.]? {_FIELDS['YYYY']}" for day, at in product(days, times)
    ]
    for layout in layouts:
        if found := re.fullmatch(layout, text, flags):
            return found.groupdict()
    for each in dates:
        if found := re.fullmatch(each, text, flags):
            day = _date(found.groupdict())
            raise RefusalError(f"has no time of day: add one, as in {day} 14:30")
        if re.fullmatch(rf"{times[0]}(?![:.]\d){_ZONE}{_BETWEEN}{each}", text, flags):
            raise RefusalError("must have its zone at the end, as in 2024-06-01 14:30 +02:00")
    if not dates and re.search(r"\d", text):
        raise RefusalError("needs a day, a month and a year of four digits, as in 2024-06-01 14:30")
    raise ValueError(text)


def _date(fields: dict[str, str]) -> date:
    """Return the date in `fields`, and refuse one whose day and month could be swapped."""
    year, day = int(fields["year"]), int(fields["day"])
    if name := fields.get("name"):
        return date(year, [each[:3] for each in _MONTHS].index(name[:3].lower()) + 1, day)
    month = int(fields["month"])
    if next(name for name in fields if name in ("year", "day")) == "year":
        return date(year, month, day)
    readings = []
    for order in (day, month), (month, day):
        with suppress(ValueError):
            readings.append(date(year, *order))
    if len(set(readings)) > 1:
        words = " or ".join(f"{each.day} {_MONTHS[each.month - 1].title()}" for each in readings)
        numbers = " or ".join(map(str, readings))
        raise RefusalError(f"is ambiguous, as it could be {words}: write {numbers}")
    (only,) = set(readings)
    return only


def _time(fields: dict[str, str]) -> time:
    """Return the time of day in a pattern's matched groups, allowing for a.m. and p.m."""
    hour, minute, second = (int(fields.get(name) or 0) for name in ("hour", "minute", "second"))
    if half := (fields["half"] or "").lower():
        if hour > 12 and half == "a":
            raise RefusalError(f"cannot be both {hour} o'clock and in the morning")
        hour = hour if hour > 12 else hour % 12 + 12 * (half == "p")
    return time(hour, minute, second, int((fields.get("fraction") or "").ljust(6, "0")[:6]))
