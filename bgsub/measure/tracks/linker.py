"""Numbers for a file's objects, with the future as well as the past."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from bgsub.measure.sightings import Sighting, Tracked, Trails
from bgsub.measure.tracks.blobs import find_blobs
from bgsub.measure.tracks.follower import Follower
from bgsub.measure.tracks.joining import join
from bgsub.measure.tracks.pieces import Evidence, Moment, Step, in_order, trace_back
from bgsub.measure.tracks.survey import Survey
from bgsub.media.frame import Frame


class Store(Protocol):
    """A list, or something like one that is not in memory."""

    def append(self, item: Any, /) -> None: ...
    def __iter__(self) -> Iterator[Any]: ...
    def __reversed__(self) -> Iterator[Any]: ...


class Linker:
    """Takes every frame, and then tells of each. Memory holds eight bytes for a piece of a track,
    and all else that grows with the recording is in stores."""

    def __init__(
        self,
        shape: tuple[int, ...],
        gap: float,
        objects: int | None = None,
        new_store: Callable[[], Store] = list,
    ) -> None:
        self._frames, self._evidence = new_store(), new_store()
        self._forward, self._backward = (Follower(shape, gap, closed=bool(objects)) for _ in "fb")
        self._survey = Survey(shape, gap, objects)
        self._after_gap = False
        self.count = 0  # of the tracks, once they are linked

    def add(self, frame: Frame, mask: np.ndarray) -> None:
        blobs = find_blobs(frame.pixels, mask)
        found = self._forward.step(blobs, frame.seconds)
        steps = [Step.of(track, blob) for track, blob in found.items()]
        self._frames.append((Moment(frame.index, frame.seconds, self._after_gap), blobs, steps))
        self._survey.add(blobs)
        self._after_gap = False

    def forget(self) -> None:
        """Time is missing before the next frame."""
        self._forward.forget()
        self._after_gap = True

    def link(self, tick: Callable[[], object] = lambda: None) -> Iterator[tuple[Moment, Tracked]]:
        """Each frame's sightings. Before the first, `tick` is called twice for each frame."""

        def ticking(frames: Iterable[Evidence]) -> Iterator[Evidence]:
            for each in frames:
                tick()
                yield each

        for evidence in ticking(trace_back(reversed(self._frames), self._backward)):
            self._evidence.append(evidence)
        numbers, before = array("i"), array("i")  # of each piece: its track, and its predecessor
        scene = self._survey.scene()
        for serial, number, predecessor in join(in_order(ticking(reversed(self._evidence))), scene):
            for column, value in (numbers, number), (before, predecessor):
                column.extend([0] * (serial + 1 - len(column)))
                column[serial] = value
            self.count = max(self.count, number)
        teller, trails = _Teller(numbers, before, closed=bool(scene.objects)), Trails()
        for evidence in reversed(self._evidence):
            yield evidence.moment, trails.after(evidence.moment.seconds, teller.tell(evidence))


class _Teller:
    """Between its pieces, an object is where the follower from the nearer of them had it."""

    def __init__(self, numbers: "array[int]", before: "array[int]", *, closed: bool) -> None:
        self._numbers, self._before, self._closed = numbers, before, closed
        self._latest: dict[int, int] = {}  # each number's piece
        self._origins: dict[int, tuple[int, int]] = {}  # a forward track's piece, and last frame
        self._unfaded: dict[int, range] = {}

    def tell(self, evidence: Evidence) -> list[Sighting]:
        frame, numbers = evidence.moment.frame, self._numbers
        unfaded = self._unfaded | {piece.serial: piece.unfaded for piece in evidence.starting}
        self._unfaded = {serial: unfaded[serial] for serial, _ in evidence.sure}
        found: dict[int, Step | None] = {}
        for serial, step in evidence.sure:
            if number := numbers[serial]:
                self._latest[number], self._origins[step.serial] = serial, (serial, frame)
                # The centre of what is half under a roof is not the object's.
                found[number] = None if self._closed and frame not in unfaded[serial] else step
        for _, _, number, step in sorted(self._guesses(evidence)):
            found.setdefault(number, step)
        steps = sorted((number, step) for number, step in found.items() if step)
        return [Sighting(number, 0, step.place, step.shared) for number, step in steps]

    def _guesses(self, evidence: Evidence) -> Iterator[tuple[bool, int, int, Step]]:
        """A follower that knows of company knows more than one that takes a pair for one."""
        frame, numbers = evidence.moment.frame, self._numbers
        for step in evidence.forward:
            serial, then = self._origins.get(step.serial, (-1, 0))
            if serial >= 0 and self._latest[numbers[serial]] == serial:
                yield not step.shared, frame - then, numbers[serial], step
        for serial, then, step in evidence.backward:
            if numbers[serial] and self._latest.get(numbers[serial], -1) == self._before[serial]:
                yield not step.shared, then - frame, numbers[serial], step
