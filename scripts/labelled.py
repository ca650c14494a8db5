"""Labelled sequences, and altered copies of them that the defaults were not chosen on."""

from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

Pairs = Iterator[tuple[np.ndarray, np.ndarray]]


def sequences_in(folder: Path) -> list[Path]:
    found = sorted(video.parent for video in folder.glob("*/video.mp4"))
    if not found:
        raise SystemExit(f"{folder} has no NAME/video.mp4 with NAME/truth.mkv beside it")
    return found


def frames_of(video: Path) -> Iterator[np.ndarray]:
    capture = cv2.VideoCapture(str(video), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
    if not capture.isOpened():
        raise SystemExit(f"cannot read {video}")
    while (read := capture.read())[0]:
        yield read[1]


def frame_rate(video: Path) -> float:
    return cv2.VideoCapture(str(video)).get(cv2.CAP_PROP_FPS)


def original(sequence: Path) -> Pairs:
    """Each frame with its labels."""
    truths = (cv2.extractChannel(labels, 0) for labels in frames_of(sequence / "truth.mkv"))
    return zip(frames_of(sequence / "video.mp4"), truths, strict=True)


def _with_foreground(sequence: Path) -> np.ndarray:
    return np.array([labels.max() == 255 for labels in frames_of(sequence / "truth.mkv")])


def mirrored(sequence: Path) -> Pairs:
    return ((cv2.flip(frame, 1), cv2.flip(truth, 1)) for frame, truth in original(sequence))


def enlarged(sequence: Path, size: tuple[int, int] = (720, 576)) -> Pairs:
    for frame, truth in original(sequence):
        yield (
            cv2.resize(frame, size, interpolation=cv2.INTER_CUBIC),
            cv2.resize(truth, size, interpolation=cv2.INTER_NEAREST_EXACT),
        )


def full_hd(sequence: Path) -> Pairs:
    return enlarged(sequence, (1920, 1080))


def tiled(sequence: Path) -> Pairs:
    """Repeated at its own size to fill a 1080p frame, so that every object is small."""
    for frame, truth in original(sequence):
        margins = 0, 1080 - len(frame), 0, 1920 - frame.shape[1], cv2.BORDER_WRAP
        yield cv2.copyMakeBorder(frame, *margins), cv2.copyMakeBorder(truth, *margins)


def noisier(sequence: Path) -> Pairs:
    """With Gaussian noise of 5 grey levels in each channel."""
    random = np.random.default_rng(0)
    for frame, truth in original(sequence):
        noise = 5 * random.standard_normal(frame.shape, np.float32)
        yield cv2.add(frame, noise, dtype=cv2.CV_8U), truth


def shorter(sequence: Path) -> Pairs:
    """Cut off once 70% of the frames with labelled foreground have gone by."""
    labelled = np.flatnonzero(_with_foreground(sequence))
    return islice(original(sequence), labelled[int(0.7 * len(labelled))] + 1)


def half_rate(sequence: Path) -> Pairs:
    """Every other frame, the first one with labelled foreground among them."""
    return islice(original(sequence), _with_foreground(sequence).argmax() % 2, None, 2)


VARIANTS: dict[str, Callable[[Path], Pairs]] = {
    variant.__name__: variant
    for variant in (original, mirrored, enlarged, noisier, shorter, half_rate, full_hd, tiled)
}
