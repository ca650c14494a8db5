"""Labelled sequences, and altered copies of them."""

import io
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np

Pairs = Iterator[tuple[np.ndarray, np.ndarray]]


# Unscored openings in which nothing moves, up to this frame (model-labelled).
EMPTY_OPENINGS = {"office": 560, "wavingtrees": 230, "lightswitch": 780}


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


def original(sequence: Path) -> Pairs:
    """Each frame with its labels."""
    truths = (cv2.extractChannel(labels, 0) for labels in frames_of(sequence / "truth.mkv"))
    return zip(frames_of(sequence / "video.mp4"), truths, strict=True)


def _with_foreground(sequence: Path) -> np.ndarray:
    return np.array([labels.max() == 255 for labels in frames_of(sequence / "truth.mkv")])


def mirrored(sequence: Path) -> Pairs:
    return ((cv2.flip(frame, 1), cv2.flip(truth, 1)) for frame, truth in original(sequence))


def backwards(sequence: Path) -> Pairs:
    """Few sequences then start with an empty scene."""
    return reversed(list(original(sequence)))


def behind_leaves(sequence: Path) -> Pairs:
    """The last 300 frames of `shorter`, half hidden by drawn leaves that count as foreground."""
    pairs = deque(shorter(sequence), 300)
    height, width = pairs[0][1].shape
    random = np.random.default_rng(0)
    fields = [
        cv2.GaussianBlur(random.normal(size=(height, width)), (0, 0), size)
        for size in (height / 22, height / 22, height / 22, 4)
    ]
    veins = (1 + 0.3 * fields[3] / fields[3].std())[..., None] * (35, 95, 55)
    colours = veins.clip(0, 255).astype(np.uint8)
    for index, (frame, truth) in enumerate(pairs):
        for layer, field in enumerate(fields[:3]):
            down = int(height / 6 * np.sin(index / (6 + layer) + 4 * layer))
            right = int(width / 4 * np.sin(index / (10 + 3 * layer) + 2 * layer))
            leaves = np.roll(field > 0.8 * field.std(), (down, right), (0, 1))
            frame[leaves] = np.roll(colours, (down, right), (0, 1))[leaves]
            truth[leaves & (truth.min() < 85)] = 255  # an unlabelled frame stays so
        yield frame, truth


def flickering(sequence: Path) -> Pairs:
    """With a drawn screen in one corner, down which a dark bar rolls."""
    for index, (frame, truth) in enumerate(original(sequence)):
        screen = np.s_[4 : len(frame) // 4, 4 : len(frame) // 3]
        rows = np.linspace(0, 1, len(frame[screen]))[:, None, None]
        frame[screen] = (220, 160, 110) - 70 * ((rows + 0.34 * index) % 1 < 0.25)
        truth[screen][truth[screen] == 255] = 0
        yield frame, truth


def changing_light(sequence: Path) -> Pairs:
    """Sun through a blind comes and goes, and a third of the time there is only a warm lamp."""
    pairs = list(thinned(sequence))
    down, across = np.indices(pairs[0][1].shape, np.float32)[..., None] / len(pairs[0][1])
    blind = cv2.GaussianBlur(np.float32((down + across / 3) % 0.3 < 0.15), (0, 0), 1)[..., None]
    lamp = (0.2 + 0.5 * np.exp(-4 * (down**2 + across**2))) * np.float32([0.7, 1, 1.2])
    for index, (frame, truth) in enumerate(pairs):
        sun = 0.6 + 0.4 * blind * np.sin(index / 12, dtype=np.float32) ** 2
        light = lamp if 3 * index // len(pairs) == 1 else sun
        yield cv2.convertScaleAbs(frame * light), truth


def reencoded(sequence: Path) -> Pairs:
    """Through H.264 once more, at its default quality."""
    file, truths = io.BytesIO(), []
    with av.open(file, "w", "matroska") as container:
        # With its processor-specific code, x264 gives other bytes from run to run.
        options = {"preset": "veryfast", "threads": "1", "x264-params": "cpu-independent=1"}
        stream = container.add_stream("libx264", 25, options)
        for frame, truth in original(sequence):
            if not truths:
                stream.height, stream.width = truth.shape
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "bgr24")))
            truths.append(truth)
        container.mux(stream.encode())
    file.seek(0)
    with av.open(file) as container:
        frames = (frame.to_ndarray(format="bgr24") for frame in container.decode(video=0))
        yield from zip(frames, truths, strict=True)


def _resized(pairs: Pairs, size: tuple[int, int]) -> Pairs:
    for frame, truth in pairs:
        yield (
            cv2.resize(frame, size, interpolation=cv2.INTER_CUBIC),
            cv2.resize(truth, size, interpolation=cv2.INTER_NEAREST_EXACT),
        )


def enlarged(sequence: Path) -> Pairs:
    return _resized(original(sequence), (720, 576))


def thinned(sequence: Path) -> Pairs:
    """At most 300 evenly spaced frames: what the 1080p copies are made from, to save time."""
    labelled = _with_foreground(sequence)
    step = -(-len(labelled) // 300)
    return islice(original(sequence), labelled.argmax() % step, None, step)


def full_hd(sequence: Path) -> Pairs:
    return _resized(thinned(sequence), (1920, 1080))


def tiled(sequence: Path) -> Pairs:
    """Repeated at its own size to fill a 1080p frame, so that every object is small."""
    for frame, truth in thinned(sequence):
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
    for variant in (
        original,
        mirrored,
        reencoded,
        changing_light,
        enlarged,
        noisier,
        shorter,
        half_rate,
        backwards,
        behind_leaves,
        flickering,
        thinned,
        full_hd,
        tiled,
    )
}
