"""The `bgsub live` command, which finds the foreground of a camera or a stream."""

import argparse
import json
import math
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bgsub._errors import BgsubError, InputError, OutputError
from bgsub._settings import Output, Settings
from bgsub._settings.environment import MQTT_PASSWORD_VARIABLE, SOURCE_VARIABLE
from bgsub._settings.exports import LIVE_EXPORTS
from bgsub._settings.quantities import RefusalError, read_duration
from bgsub._settings.retention import read_retention
from bgsub.cli import console, short_help
from bgsub.cli.gui import require_desktop
from bgsub.cli.parsing import (
    Subparsers,
    UsageError,
    add_event_flag,
    add_reporting_flags,
    add_setting_flags,
    event_command_from,
    nonempty,
    settings_from,
    warn_if_idle,
)
from bgsub.cli.run import idle_without_outputs
from bgsub.cli.signals import cancel_on_signals
from bgsub.runtime.progress import Monitor

if TYPE_CHECKING:
    from bgsub.jobs.live import LiveSession, WatchPlan

_EXAMPLES = """\
examples:
  bgsub live                               watch the first camera
  bgsub live 1 --calibrate 3               the second camera; learn the empty scene first
  bgsub live street.mp4                    play a file as if it were a camera
  bgsub live rtsp://USER:PASSWORD@HOST/stream --no-window -o door.mkv --duration 3600
  bgsub live --no-window --size 1280x720 --events door.csv --clips door/ --on-event ./tell.sh
  bgsub live rtsp://HOST/stream --no-window --archive door/ --keep 30d --mqtt mqtt://BROKER

keys in the window: L relearn, C calibrate, F freeze, R record, S snapshot, Q quit
"""
# Each view's name in the session, and the kind of output that the JSON calls it.
_KINDS = {"mask": "masks", "overlay": "overlay", "input": "input"} | {
    kind: kind for kind in LIVE_EXPORTS
}
_CLOSING_SECONDS = 10.0


def register(subparsers: Subparsers) -> None:
    """Add the `live` command and its options to the parser."""
    parser = subparsers.add_parser(
        "live",
        help="find the foreground of a camera or a stream",
        short_help=short_help.LIVE,
        usage="%(prog)s [SOURCE] [--no-window] [-o masks.mkv] [options]",
        description="Find the foreground of a camera or a stream as it happens.",
        epilog=_EXAMPLES,
    )
    add = parser.add_argument
    add(
        "source",
        nargs="?",
        metavar="SOURCE",
        help="a camera's number or device, an RTSP or HTTP URL, or a file "
        f"(default: {SOURCE_VARIABLE} from the environment, or the first camera)",
    )
    add("--list-cameras", action="store_true", help="print the cameras' numbers and names")
    add("--no-window", action="store_true", help="run without a display; Ctrl-C stops it")
    add("--duration", type=_seconds, metavar="SECONDS", help="stop this long after the first mask")
    add("--calibrate", type=_seconds, metavar="SECONDS", help="learn the empty scene first")
    outputs = parser.add_argument_group("outputs (written as they happen)")
    add = outputs.add_argument
    add(
        "-o",
        "--output",
        dest="mask",
        metavar="FILE",
        help="record the masks: exact in .mkv, for ordinary players in .mp4 or .mov",
    )
    add("--overlay", metavar="FILE", help="record the input with its foreground tinted")
    add("--save-input", dest="input", metavar="FILE", help="record what the camera saw")
    for kind, export in LIVE_EXPORTS.items():
        metavar = "FILE" if export.suffixes else "FOLDER"
        add(export.flag, dest=kind, metavar=metavar, help=export.live_help or export.help)
    add_event_flag(outputs)
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add = parser.add_argument_group("watching for months").add_argument
    add(
        "--archive",
        type=nonempty,
        metavar="FOLDER",
        help="add each event's clip, picture and row to a folder with a page for each day; "
        "the same command goes on where it stopped",
    )
    add(
        "--keep",
        action="append",
        metavar="LIMIT",
        help="remove the archive's oldest events beyond an age (30d) or a size (20GB); "
        "repeat it for both (default: remove nothing)",
    )
    add(
        "--mqtt",
        metavar="URL",
        help="publish motion, events and pictures to mqtt://USER:PASSWORD@HOST:PORT/TOPIC, for "
        f"Home Assistant; {MQTT_PASSWORD_VARIABLE} in the environment can hold the password",
    )
    add_reporting_flags(parser)
    groups = ["mask", "regions", "events", "labels", "live"]
    tracks = ["trails", "objects", "track_gap", "zone", "line", "scale", "jitter"]
    add_setting_flags(parser, [*groups, *tracks, "background", "model", "camera"])
    parser.set_defaults(handler=_live)


