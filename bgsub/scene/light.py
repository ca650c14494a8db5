"""Light that the basis has not seen: a smooth gain that leaves the scene's texture in place.

The picture is cut into blocks. Starting from those that fit already, light spreads to each
neighbour that keeps its texture and has nearly the same gain. An object's outline stops it.
"""

import functools

import cv2
import numpy as np

from bgsub._jit import kernel
from bgsub.scene.blobs import MOST_TINT, SQUARE
from bgsub.scene.residual import UNIT, Tolerance, score_row

BLOCK = 8
_FLARE = 20.0  # grey levels added before any ratio, which is otherwise wild in the dark
_GAIN_STEP = 0.1  # the most that log gain may change between neighbouring blocks
_FITS = 0.58 * UNIT  # the mean score under which a block needs no other light
_WIDESPREAD = 0.1  # share of the blocks beyond which dimming is no cast shadow
_COVERED, _DOUBTFUL, _LIT = range(3)


def relight(
    planes: np.ndarray,
    background: np.ndarray,
    covariance: np.ndarray,
    tolerance: Tolerance,
    scores: np.ndarray,
) -> None:
    """Correct `background` and `scores` in place wherever a change of light explains the frame."""
    rows, columns = (size // BLOCK for size in scores.shape)
    if not 3 <= min(rows, columns) <= max(rows, columns) <= 1000:
        return
    whole = scores[: rows * BLOCK, : columns * BLOCK]
    unfit = _block_means(whole) >= _FITS
    if not unfit.any():
        return
    log_gains = np.zeros((4, rows, columns), np.float32)
    states = np.full((rows, columns), _LIT, np.uint8)
    nearby = cv2.dilate(unfit.view(np.uint8), SQUARE)
    _judge_blocks(planes, background, covariance[1], nearby, unfit, log_gains, states)
    dimmed = (states == _LIT) & (log_gains[1] < -2 * _GAIN_STEP)
    if np.count_nonzero(dimmed) < _WIDESPREAD * dimmed.size:
        # A dark patch with a sharp edge is a cast shadow, and must not be learned as light.
        states[dimmed] = _DOUBTFUL
    # A user who asks for fainter objects must not lose them to the light.
    gain_step = _GAIN_STEP * min(tolerance.at_mid_grey() / Tolerance().at_mid_grey(), 1)
    _spread(log_gains, gain_step, states, np.empty(states.size, np.int64))
    lit = states == _LIT
    wanted = lit & unfit
    if not wanted.any():
        return
    # Blocks that the light did not reach borrow the gain of those around them.
    log_gains[3] = 1
    log_gains *= lit
    around = _smoothing(rows) @ log_gains @ _smoothing(columns)
    gains = np.exp(np.where(lit, log_gains[:3], around[:3] / (around[3] + 0.05)))
    across = cv2.resize(gains.reshape(-1, columns), (columns * BLOCK, 3 * rows))
    width = scores.shape[1]
    across = cv2.copyMakeBorder(across, 0, 0, 0, width % BLOCK, cv2.BORDER_REPLICATE)
    _apply(
        planes,
        background,
        covariance,
        tolerance.variances(),
        across.reshape(3, rows, width),
        cv2.dilate(wanted.view(np.uint8), SQUARE),
        scores,
        np.empty((3, 1, width), np.float32),
        np.empty(width, np.uint8),
    )


@functools.cache
def _smoothing(size: int) -> np.ndarray:
    """As a matrix: the mean of three neighbours, and a little of those further off."""
    distances = abs(np.arange(size)[:, None] - np.arange(size))
    return (0.3 * (distances <= 1) + 0.02 * (distances <= 3)).astype(np.float32)


def _block_means(picture: np.ndarray) -> np.ndarray:
    for _ in range(BLOCK.bit_length() - 1):  # OpenCV halves much faster than it divides by eight
        picture = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return picture


@kernel
def _judge_blocks(
    planes: np.ndarray,
    background: np.ndarray,
    variance: np.ndarray,
    chosen: np.ndarray,
    unfit: np.ndarray,
    log_gains: np.ndarray,
    states: np.ndarray,
) -> None:
    """For the chosen blocks: the log gain of each channel, the green level, and the state."""
    flare, zero, share = np.float32(_FLARE), np.float32(0), np.float32(2 / BLOCK**2)
    for row in range(chosen.shape[0]):
        for column in range(chosen.shape[1]):
            if not chosen[row, column]:
                continue
            new0 = new = new2 = old0 = old = old2 = new_new = new_old = old_old = noise = zero
            for pair in range(BLOCK // 2):  # every other row tells as much
                y = row * BLOCK + 2 * pair + pair // 2
                for step in range(BLOCK):
                    x = np.uint64(column * BLOCK + step)
                    seen, expected = planes[1, y, x], background[1, y, x]
                    new0, new, new2 = new0 + planes[0, y, x], new + seen, new2 + planes[2, y, x]
                    old0, old2 = old0 + background[0, y, x], old2 + background[2, y, x]
                    old, noise = old + expected, noise + variance[y, x]
                    new_new += seen * seen
                    new_old += seen * expected
                    old_old += expected * expected
            new, old, noise = new * share, old * share, 2 * noise * share + 9
            ratio = (max(new, zero) + flare) / (max(old, zero) + flare)
            blue = np.log((max(new0 * share, zero) + flare) / (max(old0 * share, zero) + flare))
            red = np.log((max(new2 * share, zero) + flare) / (max(old2 * share, zero) + flare))
            green = np.log(ratio)
            log_gains[0, row, column], log_gains[1, row, column] = blue, green
            log_gains[2, row, column], log_gains[3, row, column] = red, old
            texture = new_new * share - new * new + ratio * ratio * (old_old * share - old * old)
            misfit = texture - 2 * ratio * (new_old * share - new * old)
            low, high = min(min(blue, green), red), max(max(blue, green), red)
            proven = (
                misfit < 0.08 * texture
                and noise < 0.16 * texture
                and high - low < np.log(MOST_TINT)
            )
            if misfit >= noise + 0.15 * texture or low + high <= 2 * np.log(0.3):
                states[row, column] = _COVERED
            elif unfit[row, column] and not proven:
                states[row, column] = _DOUBTFUL


@kernel
def _spread(log_gains: np.ndarray, gain_step: float, states: np.ndarray, stack: np.ndarray) -> None:
    """Flood from the lit blocks into doubtful ones of nearly the same gain."""
    rows, columns = states.shape
    top = 0
    for y in range(rows):
        for x in range(columns):
            if states[y, x] == _LIT and log_gains[3, y, x] != 0:
                stack[top] = y * columns + x
                top += 1
    while top:
        top -= 1
        y, x = stack[top] // columns, stack[top] % columns
        # Stretched deep video exceeds 255.
        limit = gain_step * 255 / max(log_gains[3, y, x], np.float32(255))
        for side in range(4):
            y2, x2 = y + (side == 0) - (side == 1), x + (side == 2) - (side == 3)
            if 0 <= y2 < rows and 0 <= x2 < columns and states[y2, x2] == _DOUBTFUL:
                step = np.float32(0)
                for channel in range(3):
                    step = max(step, abs(log_gains[channel, y2, x2] - log_gains[channel, y, x]))
                if step < limit:
                    states[y2, x2] = _LIT
                    stack[top] = y2 * columns + x2
                    top += 1


@kernel
def _apply(
    planes: np.ndarray,
    background: np.ndarray,
    covariance: np.ndarray,
    variances: np.ndarray,
    gains: np.ndarray,
    wanted: np.ndarray,
    scores: np.ndarray,
    lit: np.ndarray,
    rescored: np.ndarray,
) -> None:
    """Interpolate the gains down each run of wanted blocks; keep them where they fit better."""
    _, height, width = planes.shape
    rows, columns = wanted.shape
    flare = np.float32(_FLARE)
    for y in range(height):
        row = min(y // BLOCK, rows - 1)
        position = min(max(2 * y + 1 - BLOCK, 0), 2 * BLOCK * (rows - 1) - 1)  # in half pixels
        above, share = position // (2 * BLOCK), np.float32(position % (2 * BLOCK) / (2 * BLOCK))
        column = np.int64(0)
        while column < columns:
            first = column * BLOCK
            while column < columns and wanted[row, column]:
                column += 1
            size = (width if column == columns else column * BLOCK) - first
            column += 1
            if not size:
                continue
            for channel in range(len(planes)):
                for i in range(size):
                    x = np.uint64(first + i)
                    upper, lower = gains[channel, above, x], gains[channel, above + 1, x]
                    gain = upper + share * (lower - upper)
                    lit[channel, 0, x] = (background[channel, y, x] + flare) * gain - flare
            score_row(planes, lit, np.int64(0), covariance, variances, y, first, rescored[:size])
            for i in range(size):
                x = np.uint64(first + i)
                if rescored[i] < scores[y, x]:
                    scores[y, x] = rescored[i]
                    for channel in range(3):
                        background[channel, y, x] = lit[channel, 0, x]
