"""The kinds of file that OpenCV would decode wrongly, or without reporting damage or resizing."""

import av

from bgsub.media.read.ffmpeg.packets import PICTURE_HEADERS
from bgsub.media.read.ffmpeg.timeline import Timeline

# Their frames cannot change size, or only where the scan of the packets sees it.
_CODECS = {"ffv1", "huffyuv", "utvideo", *PICTURE_HEADERS}
_FORMATS = {f"yuv{full}{chroma}p" for full in ("", "j") for chroma in (420, 422, 444)}
_FORMATS |= {"bgr0", "gbrp"}


def objection(codec: av.VideoCodecContext, first: av.VideoFrame, timeline: Timeline) -> str | None:
    """Return why OpenCV should not read this video, or None if it may."""
    packets = timeline.packets
    reasons = {
        "it is damaged": timeline.flaws or packets.suspect.any() or first.is_corrupt,
        f"OpenCV is not relied on for {codec.codec.canonical_name}": codec.name not in _CODECS,
        f"its pixels are {first.format.name}, not 8-bit colour": first.format.name not in _FORMATS,
        "it is interlaced": first.interlaced_frame,
        "its width or height is odd": first.width % 2 or first.height % 2,
        "its frames may change size": packets.reconfigures,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)
