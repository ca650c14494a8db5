"""An FFV1 encoder for masks, whose cost grows with their outlines rather than their area.

FFmpeg's encoder models every pixel, even in an empty frame, and would be the slowest stage of a
run. This one writes the same bytes (RFC 9043: version 1, 8-bit grey, Golomb-Rice codes, keyframes
only), but skips what repeats the row above, 64 pixels at a time.
"""

import numpy as np

from bgsub._jit import kernel

# The range-coded parameters that open each keyframe; they do not depend on its size.
_HEADER = bytes.fromhex("9aebed23a4925f5ba339fa23d707345be21224")
# A difference between neighbours, modulo 256, as one of the eleven classes that the header states.
_HALF = np.repeat(np.arange(6), [1, 1, 3, 7, 23, 93])
_CLASSES = np.concatenate([_HALF, [-5], -_HALF[:0:-1]])
_CONTEXTS = (11**3 + 1) // 2
_RUN_BITS = np.concatenate([np.repeat(np.arange(8), [4, 4, 4, 4, 2, 2, 2, 2]), np.arange(8, 25)])
_ESCAPE = 12
_DRIFT, _ERROR, _BIAS, _COUNT = range(4)


@kernel
def _encode(mask: np.ndarray, states: np.ndarray, output: np.ndarray) -> int:
    """Write the coded pixels of an HxW uint8 mask to `output`, and return the number of bytes."""
    height, width = mask.shape
    size = pending = pending_bits = run_index = 0
    for y in range(height):
        row, above = mask[y], mask[max(y - 1, 0)]
        has_above = np.int64(y > 0)  # above the first row, all is zero
        x = run = 0
        running = False
        while x <= width:
            if running and has_above:
                # Within a run, a pixel is predicted rightly exactly when it equals the one above.
                start = x
                if x < width and row[x - 1] == above[x - 1]:
                    while x + 64 <= width:
                        different = np.uint8(0)
                        for offset in range(np.uint64(x), np.uint64(x + 64)):
                            different |= row[offset] ^ above[offset]
                        if different:
                            break
                        x += 64
                    while x < width and row[x] == above[x]:
                        x += 1
                run += x - start

            error, context = np.int64(0), 0
            if x < width:
                top = np.int64(above[x]) * has_above
                top_right = np.int64(above[min(x + 1, width - 1)]) * has_above
                if x:
                    left, top_left = np.int64(row[x - 1]), np.int64(above[x - 1]) * has_above
                else:
                    left, top_left = top, np.int64(mask[y - 2, 0] if y > 1 else 0)
                context = (
                    _CLASSES[(left - top_left) & 255]
                    + 11 * _CLASSES[(top_left - top) & 255]
                    + 121 * _CLASSES[(top - top_right) & 255]
                )
                predicted = max(min(left, top), min(max(left, top), left + top - top_left))
                error = np.int64(row[x]) - predicted
                if context < 0:
                    context, error = -context, -error
                error = (error + 128 & 255) - 128
                running |= context == 0
                if running and error == 0:
                    run += 1
                    x += 1
                    continue

            if running:
                while run >= 1 << _RUN_BITS[run_index]:
                    run -= 1 << _RUN_BITS[run_index]
                    run_index += 1
                    pending, pending_bits = pending << 1 | 1, pending_bits + 1
                if x < width:
                    bits = 1 + _RUN_BITS[run_index]
                    pending, pending_bits = pending << bits | run, pending_bits + bits
                    run_index = max(run_index - 1, 0)
                    error -= error > 0
                elif run:
                    pending, pending_bits = pending << 1 | 1, pending_bits + 1
                running, run = False, 0
                while pending_bits >= 8:
                    pending_bits -= 8
                    output[size] = pending >> pending_bits & 255
                    size += 1

            if x < width:
                code, bits = _golomb(states[context], error)
                pending, pending_bits = pending << bits | code, pending_bits + bits
                while pending_bits >= 8:
                    pending_bits -= 8
                    output[size] = pending >> pending_bits & 255
                    size += 1
            x += 1
    output[size] = pending << 8 - pending_bits & 255
    return size + (pending_bits > 0)


@kernel
def _golomb(state: np.ndarray, error: int) -> tuple[int, int]:
    """Return a prediction error's code and its length in bits, and update the context's state."""
    drift, total, bias, count = state[_DRIFT], state[_ERROR], state[_BIAS], state[_COUNT]
    error = (error - bias + 128 & 255) - 128
    shift = 0
    while count << shift < total:
        shift += 1
    signed = ~error if 2 * drift + count < 0 else error
    value = 2 * signed if signed >= 0 else ~(2 * signed)

    drift, total = drift + error, total + abs(error)
    if count == 128:
        count, drift, total = count >> 1, drift >> 1, total >> 1
    count += 1
    if drift <= -count:
        bias, drift = max(bias - 1, -128), max(drift + count, 1 - count)
    elif drift > 0:
        bias, drift = min(bias + 1, 127), min(drift - count, 0)
    state[_DRIFT], state[_ERROR], state[_BIAS], state[_COUNT] = drift, total, bias, count

    if value >> shift < _ESCAPE:
        return 1 << shift | value & (1 << shift) - 1, (value >> shift) + shift + 1
    return value - _ESCAPE + 1, _ESCAPE + 8


def encode_mask(mask: np.ndarray) -> bytes:
    """Encode an HxW uint8 array of any values as one FFV1 keyframe. Releases the GIL."""
    mask = np.require(mask, np.uint8, ["C", "W"])  # one signature, so one compilation
    states = np.zeros((_CONTEXTS, 4), np.int64)
    states[:, _ERROR], states[:, _COUNT] = 4, 1
    # No pixel takes more than a run's end and an escape code. Untouched pages cost nothing.
    output = np.empty(6 * mask.size + 8, np.uint8)
    return _HEADER + output[: _encode(mask, states, output)].tobytes()
