"""Pictures as a source: a folder of them, or a single one."""

import re
import warnings
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub.media.limits import check_memory, check_size, too_large
from bgsub.media.pixels import Levels, conformed
from bgsub.media.read.clock import Dated, Stamp
from bgsub.media.read.exposure import Exposure, sampled_values, to_levels, value_range
from bgsub.media.read.imageio_plugins import PictureReader
from bgsub.media.read.source import DEFAULT_RATE, Indices, Video, VideoInfo
from bgsub.media.read.tags import exif_date

if TYPE_CHECKING:
    from PIL import Image

PICTURE_SUFFIXES = frozenset(
    {".avif", ".bmp", ".jp2", ".jpeg", ".jpg", ".pbm", ".pgm", ".png", ".pnm", ".ppm"}
    | {".tif", ".tiff", ".webp"}
)
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# Pillow is fast and quiet, but would cut the deeper ones among these to 8 bits.
_MAY_BE_DEEP = {"PPM", "JPEG2000", "AVIF"}
_PNG_DEPTH_AT = 24
_GREY_MODES = {"1", "L", "LA"}
_RANGE_FRAMES = 16


def read_picture(path: Path) -> np.ndarray | None:
    """Read a picture as upright grey or BGR at its own bit depth, or return None if unreadable."""
    with path.open("rb") as file:
        head = file.read(_PNG_DEPTH_AT + 1)
    if head.startswith(TIFF_MARKS):
        return _first_tiff_page(path)
    with picture_header(path) as header:
        kind, mode = (header.format, header.mode) if header else (None, "")
    with PictureReader(path) as reader:
        if kind is None:  # an older Pillow does not know AVIF
            return reader.read("opencv") if head[4:8] == b"ftyp" else None
        if kind == "PNG" and head[_PNG_DEPTH_AT] > 8:
            return reader.read("opencv")
        if kind in _MAY_BE_DEEP and (pixels := reader.read("opencv")) is not None:
            return pixels
        wanted = "L" if mode in _GREY_MODES else "RGB"
        return reader.read("pillow", mode=None if mode == wanted else wanted)


def _first_tiff_page(path: Path) -> np.ndarray | None:
    """Return a TIFF's first picture that is no thumbnail, or None if the file is malformed."""
    from bgsub.media.read.tiff.pages import MalformedTiffError, TiffPages

    try:
        with closing(TiffPages(path)) as file:
            pictures = (at for at, page in enumerate(file.pages) if not page.is_thumbnail)
            return file.picture(next(pictures, 0)) if file.pages else None
    except MalformedTiffError:
        return None


@contextmanager
def picture_header(
    path: Path | str, contents: BinaryIO | None = None
) -> Iterator["Image.Image | None"]:
    """Open a picture with Pillow without decoding it, or yield None if the format is unknown.

    Raises InputError if the picture is too large. `contents` is read instead of `path`, if given.
    """
    from PIL import Image  # slow to import, and video files do not need it

    with warnings.catch_warnings(action="ignore"):
        try:
            header = Image.open(contents or path)
        except Image.DecompressionBombError as error:
            raise too_large(path, "hundreds of megapixels") from error
        except (OSError, ValueError):
            yield None
            return
        with header:
            check_size(path, *header.size)
            yield header


def check_picture_size(name: Path | str, contents: BinaryIO) -> None:
    """Raise an error if a picture's header states a size that is too large to decode."""
    with picture_header(name, contents):
        pass


def _stated_size(file: Path) -> tuple[int, int] | None:
    """Return the (width, height) in a picture's header, or None if that cannot be read."""
    with picture_header(file) as header:
        return header.size if header else None


def _taken_at(file: Path) -> Dated | None:
    """Return when a picture was taken according to its EXIF data, or None."""
    with picture_header(file) as header:
        return exif_date(header) if header else None


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """Return a sort key that puts frame_2 before Frame_10."""
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name


def list_pictures(folder: Path) -> list[Path]:
    """Return a folder's pictures in natural order.

    If most of them form one numbered series, strays are left out: pictures without a number, and
    those with both a name pattern of their own and another size.
    """

    def pattern(file: Path) -> str:
        return re.sub(r"[0-9]+", "/", file.stem.casefold())

    files = [
        file
        for file in folder.iterdir()
        if file.suffix.lower() in PICTURE_SUFFIXES and file.name[0] != "." and file.is_file()
    ]
    files.sort(key=natural_key)
    counts = Counter(map(pattern, files))
    for series, members in counts.most_common(1):
        if "/" in series and members > max(1, len(files) / 2):
            usual = _stated_size(next(file for file in files if pattern(file) == series))
            return [
                file
                for file in files
                if "/" in pattern(file)
                and (counts[pattern(file)] > 1 or _stated_size(file) == usual)
            ]
    return files


