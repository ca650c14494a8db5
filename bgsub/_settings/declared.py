"""Every setting, with its kind, range, default and help."""

# ruff: noqa: RUF009  (_declare returns a dataclass field)

from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, Self

from bgsub._errors import InputError
from bgsub._settings import kinds
from bgsub._settings.dates import DateAndTime
from bgsub._settings.kinds import Position, Region, Stretch
from bgsub._settings.label_names import LabelChoice
from bgsub._settings.marks import Mark, Marks
from bgsub._settings.scales import PixelSize, Scale

# At most one of these says where the background comes from.
BACKGROUND_SOURCES = ("background", "empty_range", "model")
# No command has both this and a camera's --fps, but a settings file has, so their keys differ.
_FLAGS = {"input_fps": "--fps"}


class Setting(NamedTuple):
    """The declaration of one setting. `unset` is the word that is typed for None."""

    name: str
    default: Any
    kind: kinds.Kind
    group: str
    metavar: str
    help: str
    unset: str

    @property
    def key(self) -> str:
        return self.name.replace("_", "-")

    @property
    def flag(self) -> str:
        return _FLAGS.get(self.name, f"--{self.key}")

    def read(self, value: Any, called: str | None = None) -> Any:
        """Parse and check a value. An InputError names the setting as `called`, or by its key."""
        is_unset = value is None or (isinstance(value, str) and value.lower() == self.unset)
        if self.default is None and is_unset:
            return None
        try:
            return self.kind.read(value)
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            shown = str(value).lower() if isinstance(value, bool) else repr(value)
            shown = shown if len(shown) <= 60 else f"{shown[:57]}..."
            fault = f"must be {self.kind.expected}, not {shown}"
            fault = f"{shown} {error}" if isinstance(error, kinds.RefusalError) else fault
            raise InputError(f"{called or self.key} {fault}") from None


