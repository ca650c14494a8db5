"""From frames to masks. Private to bgsub.

model -> align -> fit -> detect, which asks the network -> a mask.
`offline` and `online` make the models.
"""

from bgsub.scene.model.model import Model
from bgsub.scene.offline.learning import learn
from bgsub.scene.segmenter import Segmenter
from bgsub.scene.tuning import LEARN_FRAMES
from bgsub.scene.warm_up import needs_compiling

__all__ = ["LEARN_FRAMES", "Model", "Segmenter", "learn", "needs_compiling"]
