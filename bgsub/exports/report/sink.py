"""The page of one recording: gathered in the pass, and written at its end."""

from collections.abc import Iterator, Sequence
from datetime import UTC
from typing import Any

import cv2
import numpy as np

from bgsub._text import quick_note
from bgsub.exports.pictures.heat_colours import MOVING_CAMERA_NOTE, HeatColours, ramp
from bgsub.exports.report.cards import Card, cards_of, count_labels, left_out
from bgsub.exports.report.curve import Curve
from bgsub.exports.report.gallery import CELLS, Gallery
from bgsub.exports.report.links import Links
from bgsub.exports.report.paths import Paths, wants_paths
from bgsub.exports.report.rendering import embedded, render
from bgsub.exports.report.snapshots import fitted, jpeg, scaled
from bgsub.exports.report.summary import Summary
from bgsub.exports.sink import Ending, Exporter, Request
from bgsub.exports.text_sink import TextSink
from bgsub.exports.wording import day_text, elapsed_text
from bgsub.measure.events import EventNews
from bgsub.measure.heat import Heat
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Located
from bgsub.media import to_bgr8
from bgsub.media.read.clock import CLOCK_SOURCES

_SCENE_SIDE, _HEAT_SIDE, _COVER_WIDTH = 960, 480, 240
_MOST_STAMPS = 2000
_CARDS_AT_ONCE = 120  # more are laid out as the reader scrolls
_SCRIPTS = (
    "times.js",
    "dragging.js",
    "timeline.js",
    "scene.js",
    "footage.js",
    "player.js",
    "report.js",
)


