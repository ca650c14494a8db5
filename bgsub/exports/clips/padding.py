"""The frames that show an event."""

from bgsub._settings import Time
from bgsub.measure.events import Event
from bgsub.media import Video
from bgsub.media.read.frame_ranges import frame_number


def padded_frames(video: Video, event: Event, padding: float) -> range:
    """With `padding` seconds at both ends, which stop at a gap in the recording."""
    start = frame_number(video, Time(event.start_seconds - padding))
    stop = frame_number(video, Time(event.end_seconds + padding))
    unbroken = video.clock.unbroken(event.first_frame, video.info.frame_count)
    return range(
        min(max(start, unbroken.start), event.first_frame),
        max(min(stop, unbroken.stop), event.last_frame + 1),
    )
