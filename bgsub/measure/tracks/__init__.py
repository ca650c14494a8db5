"""Following each object of the masks from frame to frame. Importing this loads SciPy.

A `Follower` takes the first step for both: `Tracker` numbers its tracks at once, and `Linker` runs
one each way, keeps the pieces on which they agree, and joins those.

Where objects are not one blob each, `mending` and `screens` join parts, and `parting` and
`splitting` divide blobs. `animal` and `resting` serve a closed arena only.
"""

from bgsub.measure.tracks.linker import Linker
from bgsub.measure.tracks.tracker import Tracker

__all__ = ["Linker", "Tracker"]