def _seconds(text: str) -> float:
    """Parse a flag's value as a duration above 0, in seconds."""
    try:
        if 0 < (seconds := read_duration(text)) < math.inf:
            return seconds
    except RefusalError as error:
        raise argparse.ArgumentTypeError(f"{text!r} {error}") from None
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"must be a number of seconds above 0, or a time such as 5min, not {text!r}"
    )


def _live(arguments: argparse.Namespace) -> int:
    """Carry out `bgsub live`, with or without a window."""
    if arguments.list_cameras:
        return _list_cameras(arguments)
    settings, on_event = _settings(arguments), event_command_from(arguments)
    named = {view: name for view in _KINDS if (name := getattr(arguments, view)) is not None}
    if {"", "-"}.intersection(named.values()):
        raise UsageError("each output needs the name of a file or folder")
    if not arguments.no_window:
        require_desktop("add --no-window (and -o FILE to record)")
    with cancel_on_signals() as cancel:
        from bgsub.exports.registry import target_of
        from bgsub.jobs.live import LiveSession, refuse_existing
        from bgsub.media.live.addresses import is_camera
        from bgsub.recognition import load_detector

        record = {view: Path(name) for view, name in named.items()}
        if "crossings" in record:  # which need a line
            target_of(Output("crossings", record["crossings"]), settings)
        source, watch = _source(arguments), _watch_plan(arguments)
        other_source = source is not None and not is_camera(source)
        idle = [(["size", "fps"], other_source, "on anything but a camera")]
        # An archive takes the settings of clips, and a broker or a window those of events.
        kinds = [*record, *["clips"] * bool(watch.archive), *["events"] * watch.needs_alerts]
        warn_if_idle(arguments, settings, idle + idle_without_outputs(arguments, settings, kinds))
        session = LiveSession(
            source,
            settings,
            calibrate=arguments.calibrate,
            duration=arguments.duration,
            record=record,
            overwrite=arguments.overwrite,
            on_event=on_event,
            watch=watch,
            cancel=cancel,
        )
        if not arguments.overwrite:
            refuse_existing(record)
        if session.needs_detector:  # here, so that a download has its progress bar
            with console.progress_bar(arguments.quiet) as progress:
                load_detector(settings, Monitor(progress, cancel))
        _watch(session, arguments)
    if session.error:
        raise session.error
    if record and not session.recorded:
        raise OutputError("stopped before the first mask, so nothing was recorded")
    written = session.recorded + ([("archive", watch.archive)] if watch.archive else [])
    if session.damage:
        console.warn(session.damage)
    console.report(arguments, _summary(session, written), _facts(session, written))
    return console.EXIT_DAMAGED if session.damage else console.EXIT_OK


def _source(arguments: argparse.Namespace) -> str | None:
    """Return the source that the arguments name, else that in the environment, else None."""
    if arguments.source is not None:
        return arguments.source
    source = os.environ.get(SOURCE_VARIABLE)
    return source and source.strip()  # an empty one is refused, and is not the first camera


def _watch_plan(arguments: argparse.Namespace) -> "WatchPlan":
    """Return what `--archive`, `--keep`, `--mqtt` and the window's event list ask for."""
    from bgsub.exports.mqtt.broker import read_broker
    from bgsub.jobs.live import WatchPlan

    if arguments.keep and not arguments.archive:
        raise UsageError("--keep limits an archive, so it needs --archive FOLDER")
    if arguments.archive == "-":
        raise UsageError("--archive needs the name of a folder")
    password = os.environ.get(MQTT_PASSWORD_VARIABLE, "").rstrip("\r\n")
    try:
        return WatchPlan(
            Path(arguments.archive) if arguments.archive else None,
            read_retention(arguments.keep or ()),
            None if arguments.mqtt is None else read_broker(arguments.mqtt, password),
            lists_events=not arguments.no_window,
        )
    except InputError as error:
        raise UsageError(str(error)) from None


