"""Training and export. These need PyTorch, so `.ci/training` runs them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bgsub.scene.network import layers
from training.__main__ import FLOAT_WEIGHTS
from training.batches import _cropped, open_blocks, open_features
from training.labels import CLEAR, OBJECT

torch = pytest.importorskip("torch")


pytestmark = pytest.mark.slow


def command(*words):
    line = [sys.executable, "-m", "training", *map(str, words)]
    return subprocess.check_output(line, cwd=Path(__file__).parents[2], text=True)


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    command("draw", "--samples", folder, "--videos", 2, "--plain", "--cores", 1)
    return folder


def differences_from_pytorch(network, quantised, drawn):
    """How far bgsub's logits are from PyTorch's, over the open cells of some samples."""
    found = []
    for sample in np.load(drawn / "0.npy"):
        evidence, _ = _cropped(sample, np.random.default_rng(0))
        if (gate := evidence.gate()).any():
            features = torch.from_numpy(open_features(evidence, gate))
            logits = network(features, torch.from_numpy(gate[None]).float()).detach().numpy()
            levels = open_blocks(quantised.logits(evidence).swapaxes(0, 1), gate)
            found.append(levels - (layers.ZERO_LOGIT + layers.PER_LOGIT * logits).clip(0, 255))
    return np.concatenate(found) / layers.PER_LOGIT


def assert_only_rounding(differences):
    assert abs(differences.mean()) < 0.05
    assert abs(differences).mean() < 1 / 8


def test_the_four_commands_give_weights_that_bgsub_runs_as_pytorch_does(drawn, tmp_path):
    from training.network import Network

    samples, checkpoint = ("--samples", drawn), ("--checkpoint", tmp_path / "checkpoint.pt")
    logs = [command("train", *samples, *checkpoint, "--steps", n, "--cores", 1) for n in (5, 60)]
    first, later = (sum(map(float, log.split("losses")[1].split())) for log in logs)
    assert later < first
    floats, integers = tmp_path / "floats.npz", tmp_path / "integers.npz"
    command("export", *checkpoint, "--output", floats)
    command("quantise", *samples, "--weights", floats, "--crops", 200, "--output", integers)

    network = Network()
    network.start_from(floats)
    for name, trained in torch.load(checkpoint[1])["network"].items():
        torch.testing.assert_close(network.state_dict()[name], trained, atol=2e-3, rtol=0)
    assert_only_rounding(differences_from_pytorch(network, layers.Network(integers), drawn))


def test_the_shipped_weights_are_the_kept_floats_rounded(drawn):
    from training.network import Network

    network = Network()
    network.start_from(FLOAT_WEIGHTS)
    assert_only_rounding(differences_from_pytorch(network, layers.shipped(), drawn))


def test_one_false_cell_in_an_empty_frame_costs_as_much_as_many():
    from training.fitting import losses

    logits, labels = torch.full((4, 64, 3), -9.0), torch.full((4, 64), CLEAR, dtype=torch.uint8)
    quiet = losses(logits, torch.ones(1, 2, 2), labels)[2]
    logits[0, 0, 0] = 3
    one = losses(logits, torch.ones(1, 2, 2), labels)[2]
    logits[:, :, 0] = 3
    assert 100 * quiet < one == losses(logits, torch.ones(1, 2, 2), labels)[2]


def test_drift_is_zero_until_an_answer_changes_and_a_mended_miss_is_cheap():
    from training.distillation import drift

    earlier, gate = torch.full((4, 64, 3), -3.0), torch.ones(1, 2, 2)
    raised = earlier + torch.tensor([6.0, 0, 0])
    empty, full = (torch.full((4, 64), bit, dtype=torch.uint8) for bit in (CLEAR, OBJECT))
    assert not drift(earlier, earlier, gate, empty).any()
    mended = drift(raised, earlier, gate, full).sum()
    assert 0 < 8 * mended < drift(raised, earlier, gate, empty).sum()
    assert 8 * mended < drift(earlier, raised, gate, full).sum()


def test_a_fine_tune_on_graphics_reports_its_drift_on_the_kept_samples(drawn, tmp_path):
    new, kept = tmp_path / "new", drawn
    command("draw", "--samples", new, "--videos", 1, "--graphics", "--cores", 1)
    start = "--start", FLOAT_WEIGHTS, "--keep", kept, "--checkpoint", tmp_path / "checkpoint.pt"
    log = command("train", "--samples", new, *start, "--steps", 3, "--cores", 1)
    *_, cells, _, _ = parts = list(map(float, log.split("losses")[1].split()))
    assert len(parts) == 7
    assert 0 < cells < 1
