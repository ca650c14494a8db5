"""Checks on camera motion: whether a file has any, and in which frames tracking was lost."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import SETTINGS, Settings
from bgsub._settings.declared import BACKGROUND_SOURCES
from bgsub.media import Frame, Video
from bgsub.runtime.progress import Monitor
from bgsub.scene.align.motion_detector import CameraMotionDetector
from bgsub.scene.offline.survey import CameraSurvey

_MOST_NAMED = 8  # stretches of frames in one warning
_FLOODED = 0.2  # a mask with this share of foreground suggests that the camera moved


def finds_moving(survey: CameraSurvey, video: Video, span: range, monitor: Monitor) -> bool:
    """Return whether the survey finds that the camera moves.

    To decide, it may read a few seconds of the span frame by frame.
    """

    def excerpt(first: float, last: float) -> Iterator[tuple[np.ndarray, float]]:
        """Yield the pixels and time of the span's frames from `first` to `last` seconds."""
        start = min(max(video.index_at(first), span.start), span.stop - 1)
        with closing(video.frames(start, span.stop)) as frames:
            for frame in frames:
                if frame.seconds > last:
                    return
                monitor.check()
                yield frame.pixels, frame.seconds

    return survey.finds_moving(excerpt)


def refuse_fixed_background(settings: Settings) -> None:
    """Raise InputError if `--camera moving` is combined with a given background.

    A saved model, a background clip or an empty range shows the scene from one position only.
    """
    for name in BACKGROUND_SOURCES:
        if settings.camera == "moving" and getattr(settings, name):
            raise InputError(
                f"--camera moving cannot use --{SETTINGS[name].key}, which is of one fixed view: "
                "leave out one of them"
            )


class LostFrames:
    """Collects frame numbers, such as those where the view was lost, for one short warning."""

    def __init__(self) -> None:
        self._stretches: list[range] = []
        self._unnamed = 0

    def add(self, index: int) -> None:
        stretches = self._stretches
        if stretches and stretches[-1].stop == index:
            stretches[-1] = range(stretches[-1].start, index + 1)
        elif len(stretches) < _MOST_NAMED:
            stretches.append(range(index, index + 1))
        else:
            self._unnamed += 1

    @property
    def names(self) -> str:
        """The frames as text, such as "frames 30, 40-43". Empty if there are none."""
        names = (f"{each[0]}-{each[-1]}" if each[1:] else f"{each[0]}" for each in self._stretches)
        noun = "frames" if sum(map(len, self._stretches)) > 1 else "frame"
        more = f" and {self._unnamed:,} more" if self._unnamed else ""
        return f"{noun} {', '.join(names)}{more}" if self._stretches else ""

    @property
    def warning(self) -> str | None:
        if not self.names:
            return None
        return (
            f"the camera could not be followed in {self.names} (a cut, blur, or too little of the "
            "scene in view): those masks are empty, and the background starts afresh there"
        )


class FixedViewCheck:
    """Detects camera motion that spoils masks made for a fixed camera."""

    def __init__(self, *, surveyed: bool) -> None:
        """If the file was `surveyed` for motion, check only frames with much foreground."""
        self._surveyed = surveyed
        self._watch = CameraMotionDetector(hasty=False)
        self._before: Frame | None = None
        self._flooded = LostFrames()
        self._first_travel: int | None = None

    def add(self, frame: Frame, mask: np.ndarray) -> None:
        """Check the next frame for camera motion; after a survey, only if its mask is flooded."""
        if not self._surveyed:
            if self._first_travel is None and self._watch.sees_travel(frame.pixels, frame.seconds):
                self._first_travel = frame.index
            return
        step = max(len(mask) // 16, 1)
        sampled = mask[::step, ::step]
        if np.count_nonzero(sampled) < _FLOODED * sampled.size:
            self._before = frame
            return
        for each in filter(None, (self._before, frame)):
            self._watch.sees_travel(each.pixels, each.seconds, at_once=True)
        self._before = None
        if self._watch.suspicious:
            self._flooded.add(frame.index)

    @property
    def warning(self) -> str | None:
        if self._first_travel is not None:
            return (
                f"the camera moves, first seen at frame {self._first_travel}, but the background "
                "that was given is of one fixed view: leave it out to follow the camera"
            )
        if self._flooded.names:
            return (
                f"the camera moves in {self._flooded.names}, whose masks are unreliable: "
                "--camera moving follows it"
            )
        return None
