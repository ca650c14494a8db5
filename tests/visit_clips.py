"""A drawn yard that a box visits twice, and ways to read back what a run wrote."""

import av
import cv2
import numpy as np
from media_clips import encode

WIDTH, HEIGHT, COUNT, RATE = 160, 120, 100, 25
SIDE = 24
VISITS = (range(10, 30), range(70, 85))
BOX_COLOUR = (250, 30, 240)


def box_at(index):
    """The box's top left corner: first along the top half, then along the bottom half."""
    for visit, top in zip(VISITS, (16, 80), strict=True):
        if index in visit:
            return 8 + 6 * (index - visit.start), top
    return None


def yard(width=WIDTH, height=HEIGHT):
    texture = np.random.default_rng(0).integers(70, 170, (12, 16, 3), dtype=np.uint8)
    return cv2.resize(texture, (width, height))


def truth(index):
    mask = np.zeros((HEIGHT, WIDTH), np.uint8)
    if corner := box_at(index):
        mask[corner[1] : corner[1] + SIDE, corner[0] : corner[0] + SIDE] = 255
    return mask


def draw(index):
    pixels = yard()
    pixels[truth(index) > 0] = BOX_COLOUR
    noise = np.random.default_rng(index).normal(0, 1.5, pixels.shape)
    return (pixels + noise).round().clip(0, 255).astype(np.uint8)


def save_visits(path, indices=range(COUNT), **options):
    return encode(path, [draw(index) for index in indices], "ffv1", "bgr0", **options)


def read_video(path, layout="gray"):
    with av.open(f"file:{path}") as container:
        return np.array([frame.to_ndarray(format=layout) for frame in container.decode(video=0)])


def read_times(path):
    with av.open(f"file:{path}") as container:
        return [frame.time for frame in container.decode(video=0)]


def overlap(masks, indices=range(COUNT)):
    """Intersection over union with the truth."""
    found, true = np.asarray(masks) == 255, np.array([truth(index) for index in indices]) == 255
    return (found & true).sum() / (found | true).sum()


def everything_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))
