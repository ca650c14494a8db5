"""Sequential reading of a video with OpenCV, in a child process.

OpenCV returns a frame with concealed errors like any other, and only its FFmpeg's log tells them
apart. That log cannot be captured from inside the process, and some files crash OpenCV.
"""

from bgsub.media.read.opencv.process import start_early
from bgsub.media.read.opencv.reading import Fault, Handover, read_with_opencv
from bgsub.media.read.opencv.suitability import objection

__all__ = ["Fault", "Handover", "objection", "read_with_opencv", "start_early"]
