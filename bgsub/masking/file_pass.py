"""One pass over a file, with decoding and masking each on threads of its own."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import NamedTuple

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.masking.camera_motion import FixedViewCheck, LostFrames
from bgsub.masking.learning import Learned, check_size, model_for
from bgsub.masking.maskers import FileMasker, FixedMasker, OnlineMasker, masker_for
from bgsub.masking.stretching import with_display_stretch
from bgsub.measure.masked import Masked
from bgsub.media import Frame, Video
from bgsub.media.limits import MOST_POOL_THREADS
from bgsub.media.read.frame_ranges import frame_span
from bgsub.runtime.cores import core_count
from bgsub.runtime.pipeline import (
    Item,
    Result,
    Stage,
    delayed,
    queue_depth,
    read_ahead,
    worth_threads,
)
from bgsub.runtime.progress import Monitor
from bgsub.scene import Model
from bgsub.scene.moving.segmenter import MotionContext, MovingCamera, MovingSegmenter
from bgsub.scene.tracklets.filtering import Decision, TrackletFilter
from bgsub.scene.tracklets.proposal import Proposal

_WAITING_BYTES = 96 << 20  # for frames that await a decision; large frames get less lookahead
_CONTEXTS_AHEAD = 16  # motion contexts come in bursts, one burst for each plate
_FITS_AHEAD = 3  # frames that are fitted while the network's thread is busy with earlier ones
_LINGERS = (
    "something that hardly leaves its place seems to be part of the learned background, so its "
    "masks may have holes: show the scene without it, with --background or --empty-range"
)


class _Proposed(NamedTuple):
    """A frame with its proposal, waiting for the tracklet filter's decision."""

    frame: Frame
    proposal: Proposal
    background: np.ndarray | None
    view_was_lost: bool
    masker: FileMasker


