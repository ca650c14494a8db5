"""From frames to masks. Private to bgsub."""

from bgsub.scene.learning import LEARN_FRAMES, learn
from bgsub.scene.model import Model
from bgsub.scene.segmenter import Segmenter, needs_compiling

__all__ = ["LEARN_FRAMES", "Model", "Segmenter", "learn", "needs_compiling"]
