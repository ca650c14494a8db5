"""Converting the user's positions, which are times or frame numbers, to frame indices."""

from bgsub._errors import InputError
from bgsub._settings import Position, Time
from bgsub.media.read.source import Video

# Users copy times from players and tables, which round them.
ROUNDING = 0.0005


def frame_number(video: Video, position: Position) -> int:
    """Return a position's frame index.

    A time gives the first frame at or after it, or the frame count if there is none.
    """
    return video.index_at(position.seconds - ROUNDING) if isinstance(position, Time) else position


def frame_span(video: Video, start: Position, end: Position | None) -> range:
    """Return the frames from `start` up to but excluding `end`. Raise InputError if none."""
    count = video.info.frame_count
    first = frame_number(video, start)
    stop = count if end is None else min(frame_number(video, end), count)
    if first >= count:
        raise InputError(
            f"{video.name} is {video.info.duration:.6g} s long, "
            f"so nothing starts at {start.seconds:g} s"
            if isinstance(start, Time)
            else f"{video.name} has {count} frames, counted from 0, so there is no frame {start}"
        )
    if stop <= first:
        raise InputError(
            f"{video.name}: the end (frame {stop}) must come after the start (frame {first})"
        )
    return range(first, stop)


def end_seconds(video: Video, index: int) -> float:
    """Return the time at which this frame stops being shown."""
    if index + 1 < video.info.frame_count:
        return video.seconds_at(index + 1)
    return max(video.info.duration, video.seconds_at(index))
