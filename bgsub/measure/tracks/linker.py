"""Offline tracking of a file's objects, which uses later frames as well as earlier ones."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from bgsub.measure.sightings import Located
from bgsub.measure.tracks.blobs import Blob, packed, unpacked
from bgsub.measure.tracks.follower import Follower
from bgsub.measure.tracks.fragments import FrameEvidence, Moment, Step, in_order, trace_back
from bgsub.measure.tracks.interpolation import GapInterpolator
from bgsub.measure.tracks.joining import join
from bgsub.measure.tracks.splitting import Splitter
from bgsub.measure.tracks.survey import Survey
from bgsub.media.frame import Frame

_HELD_FRAMES = 100  # how far back a blob can be split, once it has proved to be two objects


class Store(Protocol):
    """A list, or a substitute that keeps its items out of memory."""

    def append(self, item: Any, /) -> None: ...
    def __reversed__(self) -> Iterator[Any]: ...


class Linker:
    """The offline tracker: `add` every frame, and then `link` yields each frame's tracks.

    It holds eight bytes in memory for each fragment. All else that grows with the recording is in
    the stores that `new_store` makes.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        gap: float,
        objects: int | None = None,
        new_store: Callable[[], Store] = list,
    ) -> None:
        self._frames, self._evidence = new_store(), new_store()
        self._forward = Follower(shape, gap, objects)
        self._backward = Follower(shape, gap, objects)
        self._splitter: Splitter[Moment] = Splitter(_HELD_FRAMES)
        self._survey = Survey(shape, gap, objects)
        self._closed, self._after_gap, self._frame_count = bool(objects), False, 0
        self.count = 0  # of the tracks, once they are linked

    def add(self, frame: Frame, mask: np.ndarray) -> None:
        """Find the blobs in the next frame's mask, and pass them on to be tracked forwards."""
        moment = Moment(frame.index, frame.seconds, self._after_gap)
        self._after_gap, self._frame_count = False, self._frame_count + 1
        blobs = self._forward.find(frame.pixels, mask)
        # In an arena their number is known, and a piebald animal must stay whole.
        self._follow([(moment, blobs)] if self._closed else self._splitter.add(moment, blobs))

    def forget(self) -> None:
        """Mark a gap in the recording before the next frame."""
        self._after_gap = True
        if self._closed:  # now, or the next frame would be searched for the animals of the last
            self._forward.forget()

    def _follow(self, frames: Iterable[tuple[Moment, list[Blob]]]) -> None:
        """Track forwards through these frames, and store their blobs and steps for `link`."""
        for moment, blobs in frames:
            if moment.after_gap:
                self._forward.forget()
            found = self._forward.step(blobs, moment.seconds)
            steps = [Step.of(track, blob) for track, blob in found.items()]
            self._frames.append((moment, packed(blobs), steps))
            self._survey.add(blobs, Counter(found.values()))

    def link(self, report: Callable[[float], object] = lambda _: None) -> Iterator[Located]:
        """Yield each frame's tracks. `report` is called with the share of the work done."""

        def reporting(
            frames: Iterable[FrameEvidence], start: float, end: float
        ) -> Iterator[FrameEvidence]:
            """Yield the frames, while reporting progress from `start` to `end`."""
            for done, each in enumerate(frames, 1):
                report(start + (end - start) * done / self._frame_count)
                yield each

        self._follow(self._splitter.release())
        frames = ((at, unpacked(blobs), steps) for at, blobs, steps in reversed(self._frames))
        for evidence in reporting(trace_back(frames, self._backward), 0, 0.6):
            self._evidence.append(evidence)
        scene, interpolator = self._survey.scene(), GapInterpolator(closed=self._closed)
        for fragment, number, predecessor in join(
            in_order(reporting(reversed(self._evidence), 0.6, 0.7)), scene
        ):
            interpolator.learn(fragment, number, predecessor)
            self.count = max(self.count, number)
        yield from map(interpolator.interpolate, reporting(reversed(self._evidence), 0.7, 1))
