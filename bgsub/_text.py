"""Put counts into words, and decode text files as people's editors save them."""

import json
import re
from collections.abc import Mapping


def counted(count: int, noun: str) -> str:
    """Return a count with its noun: "1 frame" or "1,200 frames"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def quick_note(unseen_frames: int) -> str:
    """Return the sentence on skipped frames for the summary of a quick scan."""
    if not unseen_frames:
        return "--quick scanned in full"
    return (
        f"--quick skipped {counted(unseen_frames, 'frame')}, "
        "and can miss a small or faint visit between two keyframes"
    )


def label_counts(counts: Mapping[str, int]) -> str:
    """List how many have each label, the most first: "3 person, 1 unknown"."""
    ranked = sorted(counts.items(), key=lambda each: (-each[1], each[0]))
    return ", ".join(f"{count:,} {label}" for label, count in ranked)


def decode_text(data: bytes) -> str:
    """Decode a file in UTF-8 or UTF-16, or in UTF-32 with a byte-order mark.

    Released settings files may be in any of them. Lines end in LF, and bytes that are not text,
    as in a legacy code page, become U+FFFD.
    """
    encoding = json.detect_encoding(data)
    if encoding in ("utf-32-le", "utf-32-be"):  # no mark: this is how an MP4 starts, and no text
        encoding = "utf-8"
    text = data.decode(encoding, errors="replace")
    return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