def _settings(arguments: argparse.Namespace) -> Settings:
    """Return the settings, with no other source of the background if `--calibrate` is given."""
    settings = settings_from(arguments)
    if arguments.calibrate is None:
        return settings
    if settings.camera == "moving":
        raise UsageError("--camera moving cannot use --calibrate, which learns one fixed view")
    for name in ("background", "model"):
        if name in arguments and getattr(settings, name):
            raise UsageError(f"choose one source for the background, not --calibrate and --{name}")
    return settings.changed(background=None, model=None)  # flags win over a settings file


def _list_cameras(arguments: argparse.Namespace) -> int:
    """Print the cameras and return the exit code. Finding none is an error, except in JSON."""
    from bgsub.media.live import list_cameras

    cameras = list_cameras()
    if arguments.json:
        print(json.dumps({"cameras": [camera._asdict() for camera in cameras]}))
    elif not cameras:
        raise BgsubError("no camera was found")
    else:
        for camera in cameras:
            print(f"{camera.source}  {console.one_line(camera.name)}")
    return console.EXIT_OK


def _watch(session: "LiveSession", arguments: argparse.Namespace) -> None:
    """Run the session to its end, in the window or the terminal, and wait for it to close."""
    session.start()
    try:
        # The window waits for a picture, so that a wrong source is one line in the terminal.
        _follow(session, arguments.quiet, until_shown=not arguments.no_window)
        if not (arguments.no_window or session.finished):
            from bgsub.gui import show_live

            show_live(session)
        session.stop()
        _follow(session, quiet=True)
    finally:
        session.stop()
        session.wait(
            _CLOSING_SECONDS
        )  # even after a second signal, so that recordings are finished


def _follow(session: "LiveSession", quiet: bool, *, until_shown: bool = False) -> None:
    """Print what happens, and on a terminal keep one line of counts up to date."""
    shows_counts = not (quiet or until_shown) and sys.stderr.isatty()
    told = None
    while True:
        done = session.wait(0.1) or (until_shown and session.latest() is not None)
        status = session.status()
        if shows_counts:
            _overwrite_line("")
        for notice in session.take_notices():
            if notice.is_error or notice.is_warning:
                console.warn(notice.text)
        if done:
            return
        if status.state not in (told, "reconnecting") and not quiet:
            told = status.state
            if status.state == "running":
                mode = f" ({status.mode})" if status.mode else ""
                console.tell(f"watching {session.name}{mode}; Ctrl-C stops")
            elif status.detail:
                console.tell(status.detail)
        if shows_counts and status.frames:
            _overwrite_line(
                f"{status.seconds:.0f} s, {status.fps:.1f} frames a second, "
                f"{status.dropped:,} dropped"
            )


def _overwrite_line(text: str) -> None:
    """Show `text` in place of the current line of standard error."""
    with suppress(OSError):  # a closed terminal is no reason to fail
        print(f"\r{text:50}\r", end="", file=sys.stderr, flush=True)


def _summary(session: "LiveSession", written: list[tuple[str, Path]]) -> str:
    """Return the one-line summary of a finished session."""
    status = session.status()
    parts = [
        f"{console.counted(status.frames, 'frame')} of {session.name} in {status.seconds:.1f} s",
        f"{status.dropped:,} dropped",
        f"{status.camera} camera",
    ]
    if status.reconnects:
        parts.append(console.counted(status.reconnects, "reconnection"))
    files = ", ".join(os.fspath(path) for _, path in written)
    events = console.event_counts(status.events, status.short_events, status.left_out)
    return ", ".join(parts) + events + (f": wrote {files}" if files else "")


def _facts(session: "LiveSession", written: list[tuple[str, Path]]) -> dict[str, Any]:
    """Return the output of `--json`."""
    status, last = session.status(), session.latest()
    return {
        "input": session.name,
        "width": last.mask.shape[1] if last else None,
        "height": last.mask.shape[0] if last else None,
        "frames": status.frames,
        "dropped": status.dropped,
        "reconnects": status.reconnects,
        "seconds": round(status.seconds, 3),
        "fps": session.reported_rate,
        "camera": status.camera,
        "events": status.events,
        "short_events": status.short_events,
        "left_out": status.left_out,
        "outputs": [{"kind": _KINDS.get(view, view), "path": str(path)} for view, path in written],
        "damage": session.damage,
    }
