"""What a user can choose, declared once. Private to bgsub.

Flags, the settings file and the window all follow from `SETTINGS` and `EXPORTS`. Nothing here
imports more than the standard library, so that `bgsub --help` is quick.
"""

from bgsub._settings.command import command_arguments, command_line
from bgsub._settings.declared import SETTINGS, Setting, Settings
from bgsub._settings.exports import EXPORTS, Export, Output
from bgsub._settings.files import load_settings, settings_to_toml
from bgsub._settings.kinds import Polygon, Position, Region, Stretch, Time

__all__ = [
    "EXPORTS",
    "SETTINGS",
    "Export",
    "Output",
    "Polygon",
    "Position",
    "Region",
    "Setting",
    "Settings",
    "Stretch",
    "Time",
    "command_arguments",
    "command_line",
    "load_settings",
    "settings_to_toml",
]
