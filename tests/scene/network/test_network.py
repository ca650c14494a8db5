"""The network's inputs and layers, each beside a plain statement of it."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from bgsub.scene.detect.scores import UNIT, Residual
from bgsub.scene.model.cell_history import DARKER_PLANE, LIGHTER_PLANE, MOTION_LEVEL, MOTION_PLANE
from bgsub.scene.network.features import BLOCK, TILE, NetworkInput
from bgsub.scene.network.layers import CLASSES, WEIGHTS, Network, _convolve, shipped
from bgsub.scene.network.matmul import SCALE_BITS, largest_partial_sums, partial_sum_of
from bgsub.scene.network.plan import plan_for


def residual_with(seed, shape):
    """Any pictures at all, with scores in a few places."""
    random = np.random.default_rng(seed)
    planes, background = random.integers(90, 170, (2, 3, *shape), np.uint8)
    history_planes = random.integers(0, MOTION_LEVEL, (6, *shape), np.uint8)
    scores = (random.random(shape) < 0.003) * np.uint8(200)
    scores[-1, -1] = 255
    return Residual(planes, background, scores, scores, history_planes, 0.6)


def unsigned(values, half):
    return 255.0 * values / (values + half)


def signed(values, half):
    return 128 + 127 * values / (abs(values) + half)


def all_features(evidence):
    """(features, rows, columns), from the tiles."""
    rows, columns = evidence.shape
    tiles = evidence.features(np.ones_like(evidence.gate())).reshape(rows // BLOCK, -1, *TILE)
    return tiles.transpose(3, 5, 0, 2, 1, 4).reshape(-1, rows, columns)


@pytest.mark.parametrize("shape", [(1, 1), (37, 70), (48, 16)])
def test_features(shape):
    residual = residual_with(0, shape)
    features = all_features(NetworkInput.of(residual, reduced=True))

    (seen, *colours), (known, *usual) = (
        each - np.c_[[0.0, 128, 128]][..., None] for each in residual[:2]
    )
    light, level, colours, usual = (
        (seen + 10) / (known + 10),
        12,
        np.array(colours),
        np.array(usual),
    )
    ours, theirs = (
        np.array([ndimage.correlate1d(each, [-1, 0, 1], axis, mode="nearest") for axis in (1, 2)])
        for each in residual[:2] * np.ones(1)
    )
    around, nearby = (
        sliding_window_view(np.pad(each, 2, "edge"), (5, 5))[..., ::2, ::2]
        for each in (seen, known)
    )
    foreign = abs(seen - seen.clip(nearby.min((2, 3)), nearby.max((2, 3))))
    side = ((seen - known) / 8 + 0.5).clip(0, 1)
    lighter, darker = residual.history_planes[[LIGHTER_PLANE, DARKER_PLANE]]
    plain = [
        signed(seen - known, level),
        128 + 127 * (light - 1) / (light + 1),
        seen,
        *signed(colours - usual * light, 8),
        unsigned(abs(colours - usual).sum(0), 12),
        unsigned(abs(colours).sum(0), 16),
        *(
            unsigned(abs(each).sum((0, 1)), level)
            for each in (ours, theirs, (ours - theirs * light)[:, :1])
        ),
        unsigned(foreign, level),
        unsigned(residual.scores * 1.0, 2 * UNIT),
        *residual.history_planes,
        np.full(shape, 0.6 * 255),
        np.full(shape, 255),
        signed(seen - around.mean((2, 3)), level),
        lighter * side + darker * (1 - side),
    ]
    assert_allclose(features[:, : shape[0], : shape[1]], plain, atol=0.501)


def test_the_gate_opens_at_a_change_with_its_faint_rim_and_its_gaps():
    residual = residual_with(0, (64, 160))
    residual.scores[:] = 0
    assert shipped().logits(NetworkInput.of(residual, False)) is None
    residual.scores[28, [28, 44]] = 4 * UNIT  # with one block between
    residual.scores[24:28, 48:56] = residual.scores[24:28, 96:104] = UNIT - 1  # near it, and far
    residual.scores[24:32, 72:80] = UNIT - 1  # all over
    residual.history_planes[MOTION_PLANE, 28, 132] = 255  # it moves
    assert np.argwhere(NetworkInput.of(residual, False).gate()).tolist() == [
        [3, x] for x in (3, 4, 5, 6, 7, 8, 9, 16)
    ]


@pytest.mark.parametrize("reduced", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (37, 70), (100, 170)])
def test_the_gate(shape, reduced):
    residual = residual_with(3, shape)
    faint = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), 4)
    residual.scores[:] = np.maximum(residual.scores // 2, (10 + 150 * faint).clip(0, UNIT))
    residual.history_planes[MOTION_PLANE, ::30, ::40] = MOTION_LEVEL + 40
    evidence = NetworkInput.of(residual, reduced)

    def excess(plane, level):
        padded = np.pad(plane * 1.0, [(0, -side % 16) for side in shape], "edge")
        return (padded - level).clip(0).reshape(len(padded) // BLOCK, BLOCK, -1, BLOCK).sum((1, 3))

    beyond = excess(residual.scores, UNIT) + excess(evidence.history[MOTION_PLANE], MOTION_LEVEL)
    near = excess(residual.scores, UNIT / 2)
    sure = (beyond > (UNIT / 3 if reduced else 2 * UNIT)) | (near > BLOCK**2 * UNIT / 3)
    beside = ndimage.maximum_filter(sure, 3) & (near > 3 * UNIT)
    assert_array_equal(evidence.gate(), ndimage.grey_closing(sure | beside, 3))


def test_an_open_tile_has_the_same_features_whichever_others_are_open():
    evidence = NetworkInput.of(residual_with(0, (37, 70)), reduced=True)
    gate = np.uint8(np.random.default_rng(0).random(evidence.gate().shape) < 0.2)
    every = evidence.features(np.ones_like(gate))
    assert_array_equal(evidence.features(gate), every[gate.reshape(-1, 2).any(axis=1)])


def scaled(weights, scales):
    return weights.astype(np.int64) * scales[partial_sum_of(len(weights))]


def plain_logits(network, evidence):
    """Every layer over the whole grid, and then set to zero outside the open blocks."""
    gate, (rows, columns) = evidence.gate(), evidence.shape
    margins = (0, -rows % 32), (0, -columns % 32)
    values = np.pad(all_features(evidence), ((0, 0), *margins)).astype(np.int64)
    is_open = np.pad(gate.repeat(BLOCK, 0).repeat(BLOCK, 1), margins)
    skipped = []
    for number, (kind, weights, scales, biases) in enumerate(network.layers):
        side, stride = round((len(weights) / len(values)) ** 0.5), 2 if kind == "down" else 1
        cells = len(is_open) // values.shape[1] * stride
        skipped += [values] * (stride - 1)
        padded = np.pad(values, ((0, 0), *[(side // 3,) * 2] * 2))
        windows = sliding_window_view(padded, (side, side), (1, 2))[:, ::stride, ::stride]
        windows = windows.transpose(1, 2, 3, 4, 0)  # y, x, the kernel's row and column, channel
        if number == 0:
            windows = windows.reshape(*windows.shape[:4], -1, 2).swapaxes(3, 4)
        inputs = windows.reshape(*windows.shape[:2], -1)
        values = (inputs @ scaled(weights, scales) + biases) >> SCALE_BITS
        places = ndimage.maximum_filter(is_open, cells, origin=-(cells // 2))[::cells, ::cells]
        if kind == "up":
            spread = values.reshape(*places.shape, 2, 2, -1).transpose(4, 0, 2, 1, 3)
            values = spread.reshape(skipped[-1].shape) + skipped.pop()
            values = values.clip(0, 255) * places.repeat(2, 0).repeat(2, 1)
        else:
            values = values.transpose(2, 0, 1).clip(0, 255) * places
    by_cell = values.reshape(-1, 2, 2, *values.shape[1:]).transpose(0, 3, 1, 4, 2)
    return by_cell.reshape(-1, *is_open.shape)[: len(CLASSES), :rows, :columns]


@pytest.mark.parametrize("shape", [(1, 1), (37, 70), (100, 170)])
def test_the_open_blocks_get_what_the_whole_grid_would(shape):
    for seed in range(3):  # in turn, so that anything left in the memory would show
        evidence = NetworkInput.of(residual_with(seed, shape), reduced=seed == 1)
        assert_array_equal(shipped().logits(evidence), plain_logits(shipped(), evidence))


def test_no_input_can_overflow_the_shipped_weights_sums():
    for _, weights, scales, biases in shipped().layers:
        assert largest_partial_sums(weights).max() < 2**15
        assert (255.0 * abs(scaled(weights, scales)).sum(0) + abs(biases)).max() < 2**31


@pytest.mark.parametrize(("weight", "fits"), [(5, True), (-5, True), (6, False), (-6, False)])
def test_sums_overflow_exactly_where_their_bound_says(weight, fits):
    """The first two layers give 255 in every channel, which the third sums with one weight."""
    network = Network(WEIGHTS)
    first, second, third = network.layers[:3]
    for layer in first, second:
        layer.weights[:], layer.biases[:] = 0, 255 << SCALE_BITS
    third.weights[:], third.scales[:], third.biases[:] = weight, 4, 128 << SCALE_BITS
    evidence = NetworkInput.of(residual_with(0, (37, 70)), reduced=True)
    assert (largest_partial_sums(third.weights).max() < 2**15) == fits
    assert np.array_equal(network.logits(evidence), plain_logits(network, evidence)) == fits


@pytest.mark.slow
def test_a_plainer_processor_gets_the_same_sums(tmp_path):
    """It has other instructions, and makes fewer sums in a turn."""
    evidence = NetworkInput.of(residual_with(1, (37, 70)), reduced=True)
    gate, plan = evidence.gate(), plan_for(shipped().layers, evidence.shape)
    np.savez(tmp_path / "given", gate=gate, tiles=evidence.features(gate, plan.features))
    program = f"""if True:
        import numpy as np
        from bgsub.scene.network.layers import _convolve, plan_for, shipped
        given, plan = np.load("given.npz"), plan_for(shipped().layers, {evidence.shape})
        plan.features[: len(given["tiles"])] = given["tiles"]
        _convolve(given["gate"], plan.memory, *plan.tables)
        np.save("maps", plan.memory[plan.features.size :])
    """
    processor = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=os.environ | processor)
    _convolve(gate, plan.memory, *plan.tables)
    assert_array_equal(np.load(tmp_path / "maps.npy"), plan.memory[plan.features.size :])


def test_threads_share_the_network():
    evidence = [
        NetworkInput.of(residual_with(seed, (90, 60 + seed % 2 * 40)), False) for seed in range(40)
    ]
    with ThreadPoolExecutor(4) as pool:
        for logits, each in zip(list(pool.map(shipped().logits, evidence)), evidence, strict=True):
            assert_array_equal(logits, shipped().logits(each))


def test_the_weights_are_small():
    assert WEIGHTS.stat().st_size < 1_000_000
