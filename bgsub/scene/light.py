"""Light that the basis has not seen: a smooth gain that leaves the scene's texture in place.

The picture is cut into blocks. Starting from those that fit already, light spreads to each
neighbour that keeps its texture and has nearly the same gain. An object's outline stops it.
"""

import cv2
import numpy as np

from bgsub._jit import kernel
from bgsub.scene.residual import UNIT, score_row

BLOCK = 8
_FLARE = 20.0  # grey levels added before any ratio, which is otherwise wild in the dark
_GAIN_STEP = 0.1  # the most that log gain may change between neighbouring blocks


def relight(
    planes: np.ndarray,
    background: np.ndarray,
    covariance: np.ndarray,
    variances: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Correct `background` and `scores` in place wherever a change of light explains the frame."""
    rows, columns = (size // BLOCK for size in scores.shape)
    if min(rows, columns) < 3:
        return
    sums = np.empty((11, rows, columns), np.float32)
    _block_sums(planes, background, covariance, scores, sums)
    log_gains = np.empty((rows, columns, 4), np.float32)
    wanted = np.zeros((rows, columns), np.uint8)
    if not _spread(sums, log_gains, wanted):
        return
    # Blocks that the light did not reach borrow the gain of those around them.
    around = cv2.blur(log_gains, (3, 3)) + 0.1 * cv2.blur(log_gains, (7, 7))
    filled = np.where(log_gains[..., 3:] > 0, log_gains, around / (around[..., 3:] + 0.05))
    wanted = cv2.dilate(wanted, None)
    _apply(planes, background, covariance, variances, np.exp(filled), wanted, scores)


@kernel
def _block_sums(
    planes: np.ndarray,
    background: np.ndarray,
    covariance: np.ndarray,
    scores: np.ndarray,
    means: np.ndarray,
) -> None:
    """Block means of: frame (3), background (3), their green products (3), noise and score."""
    count, rows, columns = means.shape
    width = columns * BLOCK
    totals = np.empty((count, width), np.float32)
    for row in range(rows):
        totals[:] = 0
        for y in range(row * BLOCK, (row + 1) * BLOCK):
            for plane in range(7):
                source = (
                    planes[plane, y]
                    if plane < 3
                    else (background[plane - 3, y] if plane < 6 else covariance[1, y])
                )
                total = totals[plane]
                for x in range(width):
                    total[x] += source[x]
            seen, expected, score = planes[1, y], background[1, y], scores[y]
            for plane in range(7, 10):
                first = seen if plane < 9 else expected
                second = seen if plane == 7 else expected
                total = totals[plane]
                for x in range(width):
                    total[x] += first[x] * second[x]
            total = totals[10]
            for x in range(width):
                total[x] += np.float32(score[x])
        for plane in range(count):
            total = totals[plane]
            for column in range(columns):
                block = np.float32(0)
                for x in range(BLOCK):
                    block += total[column * BLOCK + x]
                means[plane, row, column] = block * np.float32(1 / BLOCK**2)


@kernel
def _spread(means: np.ndarray, log_gains: np.ndarray, wanted: np.ndarray) -> bool:
    """Flood the blocks. Fills the log gain per channel and a 1 where lit, zeros elsewhere.

    `wanted` marks lit blocks that did not fit before; the result says if there are any.
    """
    _, rows, columns = means.shape
    state = np.zeros((rows, columns), np.uint8)  # 1: could be light, 2: is light
    stack = np.empty(rows * columns, np.int64)
    top = 0
    flare = np.float32(_FLARE)
    for y in range(rows):
        for x in range(columns):
            low, high = np.float32(9), np.float32(-9)
            for channel in range(3):
                seen = max(means[channel, y, x], np.float32(0)) + flare
                gain = np.log(seen / (max(means[3 + channel, y, x], np.float32(0)) + flare))
                log_gains[y, x, channel] = gain
                low, high = min(low, gain), max(high, gain)
            seen, expected = means[1, y, x], means[4, y, x]
            ratio = (seen + flare) / max(expected + flare, np.float32(1))
            texture = means[7, y, x] - seen * seen + ratio**2 * (means[9, y, x] - expected**2)
            misfit = texture - 2 * ratio * (means[8, y, x] - seen * expected)
            noise = 2 * means[6, y, x] + 9
            if misfit < noise + 0.15 * texture and low + high > 2 * np.log(0.3):
                state[y, x] = 1
                if means[10, y, x] < 0.55 * UNIT or max(misfit, noise / 2) < 0.08 * texture:
                    state[y, x] = 2
                    stack[top] = y * columns + x
                    top += 1
    while top:
        top -= 1
        y, x = stack[top] // columns, stack[top] % columns
        limit = _GAIN_STEP * 255 / max(means[4, y, x], 255)  # stretched deep video exceeds 255
        for side in range(4):
            y2, x2 = y + (side == 0) - (side == 1), x + (side == 2) - (side == 3)
            if 0 <= y2 < rows and 0 <= x2 < columns and state[y2, x2] == 1:
                step = np.float32(0)
                for channel in range(3):
                    step = max(step, abs(log_gains[y2, x2, channel] - log_gains[y, x, channel]))
                if step < limit:
                    state[y2, x2] = 2
                    stack[top] = y2 * columns + x2
                    top += 1
    found = False
    for y in range(rows):
        for x in range(columns):
            lit = state[y, x] == 2
            log_gains[y, x, 3] = 1
            for channel in range(4):
                log_gains[y, x, channel] *= lit
            if lit and means[10, y, x] >= 0.55 * UNIT:
                wanted[y, x] = found = True
    return found


@kernel
def _apply(
    planes: np.ndarray,
    background: np.ndarray,
    covariance: np.ndarray,
    variances: np.ndarray,
    gains: np.ndarray,
    wanted: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Interpolate the gains over each run of wanted blocks; keep them where they fit better."""
    _, height, width = planes.shape
    rows, columns = wanted.shape
    across = np.empty((rows, 3, width), np.float32)
    for x in range(width):
        position = min(max((x + 0.5) / BLOCK - 0.5, 0), columns - 1.001)
        left = int(position)
        share = np.float32(position - left)
        for row in range(rows):
            for channel in range(3):
                near = gains[row, left, channel]
                across[row, channel, x] = near + share * (gains[row, left + 1, channel] - near)
    lit = np.empty((3, width), np.float32)
    rescored = np.empty(width, np.uint8)
    flare = np.float32(_FLARE)
    for y in range(height):
        blocks = wanted[min(y // BLOCK, rows - 1)]
        position = min(max((y + 0.5) / BLOCK - 0.5, 0), rows - 1.001)
        above = int(position)
        share = np.float32(position - above)
        column = 0
        while column < columns:
            first = column * BLOCK
            while column < columns and blocks[column]:
                column += 1
            size = (width if column == columns else column * BLOCK) - first
            column += 1
            if not size:
                continue
            for channel in range(3):
                upper, lower = across[above, channel, first:], across[above + 1, channel, first:]
                old, new = background[channel, y, first:], lit[channel, first:]
                for x in range(size):
                    new[x] = (old[x] + flare) * (upper[x] + share * (lower[x] - upper[x])) - flare
            score_row(planes, lit, covariance, variances, y, first, rescored[:size])
            score = scores[y, first:]
            for channel in range(3):
                old, new = background[channel, y, first:], lit[channel, first:]
                for x in range(size):
                    old[x] += np.float32(rescored[x] < score[x]) * (new[x] - old[x])
            for x in range(size):
                score[x] = min(score[x], rescored[x])
