"""Masking a live source on the caller's thread, without a session's outputs and controls."""

from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing

from bgsub._errors import InputError
from bgsub._settings import Settings
from bgsub.jobs.live.starting import check_model_fits, load_kernels, source_for, starting_model
from bgsub.masking.camera_motion import refuse_fixed_background
from bgsub.masking.maskers import OnlineMasker
from bgsub.masking.pipe_pass import has_reached
from bgsub.measure.masked import Masked
from bgsub.media import Frame
from bgsub.media.limits import check_memory, check_size
from bgsub.media.live import Feed
from bgsub.media.regions import check_regions
from bgsub.runtime.cores import single_threaded_libraries

_POLL_SECONDS = 0.1


def live_masks(
    address: str, settings: Settings, warn: Callable[[str], object]
) -> Generator[Masked, None, None]:
    """Yield masked frames from `settings.start` to `settings.end`.

    Closing the generator releases the source.
    """
    refuse_fixed_background(settings)
    source = source_for(address, settings)
    notices: deque[str] = deque(maxlen=100)  # from the feed's threads
    masker = None
    # In this order, as the search for the libraries can deadlock with a reader that is opening.
    with single_threaded_libraries(), closing(Feed(source, notices.append, paused=True)) as feed:
        while not feed.exhausted:
            frame = feed.take(_POLL_SECONDS) if masker else feed.peek(_POLL_SECONDS)
            while notices:
                warn(notices.popleft())
            if frame is None:
                continue
            if masker is None:
                masker = _masker_for(frame, settings, source.name)
                continue
            feed.resume()
            if has_reached(frame, settings.end):
                break
            if has_reached(frame, settings.start):
                yield Masked(frame, masker.mask(frame), tracklets=masker.tracklets)
    if masker is None:
        raise InputError(source.damage or f"no frame of {source.name} can be read")
    if source.damage:
        warn(source.damage)


def _masker_for(first: Frame, settings: Settings, source_name: str) -> OnlineMasker:
    """Check the first frame against the settings, and return a masker that is ready to run."""
    height, width = first.pixels.shape[:2]
    check_size(source_name, width, height)
    check_memory(source_name, width, height)
    check_regions(settings, width, height)
    if model := starting_model(settings, lambda: False):
        check_model_fits(model, first.pixels, source_name)
    load_kernels(first.pixels)
    return OnlineMasker(settings, model)
