"""The pages of a TIFF, however many and however large the file."""

import json
import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from bgsub._errors import InputError
from bgsub.media.limits import check_size
from bgsub.media.read.imageio_plugins import PictureReader, Plugin, as_bgr

# What tifffile would print about a damaged file is reported as damage instead.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

MALFORMED = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    RuntimeError,
    SyntaxError,  # in XML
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
_MOST_PLANES = 65535  # in one page
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)


class MalformedTiffError(InputError):
    """The TIFF is so damaged that its pages cannot be listed."""


class Page(NamedTuple):
    """A page's shape, and the plugin and options with which to read it.

    `axes` are tifffile's letters, except that samples that are neither colours nor alpha are C.
    """

    number: int
    shape: tuple[int, ...]
    axes: str
    plugin: Plugin | None  # None if its pixels are not all in the file
    options: dict[str, object]
    is_thumbnail: bool


@contextmanager
def opened(path: Path) -> Iterator[tifffile.TiffFile]:
    """Open a TIFF with tifffile, and turn its parsing errors into MalformedTiffError."""
    try:
        # Micro-Manager's files are OME too, and only that has their times and pixel size.
        with tifffile.TiffFile(path, is_mmstack=False) as tiff:
            yield tiff
    except InputError:
        raise
    except MALFORMED as error:
        raise MalformedTiffError(f"{path} is a TIFF file that cannot be read") from error


class TiffPages:
    """The pages of one TIFF file.

    tifffile lists them, and each is read by the first imageio plugin that loses nothing of it.
    `flaw` says what is missing from the file, if anything. Pages can still be read after `close`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.pages: list[Page] = []
        self._bare_offsets = range(0)  # of pages that have no header
        self._reader = PictureReader(path)
        with opened(path) as tiff:
            self.flaw = self._find_pages(tiff)

    def close(self) -> None:
        self._reader.close()

    def picture(self, index: int) -> np.ndarray | None:
        """Return a page as upright grey or BGR, or None if it cannot be read."""
        number, _, axes, plugin, options, _ = self.pages[index]
        if self._bare_offsets:
            if (stored := self.samples(index)) is None:
                return None
            return as_bgr(stored if axes[0] == "Y" else np.moveaxis(stored, 0, -1))
        pixels = self._reader.read(plugin, number, **options) if plugin else None
        if pixels is None and plugin == "pillow":  # it does not know every layout
            return self._reader.read("opencv", number)
        return pixels

    def samples(self, index: int) -> np.ndarray | None:
        """Return a page as it is stored, with all its samples, or None if it cannot be read."""
        page = self.pages[index]
        with suppress(OSError, ValueError):
            if self._bare_offsets:
                count, start = math.prod(page.shape), self._bare_offsets[index]
                return np.fromfile(self.path, self._dtype, count, offset=start).reshape(page.shape)
            stored = self._reader.stored(page.number) if page.plugin else None
            if stored is None and (stored := self.picture(index)) is not None and stored.ndim == 3:
                stored = np.moveaxis(stored[..., ::-1], -1, 0 if page.axes[0] != "Y" else -1)
            return None if stored is None else stored.reshape(page.shape)
        return None

    def _find_pages(self, tiff: tifffile.TiffFile) -> str | None:
        """Fill `pages`, and return a phrase on the damage if the file is truncated."""
        size = tiff.filehandle.size
        for number, page in enumerate(_readable_pages(tiff)):
            check_size(self.path, page.imagewidth, page.imagelength)
            self.pages.append(_described(number, page, size))
        headers, first, stated = len(self.pages), tiff.pages.first, _stated_count(tiff)
        if stated > headers == 1 and first.is_final and (_is_plain(first) or first.is_shaped):
            # ImageJ's large stacks have one header, and so has one whose last part was cut off.
            self._dtype = np.dtype(first.dtype).newbyteorder(tiff.byteorder)
            starts = range(first.dataoffsets[0], size - first.nbytes + 1, first.nbytes)
            self._bare_offsets = starts[:stated]
            self.pages *= max(len(self._bare_offsets), 1)
        count = len(self.pages)
        if count < stated:
            return f"it ends early, after {count} of {stated} pages"
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        goes_on = tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize)
        if count != stated and (goes_on or headers < len(tiff.pages)):
            return f"it ends early, after {count} pages"
        return None


def _readable_pages(tiff: tifffile.TiffFile) -> Iterator[tifffile.TiffPage]:
    """Yield a TIFF's pages up to the first malformed one."""
    with suppress(*MALFORMED):
        for page in tiff.pages:
            yield page.aspage()


