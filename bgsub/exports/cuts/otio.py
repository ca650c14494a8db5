"""A cut list as OpenTimelineIO JSON, written directly to avoid a compiled dependency."""

import json
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from bgsub.exports.cuts.cuts import Cut


def otio_text(title: str, cuts: Sequence[Cut]) -> str:
    """Return an OpenTimelineIO file that plays the cuts one after another."""
    tracks = [_item("Track.1", "Video", kind="Video", children=[*map(_clip, cuts)])]
    if any(cut.has_sound for cut in cuts):
        sounds = [_clip(cut) if cut.has_sound else _silence(cut) for cut in cuts]
        tracks.append(_item("Track.1", "Sound", kind="Audio", children=sounds))
    stack = _item("Stack.1", "tracks", children=tracks)
    start = _time(0, cuts[0].rate) if cuts else None
    timeline = _named("Timeline.1", title, global_start_time=start, tracks=stack)
    return json.dumps(timeline, indent=1) + "\n"


def _clip(cut: Cut) -> dict[str, Any]:
    """Return a cut as an OTIO clip, with a marker at its start."""
    media = _named(
        "ExternalReference.1",
        cut.path.name,
        target_url=cut.path.as_uri(),
        available_range=_range(cut.whole, cut.rate),
    )
    start = range(cut.frames.start, cut.frames.start)
    marker = _named("Marker.2", cut.note, color="RED", marked_range=_range(start, cut.rate))
    return _item(
        "Clip.1",
        cut.path.name,
        source_range=_range(cut.frames, cut.rate),
        media_reference=media,
        markers=[marker],
    )


def _silence(cut: Cut) -> dict[str, Any]:
    """Return an OTIO gap as long as the cut, for the sound track."""
    return _item("Gap.1", "", source_range=_range(range(len(cut.frames)), cut.rate))


def _named(schema: str, name: str, **fields: Any) -> dict[str, Any]:
    """Return an OTIO object of this schema, with a name and empty metadata."""
    name = name.encode("utf-8", "replace").decode()  # a file's name may not be Unicode
    return {"OTIO_SCHEMA": schema, "name": name, "metadata": {}, **fields}


def _item(schema: str, name: str, **fields: Any) -> dict[str, Any]:
    """Return an OTIO item, which also has a source range, effects and markers."""
    return _named(schema, name, **{"source_range": None, "effects": [], "markers": [], **fields})


def _time(frames: int, rate: Fraction) -> dict[str, Any]:
    return {"OTIO_SCHEMA": "RationalTime.1", "rate": float(rate), "value": float(frames)}


def _range(frames: range, rate: Fraction) -> dict[str, Any]:
    start, duration = _time(frames.start, rate), _time(len(frames), rate)
    return {"OTIO_SCHEMA": "TimeRange.1", "start_time": start, "duration": duration}
