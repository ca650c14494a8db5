"""Reading and writing frames: video files, pictures and live sources. No background modelling.

This package is private: its names may change in any release.
"""

from bgsub.media.frame import Frame
from bgsub.media.pixels import Tone, to_bgr8
from bgsub.media.read.pipe import open_pipe
from bgsub.media.read.probing import open_video
from bgsub.media.read.source import Reader, Video, VideoInfo
from bgsub.media.write.picture_writers import PictureFolderWriter, write_picture
from bgsub.media.write.video_writers import AlphaWriter, MaskWriter, PlayableWriter
from bgsub.media.write.writer import Writer

__all__ = [
    "AlphaWriter",
    "Frame",
    "MaskWriter",
    "PictureFolderWriter",
    "PlayableWriter",
    "Reader",
    "Tone",
    "Video",
    "VideoInfo",
    "Writer",
    "open_pipe",
    "open_video",
    "to_bgr8",
    "write_picture",
]
