"""The job that scores a video or a folder of masks against ground truth."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bgsub._errors import InputError
from bgsub._text import decode_text
from bgsub.measure.labels import FOREGROUND, SHADOW
from bgsub.measure.scores import NOT_SCORED, TRUTH_SHADOW, Counts
from bgsub.media import Video, open_video
from bgsub.media.covers import opaque_part
from bgsub.runtime.progress import Progress


@dataclass(frozen=True)
class Score:
    counts: Counts
    warnings: list[str]


def _labels(pixels: np.ndarray) -> np.ndarray:
    """Convert a frame of masks or ground truth to one channel of 8-bit labels."""
    if pixels.dtype == np.uint16:
        # A label such as 1 must not pass for plain background, without a warning.
        pixels = np.maximum(pixels >> 8, pixels > 0).astype(np.uint8)
    if pixels.ndim == 3:  # the brightest channel, so that a coloured label is no background
        pixels = np.maximum(np.maximum(pixels[..., 0], pixels[..., 1]), pixels[..., 2])
    return pixels


def _count_others(labels: np.ndarray, known: tuple[int, ...]) -> int:
    """Return the number of pixels whose label is not in `known`."""
    return labels.size - sum(int(np.count_nonzero(labels == value)) for value in known)


def _size(video: Video) -> str:
    """Return the frame size as text, such as "640x360"."""
    return f"{video.info.width}x{video.info.height}"


def _region(sequence: Path | None, truth: Video) -> np.ndarray | None:
    """Return a CDnet sequence's region of interest as a boolean mask, if it has one."""
    if sequence is None or not (sequence / "ROI.bmp").exists():
        return None
    with open_video(sequence / "ROI.bmp") as picture:
        if _size(picture) != _size(truth):
            raise InputError(f"{picture.path} is {_size(picture)}, but the truth is {_size(truth)}")
        return (_labels(picture.frame_at(0).pixels) > 0) & opaque_part(picture.path)


def _scored_span(sequence: Path | None, frame_count: int) -> range:
    """Return the frames to score: those in CDnet's temporalROI.txt, or else all."""
    if sequence is None or not (file := sequence / "temporalROI.txt").exists():
        return range(frame_count)
    try:
        text = decode_text(file.read_bytes()).strip()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    if not (numbers := re.fullmatch(r"\+?(\d{1,18})\s+\+?(\d{1,18})", text)):
        held = f"holds {text[:40]!a}" if text else "is empty"
        raise InputError(f"{file} must hold two frame numbers, such as 470 1700, but {held}")
    first, last = map(int, numbers.groups())
    if not 1 <= first <= last <= frame_count:
        raise InputError(f"{file} names frames {first} to {last}, but the truth has {frame_count}")
    return range(first - 1, last)


def _cdnet_sequence(truth: Path) -> Path | None:
    """Return the CDnet sequence's folder if `truth` is that or its groundtruth folder."""
    if (truth / "groundtruth").is_dir():
        return truth
    whole = Path(os.path.abspath(truth))
    return whole.parent if whole.name == "groundtruth" and whole.is_dir() else None


def _check_match(masks: Video, truth: Video) -> None:
    """Raise InputError if either video is damaged, or their sizes or lengths differ."""
    for video in (masks, truth):
        if video.damage:
            raise InputError(f"cannot score: {video.damage}")
    if _size(masks) != _size(truth):
        raise InputError(f"{masks.path} is {_size(masks)}, but {truth.path} is {_size(truth)}")
    if masks.info.frame_count != truth.info.frame_count:
        raise InputError(
            f"{masks.path} has {masks.info.frame_count} frames, "
            f"but {truth.path} has {truth.info.frame_count}"
        )


def score(masks_path: Path, truth_path: Path, *, progress: Progress | None = None) -> Score:
    """Score a video or folder of masks against a video, a folder or a CDnet sequence."""
    sequence = _cdnet_sequence(truth_path)
    counts = Counts()
    odd_in_masks = odd_in_truth = 0
    with (
        open_video(masks_path) as masks,
        open_video(sequence / "groundtruth" if sequence else truth_path) as truth,
    ):
        _check_match(masks, truth)
        region = _region(sequence, truth)
        span = _scored_span(sequence, truth.info.frame_count)
        both = (video.frames(span.start, span.stop) for video in (masks, truth))
        for mask_frame, truth_frame in zip(*both, strict=False):
            mask, labels = _labels(mask_frame.pixels), _labels(truth_frame.pixels)
            counts.add(mask, labels, region)
            odd_in_masks += _count_others(mask, (0, SHADOW, FOREGROUND))
            odd_in_truth += _count_others(labels, (0, TRUTH_SHADOW, *NOT_SCORED, FOREGROUND))
            if progress:
                progress("Scoring", counts.frames, len(span))
        _check_match(masks, truth)  # damage may show only in the reading
        for video in (masks, truth):
            if video.resized_count:
                raise InputError(f"cannot score: not all frames of {video.path} are {_size(video)}")
    if not counts.scored:
        raise InputError(f"{truth_path} marks no pixel as foreground or background")
    warnings = []
    if odd_in_masks:
        warnings.append(
            f"{odd_in_masks:,} pixels of {masks_path} are not 0, 127 or 255, and count as "
            "background; was it saved with lossy compression?"
        )
    if odd_in_truth:
        warnings.append(
            f"{odd_in_truth:,} pixels of {truth_path} are not 0, 50, 85, 170 or 255; "
            "those under 50 count as background, and the rest are not scored"
        )
    return Score(counts, warnings)
