"""The record of failed videos in an output folder. The index lists them until they succeed."""

import html
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bgsub._staging import discard, staged, writing
from bgsub.jobs.batch.inputs import path_key
from bgsub.jobs.batch.ledger import Ledger
from bgsub.jobs.batch.recipes import digest

_IN_OLD_INDEX = re.compile(r'<p class="note">Failed: (.*?)</p>', re.DOTALL)


class Failures:
    """Keeps one small file for each failed video, so that a killed batch loses none."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._folder = ledger, ledger.state / "failures"

    def errors(self) -> dict[str, str]:
        """Return each failed video's last error, keyed and sorted by its real path."""
        found = {}
        for file in self._folder.glob("*.json"):
            with suppress(OSError, ValueError, LookupError, TypeError):
                facts = json.loads(file.read_bytes())
                found[str(facts["source"])] = str(facts["error"])
        return dict(sorted(found.items(), key=lambda item: path_key(Path(item[0]))))

    def note(self, source: str | Path, error: str | None) -> None:
        """Record a video's error or, if it has none, forget its earlier one."""
        real = os.path.realpath(source)
        file = self._folder / f"{digest(real)}.json"
        if error is None:
            discard(file)
            return
        with writing(self._folder):
            self._folder.mkdir(exist_ok=True)
        with staged(file) as partial:
            partial.write_text(json.dumps({"source": real, "error": error}))

    def forget_removed(
        self, named: Iterable[str | Path], found: Iterable[Path], *, everywhere: bool
    ) -> None:
        """Forget the failures of videos that have been removed.

        This covers videos under the `named` paths that are no longer `found`. A video that is
        missing elsewhere may be on an unplugged drive, so it is forgotten only with `everywhere`.
        """
        searched, inputs = (set(map(os.path.realpath, paths)) for paths in (named, found))
        for source in self.errors().keys() - inputs:
            if any(map(Path(source).is_relative_to, searched)):
                is_gone = not os.path.isfile(source)
            else:
                is_gone = everywhere and not os.path.exists(source)
            if is_gone:
                self.note(source, None)

    def take_over(self, index: Path) -> None:
        """Import the failures from an index page written before 0.4.0, their only record."""
        try:
            errors = _IN_OLD_INDEX.findall(index.read_text("utf-8", "replace"))
        except OSError:
            return
        sources = self._ledger.claimants() if errors else set()
        for error in map(html.unescape, errors):
            if source := max((each for each in sources if each in error), key=len, default=None):
                self.note(source, error)
