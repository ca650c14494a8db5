"""Outputs from masks that are given, so that a test does not depend on how masks are found."""

import csv
from pathlib import Path

import numpy as np
from media_clips import encode
from visit_clips import draw, truth

from bgsub._settings import Output, Settings
from bgsub.jobs import run as job
from bgsub.measure.masked import Masked


class GivenPass:
    camera_moved, warning = False, None

    def __init__(self, video, mask_of):
        self._video, self._mask_of = video, mask_of

    def frames(self, span):
        for frame in self._video.frames(span.start, span.stop):
            yield Masked(frame, self._mask_of(frame.index))

    def still_background(self):
        return self._video.frame_at(0).pixels


def run_given(sources, names, mask_of=truth, **settings):
    """A run whose masks come from `mask_of`. `names` are each output's kind and path."""
    real = job.prepare_masking
    job.prepare_masking = lambda video, *_: (GivenPass(video, mask_of), None, None)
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
