"""A TIFF stack as a source, or a folder of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from bgsub._errors import InputError
from bgsub.media.read.exposure import Exposure
from bgsub.media.read.image_sequence import Pictures
from bgsub.media.read.imageio_plugins import as_bgr
from bgsub.media.read.pixel_size import mismatch_among
from bgsub.media.read.source import Pick
from bgsub.media.read.tiff.axes import Block, Plane
from bgsub.media.read.tiff.composite import Composite
from bgsub.media.read.tiff.pages import TiffPages, opened
from bgsub.media.read.tiff.recording import Recording
from bgsub.media.read.tiff.times import frame_times

_MOST_OPEN = 8  # files


def are_stacks(files: Sequence[Path]) -> bool:
    """Return whether these TIFFs need to be read as stacks rather than as plain pictures.

    Only the first, middle, last and largest files are checked.
    """
    largest = max(files, key=lambda file: file.stat().st_size)
    for file in {files[0], files[len(files) // 2], files[-1], largest}:
        with suppress(InputError, OSError):
            with opened(file) as tiff:
                if tiff.is_ome:  # it may have a time, or be one of a set
                    return True
            recording = Recording(file, [file])
            (planes, _, series), *others = recording.moments
            if others or recording.notes or planes.size > 1 or series.metadata.pixel.aspect != 1:
                return True
    return False


class TiffStack(Pictures):
    """One or more TIFF files as a source, with one frame for each time point."""

    def __init__(self, path: Path, files: Sequence[Path], *, is_part: bool = False) -> None:
        recording = Recording(path, files, is_part=is_part)
        self._moments = moments = recording.moments
        self._in_use: dict[TiffPages, None] = {}  # open files, the most recently used last
        self._held: tuple[Block, np.ndarray | None] | None = None
        self._size = moments[0].series.frame_size
        self.scale, aspect = moments[0].series.metadata.pixel
        self.pixel_mismatch = mismatch_among(recording.pixels)
        try:
            super().__init__(path, len(moments), self._size, frame_times(moments), aspect)
        except InputError:
            self.close()
            raise
        self._flaws += recording.flaws
        self.reader_note = "; ".join(recording.notes) or None

    def pick(self, pick: Pick) -> None:
        if pick != self.picked:
            slices, channels = np.max([each.planes.shape for each in self._moments], axis=0)
            self._check_pick(pick, channels, slices)
            self.picked = pick
            probed = self._probe(len(self._moments), self._size)
            self.info = replace(self.info, grey=probed.grey, deep=probed.deep)
            self._own = self._own._replace(
                info=replace(self._own.info, grey=probed.grey, deep=probed.deep)
            )
            vars(self).pop("tone", None)

    def expose(self, exposure: Exposure) -> None:
        own, other = self._composite.balance, exposure.balance
        if own and other and len(own.gains) == len(other.gains):
            self._composite.balance = other
            self.exposure = self.exposure._replace(balance=other)
        super().expose(exposure)

    def close(self) -> None:
        for file in self._in_use:
            file.close()
        self._in_use, self._held = {}, None

    def _prepare(self) -> None:
        channels, slices = (np.s_[n - 1 : n] if n else np.s_[:] for n in self.picked)
        shown = [each.planes[slices, channels] for each in self._moments]
        self._composite = Composite(shown, self._plane)
        self.exposure = Exposure(self._composite.balance)

    def _load(self, index: int) -> np.ndarray | None:
        return self._composite.picture(index)

    def _plane(self, plane: Plane) -> np.ndarray | None:
        """Read one plane. The last block is cached, and only recently used files stay open."""
        block, file = plane.block, plane.block.file
        self._in_use[file] = self._in_use.pop(file, None)
        if len(self._in_use) > _MOST_OPEN:
            (oldest := next(iter(self._in_use))).close()
            del self._in_use[oldest]
        if plane.index is None:
            return file.picture(block.pages[0])
        if not self._held or self._held[0] is not block:
            self._held = block, _array_of(block)
        array = self._held[1]
        return None if array is None else as_bgr(array[plane.index].copy())


def _array_of(block: Block) -> np.ndarray | None:
    """Read a block's pages as one array, or return None if any cannot be read."""
    pages = [each for each in map(block.file.samples, block.pages) if each is not None]
    if sum(each.size for each in pages) != np.prod(block.shape):
        return None
    return np.concatenate(pages, axis=None).reshape(block.shape).transpose(block.order)
