"""The argument parser, and the flags that are generated from the settings."""

import argparse
import re
from collections.abc import Iterable
from functools import partial
from typing import Any, NoReturn, TypeAlias

from bgsub._errors import BgsubError, InputError
from bgsub._settings import SETTINGS, Output, Setting, Settings, load_settings
from bgsub._settings.command import split_command
from bgsub._settings.exports import check_quick
from bgsub._settings.kinds import Several, Switch
from bgsub.cli import console

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

# In the order of the help, which is that of how often they are needed.
_HEADINGS = {
    "mask": "masks",
    "range": "part of the video, and its rate",
    "regions": "regions (each flag can be repeated)",
    "events": "events and clips",
    "labels": "labels (these need the `labels` extra)",
    "tracks": "tracks (--zone and --line can be repeated)",
    "exports": "export options",
    "live": "cameras and streams",
    "source": "background (default: learned from the input itself)",
    "online": "online learning",
    "learning": "learning",
    "speed": "speed",
}


class UsageError(BgsubError):
    """The command line itself is wrong."""


class _PrintText(argparse.Action):
    """A flag that prints its `const` and exits."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(self.const, end="")
        parser.exit()


class Parser(argparse.ArgumentParser):
    """A parser with one-line errors. It refuses abbreviations, which a new flag could break.

    With a `short_help`, `-h` prints that text, and only `--help` lists every flag.
    """

    def __init__(self, short_help: str | None = None, **options: Any) -> None:
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(allow_abbrev=False, add_help=short_help is None, **options)
        if short_help is not None:
            add = partial(self.add_argument, default=argparse.SUPPRESS)
            add("-h", action=_PrintText, nargs=0, const=short_help, help="show the common options")
            add("--help", action="help", help="show every option")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Caught here, by the command's own parser, which knows the flags that it could be.
        arguments, unknown = super().parse_known_args(args, namespace)
        if unknown:
            from difflib import get_close_matches

            flag = re.match(r"--[\w-]+", unknown[0])
            near = flag and get_close_matches(flag[0], self._option_string_actions, 1, 0.7)
            hint = f"; did you mean {near[0]}?" if near else ""
            if "-o" in self._option_string_actions and not unknown[0].startswith("-"):
                inputs = "inputs stand together" if "more" in arguments else "it takes one input"
                hint = f"; {inputs}, and an output's name follows -o"
            self.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        return arguments, unknown


def nonempty(text: str) -> str:
    """Refuse an empty argument, or an unset shell variable would mean the current folder."""
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return text


def add_reporting_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_event_flag(group: "argparse._ArgumentGroup") -> None:
    """Add --on-event. It is not a setting, as a shared settings file must not run a program."""
    group.add_argument(
        "--on-event",
        metavar="COMMAND",
        help="run this at each event's start and end, without a shell; the facts are in "
        "BGSUB_EVENT and other environment variables",
    )


def event_command_from(arguments: argparse.Namespace) -> list[str]:
    """Return the command of --on-event as a list of arguments, which is empty without one."""
    if arguments.on_event is None:
        return []
    try:
        return split_command(arguments.on_event)
    except InputError as error:
        raise UsageError(str(error)) from None


def check_outputs(outputs: Iterable[Output], settings: Settings) -> None:
    """Raise UsageError if --quick is combined with an output that needs every frame."""
    try:
        check_quick(outputs, quick=settings.quick)
    except InputError as error:
        raise UsageError(str(error)) from None


def warn_if_idle(
    arguments: argparse.Namespace,
    settings: Settings,
    cases: Iterable[tuple[Iterable[str], object, str]],
) -> None:
    """Warn of flags that have no effect.

    Each case holds the names of some settings, whether they have no effect, and the reason. Values
    from a settings file get no warning, as the file may be shared with other commands.
    """
    for names, is_idle, reason in cases:
        for name in names:
            if is_idle and name in arguments and getattr(settings, name) != SETTINGS[name].default:
                console.warn(f"{SETTINGS[name].flag} has no effect {reason}")


def add_setting_flags(parser: argparse.ArgumentParser, wanted: Iterable[str]) -> None:
    """Add --config, and a flag for each setting that is `wanted` by its name or its group's."""
    wanted = set(wanted)
    parser.add_argument(
        "--config",
        type=nonempty,
        metavar="FILE",
        help="read settings from this TOML file; flags win over it",
    )
    for name, heading in _HEADINGS.items():
        group = parser.add_argument_group(heading)
        for setting in SETTINGS.values():
            if setting.group == name and wanted & {name, setting.name}:
                options = {"dest": setting.name, "default": argparse.SUPPRESS, **_options(setting)}
                group.add_argument(setting.flag, **options)


def settings_from(arguments: argparse.Namespace) -> Settings:
    """Return the settings: flags override the settings file, which overrides the defaults."""
    saved = Settings() if arguments.config is None else load_settings(arguments.config)
    if getattr(arguments, "labels", None) is False:
        if implying := [name for name in ("only", "label_model") if name in arguments]:
            raise UsageError(f"{SETTINGS[implying[0]].flag} cannot be used with --no-labels")
        saved = saved.changed(only=None, label_model=None)
    try:
        return saved.changed(
            **{
                name: setting.read(getattr(arguments, name), setting.flag)
                for name, setting in SETTINGS.items()
                if name in arguments
            }
        )
    except InputError as error:
        raise UsageError(str(error)) from None


def _options(setting: Setting) -> dict[str, Any]:
    """Return the keywords of `add_argument` for a setting's flag."""
    if isinstance(setting.kind, Switch):
        return {"action": argparse.BooleanOptionalAction, "help": setting.help}
    if isinstance(setting.kind, Several):
        return {"action": "append", "metavar": setting.metavar, "help": setting.help}
    default = setting.unset if setting.default is None else setting.kind.text(setting.default)
    note = "" if default == "none" else f" (default: {default})"
    return {"metavar": setting.metavar, "help": setting.help + note}
