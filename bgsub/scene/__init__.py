"""From frames to masks. Private to bgsub.

model -> align -> fit -> detect, which asks the network -> a mask.
`offline` and `online` make the models.

Array shapes: (height, width) is the frame in pixels, and (rows, columns) is the working grid in
cells. Unless a docstring says otherwise:

`pixels` is a BGR frame, uint8 or uint16 (height, width, 3).

`planes` are Y, Cr and Cb, (3, rows, columns), in 8-bit grey levels with neutral chroma at 128. They
are uint8, or float32 if the grid has a gain. *Centred* planes are float32, with neutral chroma at
0.

`shift` is how far the scene has moved in the frame, as (down, right) in cells.
"""

from bgsub.scene.model.model import Model
from bgsub.scene.offline.learning import learn
from bgsub.scene.segmenter import Segmenter
from bgsub.scene.tuning import LEARN_FRAMES
from bgsub.scene.warm_up import needs_compiling

__all__ = ["LEARN_FRAMES", "Model", "Segmenter", "learn", "needs_compiling"]
