"""What the page says of each event, and of what it leaves out."""

import base64
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bgsub._settings.label_names import LABELS
from bgsub.exports.report.gallery import CELLS, Gallery
from bgsub.exports.report.links import Links
from bgsub.exports.report.rendering import embedded
from bgsub.exports.wording import day_text, elapsed_text
from bgsub.measure.events import Event
from bgsub.measure.sightings import Label
from bgsub.media import Video


class Card(NamedTuple):
    """What the report page shows of one event."""

    number: int
    time: str
    day: str  # empty without a clock
    seconds: float
    size: str
    place: str  # in its file, where `time` does not say that
    picture: str | None
    is_small: bool
    preview: str | None
    labels: Sequence[Label]
    facts: dict[str, Any]  # for the script


def cards_of(video: Video, events: Sequence[Event], gallery: Gallery, links: Links) -> list[Card]:
    """Return a card for each event of which the gallery has kept pictures."""
    cards = []
    for number, entry in gallery.entries().items():
        event, pictures = events[number - 1], gallery.pictures(entry)
        start, end = event.start_seconds, event.end_seconds
        moment = video.clock.time_of_day(start)
        place = f"at\xa0{elapsed_text(start)}" if moment else ""
        if len(video.parts) > 1:
            part = video.part_at(event.first_frame)
            place = f"{part.path.name} at\xa0{elapsed_text(start - part.start)}"
        facts: dict[str, Any] = {"number": number, "start": round(start, 3), "end": round(end, 3)}
        facts |= {"area": event.peak_area, "previewFrames": entry.preview_frames}
        if event.labels:
            facts["labels"] = [each.name for each in event.labels]
        cards.append(
            Card(
                number,
                f"{moment:%H:%M:%S}" if moment else elapsed_text(start),
                day_text(moment) if moment else "",
                end - start,
                _share_text(event.peak_area / (video.info.width * video.info.height)),
                place,
                embedded(pictures.picture),
                pictures.is_small,
                embedded(pictures.preview),
                event.labels,
                facts | _place(entry.cells) | links.of(event),
            )
        )
    return cards


def left_out(cards: Sequence[Card], event_count: int) -> list[str]:
    """Return phrases that count the events without a card, a full-size picture or a preview.

    These are always the smallest events.
    """
    counts = {
        "no card": event_count - len(cards),
        "no picture": sum(not card.picture for card in cards),
        "a small picture": sum(bool(card.picture) and card.is_small for card in cards),
        "no moving preview": sum(not card.preview for card in cards),
    }
    return [
        f"{count:,} {'has' if count == 1 else 'have'} {lack}"
        for lack, count in counts.items()
        if count
    ]


def count_labels(events: Iterable[Event | Card]) -> dict[str, int]:
    """Count the events that have each label, of those that occur, in their usual order."""
    counts = Counter(label.name for event in events for label in event.labels)
    return {name: counts[name] for name in LABELS if counts[name]}


def _share_text(share: float) -> str:
    """Format a share from 0 to 1 as a percentage with two significant digits."""
    return f"{float(f'{100 * share:.2g}'):g}%" if share >= 1e-4 else "under 0.01%"


def _place(cells: bytes) -> dict[str, Any]:
    """Encode the grid cells that an event touched for the page, without empty outer rows."""
    rows = np.frombuffer(cells, np.uint8).reshape(CELLS, -1)
    used = np.flatnonzero(rows.any(axis=1)).tolist() or [0]
    kept = rows[used[0] : used[-1] + 1].tobytes()
    return {"firstRow": used[0], "cells": base64.b64encode(kept).decode()}