class ReportSink(TextSink):
    needs_activity = needs_motion = True

    def __init__(self, request: Request) -> None:
        super().__init__(request.output.path)
        self._video, self._settings, self._links = request.video, request.settings, Links(request)
        info = request.video.info
        self._gallery, self._curve = Gallery(info, request.video.tone), Curve()
        self._heat = Heat(info.width, info.height)
        self.needs_tracks = wants_paths(request)
        self._paths = Paths(request) if self.needs_tracks else None

    def add(self, masked: Masked) -> None:
        assert masked.activity is not None
        self._curve.add(masked.activity)
        self._gallery.add(masked)
        if masked.motion is not None:
            self._heat.add(masked.motion, masked.activity.end_seconds - masked.activity.seconds)

    def locate(self, located: Located) -> None:
        if self._paths:
            self._paths.add(located)

    def announce(self, news: EventNews) -> None:
        if news.moment == "start":
            self._gallery.expect(news.event)
        else:
            self._gallery.keep(news.number, news.event)

    def compose(self, ending: Ending) -> str:
        """Return the report's HTML, with its pictures and scripts embedded."""
        video, info, curve = self._video, self._video.info, self._curve
        cards = cards_of(video, ending.events, self._gallery, self._links)
        lacks = left_out(cards, len(ending.events))
        if len(cards) < len(ending.events):
            self.warning = f"{self.path} has the {len(cards):,} largest events; --events has all"
        size = fitted(info, min(_SCENE_SIDE, 2 * max(info.width, info.height)))
        background = to_bgr8(scaled(ending.still_background(), size), video.tone)
        heat = HeatColours.of(self._heat.seconds(), fitted(info, _HEAT_SIDE))
        return render(
            "report.html",
            styles=["report.css", *["paths.css"] * self.needs_tracks],
            scripts=[*_SCRIPTS, *["paths.js"] * self.needs_tracks],
            paths=self._paths and self._paths.facts(),
            time_text=self._time_text,
            index=self._links.index,
            title=self._title(),
            period=self._period(),
            summary=self._summary(ending, background),
            short_events=ending.short_events,
            event_length=self._settings.event_length,
            cards=cards,
            labels=count_labels(cards),
            only=self._settings.only,
            left_out=ending.left_out,
            first_cards=_CARDS_AT_ONCE,
            notes=[*self._notes(ending, lacks)],
            background=embedded(jpeg(background, 78)),
            scene_size=size,
            heat=embedded(cv2.imencode(".png", heat.layer)[1].tobytes(), "png"),
            heat_seconds=[heat.seconds_at(share) for share in (0, 0.5, 1)],
            heat_ramp=[f"#{red:02x}{green:02x}{blue:02x}" for blue, green, red, _ in ramp(9)],
            clock_source=CLOCK_SOURCES.get(video.clock.source or ""),
            data=self._script_facts(cards) | {"start": curve.start, "end": curve.end},
        )

    def _title(self) -> str:
        """Return the first input's name, and how many more there are."""
        parts = self._video.parts
        first = (parts[0].path.absolute() if parts else self._video.path).name
        return first + f" and {len(parts) - 1:,} more" * (len(parts) > 1)

    def _period(self) -> str:
        """Return the time that the report covers as text, by the clock if there is one."""
        ends = self._curve.start, self._curve.end
        start, end = map(self._video.clock.time_of_day, ends)
        if not (start and end):
            return " to ".join(map(elapsed_text, ends))
        other_day = f"{day_text(end)}, " * (end.date() != start.date())
        return f"{day_text(start)}, {start:%H:%M:%S} to {other_day}{end:%H:%M:%S}"

    def _time_text(self, seconds: float) -> str:
        """Format a time as the timeline does: with the day only if there are several."""
        times = seconds, self._curve.start, self._curve.end
        moment, start, end = map(self._video.clock.time_of_day, times)
        if not moment:
            return elapsed_text(seconds)
        spans_days = start and end and start.date() != end.date()
        day = f"{day_text(moment, year=False)} " if spans_days else ""
        return f"{day}{moment:%H:%M:%S}"

    def _summary(self, ending: Ending, background: np.ndarray) -> Summary:
        """Return the facts and the cover picture that an index page shows of this report."""
        curve, info = self._curve, self._video.info
        moment = self._video.clock.time_of_day(curve.start)
        end = self._video.clock.time_of_day(max(curve.end - 0.001, curve.start))
        cover = self._gallery.cover() or jpeg(scaled(background, fitted(info, _COVER_WIDTH)), 60)
        return Summary(
            len(ending.events),
            round(curve.end - curve.start, 3),
            round(sum(event.end_seconds - event.start_seconds for event in ending.events), 3),
            moment.isoformat(timespec="seconds") if moment else None,
            curve.heights(60),
            embedded(cover),
            end.isoformat(timespec="seconds") if end else None,
            count_labels(ending.events) or None,
        )

    def _notes(self, ending: Ending, lacks: Sequence[str]) -> Iterator[str]:
        """Yield the page's caveats, such as damage, skipped frames or an assumed rate."""
        video = self._video
        if lacks:
            yield f"To keep this page small, only the largest events are whole: {', '.join(lacks)}."
        if video.damage:
            yield f"Some frames are lost: {video.damage}."
        if ending.unseen_frames:
            yield f"The option {quick_note(ending.unseen_frames)}."
        if video.assumed_rate and len(ending.frames) > 1:
            yield f"Lengths assume {video.assumed_rate} frames a second; --fps gives the true rate."
        if ending.camera_moved:
            yield f"{MOVING_CAMERA_NOTE.capitalize()}."

    def _script_facts(self, cards: Sequence[Card]) -> dict[str, Any]:
        """Return the data that the page's scripts read."""
        video = self._video
        gaps = [video.seconds_at(frame) for frame in video.clock.gaps]
        return {
            "events": [card.facts for card in cards],
            "heights": self._curve.heights(2048),
            "cardsAtOnce": _CARDS_AT_ONCE,
            "cellsAcross": CELLS,
            "pixels": video.info.width * video.info.height,
            "clock": self._clock_table(),
            "gaps": gaps[:: len(gaps) // _MOST_STAMPS + 1],
            "clipFolders": self._links.clip_folders,
            "files": self._links.files,
        }

    def _clock_table(self) -> list[tuple[float, float | None]]:
        """Return (seconds, time of day) pairs, from which the page computes clock times.

        Local times are encoded as if they were UTC, so that a reader in another time zone sees the
        camera's hours.
        """
        clock = self._video.clock
        if not clock.source:
            return []
        table, stamps = [], clock.stamps[:: len(clock.stamps) // _MOST_STAMPS + 1]
        changes = clock.changes(self._video.info.duration)
        for seconds in sorted({*(stamp.seconds for stamp in stamps), *changes}):
            moment = clock.time_of_day(seconds)
            table.append((seconds, moment.replace(tzinfo=UTC).timestamp() if moment else None))
        return table


EXPORTER = Exporter(ReportSink)
