"""A list that is kept on disk, and read from either end."""

import os
import pickle
import struct
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bgsub._errors import OutputError

_SIZE = struct.Struct("Q")  # an item's length, stored before and after it


class Spool:
    """An append-only list in a temporary file, which can be iterated in either direction.

    The file has no name, and disappears with the process. It is put `beside` an output, because the
    system's temporary folder may be small, or held in memory.
    """

    def __init__(self, beside: Path) -> None:
        self._folder = next(each for each in beside.absolute().parents if each.is_dir())
        with self._naming_failures():
            self._file = tempfile.TemporaryFile(dir=self._folder, prefix=".bgsub-")  # noqa: SIM115
        self._end = 0

    def append(self, item: Any, /) -> None:
        data = zlib.compress(pickle.dumps(item, pickle.HIGHEST_PROTOCOL), 1)
        size = _SIZE.pack(len(data))
        with self._naming_failures():
            self._file.seek(0, os.SEEK_END)
            self._end += self._file.write(size + data + size)

    def __iter__(self) -> Iterator[Any]:
        at = 0
        while at < self._end:
            (size,) = _SIZE.unpack(self._read(at, _SIZE.size))
            yield pickle.loads(zlib.decompress(self._read(at + _SIZE.size, size)))
            at += size + 2 * _SIZE.size

    def __reversed__(self) -> Iterator[Any]:
        at = self._end
        while at:
            (size,) = _SIZE.unpack(self._read(at - _SIZE.size, _SIZE.size))
            at -= size + 2 * _SIZE.size
            yield pickle.loads(zlib.decompress(self._read(at + _SIZE.size, size)))

    def close(self) -> None:
        with suppress(OSError):  # what is still unwritten is no longer wanted
            self._file.close()

    def _read(self, start: int, size: int) -> bytes:
        with self._naming_failures():
            self._file.seek(start)
            return self._file.read(size)

    @contextmanager
    def _naming_failures(self) -> Iterator[None]:
        """Turn an OSError into an OutputError that names the folder."""
        try:
            yield
        except OSError as error:
            fault = f"no working file can be kept in {self._folder}: {error.strerror or error}"
            raise OutputError(fault) from error
