"""Names that FFmpeg would take for a pattern of pictures, and not for one file or address."""

import re

import av

_PATTERN_MARKS = re.compile(r"[%*?{]")
# What FFmpeg reads as a picture by its ending, besides the kinds that it can write as one.
_MORE_ENDINGS = {"gif", "webp", "pnm", "jps", "mpo", "mng", "dds", "pic", "raw", "img", "svg"}


def is_pattern(name: str) -> bool:
    """Return whether FFmpeg may take this name for the pattern of an image sequence.

    It sees a frame number in `%40d`, for example, and then does not probe the contents.
    """
    if not _PATTERN_MARKS.search(name):
        return False
    endings = av.ContainerFormat("image2", "w").extensions | _MORE_ENDINGS
    return name.rpartition(".")[2].lower() in endings


def without_pattern_marks(name: str) -> str:
    """Replace the characters that FFmpeg reads as a file name pattern with underscores."""
    return _PATTERN_MARKS.sub("_", name)
