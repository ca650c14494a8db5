"""From frames to masks. Private to bgsub."""

from bgsub.scene.learning import learn
from bgsub.scene.model import Model
from bgsub.scene.pool import LEARN_FRAMES
from bgsub.scene.segmenter import Segmenter
from bgsub.scene.warm_up import needs_compiling

__all__ = ["LEARN_FRAMES", "Model", "Segmenter", "learn", "needs_compiling"]
