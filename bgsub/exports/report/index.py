"""The page over an archive, which leads to each video's own."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from bgsub.exports.report.links import address
from bgsub.exports.report.rendering import render
from bgsub.exports.report.shelf import Shelf
from bgsub.exports.report.summary import Summary, read_summary
from bgsub.exports.wording import day_text

_COVER_BYTES = 10_000_000


class _Video(NamedTuple):
    name: str
    link: str
    when: str
    timestamp: float | None
    summary: Summary


def index_text(folder: Path, pages: Mapping[str, Path], failures: Sequence[str]) -> str:
    """`pages` are by their videos' names, in order."""
    covers = Shelf(_COVER_BYTES)
    videos: list[_Video] = []
    failures = list(failures)
    for name, page in pages.items():
        if (summary := read_summary(page)) is None:
            failures.append(f"{page} cannot be read")
            continue
        if cover := summary.cover:
            covers.offer((summary.events, -len(videos)), cover.encode)
        moment = datetime.fromisoformat(summary.start_time) if summary.start_time else None
        when = f"{day_text(moment)}, {moment:%H:%M:%S}" if moment else ""
        timestamp = moment.timestamp() if moment else None
        link = address(page, folder)
        videos.append(_Video(name, link, when, timestamp, summary._replace(cover=None)))
    kept = [covers.get((video.summary.events, -at)) for at, video in enumerate(videos)]
    return render(
        "index.html",
        styles=["index.css"],
        scripts=["index.js"],
        title=folder.name,
        videos=videos,
        covers=[cover and cover.decode() for cover in kept],
        failures=failures,
    )
