"""A batch's index page, which links to each video's report."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from bgsub._settings.label_names import LABELS
from bgsub.exports.report.links import address
from bgsub.exports.report.picture_store import PictureStore
from bgsub.exports.report.rendering import render
from bgsub.exports.report.summary import Summary, read_summary

_COVER_BYTES = 10_000_000


class _Video(NamedTuple):
    name: str
    link: str
    start: datetime | None
    last_day: date | None
    summary: Summary


def index_text(folder: Path, pages: Mapping[str, Path], failures: Mapping[str, str]) -> str:
    """Render the index. `pages` and the messages in `failures` are by their videos' names."""
    covers = PictureStore(_COVER_BYTES)
    videos: list[_Video] = []
    failures = dict(failures)
    for name, page in pages.items():
        if (summary := read_summary(page)) is None:
            failures.setdefault(name, f"{page} cannot be read")
            continue
        if cover := summary.cover:
            covers.offer((summary.events, -len(videos)), cover.encode)
        link = address(page, folder)
        videos.append(_Video(name, link, *_period(summary), summary._replace(cover=None)))
    kept = [covers.get((video.summary.events, -at)) for at, video in enumerate(videos)]
    return render(
        "index.html",
        styles=["index.css"],
        scripts=["dates.js", "index.js"],
        title=folder.name,
        videos=videos,
        labels=[name for name in LABELS if any(name in (v.summary.labels or ()) for v in videos)],
        covers=[cover and cover.decode() for cover in kept],
        failures=list(failures.values()),
        count=len({*pages, *failures}),
    )


def _period(summary: Summary) -> tuple[datetime | None, date | None]:
    """Return the time at which a video starts, and its last day."""
    if not summary.start_time:
        return None, None
    start = datetime.fromisoformat(summary.start_time)
    if summary.end_time:
        return start, max(datetime.fromisoformat(summary.end_time).date(), start.date())
    return start, (start + timedelta(seconds=summary.seconds)).date()
