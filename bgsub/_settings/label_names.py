"""The labels that a track or an event can get, and a choice among them."""

import re
from typing import Any

from bgsub._settings.kinds import Kind
from bgsub._settings.quantities import RefusalError

KNOWN_LABELS = ("person", "vehicle", "animal")
LABELS = (*KNOWN_LABELS, "unknown")
_PLURALS = {"people": "person"} | {f"{name}s": name for name in LABELS}
# A car cannot be asked for without the buses and bicycles, so these are refused with a hint.
_NARROWER = {
    "person": ("human", "pedestrian"),
    "vehicle": ("car", "truck", "bus", "van", "bicycle", "bike", "motorcycle", "boat"),
    "animal": ("cat", "dog", "bird", "deer", "fox", "horse"),
}


class LabelChoice(Kind):
    """A choice of labels, held as a tuple in the order of `LABELS`."""

    expected = "some of person, vehicle, animal and unknown, such as person,vehicle"

    def read(self, value: Any) -> tuple[str, ...]:
        text = value if isinstance(value, str) else ",".join(value)
        words = {_PLURALS.get(word, word) for word in re.findall(r"[^\s,;]+", text.lower())}
        for label, narrower in _NARROWER.items():
            if found := sorted(
                word for word in words if word.removesuffix("s") in narrower or word in narrower
            ):
                raise RefusalError(f"names {found[0]}, which is not a label: use {label}")
        if not words or not words <= set(LABELS):
            raise ValueError(value)
        return tuple(label for label in LABELS if label in words)

    def plain(self, value: tuple[str, ...]) -> list[str]:
        return list(value)

    def text(self, value: tuple[str, ...]) -> str:
        return ",".join(value)
