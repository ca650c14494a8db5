"""Learning each cell's noise from a frame's residual."""

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._jit import kernel


def move_noise(
    noise: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    hidden: np.ndarray,
    counts: np.ndarray,
    most_count: float = 1e9,
    clip: float = tuning.NOISE_CLIP,
) -> None:
    """Update the running variances in place from a frame, wherever it is not `hidden`.

    `noise` is as `View.noise`, and `hidden` is uint8 (rows, columns). `counts`, float32
    (rows, columns), is the number of frames in each cell's variance. Capping it at `most_count`
    makes the variance forget. A residual is clipped at `clip` standard deviations, so that one
    missed object does not make a place insensitive.
    """
    flat = noise.reshape(2, -1), planes.reshape(3, -1), background.reshape(3, -1)
    limits = np.float32(most_count), np.float32(clip**2)
    _move(*flat, hidden.ravel(), counts.ravel(), *limits)


@kernel
def _move(
    noise: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    hidden: np.ndarray,
    counts: np.ndarray,
    most_count: float,
    most_ratio: float,
) -> None:
    """Do the work of `move_noise`, on flattened arrays."""
    for i in range(len(counts)):
        counts[i] = min(counts[i] + np.float32(hidden[i] == 0), most_count)
    for plane in range(len(noise)):
        other = 2 * plane  # luma stands alone, and the two colour planes share a variance
        for i in range(len(counts)):
            first = np.float32(planes[plane, i]) - np.float32(background[plane, i])
            second = np.float32(planes[other, i]) - np.float32(background[other, i])
            square = (first * first + second * second) * np.float32(0.5)
            # Never quite zero: subnormal numbers are slow.
            square = min(square + np.float32(1e-6), most_ratio * (noise[plane, i] + np.float32(4)))
            noise[plane, i] += np.float32(hidden[i] == 0) * (square - noise[plane, i]) / counts[i]
