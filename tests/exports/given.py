"""Outputs from masks that are given, so that a test does not depend on how masks are found."""

import csv
from pathlib import Path

import numpy as np
from media_clips import encode
from tracklet_rig import proposal_of
from visit_clips import draw, truth

from bgsub._settings import Output, Settings
from bgsub.jobs import run as job
from bgsub.measure.masked import Masked
from bgsub.scene.tracklets.filtering import TrackletFilter


class GivenPass:
    camera_moved, warning = False, None

    def __init__(self, video, mask_of, linked=False):
        self._video, self._mask_of, self._linked = video, mask_of, linked

    def frames(self, span):
        tracklets = TrackletFilter()
        for frame in self._video.frames(span.start, span.stop):
            masked = Masked(frame, self._mask_of(frame.index))
            if self._linked:
                (decision,) = tracklets.push(proposal_of(masked.mask), frame.seconds)
                masked = masked._replace(tracklets=decision.tracklets)
            yield masked

    def still_background(self):
        return self._video.frame_at(0).pixels


def run_given(sources, names, mask_of=truth, linked=False, **settings):
    """A run whose masks come from `mask_of`. `names` are each output's kind and path.

    Unless they are `linked` into tracklets, all their foreground counts as motion.
    """
    real = job.prepare_masking
    job.prepare_masking = lambda video, *_: (GivenPass(video, mask_of, linked), None, None)
    try:
        outputs = [Output(kind, Path(path)) for kind, path in names]
        return job.run(sources, outputs, Settings(threads=1, reader="ffmpeg", **settings))
    finally:
        job.prepare_masking = real


def save_part(path, indices, created=None, *, tags=None, **options):
    """These frames of the yard's two visits."""

    def adjust(stream):
        stream.container.metadata.update({"creation_time": created} if created else {})
        stream.container.metadata.update(tags or {})

    frames = [draw(index) for index in indices]
    return encode(path, frames, options={"preset": "ultrafast"}, adjust=adjust, **options)


def nothing(index):
    return np.zeros_like(truth(0))


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
