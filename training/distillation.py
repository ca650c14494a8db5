"""A distillation loss, which keeps a fine-tuned network close to its earlier outputs.

Training on labels alone moves every output a little, and on real video that shows as false alarms.
"""

import torch
from torch.nn import functional

from training.labels import CLEAR, OBJECT, UNKNOWN

_DECISIVE = 6.0  # logits; further from the thresholds, a change alters no mask
_WEIGHTS = torch.tensor([5, 0.2, 0.4])  # of the three parts, beside the loss on the new samples


def drift(
    logits: torch.Tensor, earlier: torch.Tensor, gate: torch.Tensor, labels: torch.Tensor
) -> torch.Tensor:
    """Measure how far `logits` have moved from `earlier` ones, both (blocks, cells, classes).

    The three parts are for all cells, for each sample's worst new false alarm, and for objects that
    have grown fainter. Each is a mean over the samples.
    """
    owners = gate.nonzero()[:, 0]

    def by_sample(values: torch.Tensor) -> torch.Tensor:
        return values.new_zeros(len(gate)).index_add(0, owners, values)

    change = _DECISIVE * (torch.tanh(logits / _DECISIVE) - torch.tanh(earlier / _DECISIVE))
    costs = functional.smooth_l1_loss(change, torch.zeros_like(change), reduction="none", beta=0.5)
    # Finding an object that was missed before is penalised little.
    mended = (labels & OBJECT > 0) & (earlier[..., 0] < 2) & (change[..., 0] > 0)
    per_cell = costs[..., 0] * torch.where(mended, 0.1, 1) + costs[..., 1:].sum(2) / 4
    cells = by_sample(per_cell.mean(1)) / (gate.sum((1, 2)) + 8)

    rises = (logits[..., 0] - earlier[..., 0].clamp(-1, 1)).relu() * (labels & CLEAR > 0)
    alarms = torch.zeros_like(cells).scatter_reduce(0, owners, rises.amax(1), "amax")

    objects = (labels & (OBJECT | UNKNOWN) == OBJECT).float()
    falls = by_sample(((-change[..., 0]).relu() * objects).sum(1))
    fainter = falls / (by_sample(objects.sum(1)) + 30)
    return _WEIGHTS * torch.stack([cells, alarms, fainter]).mean(1)
