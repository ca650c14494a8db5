"""Labelling tracks and events as person, vehicle or animal, with a pretrained object detector.

Only `load_detector` needs the `labels` extra.
"""

from bgsub.recognition.labeller import Labeller
from bgsub.recognition.loading import load_detector

__all__ = ["Labeller", "load_detector"]
