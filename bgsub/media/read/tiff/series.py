"""Which pages of a TIFF belong together, and along which axes: tifffile's series, checked."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import tifffile

from bgsub.media.read.pixel_size import PixelSize
from bgsub.media.read.tiff.metadata import Metadata, of_file, of_ome_image, ome_images
from bgsub.media.read.tiff.pages import MALFORMED, TiffPages, opened

# The kinds that state axes. For any other, tifffile's series would only sort the pages by size.
_DESCRIBED = ("shaped", "ome", "imagej", "lsm", "fluoview", "stk", "sis", "scanimage", "nih")
_MOST_ELSEWHERE = 1000  # planes that an OME file may declare, for each that is present
# tifffile compares all series in pairs, and a program that writes frame by frame makes one of each.
_MOST_SERIES = 2000

Stored = tuple[TiffPages, int]  # a file, and the index of a page in it
Sibling = Callable[[str], TiffPages | None]  # another file of the recording, by its real path


class Series(NamedTuple):
    """An array that is stored in consecutive `pages`, of which some may be missing."""

    sizes: tuple[tuple[str, int], ...]  # each axis by tifffile's letter; Q and I have no name
    pages: list[Stored | None]
    metadata: Metadata
    kind: str = "plain"

    @property
    def frame_size(self) -> tuple[int, int]:
        sizes = dict(self.sizes)
        return sizes["X"], sizes["Y"]


def series_in(file: TiffPages, sibling: Sibling, file_count: int) -> list[Series]:
    """Return a file's series. If its description does not fit its pages, each page is one."""
    metadata, found = Metadata(PixelSize()), []
    with opened(file.path) as tiff:
        with suppress(*MALFORMED):  # a description is free text
            metadata = of_file(tiff)
        with suppress(*MALFORMED):
            if _is_described(tiff, len(file.pages), file_count):
                found = [*_described(tiff, file, metadata, sibling)]
    pictures = [at for at, page in enumerate(file.pages) if not page.is_thumbnail]
    pictures = pictures or [*range(len(file.pages))]
    listed = {page[1] for each in found for page in each.pages if page and page[0] is file}
    if found and listed.issuperset(pictures):
        return [each for each in found if not _is_thumbnail(each)] or found
    # OME lists each plane, so a file with several axes may hold other pages without harm.
    if any(each.kind == "ome" and len(each.sizes) > 3 for each in found):
        return found
    metadata = found[0].metadata._replace(times=()) if found else metadata
    return [
        Series(_sizes(file.pages[at].axes, file.pages[at].shape), [(file, at)], metadata)
        for at in pictures
    ]


def main_series(found: Sequence[Series]) -> list[Series]:
    """Return the series without thumbnails and overviews.

    Those are series at either end, each with a frame size of its own. Of an OME file, only series
    of the usual size are kept.
    """
    counts, planes = Counter(each.frame_size for each in found), Counter[tuple[int, int]]()
    for each in found:
        count = math.prod(size for axis, size in each.sizes if axis not in "YXS")
        planes[each.frame_size] += count
    usual = max(planes, key=lambda size: (planes[size] > 1, planes[size] * math.prod(size)))
    kept = [at for at, each in enumerate(found) if each.frame_size == usual]
    if found[0].kind == "ome":
        return [found[at] for at in kept]
    kept += (at for at, each in enumerate(found) if counts[each.frame_size] > 1)
    return [*found[min(kept) : max(kept) + 1]]


def files_of(found: Sequence[Series]) -> set[Path]:
    """Return the files in which these series have pages."""
    return {page[0].path for each in found for page in each.pages if page}


def _is_described(tiff: tifffile.TiffFile, page_count: int, file_count: int) -> bool:
    """Return whether the metadata states axes, and tifffile can build its series cheaply."""
    if tiff.is_ome:  # tifffile would allocate an entry for every declared plane
        sizes = ([int(each["Pixels"][f"Size{a}"]) for a in "TZC"] for each in ome_images(tiff))
        return sum(map(math.prod, sizes)) <= _MOST_ELSEWHERE * page_count * file_count
    if tiff.is_shaped and page_count > _MOST_SERIES:
        return not all(tiff.pages[at].aspage().is_shaped for at in (1, 2, page_count - 1))
    return any(getattr(tiff, f"is_{kind}") for kind in _DESCRIBED)


def _described(
    tiff: tifffile.TiffFile, file: TiffPages, metadata: Metadata, sibling: Sibling
) -> Iterator[Series]:
    """Yield the series whose axes the file's metadata states."""
    if file.flaw and (facts := tiff.imagej_metadata) and not tiff.is_ome:
        yield from _cut_off_imagej(facts, file, metadata)
        return
    images = ome_images(tiff) if tiff.is_ome else []
    for number, series in enumerate(tiff.series):
        if series.kind not in _DESCRIBED or series.keyframe.is_subifd:
            continue
        pages: list[Stored | None]
        if series.kind in ("ome", "lsm"):
            pages = [page and _stored(page, tiff, file, sibling) for page in series]
        else:  # these follow each other, and may have no headers
            first, count = series.keyframe.index, series.size // series.keyframe.size
            pages = [(file, at) for at in range(first, min(first + count, len(file.pages)))]
        own = metadata
        if series.kind == "ome":
            named = [each for each in images if str(each.get("Name")) == series.name]
            # tifffile skips an image whose file is missing, and the numbers then differ.
            is_numbered = len(images) == len(tiff.series)
            for image in [images[number]] if is_numbered else named[:1]:
                own = of_ome_image(image)
        sizes = _sizes(series.axes, series.shape)
        if any(pages) and {"Y", "X"} <= dict(sizes).keys() and series.size:
            yield Series(sizes, pages, own, series.kind)


def _cut_off_imagej(facts: dict, file: TiffPages, metadata: Metadata) -> Iterator[Series]:
    """Yield the series of a truncated ImageJ stack, whose axes tifffile would discard."""
    counts = {"T": "frames", "Z": "slices", "C": "channels"}
    order = facts.get("order", "czt").replace("default", "czt").upper()[::-1]
    shape, page = [int(facts.get(counts[axis], 1)) for axis in order], file.pages[0]
    if math.prod(shape) == facts["images"] and min(shape) > 0:
        pages: list[Stored | None] = [(file, at) for at in range(len(file.pages))]
        yield Series(_sizes(order + page.axes, (*shape, *page.shape)), pages, metadata, "imagej")


def _stored(
    page: tifffile.TiffPage | tifffile.TiffFrame,
    tiff: tifffile.TiffFile,
    file: TiffPages,
    sibling: Sibling,
) -> Stored | None:
    """Return the file and index of one of tifffile's pages, or None if it is unavailable."""
    home = file if page.parent is tiff else sibling(os.path.realpath(page.parent.filehandle.path))
    return (home, page.index) if home and page.index < len(home.pages) else None


def _sizes(axes: str, shape: Sequence[int]) -> tuple[tuple[str, int], ...]:
    """Pair each axis with its size, leaving out axes of size 1 other than Y and X."""
    pairs = zip(axes, shape, strict=True)
    return tuple((axis, size) for axis, size in pairs if size > 1 or axis in "YX")


def _is_thumbnail(series: Series) -> bool:
    file, index = next(filter(None, series.pages))
    return file.pages[index].is_thumbnail
