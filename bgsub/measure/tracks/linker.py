"""Numbers for a file's objects, with the future as well as the past."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from bgsub.measure.sightings import Place, Sighting, Tracked, Trails
from bgsub.measure.tracks.blobs import find_blobs
from bgsub.measure.tracks.follower import Follower
from bgsub.measure.tracks.joining import join
from bgsub.measure.tracks.links import Scene
from bgsub.measure.tracks.pieces import Evidence, Moment, Step, in_order, trace_back
from bgsub.media.frame import Frame

_AREA_STEPS = 8  # to each doubling
_LEAST_SHOWN = 0.4  # of an object's usual area: the centre of less is not the object's


class Store(Protocol):
    """A list, or something like one that is not in memory."""

    def append(self, item: Any, /) -> None: ...
    def __iter__(self) -> Iterator[Any]: ...
    def __reversed__(self) -> Iterator[Any]: ...


class Linker:
    """Takes every frame, and then tells of each. What grows with their number is in stores."""

    def __init__(
        self,
        shape: tuple[int, ...],
        gap: float,
        objects: int | None = None,
        new_store: Callable[[], Store] = list,
    ) -> None:
        self._scene = Scene(shape, gap, objects)
        self._frames, self._evidence = new_store(), new_store()
        self._forward = Follower(shape, gap, closed=bool(objects))
        self._after_gap = False
        self._areas: Counter[int] = Counter()
        self.count = 0  # of the tracks, once they are linked

    def add(self, frame: Frame, mask: np.ndarray) -> None:
        blobs = find_blobs(frame.pixels, mask)
        found = self._forward.step(blobs, frame.seconds)
        steps = [Step.of(track, blob) for track, blob in found.items()]
        self._frames.append((Moment(frame.index, frame.seconds, self._after_gap), blobs, steps))
        self._after_gap = False
        objects = self._scene.objects
        for blob in blobs[:objects]:
            self._areas[round(_AREA_STEPS * math.log2(blob.area))] += 1 if objects else blob.area

    def forget(self) -> None:
        """Time is missing before the next frame."""
        self._forward.forget()
        self._after_gap = True

    def link(self, tick: Callable[[], object] = lambda: None) -> Iterator[tuple[Moment, Tracked]]:
        """Each frame's sightings. Before the first, `tick` is called once for each frame."""
        shape, gap, objects = self._scene
        for evidence in trace_back(
            reversed(self._frames), Follower(shape, gap, closed=bool(objects))
        ):
            self._evidence.append(evidence)
            tick()
        numbers, before = array("i"), array("i")
        for piece, number, serial in join(
            in_order(reversed(self._evidence)), self._scene, self._usual_area()
        ):
            for column in numbers, before:
                column.extend([0] * (piece.serial + 1 - len(column)))
            numbers[piece.serial], before[piece.serial] = number, serial
            self.count = max(self.count, number)
        trails = Trails()
        for moment, sightings in _sightings(
            reversed(self._evidence), numbers, before, bool(objects)
        ):
            yield moment, trails.after(moment.seconds, sightings)

    def _usual_area(self) -> float:
        steps = sorted(self._areas)
        counts = np.cumsum([self._areas[step] for step in steps])
        return 2 ** (steps[np.searchsorted(counts, counts[-1] / 2)] / _AREA_STEPS) if steps else 1


def _sightings(
    frames: Iterable[Evidence], numbers: array, before: array, trim: bool
) -> Iterator[tuple[Moment, list[Sighting]]]:
    """Between its pieces, an object is where the follower from the nearer one had it."""
    latest: dict[int, int] = {}  # each number's piece
    origins: dict[int, tuple[int, int]] = {}  # each forward track's piece, and its last frame
    shown: dict[int, range] = {}
    for moment, sure, forward, backward, starting in frames:
        shown = {serial: shown.get(serial) for serial, _ in sure} | {
            p.serial: range(p.first.frame + p.first.fading, p.last.frame + 1 - p.last.fading)
            for p in starting
        }
        found = {}
        for serial, step in sure:
            if serial < len(numbers) and (number := numbers[serial]):
                latest[number], origins[step.serial] = serial, (serial, moment.frame)
                found[number] = (
                    Sighting(number, 0, step.place)
                    if not trim or moment.frame in shown[serial]
                    else None
                )
        guesses = []
        for step in forward:
            serial, frame = origins.get(step.serial, (-1, 0))
            if serial >= 0 and latest[numbers[serial]] == serial:
                guesses.append((not step.shared, moment.frame - frame, numbers[serial], step))
        for serial, frame, step in backward:
            number = numbers[serial] if serial < len(numbers) else 0
            if number and latest.get(number, -1) == before[serial]:
                guesses.append((not step.shared, frame - moment.frame, number, step))
        for _, _, number, step in sorted(guesses):
            found.setdefault(number, Sighting(number, 0, step.place, step.shared))
        yield moment, sorted(filter(None, found.values()))
