"""The pages of a TIFF, however many and however large the file."""

import json
import logging
import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from bgsub._errors import InputError
from bgsub.media.limits import check_size
from bgsub.media.read.hyperstack import Stated, stated_by
from bgsub.media.read.imageio_plugins import PictureReader, Plugin, as_bgr

# What tifffile would print about a damaged file is reported as damage instead.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_MALFORMED = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
    struct.error,
    tifffile.TiffFileError,
)
# For any other, tifffile needs the large imagecodecs package.
_BUILT_IN = {
    COMPRESSION.NONE,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
}
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)


class MalformedTiffError(InputError):
    """Not even its pages can be found."""


class _Page(NamedTuple):
    number: int
    plugin: Plugin | None  # None if its pixels are not all in the file
    options: dict[str, object]


class TiffPages:
    """tifffile finds the pages, and each is read by the first imageio plugin that keeps it whole.

    `flaw` says what is missing from the file, if anything, and `size` is the first page's.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._pages: list[_Page] = []
        self._bare_offsets = range(0)  # of pages that have no header
        self._reader = PictureReader(path)
        try:
            with tifffile.TiffFile(path) as tiff:
                self.flaw = self._find_pages(tiff)
                self.size = tiff.pages.first.imagewidth, tiff.pages.first.imagelength
                self.stated = Stated()
                with suppress(*_MALFORMED, SyntaxError):  # a description is free text
                    self.stated = stated_by(tiff, len(self))
        except InputError:
            raise
        except _MALFORMED as error:
            raise MalformedTiffError(f"{path} is a TIFF file that cannot be read") from error

    def __len__(self) -> int:
        return len(self._bare_offsets or self._pages)

    def close(self) -> None:
        self._reader.close()

    def load(self, index: int) -> np.ndarray | None:
        if self._bare_offsets:
            with suppress(OSError, ValueError):
                count, start = math.prod(self._shape), self._bare_offsets[index]
                stored = np.fromfile(self._path, self._dtype, count, offset=start)
                return as_bgr(stored.reshape(self._shape))
            return None
        number, plugin, options = self._pages[index]
        pixels = self._reader.read(plugin, number, **options) if plugin else None
        if pixels is None and plugin == "pillow":  # it does not know every layout
            return self._reader.read("opencv", number)
        return pixels

    def _find_pages(self, tiff: tifffile.TiffFile) -> str | None:
        headers, size = 0, tiff.filehandle.size
        for number, page in enumerate(_readable_pages(tiff)):
            check_size(self._path, page.imagewidth, page.imagelength)
            if not (page.is_reduced and self._pages):  # a thumbnail is no frame
                self._pages.append(_plan(number, page, size))
            headers += 1

        first, stated = tiff.pages.first, _stated_count(tiff)
        if stated > len(self._pages) == 1 and _is_plain(first) and first.is_final:
            # ImageJ's large stacks have one header, and so has one whose last part was cut off.
            self._shape = first.shape
            self._dtype = np.dtype(first.dtype).newbyteorder(tiff.byteorder)
            starts = range(first.dataoffsets[0], size - first.nbytes + 1, first.nbytes)
            self._bare_offsets = starts[:stated]
        if stated:
            count = len(self)
            return f"it ends early, after {count} of {stated} pages" if count < stated else None
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        goes_on = tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize)
        if goes_on or headers < len(tiff.pages):
            return f"it ends early, after {len(self)} pages"
        return None


def _readable_pages(tiff: tifffile.TiffFile) -> Iterator[tifffile.TiffPage]:
    with suppress(*_MALFORMED):
        for page in tiff.pages:
            yield page.aspage()


def _is_plain(page: tifffile.TiffPage) -> bool:
    grey = page.photometric == PHOTOMETRIC.MINISBLACK and page.axes == "YX"
    colour = page.photometric == PHOTOMETRIC.RGB and page.axes == "YXS"
    return grey or colour


def _plan(number: int, page: tifffile.TiffPage, file_size: int) -> _Page:
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(ends, default=0) > file_size:
        return _Page(number, None, {})
    orientation, bits = page.tags.valueof("Orientation", 1), page.bitspersample
    planar = page.photometric == PHOTOMETRIC.RGB and page.axes == "SYX"
    unpackable = page.compression in _BUILT_IN and page.predictor < 3 and bits in (8, 16, 32, 64)
    if unpackable and (planar or _is_plain(page)):
        return _Page(number, "tifffile", {"planar": planar, "orientation": orientation})
    if orientation == 1 and page.dtype in (np.bool, np.uint8):
        return _Page(number, "pillow", {"mode": "L" if page.photometric in _GREY else "RGB"})
    if orientation == 1 and bits == 16 and page.dtype == np.uint16 and page.axes == "YX":
        return _Page(number, "pillow" if _is_plain(page) else "opencv", {})
    return _Page(number, "opencv", {})  # last, since it walks to each page from the first


def _stated_count(tiff: tifffile.TiffFile) -> int:
    """The number of pages that ImageJ or tifffile noted in the first one, or 0."""
    first, count = tiff.pages.first, 0
    # A description is free text: one that makes no sense states nothing.
    with suppress(*_MALFORMED):
        if tiff.imagej_metadata:
            count = int(tiff.imagej_metadata.get("images", 0))
        elif first.description.startswith('{"shape":'):
            sides = json.loads(first.description)["shape"]
            if all(isinstance(side, int) and side > 0 for side in sides):
                count = math.prod(sides) // first.size
    return count if count > 1 else 0
