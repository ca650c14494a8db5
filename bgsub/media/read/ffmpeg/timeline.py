"""Which packet is which frame, and when it is shown. Headers are not trusted for either."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from bgsub._errors import InputError
from bgsub.media.limits import check_memory, check_size
from bgsub.media.read.ffmpeg.av_versions import as_fraction
from bgsub.media.read.ffmpeg.container import (
    DECODER_LIMIT,
    check_coded_size,
    decode_tagged,
    open_file,
    open_stream,
    read_packets,
    stream_size,
)
from bgsub.media.read.ffmpeg.packets import Packets, scan_packets
from bgsub.media.read.source import DEFAULT_RATE

_TRIAL_PACKETS = 12
_MAX_REORDER = 64
_SUSPECT_REACH = 4  # frames; they are not stored in the order in which they are shown


@dataclass(frozen=True)
class Timeline:
    """The mapping between a file's frames and packets, with the frames' times.

    An index counts frames in display order. An ordinal counts video packets in file order.
    """

    packets: Packets
    ordinals: np.ndarray  # for each frame, its packet
    indices: np.ndarray  # for each packet, its frame or -1
    keys: np.ndarray  # the frames at which decoding can begin
    seconds: np.ndarray
    rate: Fraction
    flaws: tuple[str, ...]
    start_seconds: float  # of the first frame, on the container's clock

    def entry(self, index: int, earlier: int = 0) -> int:
        """Return the packet of this frame's keyframe, or of the one `earlier` keyframes before."""
        which = int(np.searchsorted(self.keys, index, side="right")) - 1 - earlier
        return int(self.ordinals[self.keys[which]]) if which > 0 else 0

    def anchors(self) -> np.ndarray:
        """Return the frames that depend on no later frame, and so are the cheapest to reach."""
        return np.flatnonzero(self.ordinals == np.minimum.accumulate(self.ordinals[::-1])[::-1])


