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
from bgsub.scene.network.layers import CLASSES, PER_LOGIT, WEIGHTS, ZERO_LOGIT, _convolve, shipped
from bgsub.scene.network.plan import plan_for
from bgsub.scene.network.simd import ONE


def residual_with(seed, shape):
    """Any pictures at all, with scores in a few places."""
    random = np.random.default_rng(seed)
    planes, background = random.integers(90, 170, (2, 3, *shape), np.uint8)
    history_planes = random.integers(0, MOTION_LEVEL, (6, *shape), np.uint8)
    scores = (random.random(shape) < 0.003) * np.uint8(200)
    scores[-1, -1] = 255
    return Residual(planes, background, scores, scores, history_planes, 0.6)


def squashed(values, half):
    return values / (abs(values) + half)


def all_features(evidence):
    """(features, rows, columns), from the tiles."""
    rows, columns = evidence.shape
    tiles = evidence.features(np.ones_like(evidence.gate())).reshape(rows // BLOCK, -1, *TILE)
    return tiles.transpose(3, 0, 2, 1, 4).reshape(-1, rows, columns) / ONE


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
    plain = [
        2 * squashed(seen - known, level),
        3 * (light - 1) / (light + 1),
        seen / 80 - 1.5,
        *2 * squashed(colours - usual * light, 8),
        2 * squashed(abs(colours - usual).sum(0), 12),
        2 * squashed(abs(colours).sum(0), 16) - 0.7,
        *(
            3 * squashed(abs(each).sum((0, 1)), level) - 1
            for each in (ours, theirs, (ours - theirs * light)[:, :1])
        ),
        3 * squashed(foreign, level),
        4 * squashed(residual.scores * 1.0, 2 * UNIT) - 1,
        *residual.history_planes / 100 - 0.5,
        np.full(shape, -0.2),
        np.ones(shape),
        2 * squashed(seen - around.mean((2, 3)), level),
        (
            residual.history_planes[LIGHTER_PLANE] * side
            + residual.history_planes[DARKER_PLANE] * (1 - side)
        )
        / 100
        - 0.5,
    ]
    assert_allclose(features[:, : shape[0], : shape[1]], plain, atol=1e-4 + 1 / ONE)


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


def plain_logits(evidence):
    """Every layer over the whole grid, and then set to zero outside the open blocks."""
    gate, (rows, columns) = evidence.gate(), evidence.shape
    margins = (0, -rows % 32), (0, -columns % 32)
    values = np.pad(all_features(evidence), ((0, 0), *margins))
    is_open = np.pad(gate.repeat(BLOCK, 0).repeat(BLOCK, 1), margins)
    skipped, layers = [], shipped().layers
    for number, (kind, weights, bias) in enumerate(layers):
        cells, side = len(is_open) // values.shape[1], weights.shape[2]
        if kind == "up":
            spread = np.einsum("iyx,ioab->oyaxb", values, weights, optimize=True)
            values = spread.reshape(skipped[-1].shape) + skipped.pop()
        else:
            stride = 2 if kind == "down" else 1
            skipped += [values] * (stride - 1)
            padded = np.pad(values, ((0, 0), *[(side // 3,) * 2] * 2))
            windows = sliding_window_view(padded, (side, side), (1, 2))[:, ::stride, ::stride]
            values, cells = (
                np.einsum("iyxab,oiab->oyx", windows, weights, optimize=True),
                cells * stride,
            )
        values = values + bias[:, None, None]
        places = ndimage.maximum_filter(is_open, cells, origin=-(cells // 2))[::cells, ::cells]
        places = np.kron(places, np.ones((1 + (kind == "up"),) * 2))
        values = places * (values.clip(0) if number < len(layers) - 1 else values)
    by_cell = values.reshape(-1, 2, 2, *values.shape[1:]).transpose(0, 3, 1, 4, 2)
    return by_cell.reshape(-1, *is_open.shape)[: len(CLASSES), :rows, :columns], is_open[
        :rows, :columns
    ]


@pytest.mark.parametrize("shape", [(1, 1), (37, 70), (100, 170)])
def test_the_open_blocks_get_what_the_whole_grid_would(shape):
    for seed in range(3):  # in turn, so that anything left in the memory would show
        evidence = NetworkInput.of(residual_with(seed, shape), reduced=seed == 1)
        logits, is_open = plain_logits(evidence)
        plain = (ZERO_LOGIT + PER_LOGIT * logits).clip(0, 255) * is_open
        errors = abs(shipped().logits(evidence) - plain)
        assert errors.max() < PER_LOGIT / 8  # the fixed point's rounding, through all the layers
        assert errors.mean() < 0.3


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
        _convolve(given["gate"], plan.memory, *plan[4:])
        np.save("maps", plan.memory[plan.features.size :])
    """
    processor = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=os.environ | processor)
    _convolve(gate, plan.memory, *plan[4:])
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
