"""Low-rank plus sparse decomposition of plain matrices, after Rahmani and Atia."""

from bgsub.lowrank._l1 import l1_fit
from bgsub.lowrank._pcp import pcp
from bgsub.lowrank._result import Decomposition
from bgsub.lowrank._sampling import informative_columns

__all__ = ["Decomposition", "informative_columns", "l1_fit", "pcp"]