def read_timeline(path: Path) -> Timeline:
    """Scan a file for its timeline. The result is cached until the file changes."""
    status = path.stat()
    return _read_timeline(path, (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=2)  # a job opens its input several times, and a scan reads the whole file
def _read_timeline(path: Path, version: tuple[int, ...]) -> Timeline:
    """Scan a file's packets, and work out the order, times and flaws of its frames."""
    container, stream = open_stream(path)
    with container:
        check_size(path, *stream_size(stream))
        check_memory(path, *stream_size(stream))
        if not stream.codec_context.width:
            _refuse_if_oversized(path)
        rates = list(filter(None, map(as_fraction, (stream.guessed_rate, stream.average_rate))))
        reorders = bool(stream.codec_context.has_b_frames)
        # AVI stores no display times; FFmpeg makes some up.
        timed = container.format.name != "avi"
        packets = scan_packets(path, container, stream)

    flaws = []
    first_key = int(np.argmax(packets.key)) if len(packets.key) else 0
    ordinals = _predict_order(packets, first_key, reorders, timed)
    if ordinals is None or not _trial_agrees(path, ordinals, first_key):
        ordinals, lost = _decoded_order(path, first_key, None)
        if len(lost):
            flaws.append(f"{len(lost)} of {len(lost) + len(ordinals)} frames had to be left out")
    if not len(ordinals):
        raise InputError(f"{path} holds no frame that can be decoded")

    stamps = packets.pts[ordinals] if timed else np.sort(packets.dts[ordinals])
    seconds, rate = clean_times(stamps * float(packets.tick), float(packets.tick), rates)
    indices = np.full(len(packets.key), -1)
    indices[ordinals] = np.arange(len(ordinals))
    keys = np.union1d([0], np.flatnonzero(packets.key[ordinals]))
    flaws += _find_flaws(packets, ordinals, first_key, seconds, rate)
    start = float(np.nan_to_num(stamps[0]) * packets.tick) if timed else 0.0
    return Timeline(packets, ordinals, indices, keys, seconds, rate, tuple(flaws), start)


def _refuse_if_oversized(path: Path) -> None:
    """Raise InputError if the frames are too large, where FFmpeg reported no size.

    FFmpeg drops a size that exceeds its pixel limit, so this probes again with no decoder allowed.
    """
    options = {"codec_whitelist": "none"}
    with open_file(path, container_options=options) as container:
        for stream in container.streams.video:
            if stream.codec_context is not None:
                check_size(path, *stream_size(stream))
                for packet in islice(read_packets(container, stream), 1):
                    check_coded_size(path, stream.codec_context, packet)


def _predict_order(
    packets: Packets, first_key: int, reorders: bool, timed: bool
) -> np.ndarray | None:
    """Return the packets' ordinals in display order, or None if only decoding can tell."""
    ordinals = first_key + np.flatnonzero(~packets.hidden[first_key:])
    pts = packets.pts[ordinals]
    if not reorders and not (timed and (np.diff(pts) < 0).any()):
        return ordinals
    if not timed or np.isnan(pts).any():
        return None
    by_time = np.argsort(pts, kind="stable")
    displaced = np.abs(by_time - np.arange(len(pts))).max(initial=0)
    if displaced > _MAX_REORDER or (np.diff(pts[by_time]) == 0).any():
        return None
    if (np.diff(packets.dts[ordinals]) < 0).any():  # the clock starts again
        return None
    # What is shown before the first keyframe refers to frames that the file does not have.
    return ordinals[by_time[~(pts[by_time] < packets.pts[first_key])]]


def _trial_agrees(path: Path, ordinals: np.ndarray, first_key: int) -> bool:
    """Return whether the first packets decode to the predicted frames.

    They do not if the stream has separate fields or filler packets.
    """
    if not len(ordinals):
        return False
    stop = int(ordinals[0]) + _TRIAL_PACKETS
    shown, refused = _decoded_order(path, first_key, stop)
    expected = ordinals[ordinals < stop]
    return np.array_equal(shown, expected[~np.isin(expected, refused)])


def _decoded_order(path: Path, start: int, stop: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Decode packets. Return the ordinals that give frames, in display order, and those refused."""
    shown, refused = array("q"), []
    container, stream = open_stream(path)
    with container:
        codec = stream.codec_context
        codec.options = {**DECODER_LIMIT, "skip_loop_filter": "all"}
        codec.thread_type = "SLICE"  # frame threads would report an error with a later packet
        for ordinal, packet in islice(enumerate(read_packets(container, stream)), start, stop):
            frames = decode_tagged(codec, packet, ordinal)
            if frames is None:
                refused.append(ordinal)
            shown.extend(frame.pts or 0 for frame in frames or ())
        shown.extend(frame.pts or 0 for frame in decode_tagged(codec, None) or ())
    _, firsts = np.unique(shown, return_index=True)
    return np.array(shown)[np.sort(firsts)], np.setdiff1d(refused, shown)


def clean_times(
    stamps: np.ndarray, tick: float, rates: list[Fraction]
) -> tuple[np.ndarray, Fraction]:
    """Return rising times from zero, and the usual frame rate. Stamps may be NaN or wrong."""
    counted = np.arange(len(stamps))
    elapsed = stamps - stamps[0]
    for rate in rates:
        # A steady rate is exact, where stamps were rounded to the container's clock.
        if not (np.abs(elapsed - counted / float(rate)) > min(tick, 1e-3) * 1.001).any():
            return counted / float(rate), rate
    steps = np.diff(stamps)
    usable = steps > 0
    rate = rates[0] if rates else DEFAULT_RATE
    if usable.any():
        usual = 1 / float(np.median(steps[usable]))
        close = [rate for rate in rates if abs(rate / usual - 1) < 0.05]
        rate = close[0] if close else 1 / Fraction(1 / usual).limit_denominator(100_000)
    return np.concatenate([[0], np.cumsum(np.where(usable, steps, float(1 / rate)))]), rate


def _missing_between(suspect: np.ndarray, periods: np.ndarray) -> int:
    """Estimate how many frames were lost, from the gaps in time near `suspect` frames.

    `periods` are the frames' times in frame periods. A gap elsewhere is only a variable frame rate.
    """
    if not suspect.any():
        return 0
    from scipy.ndimage import binary_dilation  # slow to import, and only damaged files need it

    near_suspect = binary_dilation(suspect, iterations=_SUSPECT_REACH)[:-1]
    skipped = np.round(np.diff(periods)) - 1
    return int(skipped[near_suspect & (skipped > 0)].sum())


def _find_flaws(
    packets: Packets, ordinals: np.ndarray, first_key: int, seconds: np.ndarray, rate: Fraction
) -> Iterator[str]:
    """Yield a phrase for each kind of damage that the packet table shows."""
    count = len(ordinals)
    if unusable := np.count_nonzero(~packets.hidden[:first_key]):
        yield f"{unusable} frames before its first keyframe cannot be decoded"
    if missing := _missing_between(packets.suspect[ordinals], seconds * float(rate)):
        yield f"about {missing} frames are missing between the {count} that were found"
    if (short := packets.seconds_short * float(rate)) > 0.5:
        yield f"it ends early, after {count} of about {count + round(short)} frames"
    elif packets.cut_off:
        yield f"it ends early, after {count} frames"
