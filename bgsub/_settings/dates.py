"""A date and time of day, as people type them. What could mean two moments is refused."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any

from bgsub._settings.kinds import Kind, RefusalError

# Hours from UTC. CST, IST and BST are left out: each names several zones.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2}
_ZONES |= {"EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "CDT": -5}
_ZONES |= {"MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_TIME = r"\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?|\d ?[ap]\.?m\.?"
_OFFSET = r" ?(?:UTC|GMT)? ?([+-])(\d\d?):?(\d\d)?(?: \(.*\))?"
# Cameras' spellings, and others that dateutil would misread.
_RESPELLINGS = (
    ("[\u2010-\u2015\u2212]", "-"),
    (r"^(\d{4})(\d\d)(\d\d)[-_ T]?(\d\d)(\d\d)(\d\d)?(?!\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4})[:_./](\d\d?)[:_./](\d\d?)", r"\1-\2-\3"),
    (r"^(\d{4}-\d\d?-\d\d?)(?:[-_ T]| at )(\d\d?)[-_.](\d\d)[-_.](\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{4}-\d\d?-\d\d?)[-_T]", r"\1 "),
    (r"^(\d\d?)\. (\d\d?)\. (\d{4})", r"\1.\2.\3"),
    (r"(\d{4},? (?:at )?\d\d?)[.h](\d\d)\.(\d\d)\b", r"\1:\2:\3"),
    (r"(\d{4},? (?:at )?\d\d?)[.h](\d\d)(?![\dm])", r"\1:\2"),
    (r"(?<=\d):(?!\d)", ""),
)
_YEARS = range(1900, 2200)


class DateAndTime(Kind):
    """Held with its offset from UTC. Without one, it is this computer's time."""

    expected = "a date and a time of day, such as 2024-06-01 14:30 or 1 June 2024 2:30 pm +02:00"

    def read(self, value: Any) -> datetime:
        moment = value if isinstance(value, datetime) else _parse(str(value))
        if moment.year not in _YEARS:
            raise RefusalError(f"is in the year {moment.year}")
        zone = moment.tzinfo
        early, late = (moment.replace(fold=fold).timestamp() for fold in (0, 1))
        if early != late:
            fault = "comes twice" if early < late else "is skipped"
            raise RefusalError(f"{fault} as the clocks change: add its offset, such as +02:00")
        moment = moment if zone else moment.astimezone()
        return moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()))

    def plain(self, value: datetime) -> str:
        return value.isoformat()


def _parse(text: str) -> datetime:
    import unicodedata

    from dateutil import parser

    text = " ".join(unicodedata.normalize("NFKC", text).split()).strip("\ufeff\u200e\"'")
    for pattern, spelling in _RESPELLINGS:
        text = re.sub(pattern, spelling, text)
    text, zone = _without_zone(text)
    year_leads = re.search(r"\d{4}[-/. ]\d\d?[-/. ]\d", text)
    # What is not typed comes from the default, so two of those show what is missing.
    first, other = (
        parser.parse(text, default=datetime(*default), ignoretz=True)
        for default in ((2000, 1, 1, 0), (2004, 3, 3, 1))
    )
    if first.date() != other.date() or not re.search(rf"(?<![\d.:]){first.year}|\.\d{{4}}\b", text):
        raise RefusalError("needs a day, a month and a year of four digits, as in 2024-06-01 14:30")
    swapped = parser.parse(text, ignoretz=True, dayfirst=not year_leads)
    if swapped.date() != first.date():
        raise RefusalError(
            f"is ambiguous, as it could be {first.day} {first:%B} or {swapped.day} {swapped:%B}: "
            f"write {first:%Y-%m-%d} or {swapped:%Y-%m-%d}"
        )
    if first != other:
        raise RefusalError(f"has no time of day: add one, as in {first:%Y-%m-%d} 14:30")
    return first.replace(tzinfo=zone)


def _without_zone(text: str) -> tuple[str, tzinfo | None]:
    """dateutil would read UTC+2 as two hours behind, and pass over a zone that it does not know."""
    from zoneinfo import ZoneInfo

    if found := re.search(rf"(?i)(?:{_TIME})({_OFFSET})(?= \d{{4}}$|$)", text):
        offset = timedelta(hours=int(found[3]), minutes=int(found[4] or 0))
        zone: tzinfo = timezone(-offset if found[2] == "-" else offset)
    elif found := re.search(rf"(?i)(?>{_TIME})( ?[a-z][a-z_/-]*)(?= \d{{4}}$|$)", text):
        name = found[1].strip()
        try:
            hours = _ZONES.get(name.upper())
            zone = ZoneInfo(name) if hours is None else timezone(timedelta(hours=hours))
        except (LookupError, OSError, ValueError):
            message = f"has a zone, {name}, that is unknown or ambiguous: write it like +02:00"
            raise RefusalError(message) from None
    elif re.search(rf"(?i)(?>{_TIME}) ?(?:[+]|-\d|(?-i:[A-Z]{{3,5}}\b)|Z\b)", text):
        raise RefusalError("must have its zone at the end, as in 2024-06-01 14:30 +02:00")
    else:
        return text, None
    return text[: found.start(1)] + text[found.end(1) :], zone
