"""What the page shows of tracks: their paths on the scene, and the figures of zones and lines."""

import heapq
from collections import Counter
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import cv2
import numpy as np

from bgsub._settings import EXPORTS
from bgsub.exports.calibration import scale_of, tallier_for
from bgsub.exports.pictures.marks import ends_of, name_corner, outlines_of
from bgsub.exports.sink import Request
from bgsub.measure.paths.tallies import Tally
from bgsub.measure.sightings import Label, Located

MOST_PATHS = 100
_MOST_POINTS = 1000  # of a path


def wants_paths(request: Request) -> bool:
    """Return whether the page shows tracks.

    Tracking costs far more than the page, so only if other outputs or settings call for it.
    """
    settings = request.settings
    tabled = any(EXPORTS[output.kind].follows_tracks for output in request.outputs)
    return bool(tabled or settings.zone or settings.line or settings.objects or settings.scale)


class _Path:
    """One track's points, thinned so that they stay evenly spread however long it becomes."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float, int]] = []  # with the number of gaps before each
        self._count, self._step = 0, 1

    def add(self, point: tuple[float, float, int]) -> None:
        if self._count % self._step == 0:
            self._points.append(point)
        self._count, self._last = self._count + 1, point
        if len(self._points) > _MOST_POINTS:
            self._points, self._step = self._points[::2], 2 * self._step

    def texts(self) -> list[str]:
        """Return SVG points for each stretch of the path between gaps in the recording."""
        stretches = groupby([*self._points, self._last], itemgetter(2))
        lines = (np.array([each[:2] for each in points], np.float32) for _, points in stretches)
        return [_listed(cv2.approxPolyDP(line, 0.5, closed=False)) for line in lines]


class _Kept(NamedTuple):
    rank: tuple[int, int]
    tally: Tally
    lines: list[str]
    label: Label | None


class Paths:
    """Collects the paths of the longest tracks, and the zone and line figures of all tracks."""

    def __init__(self, request: Request) -> None:
        self._settings, self._info = request.settings, request.video.info
        self._scale, self._tallier = scale_of(request), tallier_for(request, binned=False)
        self._open: dict[int, _Path] = {}
        self._labels: dict[int, Label] = {}  # of the open tracks
        self._kept: list[_Kept] = []
        self._all, self._visitors = Tally(0, 0, 0, 0), Counter[str]()
        self._count = self._gaps = 0

    def add(self, located: Located) -> None:
        """Extend each track's path by this frame, and add up the tracks that have ended."""
        self._gaps += located.after_gap
        for track, _, place, _ in located.sightings:
            self._open.setdefault(track, _Path()).add((*place[:2], self._gaps))
            if located.labels is not None:
                self._labels[track] = located.label_of(track)
        self._keep(self._tallier.add(located))

    def facts(self) -> dict[str, Any]:
        """Finish the open tracks, and return the values for the page's template."""
        self._keep(self._tallier.finish())
        size, settings = (self._info.width, self._info.height), self._settings
        shapes = {zone.name: outlines_of(zone, *size) for zone in settings.zone}
        shapes |= {line.name: [ends_of(line, *size)] for line in settings.line}
        marks = {
            name: {
                "name": name,
                "outline": "".join(f"M{_listed(each)}z" for each in outlines),
                "corner": np.divide(name_corner(outlines), size).round(3).tolist(),
            }
            for name, outlines in shapes.items()
        }
        return {
            "size": size,
            "labelled": self._settings.wants_labels,
            "scale": self._scale,
            "count": self._count,
            "tracks": sorted(self._kept, key=lambda kept: kept.tally.track),
            "zones": [marks[zone.name] for zone in settings.zone],
            "lines": [marks[line.name] for line in settings.line],
            "all": self._all,
            "visitors": self._visitors,
        }

    def _keep(self, tallies: list[Tally]) -> None:
        """Add ended tracks to the totals, and keep the paths of only the longest."""
        total = self._all
        for tally in tallies:
            self._count += 1
            self._visitors.update(tally.entries.keys())
            total.entries += tally.entries
            total.crossings += tally.crossings
            for name, seconds in tally.inside.items():
                total.inside[name] = total.inside.get(name, 0) + seconds
            for name, seconds in tally.first_entries.items():
                total.first_entries[name] = min(seconds, total.first_entries.get(name, seconds))
            lines = self._open.pop(tally.track).texts()
            label = self._labels.pop(tally.track, None)
            heapq.heappush(self._kept, _Kept((tally.frames, -tally.track), tally, lines, label))
            if len(self._kept) > MOST_PATHS:
                heapq.heappop(self._kept)


def _listed(points: np.ndarray) -> str:
    """Format points as SVG's "x,y x,y ...", in whole pixels."""
    return " ".join(f"{x:.0f},{y:.0f}" for x, y in points.reshape(-1, 2).tolist())
