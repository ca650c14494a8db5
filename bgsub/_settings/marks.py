"""Named zones and lines, against which tracks are measured."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bgsub._settings.kinds import RefusalError, Region, Regions, Several


class Mark(NamedTuple):
    """A named zone or line."""

    name: str
    shape: Region  # a line's is its two ends


@dataclass(frozen=True)
class Marks(Several):
    """The setting kind for zones or lines, each typed as NAME=SHAPE."""

    are_lines: bool = False

    @property
    def expected(self) -> str:
        if self.are_lines:
            return 'a name and two different ends in pixels, such as "gate=200,0 200,240"'
        return 'a name and a region, such as "nest=0,0 100,240"'

    def read(self, value: Any) -> tuple[Mark, ...]:
        if isinstance(value, str | Mark):
            value = [value]
        return tuple(map(self._mark, value.items() if isinstance(value, Mapping) else value))

    def plain(self, value: tuple[Mark, ...]) -> list[str]:
        return [self.text(mark) for mark in value]

    def text(self, value: Mark) -> str:
        return f"{value.name}={Regions().text(value.shape)}"

    def _mark(self, value: Any) -> Mark:
        """Parse one zone or line from NAME=SHAPE or a (name, shape) pair, or raise ValueError."""
        # Split at the last "=", as a name may contain one.
        name, shape = value.rsplit("=", 1) if isinstance(value, str) else value
        (region,) = Regions().read([shape.strip() if isinstance(shape, str) else shape])
        if not (name := str.strip(name)):
            raise ValueError(value)
        if re.search("[\x00-\x1f\x7f\ud800-\udfff\ufffd]", name):
            raise RefusalError("has a name that is not one line of text in UTF-8")
        if self.are_lines and (isinstance(region, Path) or not len(region) == len({*region}) == 2):
            raise ValueError(value)
        return Mark(name, region)