def _described(number: int, page: tifffile.TiffPage, file_size: int) -> Page:
    """Build a Page from tifffile's header. An implausible header gives an unreadable Page."""
    sides = page.shape
    if not ("YX" in page.axes and all(isinstance(side, int) and side > 0 for side in sides)):
        return Page(number, (1, 1), "YX", None, {}, False)  # a broken header
    if page.samplesperpixel * page.imagedepth > _MOST_PLANES:
        return Page(number, (page.imagelength, page.imagewidth), "YX", None, {}, False)
    return Page(number, sides, _axes(page), *_plan(page, file_size), page.is_reduced)


def _axes(page: tifffile.TiffPage) -> str:
    """Return a page's axes, with samples (S) as channels (C) unless they are colour or alpha."""
    has_alpha = any(each != EXTRASAMPLE.UNSPECIFIED for each in page.extrasamples)
    is_picture = has_alpha if page.photometric in _GREY else page.samplesperpixel in (3, 4)
    return page.axes if is_picture else page.axes.replace("S", "C")


def _is_plain(page: tifffile.TiffPage) -> bool:
    """Return whether a page is ordinary grey or interleaved RGB."""
    grey = page.photometric == PHOTOMETRIC.MINISBLACK and page.axes == "YX"
    colour = page.photometric == PHOTOMETRIC.RGB and page.axes == "YXS"
    return grey or colour


def _plan(page: tifffile.TiffPage, file_size: int) -> tuple[Plugin | None, dict[str, object]]:
    """Choose the plugin and options for a page. The plugin is None if the page is truncated."""
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(ends, default=0) > file_size:
        return None, {}
    orientation, bits = page.tags.valueof("Orientation", 1), page.bitspersample
    planar = page.photometric == PHOTOMETRIC.RGB and page.axes == "SYX"
    unpackable = page.compression in _BUILT_IN and page.predictor < 3 and bits in (8, 16, 32, 64)
    if unpackable and (planar or _is_plain(page)):
        return "tifffile", {"planar": planar, "orientation": orientation}
    if orientation == 1 and page.dtype in (np.bool, np.uint8):
        return "pillow", {"mode": "L" if page.photometric in _GREY else "RGB"}
    if orientation == 1 and bits == 16 and page.dtype == np.uint16 and page.axes == "YX":
        return "pillow" if _is_plain(page) else "opencv", {}
    return "opencv", {}  # last, since it walks to each page from the first


def _stated_count(tiff: tifffile.TiffFile) -> int:
    """Return the number of pages that the first page's metadata states, or 0.

    It shows how much a truncated file has lost, which tifffile's series do not.
    """
    first, count = tiff.pages.first, 0
    # A description is free text: one that makes no sense states nothing.
    with suppress(*MALFORMED):
        if tiff.imagej_metadata:
            count = int(tiff.imagej_metadata.get("images", 0))
        elif tiff.stk_metadata:
            count = int(tiff.stk_metadata["NumberPlanes"])
        elif first.shaped_description:
            sides = json.loads(first.shaped_description)["shape"]
            if all(isinstance(side, int) and side > 0 for side in sides):
                count = math.prod(sides) // first.size
    return count if count > 1 else 0
