"""A first picture of the background, and of its noise."""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.align.shake import Landmarks, shifted
from bgsub.scene.detect.mask import Mask
from bgsub.scene.detect.runs import Runs
from bgsub.scene.model.grid import GREY, centred
from bgsub.scene.model.swarm import ground_of
from bgsub.scene.offline.consensus import background_frames
from bgsub.scene.offline.pool import FramePool
from bgsub.scene.offline.voting import ForegroundVotes, vote

_PATCH = 3  # cells a side, at which noise is measured


def first_guess(pool: FramePool, empty_scene: bool) -> tuple[np.ndarray, np.ndarray, Mask]:
    """Return a first background, its noise, and the cells in which an object lingers.

    The background is centred planes: each cell's median over the frames that show the background
    there. The noise is as `View.noise`.
    """
    pictures = _comparable_frames(pool)
    foreground = ForegroundVotes.nothing(pictures)
    if not (empty_scene or pool.grid.swarm_noise):
        foreground = vote(pictures, np.ptp(pool.seconds) / len(pictures), pool.checkpoint)
    for _ in range(2):
        shown = background_frames(pictures, foreground)
        pool.checkpoint()
        picture = np.array([_median(pictures[:, plane], shown) for plane in range(3)])
        if noise := pool.grid.swarm_noise:
            picture, calm = ground_of(picture), np.full_like(picture[:2], noise**2, np.float32)
        else:
            calm = _quantile_noise(pictures, picture, shown.mean() < tuning.CROWDED)
        if not (restless := _restless(foreground.occupied, pictures, picture, calm[0])):
            break
        foreground = foreground._replace(occupied=foreground.occupied - restless)
    return centred(picture), calm, foreground.occupied


def _restless(occupied: Mask, pictures: np.ndarray, picture: np.ndarray, noise: np.ndarray) -> Mask:
    """Return the occupied cells in which foam or cloth only seemed to stand for a while.

    Their place is never calm. Unlike a boat, they do not stand out from its noise and hold still.
    """
    if not (noisy := occupied & Mask.of(noise > tuning.RESTLESS**2)):
        return noisy
    cells, stands = noisy.picture() > 0, np.zeros(noise.shape, np.uint8)
    seen = pictures[..., cells].astype(np.float32)
    contrasts = np.square(seen[1:] - picture[:, cells]).sum(axis=1)
    unrest = np.maximum(np.square(np.diff(seen, axis=0)).sum(axis=1), noise[cells])
    stands[cells] = (contrasts > tuning.STANDS_OUT**2 * unrest).sum(axis=0)
    regions = Runs.of(noisy)
    return regions.where(regions.means(stands) < tuning.OCCUPIED * len(seen)).mask()


