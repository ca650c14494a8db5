"""The summary embedded near the start of a report page, from which a batch's index is made."""

import json
import re
from pathlib import Path
from typing import NamedTuple

_HEAD_BYTES = 1 << 17
_BLOCK = re.compile(rb'<script type="application/json" id="summary">(.*?)</script>', re.DOTALL)


class Summary(NamedTuple):
    events: int
    seconds: float
    event_seconds: float
    start_time: str | None  # in ISO 8601
    heights: list[int]  # of the motion over time, from 0 to 100
    cover: str | None  # an embedded picture
    end_time: str | None = None  # which pages from before 0.4.0 lack
    labels: dict[str, int] | None = None  # how many events have each, if they were labelled


def read_summary(page: Path) -> Summary | None:
    """Return the summary that is embedded in a report page, or None if it cannot be read."""
    try:
        with page.open("rb") as file:
            found = _BLOCK.search(file.read(_HEAD_BYTES))
        facts = json.loads(found[1]) if found else {}
        return Summary(**{name: facts[name] for name in Summary._fields if name in facts})
    except (OSError, ValueError, TypeError):
        return None
