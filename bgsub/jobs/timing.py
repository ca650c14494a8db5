"""Warnings about the times in a run's outputs."""

from collections.abc import Iterator

from bgsub.media import Video
from bgsub.media.read.clock import Clock


def timing_warnings(video: Video, clock: Clock | None) -> Iterator[str]:
    """Yield warnings of an assumed frame rate, dropped sound, and parts that are out of order.

    `clock` is None if no output contains times.
    """
    # Masks of an image sequence are mostly used one by one, and then the rate does not matter.
    matters = clock is not None or video.info.rate is not None
    if video.assumed_rate and matters and video.info.frame_count > 1:
        hint = ""
        if interval := clock and clock.picture_interval:
            hint = f" (by their EXIF, --fps 1/{interval:g})"
        yield (
            f"{video.name} has no frame times, so {video.assumed_rate} frames a second are "
            f"assumed: give the true rate with --fps{hint}"
        )
    if video.is_retimed and any(part.tags.has_sound for part in video.parts):
        yield f"--fps changes the pace of {video.name}, so its sound is left out"
    if clock and clock.backwards:
        part = video.part_at(frame := clock.backwards[0])
        which = f"frame {frame - part.frames.start} of " * (frame > part.frames.start)
        yield f"{which}{part.path} is dated earlier than what comes before it: check the order"
