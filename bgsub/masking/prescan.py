"""The pre-scan: finding where a file may show motion, far more cheaply than masking it."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from bgsub._settings import Settings
from bgsub.masking.maskers import FixedMasker
from bgsub.masking.packet_sizes import may_hide_motion, sizes_are_uninformative, sizes_by_stretch
from bgsub.media import Frame, Video
from bgsub.media.pixels import conformed
from bgsub.media.read.frame_ranges import end_seconds
from bgsub.media.read.source import Coded, Part

_SHORTEST = 12  # frames of a stretch, however many keyframes there are
_LONGEST = 600  # beyond this, decoding a stretch again for its masks could cost more than was saved
_RARE_SECONDS = 5.0  # most time between keyframes for a skip; in more, someone could cross unseen
_FREE_DETECTIONS, _FRAMES_PER_DETECTION = (
    3,
    4,
)  # with more detections than this allows, the plain pass is quicker


class ScanResult(NamedTuple):
    """What the pre-scan found in one stretch."""

    first_active: int | None  # the first frame that is not known to be empty
    unseen: bool = False  # only the keyframe was decoded; packet sizes cleared the rest


def shows_something(mask: np.ndarray, settings: Settings) -> bool:
    """Return whether the mask has any foreground, or `event_area` pixels of it in a quick scan."""
    return cv2.countNonZero(mask) >= (settings.event_area if settings.quick else 1)


class Prescan:
    """Scans a range of frames in one part of a video, in stretches that are cut at keyframes.

    Each stretch is judged independently, so its result depends neither on the threads nor on which
    other stretches were scanned.
    """

    def __init__(
        self,
        video: Video,
        part: Part,
        frames: range,
        settings: Settings,
        pool: ThreadPoolExecutor,
        own_masker: Callable[[], FixedMasker],
        known: Mapping[int, np.ndarray],
    ) -> None:
        """`known` has frames that were decoded already, as in `Learned.cells`."""
        self._video, self._first, self._settings = video, part.frames.start, settings
        self._pool, self._own_masker, self._known = pool, own_masker, known
        self._asked: dict[int, Future[ScanResult]] = {}
        self._closing = threading.Event()
        self._coded = coded = video.coded(part)
        self.stretches = _cut(frames, coded.keys + self._first) if coded else [frames]
        self._trusted = np.zeros(len(self.stretches), bool)
        self.sizes_failed = False  # packet sizes cannot show motion somewhere, so it is decoded
        if coded and settings.quick and len(self.stretches) > 2:
            # The last stretch is always decoded, as no later keyframe confirms that it is empty.
            stretches = [self._in_part(each) for each in self.stretches[:-1]]
            sizes = sizes_by_stretch(coded.sizes, coded.keys, stretches)
            uninformative = sizes_are_uninformative(sizes)
            self._trusted[:-1] = self._may_skip(coded) & ~may_hide_motion(sizes) & ~uninformative
            self.sizes_failed = bool(uninformative.any())

    def can_judge(self, number: int) -> bool:
        """Return whether stretch `number` can be scanned: it has packets, and is not too long."""
        return self._coded is not None and len(self.stretches[number]) <= _LONGEST

    def verdict(self, number: int, ahead: int) -> ScanResult:
        """Return the result for stretch `number`, and start scanning the next `ahead` stretches."""
        for each in range(number, min(number + ahead + 1, len(self.stretches))):
            if each not in self._asked and self.can_judge(each):
                self._asked[each] = self._pool.submit(self._judge, each)
        verdict = self._asked[number].result()
        del self._asked[number]
        return verdict

    def close(self) -> None:
        """Cancel pending scans and close the decoders. `verdict` may still be called afterwards."""
        self._closing.set()
        wait([future for future in self._asked.values() if not future.cancel()])
        self._asked.clear()
        self._closing.clear()
        if self._coded:
            self._coded.close()

    def _may_skip(self, coded: Coded) -> np.ndarray:
        """Return for each stretch but the last whether it is short and starts at a keyframe."""
        video, stretches = self._video, self.stretches[:-1]
        seconds = [end_seconds(video, each[-1]) - video.seconds_at(each[0]) for each in stretches]
        whole = np.isin([each.start - self._first for each in stretches], coded.keys)
        return whole & (np.array(seconds) <= _RARE_SECONDS + 1e-3)

    def _in_part(self, frames: range) -> range:
        """Convert the video's frame numbers to the part's own."""
        return range(frames.start - self._first, frames.stop - self._first)

    def _judge(self, number: int) -> ScanResult:
        """Scan stretch `number`, or only its keyframe if packet sizes clear the other frames."""
        stretch, unseen = self.stretches[number], bool(self._trusted[number])
        assert self._coded is not None
        cells, seconds = self._known.get(stretch.start), self._video.seconds_at(stretch.start)
        if unseen and cells is not None and self._own_masker().is_empty(cells, seconds):
            return ScanResult(None, unseen)
        frames = stretch[:1] if unseen else stretch
        empty = self._count_empty(self._coded, frames)
        return ScanResult(frames[empty]) if empty < len(frames) else ScanResult(None, unseen)

    def _count_empty(self, coded: Coded, frames: range) -> int:
        """Return how many frames at the start of `frames` are known to be empty.

        Detection runs only on a frame that differs from the last one it ran on. The count stops
        early if too many frames need it.
        """
        masker, info = self._own_masker(), self._video.info
        reference, detections, count = None, 0, 0
        for index, picture in zip(frames, coded.pictures(self._in_part(frames)), strict=False):
            if self._closing.is_set():
                break
            if not (reference and reference.holds_in(picture.planes)):
                detections += 1
                if detections > _FREE_DETECTIONS + count // _FRAMES_PER_DETECTION:
                    break
                pixels = conformed(picture.pixels(), info.grey, info.deep)
                frame = Frame(pixels, index, self._video.seconds_at(index))
                proposal, make_reference = masker.detect(frame)
                # A quick scan ignores candidates that only their tracklet could confirm.
                cells = None if self._settings.quick else proposal.possible_objects()
                if shows_something(masker.draw(proposal, cells), self._settings):
                    break
                reference = make_reference(picture.planes) if index != frames[-1] else None
            count += 1
        return count


def _cut(frames: range, keys: np.ndarray) -> list[range]:
    """Split the frames at keyframes, into stretches of at least `_SHORTEST` but for the last."""
    edges = [frames.start]
    for key in keys[(keys > frames.start) & (keys < frames.stop)].tolist():
        if key - edges[-1] >= _SHORTEST:
            edges.append(key)
    return [range(*ends) for ends in pairwise([*edges, frames.stop])]
