"""Text: counts in words, and files as people's editors save them."""

import codecs
import re
from collections.abc import Mapping


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def quick_note(unseen_frames: int) -> str:
    """What every summary of a quick scan says."""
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
    """Windows editors add a byte-order mark, or save UTF-16, or use a legacy code page.

    Lines end in LF, and bytes that are not text become U+FFFD.
    """
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8"
    text = data.decode(encoding, errors="replace")
    return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
