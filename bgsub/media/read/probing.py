"""Choosing the reader for a path, by what it holds rather than by its name."""

import os
import re
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from bgsub._errors import InputError
from bgsub.media.limits import decoding_threads
from bgsub.media.read.gif import GifFile
from bgsub.media.read.image_sequence import TIFF_MARKS, PictureFiles, list_pictures, picture_header
from bgsub.media.read.joined import JoinedVideo
from bgsub.media.read.source import Pick, Reader, Video
from bgsub.media.read.video_file import VideoFile

# MP4 and MOV, Matroska and AVI. Checked first, as Pillow would load all plugins to reject them.
_USUAL_VIDEO = re.compile(rb"....ftyp(iso|mp4|qt|avc1|M4V)|\x1aE\xdf\xa3|RIFF....AVI ", re.DOTALL)
_STILL_FORMATS = {"PNG", "JPEG", "MPO", "BMP", "PPM", "JPEG2000", "AVIF", "WEBP"}
_MOTION_JPEG_SUFFIXES = (".mjpeg", ".mjpg")  # concatenated JPEGs, which begin like a single one


def open_video(
    path: str | os.PathLike[str],
    *,
    threads: int | None = None,
    reader: Reader = "auto",
    is_part: bool = False,
) -> Video:
    """Open a video file, a folder of pictures, a TIFF stack or one picture.

    `threads` is the number of decoding threads, by default one for each core. `reader` chooses the
    library for sequential reads of a video file; the pixels are the same. `is_part` says that the
    file is one of several in a recording, so a TIFF that holds only a few channels is one frame.
    """
    path = Path(path)
    try:
        if path.is_dir():
            return _open_folder(path)
        return _open_file(path, decoding_threads(threads), reader, is_part)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def open_recording(
    paths: Sequence[str | os.PathLike[str]],
    *,
    rate: Fraction | None = None,
    pick: Pick | None = None,
    threads: int | None = None,
    reader: Reader = "auto",
) -> Video:
    """Open one source, or several joined as one. `rate` overrides the files' frame rate."""

    def open_part(path: str | os.PathLike[str]) -> Video:
        video = open_video(path, threads=threads, reader=reader, is_part=len(paths) > 1)
        try:
            video.pick(pick or Pick())
        except InputError:
            video.close()
            raise
        video.retime(rate)
        return video

    if len(paths) == 1:
        return open_part(paths[0])
    return JoinedVideo([Path(path) for path in paths], open_part)


def reopen(video: Video, *, threads: int | None = None, reader: Reader = "auto") -> Video:
    """Open the same recording again, with the same frames and times, for another thread."""
    rate = video.info.rate if video.is_retimed else None
    paths = [part.path for part in video.parts]
    return open_recording(paths, rate=rate, pick=video.picked, threads=threads, reader=reader)


def frames_folder(folder: Path) -> Path:
    """Return the folder that holds the frames: `input` in a CDnet sequence, or else `folder`."""
    is_cdnet = (folder / "input").is_dir() and (folder / "groundtruth").is_dir()
    return folder / "input" if is_cdnet else folder


def _open_folder(path: Path) -> Video:
    """Open a folder as a TIFF stack if it mostly holds stacks, or else as single pictures."""
    if not (files := list_pictures(frames_folder(path))):
        raise InputError(f"{path} is a folder without pictures")
    tiffs = [file for file in files if file.suffix.lower() in (".tif", ".tiff")]
    if len(tiffs) > len(files) / 2:
        from bgsub.media.read.tiff_stack import TiffStack, are_stacks

        if are_stacks(tiffs):
            return TiffStack(path, tiffs)
    return PictureFiles(path, files)


def _open_file(path: Path, threads: int, reader: Reader, is_part: bool) -> Video:
    """Open one file with the reader that its first bytes call for."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device, which cannot be read twice")
    with path.open("rb") as file:
        head = file.read(12)
    if not head:
        raise InputError(f"{path} is empty")
    if head.startswith(TIFF_MARKS):
        from bgsub.media.read.tiff_stack import TiffStack

        return TiffStack(path, [path], is_part=is_part)
    if head.startswith(b"GIF8") and reader != "ffmpeg":
        return GifFile(path, threads, reader)
    if _USUAL_VIDEO.match(head):
        return VideoFile(path, threads, reader)
    with picture_header(path) as header:
        kind = header.format if header else None
        animated = kind in ("PNG", "AVIF", "WEBP") and getattr(header, "is_animated", False)
    if kind == "WEBP" and animated:
        raise InputError(f"{path} is an animated WebP, which cannot be read: convert it to a video")
    if kind in _STILL_FORMATS and not animated and path.suffix.lower() not in _MOTION_JPEG_SUFFIXES:
        return PictureFiles(path, [path])
    return VideoFile(path, threads, reader)
