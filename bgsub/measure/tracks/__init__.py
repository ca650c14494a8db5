"""Multi-object tracking on masks. Importing this loads SciPy.

`Follower` associates blobs from frame to frame. The online `Tracker` numbers its tracks at once.
The offline `Linker` runs one follower forwards and one backwards, keeps the fragments on which they
agree, and joins those into tracks.

Where objects are not one blob each, `merging` and `occlusion` join parts, and `ellipses` and
`splitting` divide blobs. `animal` and `templates` serve only a closed arena: a scene with a known
number of objects, which never leave.

`splitting` links its regions with the tracklets' linker. `matching` cannot: those links do not
depend on earlier ones, so they know too little of a track's velocity, and nothing of shared blobs.
"""

from bgsub.measure.tracks.linker import Linker
from bgsub.measure.tracks.tracker import Tracker

__all__ = ["Linker", "Tracker"]
