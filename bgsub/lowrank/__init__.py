"""Low-rank plus sparse decomposition of plain matrices.

After Rahmani and Atia, "High Dimensional Low Rank plus Sparse Matrix Decomposition"
(arXiv:1502.00182). Only the names in `__all__` are public.
"""

from bgsub.lowrank._coherence import Coherence, coherence
from bgsub.lowrank._decompose import decompose
from bgsub.lowrank._holdout import SketchWarning
from bgsub.lowrank._l1 import l1_fit
from bgsub.lowrank._pcp import pcp
from bgsub.lowrank._result import Decomposition
from bgsub.lowrank._sampling import informative_columns
from bgsub.lowrank._selection import Sample, alternating_sample
from bgsub.lowrank._tracking import SubspaceTracker

__all__ = [
    "Coherence",
    "Decomposition",
    "Sample",
    "SketchWarning",
    "SubspaceTracker",
    "alternating_sample",
    "coherence",
    "decompose",
    "informative_columns",
    "l1_fit",
    "pcp",
]
