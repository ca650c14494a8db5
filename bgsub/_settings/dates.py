"""The setting kind for a date and time with its zone. Ambiguous times are refused."""

from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any

from bgsub._settings.date_formats import parse
from bgsub._settings.kinds import Kind, RefusalError

# Hours from UTC. CST, IST and BST are left out: each names several zones.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2}
_ZONES |= {"EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "CDT": -5}
_ZONES |= {"MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_OFFSETS = range(-12 * 60, 14 * 60 + 1)  # minutes
_YEARS = range(1900, 2200)
# The standard library has no tzinfo for this computer's zone, so this name marks its offsets.
_LOCAL = "local time"


class DateAndTime(Kind):
    """A date and time, held as an aware datetime. With no zone or offset it is local time."""

    expected = "a date and a time of day, such as 2024-06-01 14:30 or 1 June 2024 2:30 pm +02:00"

    def read(self, value: Any) -> datetime:
        moment = value if isinstance(value, datetime) else _typed(str(value))
        if moment.year not in _YEARS:
            raise RefusalError(f"is in the year {moment.year}")
        early, late = (moment.replace(fold=fold).timestamp() for fold in (0, 1))
        if early != late:
            fault = "comes twice" if early < late else "is skipped"
            raise RefusalError(f"{fault} as the clocks change: add its offset, such as +02:00")
        if moment.tzinfo:
            return moment
        offset = moment.astimezone().utcoffset() or timedelta()
        return moment.replace(tzinfo=timezone(offset, _LOCAL))

    def plain(self, value: datetime) -> str:
        wall, zone = value.replace(tzinfo=None).isoformat(), zone_of(value)
        if zone is None:
            return wall
        return f"{wall} {name}" if (name := getattr(zone, "key", None)) else value.isoformat()


def zone_of(moment: datetime) -> tzinfo | None:
    """Return the zone of `moment` as `astimezone` takes it, which is None for local time."""
    return None if moment.tzname() == _LOCAL else moment.tzinfo


def _typed(text: str) -> datetime:
    """Parse text into a datetime, which is naive if the text has no zone or offset."""
    wall, minutes, name = parse(text)
    zone = _zone_named(name) if name else None
    if minutes is None:
        return wall.replace(tzinfo=zone)
    if minutes not in _OFFSETS:
        raise RefusalError("ends in an offset from UTC that no zone has: write it like +02:00")
    moment = wall.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    if zone is None:
        return moment
    offsets = {wall.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)}
    if moment.utcoffset() not in offsets:
        raise RefusalError(f"has an offset that is not that of {name} at that time")
    return wall.replace(tzinfo=zone) if len(offsets) == 1 else moment


def _zone_named(name: str) -> tzinfo:
    """Return the time zone with this abbreviation or IANA name, or raise RefusalError."""
    from zoneinfo import ZoneInfo, available_timezones

    if name.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[name.upper()]))
    if known := next((key for key in available_timezones() if key.lower() == name.lower()), None):
        return ZoneInfo(known)
    raise RefusalError(f"has a zone, {name}, that is unknown or ambiguous: write it like +02:00")
