"""Feeds drawn masks to the tracklet stage, with no background model or network before it."""

import numpy as np

from bgsub._settings import Settings
from bgsub.measure.activity import ActivityMeter
from bgsub.measure.events import EventFinder
from bgsub.media import Frame
from bgsub.scene.detect.detector import over_level
from bgsub.scene.detect.scores import Residual
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.model.detail import Detail
from bgsub.scene.model.grid import Grid
from bgsub.scene.tracklets.filtering import TrackletFilter
from bgsub.scene.tracklets.proposal import Proposal

PLAIN = MaskStyle(threshold=100)


def proposal_of(mask, style=PLAIN, changed=None):
    """The proposal of a frame that shows this mask on black, and differs where it has `changed`."""
    planes = np.full((3, *mask.shape), 128, np.uint8)
    background, scores = planes.copy(), mask if changed is None else changed
    planes[0], background[0] = scores, 0
    residual = Residual(planes, background, scores, mask, np.zeros((6, *mask.shape), "u1"), 1.0)
    detail = Detail(Grid(*mask.shape[::-1], 1))
    return Proposal.of(mask, over_level(residual, 100), (0, 0), detail, style)


def decisions_of(proposals, rate=25, frames_ahead=None, first=0):
    tracklets, decisions = TrackletFilter(frames_ahead), []
    for index, proposal in enumerate(proposals, first):
        decisions += tracklets.push(proposal, index / rate)
    return decisions + tracklets.finish()


def events_in(masks, rate=25, **settings):
    """The frames of each event, if every region of these masks is a sure one."""
    meter, finder = ActivityMeter(), EventFinder(Settings(**settings))
    decisions = decisions_of(map(proposal_of, masks), rate)
    for index, (mask, decision) in enumerate(zip(masks, decisions, strict=True)):
        frame = Frame(mask, index, index / rate)
        finder.add(meter.measure(frame, mask, (index + 1) / rate, 60, decision.tracklets))
    return [event.frames for event in finder.events]
