"""One file of text for a whole run."""

from abc import abstractmethod
from pathlib import Path

from bgsub._staging import check_writable, staged
from bgsub.exports.sink import Ending, Sink


class TextSink(Sink):
    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path = path

    @abstractmethod
    def compose(self, ending: Ending) -> str:
        """Return the file's text. Its line endings are written unchanged."""

    def finish(self, ending: Ending) -> None:
        self._data = self.compose(ending).encode("utf-8", "replace")  # a name may not be Unicode

    def close(self, *, overwrite: bool = False) -> None:
        with staged(self.path, overwrite=overwrite) as partial:
            partial.write_bytes(self._data)
