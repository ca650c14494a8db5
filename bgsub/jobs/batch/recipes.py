"""Hashes of an output's input and settings, which tell whether it must be made again."""

import hashlib
import json
from pathlib import Path

from bgsub._settings import EXPORTS, Output, Setting, Settings
from bgsub._settings.exports import exports_taking
from bgsub.media import PlayableWriter
from bgsub.media.read.image_sequence import PICTURE_SUFFIXES
from bgsub.media.read.probing import frames_folder
from bgsub.recognition.loading import detector_file


def digest(*facts: object) -> str:
    """Return a short hash of these values."""
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()[:16]


def fingerprint(path: Path) -> str:
    """Return a hash of the name, size and date of a file, or of a folder's pictures."""
    files = [path]
    if path.is_dir():
        listed = sorted(frames_folder(path).iterdir())
        files = [file for file in listed if file.suffix.lower() in PICTURE_SUFFIXES]
    statuses = ((file.name, file.stat()) for file in files)
    return digest([(name, status.st_size, status.st_mtime_ns) for name, status in statuses])


def recipe_of(settings: Settings, output: Output) -> str:
    """Return a hash of the settings that can affect the output, and of the files that they name.

    Settings at their defaults are left out, so adding a new setting does not invalidate old
    outputs.
    """
    chosen = [(each.name, value) for each, value in settings.chosen() if _changes(each, output)]
    files = settings.changed(label_model=None).files()
    if settings.label_model and EXPORTS[output.kind].takes_labels:
        files.append(detector_file(settings.label_model))
    return digest(chosen, [fingerprint(file) for file in files])


def _changes(setting: Setting, output: Output) -> bool:
    """Return whether the setting can affect the output."""
    if setting.group not in ("events", "labels", "tracks", "exports"):
        return setting.group not in ("speed", "live")
    takers = exports_taking(setting.name)
    if setting.name == "cdnet_names":
        return output.kind in takers and output.is_folder
    if setting.name == "audio":  # any video may have a sound track, if only a silent lead-in
        folder_of_videos = output.kind in takers and not EXPORTS[output.kind].suffixes
        return folder_of_videos or output.path.suffix in (*PlayableWriter.suffixes, ".webm")
    # An option that no export claims counts for all but the masks.
    return output.kind in takers if takers else output.kind != "masks"
