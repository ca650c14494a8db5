"""Everything that a run can write. Flags, the window, a batch and live follow from `EXPORTS`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from bgsub._errors import InputError

PLAYABLE_SUFFIXES = (".mp4", ".mov", ".mkv")
EXACT_SUFFIXES = (".mkv", ".avi")
STILL_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp")
TABLE_SUFFIXES = (".csv", ".json")
CUT_LIST_SUFFIXES = (".edl", ".otio")
EVENT_OPTIONS = ("event_area", "event_gap", "event_length")
TRACK_OPTIONS = ("objects", "track_gap")
# An export that shows no label still depends on which events are kept.
FILTER_OPTIONS = ("only", "label_model")
LABEL_OPTIONS = ("labels", *FILTER_OPTIONS)
PATH_OPTIONS = (*TRACK_OPTIONS, "zone", "line", "scale", "jitter")


class Export(NamedTuple):
    """The declaration of one kind of output: its flag, help, file types and settings."""

    name: str
    module: str  # in bgsub.exports, with an EXPORTER; imported only when it is asked for
    flag: str
    title: str
    purpose: str  # a few words for the window
    help: str
    suffixes: tuple[str, ...]  # the first is the usual one
    folder: bool = False  # whether a name without a suffix is a folder
    options: tuple[str, ...] = ()  # the settings that act on it, beyond those of the masks
    shows_frames: bool = False  # whether it shows every frame, unless written as one picture
    live: bool = False  # whether `bgsub live` offers it, through the EXPORTER's `open_live`
    live_help: str = ""  # the help of `bgsub live`, if it differs

    @property
    def follows_events(self) -> bool:
        """Whether the export needs the events to be found."""
        return set(EVENT_OPTIONS) <= set(self.options)

    @property
    def takes_labels(self) -> bool:
        return "only" in self.options

    @property
    def follows_tracks(self) -> bool:
        """Whether the export always needs tracks, and not only to draw them on request."""
        return "objects" in self.options and ".csv" in self.suffixes


class Output(NamedTuple):
    """One thing to write: the name of an export, and where it goes."""

    kind: str
    path: Path
    slashed: bool = False  # typed with a closing slash, so a folder even with a dot in its name

    @property
    def is_pipe(self) -> bool:
        """Whether it goes to standard output."""
        return self.kind == "masks" and str(self.path) == "-" and not self.slashed

    @property
    def is_folder(self) -> bool:
        """Whether the output is a folder of files, judging by its export and its path."""
        export = EXPORTS[self.kind]
        if self.is_pipe:
            return False
        if export.folder and self.slashed:
            return True
        if not export.folder or self.path.suffix.lower() in export.suffixes:
            return False
        return not export.suffixes or not self.path.suffix or os.path.isdir(self.path)

    @property
    def is_still(self) -> bool:
        """Whether it is a single picture."""
        suffix = self.path.suffix.lower()
        is_offered = suffix in STILL_SUFFIXES and suffix in EXPORTS[self.kind].suffixes
        return is_offered and not self.is_folder

    @property
    def shows_frames(self) -> bool:
        return EXPORTS[self.kind].shows_frames and not self.is_still


EXPORTS = {
    export.name: export
    for export in (
        Export(
            "masks",
            module="pictures.masks",
            flag="--output",
            title="Masks",
            purpose="White where something moves",
            help="masks: exact in .mkv or .avi, for ordinary players in .mp4 or .mov, "
            "a folder of PNGs, or - for a pipe",
            suffixes=(*EXACT_SUFFIXES, ".mp4", ".mov"),
            folder=True,
            options=("cdnet_names",),
            shows_frames=True,
        ),
        Export(
            "overlay",
            module="pictures.overlay",
            flag="--overlay",
            title="Overlay",
            purpose="The video with what moves tinted",
            help="the input with its foreground tinted and outlined",
            suffixes=PLAYABLE_SUFFIXES,
            folder=True,
            options=("trails", *TRACK_OPTIONS, "zone", "line", "audio"),
            shows_frames=True,
        ),
        Export(
            "cutout",
            module="pictures.cutout",
            flag="--cutout",
            title="Cut-out",
            purpose="What moves, alone",
            help="the foreground alone: with alpha in .mov, .webm, .mkv or a folder of PNGs, "
            "or on a colour, which .mp4 needs",
            suffixes=(".mov", ".webm", ".mkv", ".mp4"),
            folder=True,
            options=("cutout_color", "feather", "audio"),
            shows_frames=True,
        ),
        Export(
            "background",
            module="pictures.background",
            flag="--save-background",
            title="Background",
            purpose="The scene with nothing in it",
            help="the recovered background, as one picture or as a video",
            suffixes=(*STILL_SUFFIXES, *PLAYABLE_SUFFIXES),
            folder=True,
            shows_frames=True,
        ),
        Export(
            "side_by_side",
            module="pictures.side_by_side",
            flag="--side-by-side",
            title="Side by side",
            purpose="Input, background and mask",
            help="input, background and mask next to each other",
            suffixes=PLAYABLE_SUFFIXES,
            folder=True,
            options=("audio",),
            shows_frames=True,
        ),
        Export(
            "boxes",
            module="tables.boxes",
            flag="--boxes",
            title="Boxes",
            purpose="Each object's place and size",
            help="each frame's boxes and areas, as .csv or .json",
            suffixes=TABLE_SUFFIXES,
            live=True,
        ),
        Export(
            "tracks",
            module="tables.tracks",
            flag="--tracks",
            title="Tracks",
            purpose="Each object's path",
            help="each object's path, as .csv, .json or MOTChallenge's .txt",
            suffixes=(*TABLE_SUFFIXES, ".txt"),
            options=(*TRACK_OPTIONS, *LABEL_OPTIONS, "scale"),
            live=True,
        ),
        Export(
            "track_summary",
            module="tables.track_summary",
            flag="--track-summary",
            title="Track summary",
            purpose="Distance, speed and time in zones",
            help="each track's distance, speed, rest and time in each zone, as .csv or .json",
            suffixes=TABLE_SUFFIXES,
            options=(*PATH_OPTIONS, *LABEL_OPTIONS, "time_bin"),
        ),
        Export(
            "crossings",
            module="tables.crossings",
            flag="--crossings",
            title="Crossings",
            purpose="Who crossed which line, and when",
            help="each crossing of a --line, as .csv or .json",
            suffixes=TABLE_SUFFIXES,
            options=(*TRACK_OPTIONS, *LABEL_OPTIONS, "line", "jitter"),
            live=True,
        ),
        Export(
            "events",
            module="tables.events",
            flag="--events",
            title="Events",
            purpose="When something moves",
            help="motion events with their times, as .csv or .json, "
            "or as a cut list for an editor in .edl or .otio",
            suffixes=(*TABLE_SUFFIXES, *CUT_LIST_SUFFIXES),
            options=(*EVENT_OPTIONS, *LABEL_OPTIONS, "quick", "recorded_at"),
            live=True,
            live_help="motion events with their times, as .csv or .json",
        ),
        Export(
            "clips",
            module="clips.folder",
            flag="--clips",
            title="Event clips",
            purpose="A video of each event",
            help="a folder with an MP4 of each event",
            suffixes=(),
            folder=True,
            options=(
                *EVENT_OPTIONS,
                *FILTER_OPTIONS,
                "quick",
                "padding",
                "audio",
                "clip_copy",
                "recorded_at",
            ),
            live=True,
            live_help="an MP4 of each event, with the seconds before it",
        ),
        Export(
            "plot",
            module="pictures.plot",
            flag="--plot",
            title="Activity plot",
            purpose="How much moves over time",
            help="a picture of the foreground's area over time, with the events",
            suffixes=STILL_SUFFIXES,
            options=(*EVENT_OPTIONS, *FILTER_OPTIONS, "quick"),
        ),
        Export(
            "heat_map",
            module="pictures.heat_map",
            flag="--heat-map",
            title="Heat map",
            purpose="Where things moved",
            help="a picture of where things moved, over the background",
            suffixes=STILL_SUFFIXES,
            options=("quick",),
        ),
        Export(
            "digest",
            module="clips.digest",
            flag="--digest",
            title="Digest",
            purpose="The events in one video",
            help="one video of the events, one after another, each stamped with its time",
            suffixes=PLAYABLE_SUFFIXES,
            options=(*EVENT_OPTIONS, *FILTER_OPTIONS, "quick", "padding", "audio", "recorded_at"),
        ),
        Export(
            "report",
            module="report.sink",
            flag="--report",
            title="Report",
            purpose="A page to browse the events in",
            help="one HTML page of the events, with a timeline, pictures and a heat map",
            suffixes=(".html", ".htm"),
            options=(
                *EVENT_OPTIONS,
                *LABEL_OPTIONS,
                "quick",
                "padding",
                "clip_copy",
                "recorded_at",
                *PATH_OPTIONS,
            ),
        ),
    )
}
# The exports of events come first, in the flags and in the window.
LIVE_EXPORTS = {
    export.name: export
    for export in sorted(EXPORTS.values(), key=lambda export: not export.follows_events)
    if export.live
}


def exports_taking(option: str) -> list[str]:
    """Return the names of the exports that this setting affects."""
    return [export.name for export in EXPORTS.values() if option in export.options]


def check_quick(outputs: Iterable[Output], *, quick: bool) -> None:
    """Raise InputError if `quick` is combined with an output that needs every frame."""
    if not quick:
        return
    kinds = dict.fromkeys(each.kind for each in outputs if not each.is_still)
    refused = [EXPORTS[kind] for kind in kinds if "quick" not in EXPORTS[kind].options]
    if refused:
        names = " or ".join(f"{each.title.lower()} ({each.flag})" for each in refused)
        raise InputError(
            f"--quick skips frames, so it cannot write {names}: use --no-quick, "
            "or ask for events, clips, a digest or a report"
        )
