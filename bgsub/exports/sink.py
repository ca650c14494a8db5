"""The interface of exports: the requests that they get, and the sinks that they implement."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bgsub._errors import OutputError
from bgsub._settings import Output, Settings
from bgsub.exports.overwriting import Target, target_by_name
from bgsub.measure.events import Event, EventNews
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Located
from bgsub.media import Video
from bgsub.runtime.progress import Cancel, Monitor

TimeOfDay = Callable[[float], datetime | None]


class Heading(NamedTuple):
    """The source that an output describes.

    If it has a clock, `time_of_day` converts its seconds to a date and time.
    """

    input: str
    width: int
    height: int
    time_of_day: TimeOfDay | None = None
    joined: Video | None = None  # the recording, if it is in several files

    @classmethod
    def of(cls, video: Video) -> "Heading":
        time_of_day = video.clock.time_of_day if video.clock.source else None
        joined = video if len(video.parts) > 1 else None
        return cls(str(video.path), video.info.width, video.info.height, time_of_day, joined)


class Home(NamedTuple):
    """Where a batch moves a video's outputs after the run."""

    prefix: Path  # how their names will start
    index_page: Path  # the page over all of the batch's videos


class Request(NamedTuple):
    """A request for an output of the frames `span` of a file or, if not seekable, a pipe."""

    output: Output
    video: Video
    span: range
    settings: Settings
    cancel: Cancel | None = None
    outputs: Sequence[Output] = ()  # all of the run's
    home: Home | None = None


class LiveRequest(NamedTuple):
    """A request for an output of a camera.

    It is written under its final name as it grows, as a session may be killed.
    """

    path: Path
    heading: Heading
    settings: Settings
    rate: Callable[[], int]  # frames a second, as measured so far
    overwrite: bool  # for a folder; a file's name has been claimed already
    warn: Callable[[str], object]


class Ending(NamedTuple):
    """What is known only after the last frame."""

    frames: range
    events: list[Event]
    still_background: Callable[[], np.ndarray]
    monitor: Monitor
    short_events: int = 0
    camera_moved: bool = False
    unseen_frames: int = 0  # which a quick scan skipped
    left_out: Mapping[str, int] = {}  # how many events of each label `only` did not keep


class Receiver:
    """Takes frames, tracks and events from `Delivery`. The `needs_` flags say what to measure."""

    needs_background = False
    needs_activity = False
    needs_motion = False  # as well as activity
    needs_tracks = False
    linger = 0.0  # how many seconds of frames it wants after an event, before the news of its end

    def add(self, masked: Masked) -> None:
        """Take the next frame."""

    def locate(self, located: Located) -> None:
        """Take the tracks of a frame that was added. For a file, they come after its last frame."""

    def lose_tracks(self, error: OutputError) -> None:
        """Handle a failure of tracking, after which no more tracks come."""
        raise error

    def announce(self, news: EventNews) -> None:
        """Take the notice of an event's start or end."""


class Sink(Receiver, ABC):
    """The writer of one output, which appears under its name only on `close`.

    The constructor fails at once if the output could not be written. A live sink's output is
    visible as it grows, and is closed without a `finish`.
    """

    path: Path
    warning: str | None = None  # what is amiss with it, once it is closed

    @property
    def reader_has_gone(self) -> bool:
        """Whether it is a pipe that is no longer read."""
        return False

    def finish(self, ending: Ending) -> None:
        """Do the work that is left after the last frame, without publishing the output."""

    @abstractmethod
    def close(self, *, overwrite: bool = False) -> None:
        """Put the output under its name. Without `overwrite`, a file that has the name stays."""

    def abort(self) -> None:
        """Remove what is unfinished. Never fails, and does nothing after `close`."""


class Exporter(NamedTuple):
    """What an export's module offers, under the name EXPORTER.

    `target` tells what an output would replace, and refuses a name that does not suit it.
    """

    open: Callable[[Request], Sink]
    target: Callable[[Output, Settings], Target] = target_by_name
    open_live: Callable[[LiveRequest], Sink] | None = None