class FilePass:
    """Masks the frames of a file in order.

    Frames are decoded, searched for candidates in parallel, filtered by their tracklets, and drawn
    as full-size masks. With `settings.online`, one `OnlineMasker` masks them instead.
    """

    def __init__(
        self,
        video: Video,
        model: Model | MovingCamera | None,
        settings: Settings,
        monitor: Monitor,
        *,
        with_background: bool = False,
    ) -> None:
        self._video, self._settings = video, settings
        self._model = with_display_stretch(model, video.tone) if isinstance(model, Model) else model
        self._monitor, self._with_background = monitor, with_background
        fixed = model if isinstance(model, Model) else None
        self._online = OnlineMasker(settings, fixed) if settings.online else None
        self._own = threading.local()
        self._contexts: dict[int, MotionContext] = {}  # of the frames that wait for a masker
        self._cores, self._span = core_count(settings.threads), range(0)
        self._last_planes: np.ndarray | None = None  # of the last frame's background
        self._lost = LostFrames()
        checked = settings.camera == "auto" and fixed is not None and not self._online
        self._check = FixedViewCheck(surveyed=not settings.names_background()) if checked else None

    @property
    def camera_moved(self) -> bool:
        if self._online:
            return self._online.camera_moved
        return isinstance(self._model, MovingCamera)

    @property
    def warning(self) -> str | None:
        """What to tell the user about camera motion or an object in the background, or None."""
        of_camera = self._check.warning if self._check else self._lost.warning
        lingers = isinstance(self._model, Model) and self._model._has_lingerer
        return of_camera or (_LINGERS if lingers else None)

    def frames(self, span: range) -> Generator[Masked, None, None]:
        """Yield the span's masked frames in order. Closing the generator stops the threads.

        A damaged file may end early. Raises InputError if no frame can be read.
        """
        masked = None
        with closing(self._online_pass(span) if self._online else self._pass(span)) as results:
            for masked, lost in results:
                if lost:
                    self._lost.add(masked.frame.index)
                if self._check:
                    self._check.add(masked.frame, masked.mask)
                yield masked
        if masked is None:
            raise InputError(self._video.damage or f"no frame of {self._video.path} can be read")

    def still_background(self) -> np.ndarray:
        """Return one picture of the background. Call this after the pass has ended."""
        if isinstance(self._model, MovingCamera) and self._last_planes is not None:
            return MovingSegmenter(self._model).picture(self._last_planes)
        return (self._online or self._own_masker()).still_background()

    def _online_pass(self, span: range) -> Generator[tuple[Masked, bool], None, None]:
        """Yield each result, and whether the view was lost in its frame."""
        masker = self._online
        assert masker is not None

        def mask(frame: Frame) -> tuple[Masked, bool]:
            mask = masker.mask(frame)
            background = masker.background(frame) if self._with_background else None
            return Masked(frame, mask, background, tracklets=masker.tracklets), masker.view_was_lost

        with self._read(span) as frames, self._stage(mask, 1) as masking:
            yield from masking.map(frames)

    def _pass(self, span: range) -> Generator[tuple[Masked, bool], None, None]:
        """Yield each result of the offline pass, and whether the view was lost in its frame.

        Frames around the span are read too, as the tracklet filter needs them.
        """
        self._span, tracklets = span, TrackletFilter(self._frames_ahead)
        video, settings, context = self._video, self._settings, span
        if settings.threshold is None:
            context = tracklets.context(span, video.seconds_at, video.info.frame_count)
        waiting: deque[_Proposed] = deque()

        def decisions(proposals: Iterator[_Proposed]) -> Iterator[Decision]:
            """Pass the proposals through the tracklet filter, and yield its decisions in order."""
            for each in proposals:
                self._monitor.check()
                waiting.append(each)
                yield from tracklets.push(each.proposal, each.frame.seconds)
            yield from tracklets.finish()

        with (
            self._read(context) as frames,
            self._read_contexts(context.start, self._cores) as motion_contexts,
            self._proposals(self._with_contexts(frames, motion_contexts)) as proposals,
            self._stage(self._draw, 1) as drawing,
        ):
            decided = ((waiting.popleft(), decision) for decision in decisions(proposals))
            yield from drawing.map(pair for pair in decided if pair[0].frame.index in span)
        video.forget_damage_outside(frame_span(video, settings.start, settings.end))

    @property
    def _frames_ahead(self) -> int:
        """How many frames may wait for their masks: none with a plain threshold."""
        if self._settings.threshold is not None:
            return 0
        return _WAITING_BYTES // self._video.info.frame_bytes

    @property
    def _threaded(self) -> bool:
        """Whether threads pay: there are several cores, and large frames or a moving camera."""
        large = worth_threads(self._video.info.frame_bytes)
        return self._cores > 1 and (large or isinstance(self._model, MovingCamera))

    def _stage(self, work: Callable[[Item], Result], threads: int) -> Stage[Item, Result]:
        """Return a pipeline stage that does `work` on `threads`, or on none if they do not pay."""
        depth = queue_depth(self._video.info.frame_bytes)
        return Stage(work, threads=threads * self._threaded, depth=depth)

    def _read(self, frames: range) -> AbstractContextManager[Iterator[Frame]]:
        """Open an iterator over the frames, which decodes ahead on a thread where that helps."""
        video = self._video
        # OpenCV decodes ahead in a process of its own.
        ahead = self._threaded or (
            self._cores > 1 and (video.reader != "opencv" or frames.start > 0)
        )
        reading = video.frames(frames.start, frames.stop)
        return read_ahead(reading, threaded=ahead, depth=queue_depth(video.info.frame_bytes))

    def _read_contexts(
        self, start: int, cores: int
    ) -> AbstractContextManager[Iterator[MotionContext] | None]:
        """Read motion contexts ahead from `start`. Gives None unless they are needed."""
        if self._online or not isinstance(self._model, MovingCamera):
            return nullcontext()
        from bgsub.masking.lookahead import (
            read_motion_contexts,  # only a moving camera waits for this
        )

        video, hold, check = self._video, self._settings.hold, self._monitor.check
        motion_contexts = read_motion_contexts(
            video, self._model, hold, start, threads=cores, check=check
        )
        return read_ahead(motion_contexts, threaded=cores > 1, depth=_CONTEXTS_AHEAD)

    def _with_contexts(
        self, frames: Iterator[Frame], motion_contexts: Iterator[MotionContext] | None
    ) -> Iterator[Frame]:
        """Yield the frames, storing each one's motion context for the masker that gets it."""
        for frame in frames:
            if motion_contexts:
                self._contexts[frame.index] = next(motion_contexts)
            yield frame

    @contextmanager
    def _proposals(self, frames: Iterator[Frame]) -> Iterator[Iterator[_Proposed]]:
        """Open an iterator over the frames' proposals, which uses the cores as suits their size.

        Of a small frame's work, only the network takes few enough calls to gain from a thread.
        """
        if self._cores == 1 or self._threaded:
            with self._stage(self._propose, min(self._cores, MOST_POOL_THREADS)) as proposing:
                yield proposing.map(frames)
            return
        masker = self._own_masker()
        assert isinstance(masker, FixedMasker)
        with ThreadPoolExecutor(1, "bgsub") as helper:
            started = delayed(((each, masker.start(each, helper)) for each in frames), _FITS_AHEAD)
            yield (self._proposed(frame, finish(), masker) for frame, finish in started)

    def _propose(self, frame: Frame) -> _Proposed:
        """Find a frame's candidates with this thread's masker."""
        masker = self._own_masker()
        return self._proposed(frame, masker.propose(frame), masker)

    def _proposed(self, frame: Frame, proposal: Proposal, masker: FileMasker) -> _Proposed:
        """Add the frame's background to its proposal, if that is wanted."""
        is_shown = self._with_background and frame.index in self._span
        background = masker.background(frame) if is_shown else None
        return _Proposed(frame, proposal, background, masker.view_was_lost, masker)

    def _draw(self, decided: tuple[_Proposed, Decision]) -> tuple[Masked, bool]:
        """Draw the kept objects as a mask. Return it, and whether the camera's view was lost."""
        (frame, proposal, background, lost, masker), decision = decided
        mask = masker.draw(proposal, decision.objects)
        self._last_planes = proposal.found.residual.background
        return Masked(frame, mask, background, tracklets=decision.tracklets), lost

    def _own_masker(self) -> FileMasker:
        """Return the calling thread's masker, creating it on first use."""
        if not hasattr(self._own, "masker"):
            assert self._model is not None
            self._own.masker = masker_for(self._model, self._settings, self._contexts.pop)
        return self._own.masker


def prepare_masking(
    video: Video,
    settings: Settings,
    monitor: Monitor,
    model: Model | MovingCamera | None = None,
    with_background: bool = False,
) -> tuple[FilePass, Model | MovingCamera | None, Learned | None]:
    """Set up the pass over a file, loading or learning a model if one is needed.

    Returns the pass, its model, and a `Learned` if the model was obtained here. The model is None
    for an online run that is given no background.
    """
    learned = None
    if model is not None:
        check_size("the model", model.grid, video)
    elif not settings.online or settings.names_background():
        learned = model_for(video, settings, monitor, one_pass=True)
        model = learned.model
    masking = FilePass(video, model, settings, monitor, with_background=with_background)
    return masking, model, learned
