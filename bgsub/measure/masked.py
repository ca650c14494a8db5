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
    """Shared by the receivers, so never changed. What follows the mask is there if one needs it."""

    frame: Frame
    mask: np.ndarray
    background: np.ndarray | None = None
    activity: Activity | None = None
    event: Event | None = None  # the open one, which may yet prove too short
    tracked: Tracked | None = None
    motion: Runs | None = None  # the foreground that is not idle, if there is any
    is_blank: bool = False  # known to be empty without a mask, and so without its own pixels
    tracklets: Tracklets | None = None  # from the masker; without them, any foreground is motion
