"""An archive's pages: one for each day, and the index of the days.

A day's page ends in its list of cards, which HTML lets stay unclosed. So an event is added by
appending its card, whatever the page holds already, and a reader never sees half a page.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from bgsub.exports.alerts.pictures import close_up_view
from bgsub.exports.archive.rows import Row
from bgsub.exports.report.rendering import render, render_part

PAGE_NAME = "index.html"


class DaySummary(NamedTuple):
    """What the index shows of a day."""

    events: int = 0
    seconds: float = 0.0
    hours: tuple[int, ...] = (0,) * 24  # how many events began in each
    cover: Row | None = None  # the largest event that has a picture
    labels: Mapping[str, int] = {}  # how many events have each

    def plus(self, row: Row) -> "DaySummary":
        """Return the summary with one more event."""
        hours = tuple(count + (hour == row.start.hour) for hour, count in enumerate(self.hours))
        is_largest = self.cover is None or row.peak_area > self.cover.peak_area
        cover = row if row.has_picture and is_largest else self.cover
        labels = Counter(self.labels) + Counter(row.labels)
        return DaySummary(self.events + 1, self.seconds + row.seconds, hours, cover, labels)


def day_page(archive_name: str, day: date, rows: Iterable[Row]) -> bytes:
    """Return the HTML of a day's page, with a card for each event."""
    start = render(
        "archive_day.html",
        styles=["report.css", "archive.css"],
        scripts=["refresh.js", "archive_day.js"],
        archive_name=archive_name,
        day=day,
    )
    return start.encode(errors="replace") + b"".join(map(event_card, rows))


def event_card(row: Row) -> bytes:
    """Return the HTML of an event's card on its day's page."""
    return render_part("archive_event.html", row=row, crop=_crop(row)).encode() + b"\n"


def day_card(day: date, summary: DaySummary) -> str:
    """Return the HTML of a day's card on the archive's index page."""
    crop = summary.cover and _crop(summary.cover)
    return render_part("archive_day_card.html", day=day, summary=summary, crop=crop)


def index_page(archive_name: str, cards: list[str], summaries: list[DaySummary]) -> bytes:
    """Render the index from each day's card and summary, the latest first."""
    return render(
        "archive_index.html",
        styles=["index.css", "archive.css"],
        scripts=["dates.js", "index.js", "refresh.js"],
        title=archive_name,
        cards=cards,
        events=sum(each.events for each in summaries),
        seconds=sum(each.seconds for each in summaries),
        labels=sorted({name for each in summaries for name in each.labels}),
    ).encode(errors="replace")


def _crop(row: Row) -> str:
    """Return the CSS that places the whole picture so that its card shows a close-up."""
    left, top, width, height = close_up_view(row.box, row.frame_size)
    place = f"left:{-left / width:.1%};top:{-top / height:.1%}"
    return f"{place};width:{1 / width:.1%};height:{1 / height:.1%}"