def _comparable_frames(pool: FramePool) -> np.ndarray:
    """Return frames in similar light, matched in gain and aligned: (count, 3, rows, columns).

    A median over several states of the light would be a patchwork that fits no frame.
    """
    thumbnails = pool.planes[:, 0, ::6, ::6].reshape(len(pool.planes), -1).astype(np.float32)
    middle = np.sort(thumbnails, axis=0)[len(thumbnails) // 2]
    reference = abs(thumbnails - middle).mean(axis=1).argmin()
    gains = _commonest_ratios(thumbnails, thumbnails[reference]).clip(0.02)
    unlike = abs(np.log(gains))
    alike = np.flatnonzero(unlike <= max(tuning.SAME_LIGHT, np.quantile(unlike, 0.25)))
    chosen = np.unique(alike[np.linspace(0, len(alike) - 1, tuning.FIRST_FRAMES).astype(int)])

    shifts = _steadying_shifts(pool.planes[chosen, 0], pool.planes[reference, 0])
    pictures = np.empty((len(chosen), *pool.planes.shape[1:]), pool.planes.dtype)
    for picture, index, shift in zip(pictures, chosen, shifts, strict=True):
        scale = 1 / float(gains[index])
        for number, plane in enumerate(shifted(pool.planes[index], *shift)):
            offset = GREY * (1 - scale) * (number > 0)
            picture[number] = cv2.addWeighted(plane, scale, plane, 0, offset)
    return pictures


def _steadying_shifts(lumas: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return the shifts that align `lumas`, as integers (count, 2): down and right, in cells.

    In a shaking video the most typical frame, the `reference`, is a blurred one. The aligned
    frames' median is sharper, so they are aligned again to that.
    """
    shifts = np.array(list(map(Landmarks(reference).find_shift, lumas)))
    if shifts.any():
        steadied = [shifted(luma, *-shift) for luma, shift in zip(lumas, shifts, strict=True)]
        median = np.sort(steadied, axis=0)[len(lumas) // 2]
        shifts = np.array(list(map(Landmarks(median).find_shift, lumas)))
    return (np.median(shifts, axis=0) - shifts).astype(int)


def _commonest_ratios(lumas: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return each frame's gain against `reference`, as the mode of its cells' ratios.

    `lumas` is float32 (count, cells). Unlike the median, the mode holds when most of either picture
    is covered.
    """
    ratios = np.sort(np.log(np.maximum(lumas + 5, 1) / np.maximum(reference + 5, 1)), axis=1)
    span = len(reference) // 8
    first = (ratios[:, span:] - ratios[:, : len(reference) - span]).argmin(axis=1)
    low, middle, high = (
        ratios[np.arange(len(ratios)), first + step] for step in (0, span // 2, span)
    )
    # A ratio within its own spread of 1 is better left out: the background then repeats exactly.
    return np.exp(middle * (abs(middle) > 2 * (high - low)))


def _median(stack: np.ndarray, included: np.ndarray) -> np.ndarray:
    """Return each cell's median over the `included` pictures, far faster than `np.nanmedian`.

    Both arguments are (count, rows, columns), and `included` is bool.
    """
    places = (np.maximum(included.sum(axis=0, dtype=np.uint8), 1) - 1) // 2
    medians = np.empty_like(stack[0])
    for top in range(0, len(medians), 8):  # a few rows of all the pictures stay in the cache
        rows = slice(top, top + 8)
        flat = np.where(included[:, rows], stack[:, rows], np.float32(np.inf))
        ranked = cv2.transpose(flat.reshape(len(stack), -1))
        ranked.sort(axis=1)
        medians[rows].flat = ranked[np.arange(len(ranked)), places[rows].ravel()]
    return medians


def _quantile_noise(pictures: np.ndarray, picture: np.ndarray, crowded: bool) -> np.ndarray:
    """Estimate the noise, as `View.noise`, from a low quantile of each patch's residuals.

    Water moves in every frame, and even a busy lane is clear in some. A patch of cells gives a fair
    variance from one frame, so the calmest few frames are enough.
    """
    rows, columns = picture.shape[1:]
    size = -(-columns // _PATCH), -(-rows // _PATCH)
    energies = np.empty((len(pictures), 2, *size[::-1]), np.float32)
    for energy, seen in zip(energies, pictures, strict=True):
        squares = np.square(
            cv2.absdiff(seen.reshape(-1, columns), picture.reshape(-1, columns)), dtype="f"
        )
        luma, red, blue = squares.reshape(picture.shape)
        for plane, square in zip(energy, (luma, (red + blue) / 2), strict=True):
            plane[:] = cv2.resize(cv2.blur(square, (3 * _PATCH,) * 2), size)
    ranked = np.sort(energies, axis=0).clip(0) * tuning.QUANTILE_BIAS
    calm = ranked[int(len(ranked) * tuning.QUIET_QUANTILE)]
    if crowded:  # fewer still are clear, and they are then far calmer than the rest
        calm = np.minimum(calm, 3 * ranked[len(ranked) // 24])
    return np.array([cv2.resize(_widespread(variance), (columns, rows)) for variance in calm])


def _widespread(variance: np.ndarray) -> np.ndarray:
    """Return a map of variances without its narrow peaks, which may be slow objects."""
    quarters = cv2.convertScaleAbs(np.sqrt(variance), alpha=4)
    around = cv2.medianBlur(quarters, tuning.OBJECT_WINDOW // _PATCH | 1) / np.float32(4) + 0.2
    return np.minimum(variance, around**2)
