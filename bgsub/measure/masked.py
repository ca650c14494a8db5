"""A frame, its mask, and whatever has been measured of them."""

from typing import NamedTuple

import numpy as np

from bgsub.measure.activity import Activity
from bgsub.measure.events import Event
from bgsub.measure.sightings import Tracked
from bgsub.media.frame import Frame
from bgsub.scene.detect.runs import Runs
from bgsub.scene.tracklets.confirming import Tracklets


class Masked(NamedTuple):
    """A frame with its mask and measurements. The receivers share it, so it must not be changed.

    The fields after `mask` are filled in only if some receiver needs them.
    """

    frame: Frame
    mask: np.ndarray
    background: np.ndarray | None = None
    activity: Activity | None = None
    event: Event | None = None  # the open one, which may yet prove too short
    tracked: Tracked | None = None
    motion: Runs | None = None  # the foreground without rain and stationary regions, if any
    is_blank: bool = False  # known to be empty without masking, so its pixels are not its own
    tracklets: Tracklets | None = None  # from the masker; without them, any foreground is motion
