"""The pages of a TIFF as a source, however many and however large the file."""

import json
import logging
import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import tifffile

from bgsub._errors import InputError
from bgsub.media.limits import check_size
from bgsub.media.pictures import Pictures, decode_picture

# What tifffile would print about a damaged file is reported as damage instead.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_MALFORMED = (ValueError, IndexError, KeyError, TypeError, RuntimeError, struct.error)
_OPENCV_BYTES = 2**31 - 1


class TiffStack(Pictures):
    """tifffile finds the pages and reads plain ones; OpenCV decodes every other kind."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with tifffile.TiffFile(path) as tiff:
                flaw = self._find_pages(tiff)
        except InputError:
            raise
        except _MALFORMED as error:
            raise InputError(f"{path} is a TIFF file that cannot be read") from error
        super().__init__(path, len(self._pages))
        self._flaws += [flaw] if flaw else []

    def _find_pages(self, tiff: tifffile.TiffFile) -> str | None:
        """Note each page's header and, if its pixels lie there as they are, their offset."""
        first = tiff.pages.first
        self._shape, self._dtype = first.shape, np.dtype(first.dtype).newbyteorder(tiff.byteorder)
        self._pointer, self._pointer_at = tiff.tiff.offsetformat, 8 if tiff.is_bigtiff else 4
        self._pages: list[tuple[int, int | None]] = []
        headers = 0
        for page in _readable_pages(tiff):
            headers += 1
            check_size(self.path, page.imagewidth, page.imagelength)
            if not (page.is_reduced and self._pages):  # a thumbnail is no frame
                plain = _is_plain(page) and (page.shape, page.dtype) == (first.shape, first.dtype)
                self._pages.append((page.offset, page.dataoffsets[0] if plain else None))

        stated = _stated_count(tiff)
        if stated > len(self._pages) == 1 and (start := self._pages[0][1]):
            # ImageJ's large stacks have one header, and so has one whose last part was cut off.
            whole = min(stated, (tiff.filehandle.size - start) // first.nbytes)
            self._pages = [(0, start + index * first.nbytes) for index in range(whole)]
        if stated:
            count = len(self._pages)
            return f"it ends early, after {count} of {stated} pages" if count < stated else None
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        goes_on = tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize)
        if goes_on or headers < len(tiff.pages):
            return f"it ends early, after {len(self._pages)} pages"
        return None

    def _load(self, index: int) -> np.ndarray | None:
        header, start = self._pages[index]
        try:
            if start is None:
                # OpenCV walks slowly to a page, so show it a private view in which that is first.
                view = np.memmap(self.path, mode="c")[:_OPENCV_BYTES]
                struct.pack_into(self._pointer, view.data, self._pointer_at, header)
                return decode_picture(view)
            stored = np.fromfile(self.path, self._dtype, math.prod(self._shape), offset=start)
            pixels = stored.reshape(self._shape)
        except (OSError, ValueError):
            return None
        bgr = pixels if pixels.ndim == 2 else pixels[..., 2::-1]
        return np.ascontiguousarray(bgr, self._dtype.newbyteorder("="))


def _readable_pages(tiff: tifffile.TiffFile) -> Iterator[tifffile.TiffPage]:
    with suppress(*_MALFORMED):
        for page in tiff.pages:
            yield page.aspage()


def _is_plain(page: tifffile.TiffPage) -> bool:
    grey = page.photometric == tifffile.PHOTOMETRIC.MINISBLACK and page.axes == "YX"
    colour = page.photometric == tifffile.PHOTOMETRIC.RGB and page.axes == "YXS"
    return (grey or colour) and page.is_final and page.tags.valueof("Orientation", 1) == 1


def _stated_count(tiff: tifffile.TiffFile) -> int:
    """The number of pages that ImageJ or tifffile noted in the first one, or 0."""
    if tiff.imagej_metadata:
        return int(tiff.imagej_metadata.get("images", 0))
    if (described := tiff.pages.first.description).startswith('{"shape":'):
        count = math.prod(json.loads(described)["shape"]) // tiff.pages.first.size
        return count if count > 1 else 0
    return 0
