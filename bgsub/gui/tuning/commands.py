"""Building the command lines that are equivalent to what the window does."""

from collections.abc import Sequence
from pathlib import Path

from bgsub._settings import Output, Settings, command_line
from bgsub.gui.tuning.choices import values_of
from bgsub.media.live import redact


def export_command(
    source: Path,
    outputs: Sequence[Output],
    settings: Settings,
    learned_with: Settings,
    *,
    moving: bool = False,
) -> str:
    """Return the command line that makes the same outputs as an export from the window.

    `bgsub run` learns from the frames that it writes. If the window learned from other frames, the
    line starts with a `bgsub fit`, or uses `--camera moving` if the camera is `moving`.
    """
    same_frames = values_of(settings, "range") == values_of(learned_with, "range")
    if same_frames or settings.names_background():
        return command_line(source, outputs, settings)
    if moving:
        return command_line(source, outputs, settings.changed(camera="moving"))
    model = outputs[0].path.with_name(f"{source.stem}-model.npz")
    learning = Settings(**values_of(learned_with, "range", "learning"))
    fit = _as("fit", command_line(source, [Output("masks", model)], learning))
    return f"{fit} && {command_line(source, outputs, settings.changed(model=model))}"


def live_command(source: str, settings: Settings) -> str:
    """Return the `bgsub live` command line for these settings, with secrets hidden."""
    values = values_of(settings, "source", "mask", "regions", "tracks", "labels", "live")
    values |= {"empty_range": None, "time_bin": None}
    values |= {"camera": settings.camera, "trails": settings.trails}
    return _as("live", command_line(redact(source), [], Settings(**values)))


def _as(command: str, run_line: str) -> str:
    """Replace `run` in a command line with another subcommand."""
    return f"bgsub {command}{run_line.removeprefix('bgsub run')}"
