"""A file's metadata: its date and timecode, and whether it has sound and timestamps."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple

import av

from bgsub.media.read.clock import Dated

if TYPE_CHECKING:
    from PIL import Image

_APPLE_DATE = "com.apple.quicktime.creationdate"
_SLOW_MOTION = 3  # a capture rate this many times off the stored one is not just jitter
_YEARS = range(1971, 2200)  # a clock that was never set gives 1904 or 1970
_EXIF_FOLDER = 0x8769
# The date, its fraction of a second and its offset: when taken, and else when digitized.
_EXIF_DATES = ((0x9003, 0x9291, 0x9011), (0x9004, 0x9292, 0x9012))


class Tags(NamedTuple):
    created: Dated | None = None
    timecode: str | None = None
    has_sound: bool = False
    is_raw: bool = False  # it stores no time for its frames


def tags_of(container: av.container.InputContainer, stream: av.VideoStream) -> Tags:
    """Read the tags from the metadata of a container, its video stream and its data streams."""
    stated: dict[str, str] = {}
    tracks = [track.metadata for track in (*container.streams.data, stream)]
    for metadata in (*tracks, container.metadata):
        stated |= {key.lower(): value for key, value in metadata.items()}
    # Apple's date has the zone, and outlasts an export, which sets creation_time anew.
    created = _container_date(stated.get(_APPLE_DATE, ""))
    if not created and (created := _container_date(stated.get("creation_time", ""))):
        by_android = any(key.startswith("com.android.") for key in stated)
        if by_android or stated.get("handler_name") == "VideoHandle":  # its muxer's spelling
            created = _android_start(created, stated, container, stream)
    form = container.format
    is_raw = av.format.Flags.no_timestamps in av.format.Flags(form.flags)
    return Tags(
        created,
        stated.get("timecode"),
        bool(container.streams.audio),
        is_raw or form.name.endswith(("_pipe", "mpjpeg")),
    )


def _container_date(text: str) -> Dated | None:
    """Parse a container's date tag, or return None if it holds no plausible date.

    For a tag that is stored twice, FFmpeg gives the last value, or both joined by a semicolon.
    """
    values = (value.strip() for value in reversed(text.split(";")))
    # FFmpeg gives every date with a Z, which tells nothing of where the camera stood.
    dates = (_dated(each, "creation_time", keep_zone=not each.endswith("Z")) for each in values)
    return next(filter(None, dates), None)


def _android_start(
    end: Dated,
    stated: dict[str, str],
    container: av.container.InputContainer,
    stream: av.VideoStream,
) -> Dated | None:
    """Return the start of an Android recording, whose stored date is that of its end.

    Returns None if the length is unknown, or the start is implausible.
    """
    if not container.duration:
        return None
    length = container.duration / av.time_base
    with suppress(KeyError, ValueError, ZeroDivisionError):
        # Slow motion and time-lapses take a different time to record than to play.
        taken = stream.frames / float(stated["com.android.capture.fps"].split(";")[-1])
        if taken > 0 and max(taken / length, length / taken) > _SLOW_MOTION:
            length = taken
    zone = end.zone
    with suppress(KeyError, ValueError):
        zone = datetime.strptime(stated["com.samsung.android.utc_offset"], "%z").tzinfo
    with suppress(OverflowError):
        if (start := end.moment - timedelta(seconds=length)).year in _YEARS:
            return Dated(start, zone, end.source, length)
    return None


def exif_date(picture: "Image.Image") -> Dated | None:
    """Return when a picture was taken, or else digitized, if its EXIF says."""
    if picture.format == "PNG" and "exif" not in picture.info:
        return None  # Pillow would decode it all to be sure
    try:
        tags = picture.getexif().get_ifd(_EXIF_FOLDER)
    except Exception:  # Pillow raises many kinds on a broken block
        return None
    for numbers in _EXIF_DATES:
        date, fraction, offset = (str(tags.get(each, "")).strip("\0 ") for each in numbers)
        if found := re.fullmatch(r"(\d{4})\D(\d\d)\D(\d\d)\D(\d\d:\d\d:\d\d)", date):
            text = "{}-{}-{} {}".format(*found.groups()) + f".{fraction}" * fraction.isdigit()
            text += offset * bool(re.fullmatch(r"[+-]\d\d:\d\d", offset))
            if dated := _dated(text, "exif", keep_zone=True):
                return dated
    return None


def _dated(text: str, source: str, *, keep_zone: bool) -> Dated | None:
    """Parse an ISO 8601 date and time, or return None if it is invalid or implausible."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        if moment.year in _YEARS and ":" in text:
            zone = moment.tzinfo if keep_zone else None
            return Dated(moment, zone, source)
    return None
