"""The network's loss and training loop."""

import ctypes
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import torch
from torch.nn import functional

from bgsub._staging import staged
from bgsub.scene.network.features import BLOCK
from training.batches import batches
from training.distillation import drift
from training.labels import CLEAR, GHOST, OBJECT, SHADOW, SMALL, UNKNOWN
from training.network import Network

_BATCH = 24
_CHECKPOINT_STEPS = 250
_NEW_IN_A_BATCH = 8  # of a fine-tune; the other samples are for distillation


def losses(logits: torch.Tensor, gate: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Return four loss terms, each a mean over the samples.

    They are the objects' cross-entropy, their Dice loss, each sample's worst false alarm, and the
    loss on shadows and ghosts.
    """
    owners, area = gate.nonzero()[:, 0], gate[0].numel() * BLOCK**2
    counted = (labels & UNKNOWN == 0) * (1 + (labels & SMALL > 0) * (2.0 + 2 * (labels & OBJECT)))

    def by_sample(values: torch.Tensor) -> torch.Tensor:
        return values.new_zeros(len(gate)).index_add(0, owners, (values * counted).sum(1))

    truths = [(labels & bit > 0).float() for bit in (OBJECT, SHADOW, GHOST)]
    planes = logits.permute(2, 0, 1).contiguous().unbind()
    cells, misses, sizes = [], [], by_sample(truths[0])
    for plane, truth in zip(planes, truths, strict=True):
        cells.append(
            by_sample(functional.binary_cross_entropy_with_logits(plane, truth, reduction="none"))
        )
        found, size = torch.sigmoid(plane), by_sample(truth)
        overlap = 2 * by_sample(found * truth) / (by_sample(found) + size + 1)
        misses.append((1 - overlap) * size / (size + 8))
    # One false cell flags a frame, so the worst one has its own term, higher in empty frames.
    worst = (planes[0] - 99 * (labels & CLEAR == 0)).max(1).values
    worst = functional.softplus(
        torch.full_like(sizes, -99).scatter_reduce(0, owners, worst, "amax")
    )
    # One confident cell detects a small object, so each block's best one has its own term.
    small = labels & (SMALL | OBJECT | UNKNOWN) == SMALL | OBJECT
    best, has_one = (planes[0] - 99 * ~small).max(1).values, small.any(1).float()
    specks = torch.zeros_like(sizes).index_add(0, owners, has_one)
    lost = torch.zeros_like(sizes).index_add(0, owners, functional.softplus(3 - best) * has_one)
    misses[0] = misses[0] + 0.2 * lost / (specks + 2)
    # A cell counts for more in a small object, but not in full proportion.
    scale = 2 / (area * (sizes + 400)).sqrt()
    others = (cells[1] + cells[2]) * 1.5 / area + (misses[1] + misses[2]) / 4
    alarms = worst * (0.05 + 0.15 * (sizes == 0))
    return torch.stack([cells[0] * scale, misses[0], alarms, others]).mean(1)


def _orthogonal(update: torch.Tensor) -> torch.Tensor:
    """Orthogonalise an update by Newton-Schulz iteration, as the Muon optimiser does.

    PyTorch's own takes matrices only, and works in bfloat16, which most processors emulate.
    """
    matrix = update.flatten(1) / (update.norm() + 1e-12)
    tall = len(matrix) > matrix.shape[1]
    matrix = matrix.T if tall else matrix
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return (matrix.T if tall else matrix).reshape(update.shape)


def _keep_freed_memory() -> None:
    """Make glibc keep freed memory, or a third of the time would go to page faults."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        trim_threshold, mmap_max = -1, -4
        libc.mallopt(trim_threshold, 2**31 - 1)
        libc.mallopt(mmap_max, 0)


def _logits(network: Network, features: torch.Tensor, gate: torch.Tensor) -> torch.Tensor:
    with torch.autocast("cpu", enabled=torch.cpu._is_avx512_bf16_supported()):
        return network(features, gate).float()


def _step_losses(
    network: Network, folder: Path, seed: int, start: Path | None, keep: Path | None
) -> Iterator[torch.Tensor]:
    """Yield the parts of the loss for one batch after another."""
    size = _NEW_IN_A_BATCH if keep else _BATCH
    if start and keep:
        (teacher := Network().requires_grad_(False)).start_from(start)
        kept = batches(keep, _BATCH - size, seed)
    for batch in batches(folder, size, seed):
        features, gate, labels = map(torch.from_numpy, batch)
        parts = losses(_logits(network, features, gate), gate, labels)
        if start and keep:
            features, gate, labels = map(torch.from_numpy, next(kept))
            now, earlier = (_logits(each, features, gate) for each in (network, teacher))
            parts = torch.cat([parts, drift(now, earlier, gate, labels)])
        yield parts


def train(
    folder: Path, checkpoint: Path, steps: int, rate: float, start: Path | None, keep: Path | None
) -> None:
    """Train on the samples in `folder`, from the `checkpoint` if there is one, or from `start`.

    On the samples in the folder `keep`, the network is distilled from the weights `start`.
    """
    _keep_freed_memory()
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    network = Network()
    hidden = list(network.kernels)[:-1]
    adam = torch.optim.Adam([network.kernels[-1], *network.biases], betas=(0.9, 0.98), foreach=True)
    momenta, done = [torch.zeros_like(kernel) for kernel in hidden], 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        adam.load_state_dict(saved["adam"])
        momenta, done = saved["momenta"], saved["steps"]
    elif start:
        network.start_from(start)

    recent, began = [], time.monotonic()
    each_step = _step_losses(network, folder, done + steps, start, keep)
    for step, parts in zip(range(done + 1, steps + 1), each_step, strict=False):
        network.zero_grad()
        parts.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        pace = rate * min(step / 50, 1, 1.4 * (1 - step / steps) + 0.01)
        adam.param_groups[0]["lr"] = pace / 2
        adam.step()
        with torch.no_grad():
            for kernel, momentum in zip(hidden, momenta, strict=True):
                momentum.lerp_(kernel.grad, 0.07)
                kernel -= pace * (_orthogonal(kernel.grad.lerp(momentum, 0.93)) + 0.02 * kernel)
        recent.append(parts.detach())
        if step % _CHECKPOINT_STEPS == 0 or step == steps:
            state = {"network": network.state_dict(), "adam": adam.state_dict()}
            with staged(checkpoint) as partial:
                torch.save(state | {"momenta": momenta, "steps": step}, partial)
            means = " ".join(f"{each:.4f}" for each in torch.stack(recent).mean(0))
            print(f"step {step}, {time.monotonic() - began:.0f} s: losses {means}", flush=True)
            recent.clear()
