"""The formats of each export, described for users who do not know codecs."""

from typing import NamedTuple

from bgsub._settings import Export
from bgsub._settings.exports import EXACT_SUFFIXES, PLAYABLE_SUFFIXES, STILL_SUFFIXES

_OTHER_SPELLINGS = (".jpeg", ".tiff", ".htm")
_TITLES = {".csv": "Spreadsheet", ".json": "Data", ".txt": "MOTChallenge", ".html": "Web page"}
_TITLES |= {".edl": "Cut list", ".otio": "Cut list"}


class Format(NamedTuple):
    """An entry in an output's list of formats. An empty suffix means a folder."""

    title: str
    suffix: str
    on_colour: bool = False
    cdnet: bool = False


def formats_of(export: Export) -> list[Format]:
    """Return the formats that the dialog offers for an export."""
    suffixes = [suffix for suffix in export.suffixes if suffix not in _OTHER_SPELLINGS]
    if export.name == "cutout":
        return [
            *(Format(f"Transparent video ({each})", each) for each in suffixes if each != ".mp4"),
            Format("Transparent PNGs in a folder", ""),
            Format("Video on a colour (.mp4)", ".mp4", on_colour=True),
            Format("PNGs on a colour in a folder", "", on_colour=True),
        ]
    formats = [Format(f"{_describe(export, suffix)} ({suffix})", suffix) for suffix in suffixes]
    if export.folder:
        formats.append(Format("PNGs in a folder" if suffixes else "MP4s in a folder", ""))
    if export.name == "masks":
        formats.append(Format("PNGs with CDnet's names", "", cdnet=True))
    return formats


def file_name(stem: str, kind: str, chosen: Format) -> str:
    name = f"{stem.strip()}-{kind.replace('_', '-')}"
    # A dot would make a folder's name look like a file's.
    return name + chosen.suffix if chosen.suffix else name.replace(".", "_")


def _describe(export: Export, suffix: str) -> str:
    """Return the dialog's name for one of an export's formats."""
    if suffix in STILL_SUFFIXES:
        return "One picture"
    if export.name == "masks":
        return "Exact video" if suffix in EXACT_SUFFIXES else "Video for any player"
    if suffix in PLAYABLE_SUFFIXES:
        return "Video"
    return _TITLES.get(suffix, export.title)
