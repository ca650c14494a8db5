"""One picture for a whole run."""

from abc import abstractmethod
from pathlib import Path

import numpy as np

from bgsub._staging import check_writable
from bgsub.exports.sink import Ending, Sink
from bgsub.media import (
    write_picture,
)


class StillSink(Sink):
    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path = path

    @abstractmethod
    def draw(self, ending: Ending) -> np.ndarray:
        """Return the picture as 8-bit BGR."""

    def finish(self, ending: Ending) -> None:
        self._picture = self.draw(ending)

    def close(self, *, overwrite: bool = False) -> None:
        write_picture(self.path, self._picture, overwrite=overwrite)
