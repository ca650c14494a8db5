"""A cut list as a CMX 3600 EDL."""

import re
from collections.abc import Sequence

from bgsub.exports.cuts.cuts import Cut

MOST_CUTS = 999  # the format's event numbers have three digits


def edl_text(title: str, cuts: Sequence[Cut]) -> str:
    """Return the EDL of these cuts, which must all have the same frame rate."""
    lines, position, drops = [f"TITLE: {_one_line(title)[:70]}"], 0, None
    for number, cut in enumerate(cuts, 1):
        source, record, length = cut.timecode, cuts[0].timecode, len(cut.frames)
        if source.drops != drops:
            drops = source.drops
            lines.append(f"FCM: {'' if drops else 'NON-'}DROP FRAME")
        first = cut.frames.start % source.day
        times = [source.text(first), source.text(first + length)]
        times += [record.text(position), record.text(position + length)]
        position += length
        # AX is the reel of a file, which editors then find by the name in the comment.
        tracks = "AA/V" if cut.has_sound else "V"
        lines += [
            "",
            f"{number:03}  AX       {tracks:5} C        {' '.join(times)}",
            f"* FROM CLIP NAME: {_one_line(cut.path.name)}",
            f"* FROM CLIP: {_one_line(str(cut.path))}",
            f"* COMMENT: {cut.note}",
        ]
    return "".join(f"{line}\r\n" for line in lines)


def _one_line(text: str) -> str:
    """Replace line breaks and other control characters with spaces."""
    return re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)
