"""The frames that show an event."""

from contextlib import suppress

from bgsub._settings import Settings, Time
from bgsub.measure.events import Event
from bgsub.media import Video
from bgsub.media.read.frame_ranges import frame_number
from bgsub.media.write.remux import CannotCopy, copyable_frames


def clip_frames(video: Video, event: Event, settings: Settings) -> range:
    """Return the frames of an event's clip. One that is copied starts at a keyframe."""
    frames = padded_frames(video, event, settings.padding)
    with suppress(CannotCopy):  # the clip's writer meets the same error, and reports it
        return copyable_frames(video, frames) if settings.clip_copy else frames
    return frames


def padded_frames(video: Video, event: Event, padding: float) -> range:
    """Return an event's frames with `padding` seconds at both ends, but not across a gap."""
    start = frame_number(video, Time(event.start_seconds - padding))
    stop = frame_number(video, Time(event.end_seconds + padding))
    unbroken = video.clock.unbroken(event.first_frame, video.info.frame_count)
    return range(
        min(max(start, unbroken.start), event.first_frame),
        max(min(stop, unbroken.stop), event.last_frame + 1),
    )