def _declare(
    default: Any, kind: kinds.Kind, group: str, metavar: str, help: str, unset: str = "none"
) -> Any:
    """Return a field of `Settings`, whose metadata says how to parse it and how to present it."""
    return field(default=default, metadata={"declared": (kind, group, metavar, help, unset)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The values of all settings. Text is parsed as a flag's, and bad values raise InputError."""

    start: Position = _declare(
        0, kinds.Moment(), "range", "AT", "the first frame: a number from 0, or a time (10s, 1:05)"
    )
    end: Position | None = _declare(
        None, kinds.Moment(), "range", "AT", "stop before this frame or time"
    )
    input_fps: float | None = _declare(
        None,
        kinds.Rate(1e-6, 100_000),
        "range",
        "N",
        "the true frame rate of a raw stream or of pictures; 1/60 is one a minute",
        "auto",
    )
    channel: int | None = _declare(
        None,
        kinds.Number(1, whole=True),
        "range",
        "N",
        "read only this channel of a microscope's stack, counted from 1",
        "all",
    )
    slice: int | None = _declare(
        None,
        kinds.Number(1, whole=True),
        "range",
        "N",
        "read only this slice, counted from 1, and not the brightest of all",
        "all",
    )

    background: Path | None = _declare(
        None,
        kinds.File(),
        "source",
        "CLIP",
        "learn from a video, a folder of pictures or one picture of the empty scene",
    )
    empty_range: Stretch | None = _declare(
        None,
        kinds.Span(),
        "source",
        "FROM-TO",
        "learn from this stretch of the input, in which the scene is empty",
    )
    model: Path | None = _declare(
        None, kinds.File(), "source", "FILE", "use a model that `bgsub fit` saved"
    )

    rank: int | None = _declare(
        None,
        kinds.Number(1, 32, whole=True),
        "learning",
        "N",
        "how many basis pictures the background has",
        "auto",
    )
    noise: float | None = _declare(
        None,
        kinds.Number(0.01, 255, unit="levels?"),
        "learning",
        "LEVELS",
        "the camera's noise, in 8-bit grey levels",
        "auto",
    )
    sampling: str = _declare(
        "informative",
        kinds.Choice(("informative", "uniform")),
        "learning",
        "HOW",
        "how the pixels that fit each frame are picked: informative or uniform",
    )
    camera: str = _declare(
        "auto",
        kinds.Choice(("auto", "fixed", "moving")),
        "learning",
        "HOW",
        "whether the camera stays put: auto, fixed or moving",
    )

    sensitivity: float = _declare(
        0.5, kinds.Share(), "mask", "0..1", "higher finds fainter objects, and more noise"
    )
    min_area: int | None = _declare(
        None,
        kinds.Number(0, whole=True, unit=kinds.PIXELS),
        "mask",
        "PIXELS",
        "drop objects smaller than this",
        "auto",
    )
    shadows: bool = _declare(
        False, kinds.Switch(), "mask", "", "mark cast shadows 127 instead of 0"
    )
    threshold: float | None = _declare(
        None,
        kinds.Number(0.01, 255, unit="levels?"),
        "mask",
        "LEVELS",
        "the difference from the background that counts, in 8-bit grey levels",
        "auto",
    )

    watch: tuple[Region, ...] = _declare(
        (),
        kinds.Regions(),
        "regions",
        "REGION",
        'look only here: corners in pixels ("10,20 300,20 150,200"; two make a rectangle), '
        "or a picture that is white there",
    )
    ignore: tuple[Region, ...] = _declare(
        (), kinds.Regions(), "regions", "REGION", "find nothing here, even inside a watched region"
    )

    online: bool = _declare(
        False,
        kinds.Switch(),
        "online",
        "",
        "use past frames only and keep learning, as with a camera",
    )
    hold: float = _declare(
        60.0,
        kinds.Duration(0),
        "mask",
        "SECONDS",
        "how long something that is left behind stays foreground; what rests longer is not motion",
    )

    event_area: int = _declare(
        1,
        kinds.Number(1, whole=True, unit=kinds.PIXELS),
        "events",
        "PIXELS",
        "how much foreground a frame needs to count as motion",
    )
    event_gap: float = _declare(
        1.0, kinds.Duration(0), "events", "SECONDS", "a longer pause than this ends an event"
    )
    event_length: float = _declare(
        0.2, kinds.Duration(0), "events", "SECONDS", "drop events with less motion than this"
    )
    padding: float = _declare(
        1.0, kinds.Duration(0), "events", "SECONDS", "extra time at both ends of an event's clip"
    )

    labels: bool = _declare(
        False,
        kinds.Switch(),
        "labels",
        "",
        "label each event and track as person, vehicle, animal or unknown; "
        "the first run downloads a detector of 167 MB",
    )
    only: tuple[str, ...] | None = _declare(
        None,
        LabelChoice(),
        "labels",
        "LABELS",
        "keep just the events with one of these labels, such as person,vehicle; implies --labels",
        "all",
    )
    label_model: Path | None = _declare(
        None,
        kinds.File(),
        "labels",
        "FILE",
        "an ONNX detector, or a folder with the default one's weights; implies --labels",
    )

    objects: int | None = _declare(
        None,
        kinds.Number(1, 1000, whole=True),
        "tracks",
        "N",
        "how many there are in a closed arena; each keeps its number through any absence",
        "auto",
    )
    track_gap: float = _declare(
        2.0,
        kinds.Duration(0),
        "tracks",
        "SECONDS",
        "how long an object may be out of sight and keep its number",
    )
    zone: tuple[Mark, ...] = _declare(
        (), Marks(), "tracks", "NAME=REGION", 'measure the time spent here: "nest=0,0 100,240"'
    )
    line: tuple[Mark, ...] = _declare(
        (),
        Marks(are_lines=True),
        "tracks",
        "NAME=ENDS",
        'count the crossings of this line: "gate=200,0 200,240"',
    )
    scale: Scale | None = _declare(
        None,
        PixelSize(),
        "tracks",
        "SCALE",
        "real units, such as 4px/mm or 0.65um/px; px sets aside what a microscope's file states",
        "auto",
    )
    jitter: float | None = _declare(
        None,
        kinds.Number(0, unit=kinds.PIXELS),
        "tracks",
        "PIXELS",
        "how far a resting object's centre may stray, and add no distance",
        "auto",
    )
    time_bin: float | None = _declare(
        None,
        kinds.Duration(0.01),
        "tracks",
        "SECONDS",
        "give the summary a row for each track and each stretch of this length",
    )

    recorded_at: datetime | None = _declare(
        None,
        DateAndTime(),
        "exports",
        "WHEN",
        'the date and time of the first frame ("2024-06-01 14:30"); it wins over the metadata',
        "auto",
    )
    quick: bool = _declare(
        False,
        kinds.Switch(),
        "exports",
        "",
        "find events by keyframes and packet sizes, and decode only around them; "
        "a small or faint visit between two keyframes can be missed",
    )
    trails: bool = _declare(
        False, kinds.Switch(), "exports", "", "draw each object's number and path on the overlay"
    )
    audio: bool = _declare(
        True,
        kinds.Switch(),
        "exports",
        "",
        "give clips, overlays and cut-outs the input's sound (default)",
    )
    clip_copy: bool = _declare(
        False,
        kinds.Switch(),
        "exports",
        "",
        "copy each clip's packets from the input, from the keyframe before it: "
        "quick and without loss",
    )
    feather: float = _declare(
        0.0,
        kinds.Number(0, 100, unit=kinds.PIXELS),
        "exports",
        "PIXELS",
        "give the cut-out a soft edge that follows the picture's, this far from the mask's",
    )
    cutout_color: str | None = _declare(
        None,
        kinds.Colour(),
        "exports",
        "COLOR",
        "put the cut-out on this colour (green, white, 00b140) instead of giving it alpha",
    )
    cdnet_names: bool = _declare(
        False,
        kinds.Switch(),
        "exports",
        "",
        "name a folder's masks as CDnet does, from bin000001.png",
    )

    size: tuple[int, int] | None = _declare(
        None, kinds.Size(), "live", "WxH", "ask a camera for this size", "auto"
    )
    fps: float | None = _declare(
        None, kinds.Rate(0.1, 1000), "live", "N", "ask a camera for this frame rate", "auto"
    )
    strict_tls: bool = _declare(
        False,
        kinds.Switch(),
        "live",
        "",
        "refuse a stream whose certificate cannot be verified, instead of warning",
    )

    reader: str = _declare(
        "auto",
        kinds.Choice(("auto", "opencv", "ffmpeg")),
        "speed",
        "WHICH",
        "what decodes a video file: auto, opencv or ffmpeg; the masks do not depend on it",
    )
    threads: int | None = _declare(
        None,
        kinds.Number(1, 256, whole=True),
        "speed",
        "N",
        "how many cores to use; the masks do not depend on it",
        "auto",
    )

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            object.__setattr__(self, name, setting.read(getattr(self, name)))
        sources = [SETTINGS[name].key for name in BACKGROUND_SOURCES if getattr(self, name)]
        if len(sources) > 1:
            raise InputError(f"choose one source for the background, not {' and '.join(sources)}")
        names = [mark.name for mark in (*self.zone, *self.line)]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"the name {twice!r} is used twice: each zone and line needs its own")
        if kinds.runs_backwards(self.start, self.end):
            start, end = map(kinds.Moment().text, (self.start, self.end or 0))
            raise InputError(f"the end ({end}) must come after the start ({start})")

    def changed(self, **changes: Any) -> Self:
        """Return a copy with these values. A new background source replaces the old one."""
        if any(changes.get(name) for name in BACKGROUND_SOURCES):
            changes = dict.fromkeys(BACKGROUND_SOURCES) | changes
        return replace(self, **changes)

    def chosen(self) -> list[tuple[Setting, Any]]:
        """Return the settings that are not at their defaults, with their values."""
        values = ((setting, getattr(self, name)) for name, setting in SETTINGS.items())
        return [(setting, value) for setting, value in values if value != setting.default]

    @property
    def wants_labels(self) -> bool:
        return bool(self.labels or self.only or self.label_model)

    def names_background(self) -> bool:
        """Return whether a background clip, an empty range or a model is given."""
        return any(getattr(self, name) for name in BACKGROUND_SOURCES)

    def files(self) -> list[Path]:
        """Return the files and folders that these settings read."""
        named = (self.background, self.model, self.label_model, *self.watch, *self.ignore)
        named += tuple(zone.shape for zone in self.zone)
        return [each for each in named if isinstance(each, Path)]


SETTINGS = {
    each.name: Setting(each.name, each.default, *each.metadata["declared"])
    for each in fields(Settings)
}
