"""Masks by a plain threshold, for tests that the network's weights must not move."""

from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.tracklets.proposal import Proposal

LEVEL = 30
THRESHOLD = ["--threshold", str(LEVEL)]  # for a run in another process


@contextmanager
def thresholded():
    """A context in which this process detects as with `--threshold`, unless one is given.

    Unlike the flag, it also keeps the network out of the learning of a file's background, and it
    leaves the settings, a copied command and the skipping of empty frames as they are by default.
    """
    detect, propose = MaskStyle.detect, Proposal.of

    def plain(style):
        return replace(style, threshold=LEVEL if style.threshold is None else style.threshold)

    def by_threshold(style, *arguments, **keywords):
        return detect(plain(style), *arguments, **keywords)

    def unjudged(*arguments):
        proposal = propose(*arguments)
        return proposal._replace(style=plain(proposal.style))

    with (
        mock.patch.object(MaskStyle, "detect", by_threshold),
        mock.patch.object(Proposal, "of", unjudged),
    ):
        yield
