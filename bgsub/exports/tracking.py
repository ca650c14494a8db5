"""From masks to each frame's tracks, for the outputs that want them."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from bgsub._settings import Settings
from bgsub._text import counted
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Located, Sighting, Tracked
from bgsub.measure.tracks import Linker, Tracker
from bgsub.measure.tracks.tracker import longest_delay
from bgsub.recognition import Labeller
from bgsub.runtime.progress import LINKING, Monitor
from bgsub.runtime.spool import Spool


def _shortfall(found: int, settings: Settings) -> str | None:
    """Return a warning if fewer objects were found than `--objects` states."""
    if found >= (settings.objects or 0):
        return None
    some = f"only {counted(found, 'object')}" if found else "none"
    return (
        f"--objects is {settings.objects}, but {some} could be found: "
        "one that never moves is background, and those that never part are one"
    )


class OnlineTracks:
    """Tracks online, a few frames behind, as a new track's first sightings are reported late.

    With a `labeller`, each frame has the labels that are known by then.
    """

    def __init__(self, settings: Settings, labeller: Labeller | None = None) -> None:
        self._labeller = labeller
        self._settings, self._tracker = settings, Tracker(settings.track_gap, settings.objects)
        self._count = 0
        self._delay = longest_delay(settings.objects)
        self._held: deque[tuple[int, float, Tracked, list[Sighting], bool]] = deque()
        self._after_gap = False

    @property
    def warning(self) -> str | None:
        """A warning if fewer objects were found than `--objects` states, or None."""
        return _shortfall(self._count, self._settings)

    def add(self, masked: Masked) -> tuple[Masked, list[Located]]:
        """Return the frame with its tracks, and the frames whose tracks are now complete."""
        tracked = masked.tracked or self._tracker.follow(masked.frame, masked.mask)
        self._held.append((masked.frame.index, masked.frame.seconds, tracked, [], self._after_gap))
        self._after_gap = False
        for sighting in tracked.sightings:
            self._count = max(self._count, sighting.track)
            if sighting.age < len(self._held):
                self._held[-1 - sighting.age][3].append(sighting._replace(age=0))
        return masked._replace(tracked=tracked), [*self._release(self._delay)]

    def forget(self) -> None:
        """Drop all tracks, because time is missing before the next frame."""
        self._tracker.forget()
        self._after_gap = True

    def flush(self, monitor: Monitor) -> Iterator[Located]:
        """Yield the tracks of the frames that are still held back."""
        return self._release(0)

    def _release(self, kept: int) -> Iterator[Located]:
        """Yield the tracks of the oldest held frames, until only `kept` frames remain."""
        while len(self._held) > kept:
            frame, seconds, tracked, sightings, after_gap = self._held.popleft()
            labeller, numbers = self._labeller, [each.track for each in sightings]
            labels = {each: labeller.label_of_track(each) for each in numbers} if labeller else None
            facts = sorted(sightings), tracked.trails, tracked.ended, after_gap, labels
            yield Located(frame, seconds, *facts, tracked.regions)


class OfflineTracks:
    """Tracks offline: all results come from `flush`, after the last frame.

    Until then the blobs are spooled to disk, `beside` an output.
    """

    def __init__(
        self,
        settings: Settings,
        shape: tuple[int, ...],
        beside: Path,
        labeller: Labeller | None = None,
    ) -> None:
        self._settings, self._spools = settings, ExitStack()
        self._beside, self._labeller = beside, labeller
        self._frames = 0
        self._linker = Linker(shape, settings.track_gap, settings.objects, self._new_spool)

    @property
    def warning(self) -> str | None:
        """A warning if fewer objects were found than `--objects` states, or None."""
        return _shortfall(self._linker.count, self._settings)

    def add(self, masked: Masked) -> tuple[Masked, list[Located]]:
        """Store the frame's blobs, and return the frame unchanged, with no tracks yet."""
        self._linker.add(masked.frame, masked.mask)
        self._frames += 1
        return masked, []

    def forget(self) -> None:
        """Tell the linker that time is missing before the next frame."""
        self._linker.forget()

    def flush(self, monitor: Monitor) -> Iterator[Located]:
        """Link the stored blobs, and yield each frame's tracks, with labels if wanted."""
        total = self._frames
        frames = self._linker.link(lambda part: monitor.report(LINKING, round(part * total), total))
        if self._labeller is None:
            yield from frames
            return
        # A track's first row has its label, so all frames are linked before any is handed on.
        linked = self._new_spool()
        for located in frames:
            linked.append(located)
        labels = self._labeller.labels_of_linked(linked)
        for located in linked:
            monitor.check()
            yield located._replace(labels=labels)

    def close(self) -> None:
        self._spools.close()

    def _new_spool(self) -> Spool:
        return self._spools.enter_context(closing(Spool(self._beside)))
