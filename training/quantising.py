"""Rounding the trained network to the 8-bit integers that bgsub runs."""

from itertools import islice
from pathlib import Path

import numpy as np
import torch

from bgsub.scene.network.features import FEATURES
from bgsub.scene.network.layers import PER_LOGIT, ZERO_LOGIT
from bgsub.scene.network.matmul import SCALE_BITS, largest_partial_sums, partial_sum_of
from bgsub.scene.network.plan import Layer
from training.batches import batches
from training.network import FEATURE_LOWS, FEATURE_UNITS, LAYERS, Network

_BATCH = 24
_LEAST_PEAK = 0.5  # of a channel that the samples hardly excite
_DAMPING = 1e-3  # as a share of the inputs' mean power
# The first layer's rows in the order of a TILE: by the kernel's row, pair, column and feature.
_TILE_ORDER = np.arange(4 * FEATURES).reshape(2, 2, -1, 2).transpose(0, 2, 1, 3).ravel()


def quantised(network: Network, folder: Path, crops: int) -> list[Layer]:
    """Return the network's layers in integers, calibrated on `crops` of the samples in `folder`."""
    peaks, moments = _calibration(network, folder, crops)
    units, layers = _units(peaks), []
    for number, (kind, outputs, _) in enumerate(LAYERS):
        kernel, bias = (each[number].detach().numpy() for each in (network.kernels, network.biases))
        if kind == "up":
            matrix = kernel.transpose(0, 2, 3, 1).reshape(-1, 4 * outputs)
        else:
            matrix = kernel.transpose(2, 3, 1, 0).reshape(-1, outputs)
        rows = _TILE_ORDER if number == 0 else np.arange(len(matrix))
        given = np.resize(units[number], len(matrix))
        made = np.resize(units[number + 1], matrix.shape[1])
        weights, scales = _rounded(
            (matrix * given[:, None] / made)[rows],
            (moments[number] / np.outer(given, given))[np.ix_(rows, rows)],
        )
        levels = np.resize(bias, len(made)) / made + 0.5  # the half rounds a sum
        if number == 0:  # a feature's byte 0 does not stand for zero
            lows = np.resize(FEATURE_LOWS.numpy(), len(matrix)) / given
            levels += lows[rows] @ (weights / 2**SCALE_BITS * scales[partial_sum_of(len(rows))])
        if number == len(LAYERS) - 1:
            levels += ZERO_LOGIT
        layers.append(Layer(kind, weights, scales, np.int32(np.round(levels * 2**SCALE_BITS))))
    return layers


def _calibration(
    network: Network, folder: Path, crops: int
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return each layer's largest input by channel, and the second moments of all its inputs."""
    peaks = [np.array(_LEAST_PEAK)] * len(LAYERS)
    moments = [np.array(0.0)] * len(LAYERS)

    def watch(number: int, patches: torch.Tensor) -> None:
        peaks[number] = np.maximum(peaks[number], patches.amax((0, 1)).numpy())
        rows = patches.flatten(1)
        moments[number] = moments[number] + (rows.T @ rows).double().numpy()

    with torch.no_grad():
        for features, gate, _ in islice(batches(folder, _BATCH, 0), -(-crops // _BATCH)):
            network(torch.from_numpy(features), torch.from_numpy(gate), watch)
    return peaks, moments


def _units(peaks: list[np.ndarray]) -> list[np.ndarray]:
    """Return what one step of a byte stands for, in each layer's input and in the logits."""
    units = [FEATURE_UNITS.double().numpy(), *(each / 255 for each in peaks[1:])]
    skipped = []
    for number, (kind, _, _) in enumerate(LAYERS):
        if kind == "down":
            skipped.append(number)
        elif kind == "up":  # its output is added to the skipped map, so they share their units
            first = skipped.pop()
            units[first] = units[number + 1] = np.maximum(units[first], units[number + 1])
    return [*units, np.array([1 / PER_LOGIT])]


def _rounded(matrix: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return int8 weights and int16 scales for `matrix`, as fine as the partial sums allow.

    The rows that are not yet rounded make up for each row's error, as far as the inputs' `moments`
    say that they can. This is GPTQ (Frantar et al., 2022).
    """
    damping = _DAMPING * (moments.diagonal().mean() + 1) * np.eye(len(moments))
    shares = np.linalg.cholesky(np.linalg.inv(moments + damping)).T
    shares /= shares.diagonal()[:, None]
    scales = np.ceil(largest_partial_sums(matrix) * 2**SCALE_BITS / 2**15).clip(1)
    sums = partial_sum_of(len(matrix))
    while True:
        left, weights = matrix * 2**SCALE_BITS, np.empty_like(matrix)
        for row, steps in enumerate(scales[sums]):
            weights[row] = (left[row] / steps).round().clip(-127, 127)
            left[row + 1 :] -= np.outer(shares[row, row + 1 :], left[row] - weights[row] * steps)
        too_fine = largest_partial_sums(weights) >= 2**15
        if not too_fine.any():
            break
        scales[too_fine] = np.ceil(scales[too_fine] * 1.02)
    if scales.max() >= 2**15:
        raise SystemExit("the weights are too large for the samples: calibrate on more of them")
    return weights.astype(np.int8), scales.astype(np.int16)