class Pictures(Video):
    """Base class for sources of pictures, which are converted to one layout and the first's size.

    `times`, if known, holds each picture's time in seconds and then the end of the last.
    """

    reader = "imageio"

    def __init__(
        self,
        path: Path,
        count: int,
        stated_size: tuple[int, int] | None,
        times: np.ndarray | None = None,
        pixel_aspect: Fraction = Fraction(1),
    ) -> None:
        super().__init__(path)
        if stated_size:
            check_memory(path, *stated_size)
        info = self._probe(count, stated_size)
        rate = None
        if times is None:
            times = np.arange(count + 1) / float(DEFAULT_RATE)
        else:
            rate = 1 / Fraction(times[-1] / count).limit_denominator(1_000_000)
        self._seconds = times[:-1]
        self.info = replace(info, rate=rate, duration=float(times[-1]), pixel_aspect=pixel_aspect)
        self._keep_own_timing(assumed=rate is None)

    def expose(self, exposure: Exposure) -> None:
        if self.exposure.value_range:
            shared = exposure.value_range or self._measure_range(self.info.frame_count)
            self.exposure = self.exposure._replace(value_range=shared)

    def _prepare(self) -> None:
        """Set up whatever `_load` needs."""

    def _probe(self, count: int, stated_size: tuple[int, int] | None) -> VideoInfo:
        """Find the size, layout and value range from a few of the pictures."""
        path = self.path
        self._prepare()
        first = next(
            (pixels for pixels in map(self._load, range(count)) if pixels is not None), None
        )
        if first is None:
            raise InputError(f"{path} holds no picture that can be read")
        height, width = first.shape[:2]
        if stated_size not in ((width, height), (height, width)):
            check_size(path, width, height)
            check_memory(path, width, height)
        # An encoder may store a dark opening picture as grey, so look at later ones too.
        later = map(self._load, sorted({count // 2, count - 1} - {0}))
        samples = [first, *(pixels for pixels in later if pixels is not None)]
        grey = all(pixels.ndim == 2 for pixels in samples)
        deep = any(pixels.dtype != np.uint8 for pixels in samples)
        if not all(map(_has_fixed_range, samples)):
            self.exposure = self.exposure._replace(value_range=self._measure_range(count))
        return VideoInfo(width, height, count, None, 0.0, grey, deep)

    def _measure_range(self, count: int) -> Levels:
        """Measure the value range on evenly spaced pictures, and on others if those are blank."""

        def values_in(indices: Iterable[int]) -> Iterator[np.ndarray]:
            for pixels in map(self._load, indices):
                if pixels is not None and not _has_fixed_range(pixels):
                    yield sampled_values(pixels)

        spread = np.unique(np.linspace(0, count - 1, _RANGE_FRAMES).round().astype(int))
        samples = [*values_in(spread)]
        blank = np.unique(np.concatenate([*samples, []]))
        if len(blank) < 2:
            others = (each for each in values_in(range(count)) if not np.isin(each, blank).all())
            samples += islice(others, _RANGE_FRAMES)
        return value_range(samples)

    @abstractmethod
    def _load(self, index: int) -> np.ndarray | None:
        """Return one picture as it is stored, or None if it cannot be read."""

    def _decode(self, indices: Indices) -> Iterator[tuple[int, np.ndarray | None]]:
        for index in indices:
            pixels = self._load(index)
            yield index, None if pixels is None else self._conform(index, pixels)

    def _conform(self, index: int, pixels: np.ndarray) -> np.ndarray:
        """Convert a picture to the source's depth, channels and size."""
        info = self.info
        if not _has_fixed_range(pixels):
            levels = self.exposure.value_range or value_range([sampled_values(pixels)])
            pixels = to_levels(pixels, levels)
        pixels = conformed(pixels, info.grey, info.deep)
        if pixels.shape[:2] != (info.height, info.width):
            self._resized.add(index)
            pixels = cv2.resize(pixels, (info.width, info.height), interpolation=cv2.INTER_AREA)
        return pixels


def _has_fixed_range(pixels: np.ndarray) -> bool:
    """Return whether the pixels' type defines black and white, as uint8 and uint16 do."""
    return pixels.dtype in (np.uint8, np.uint16)


class PictureFiles(Pictures):
    """A source with one picture file for each frame."""

    def __init__(self, path: Path, files: list[Path]) -> None:
        self._files = files
        super().__init__(path, len(files), next(filter(None, map(_stated_size, files)), None))

    def stamps(self) -> list[Stamp]:
        files = self._files
        if not any(map(_taken_at, {files[0], files[len(files) // 2], files[-1]})):
            return super().stamps()  # no dates, so avoid opening every picture
        return [Stamp(at, self.seconds_at(at), _taken_at(file)) for at, file in enumerate(files)]

    def _load(self, index: int) -> np.ndarray | None:
        try:
            return read_picture(self._files[index])
        except OSError:
            return None
