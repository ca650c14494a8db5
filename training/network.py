"""The network in PyTorch, for training. `bgsub.scene.network.layers` runs it at inference."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from bgsub._staging import staged
from bgsub.scene.network.features import BLOCK, FEATURES
from bgsub.scene.network.layers import CLASSES

# Each layer's kind, its channels, and the side of its kernel. Fine layers cost the most, so the
# deep layers work at 1/8 to 1/32 of the grid.
LAYERS = [
    ("down", 32, 2),
    ("down", 32, 2),
    ("down", 48, 2),
    ("same", 48, 3),
    ("down", 64, 2),
    ("same", 64, 3),
    ("down", 64, 2),
    ("same", 64, 3),
    ("same", 64, 3),
    ("up", 64, 2),
    ("same", 64, 3),
    ("up", 48, 2),
    ("same", 48, 3),
    ("up", 32, 2),
    ("same", 16, 3),
    ("up", 32, 2),
    ("same", 16, 1),
    ("same", 16, 1),
]
# The values that each feature's bytes 0 and 255 stand for. They bring its usual values near -1..1.
_SIGNED, _HISTORY = np.array([-128 / 127, 1]), (-0.5, 2.05)
_RANGES = [2 * _SIGNED, 3 * _SIGNED, (-1.5, 1.6875), 2 * _SIGNED, 2 * _SIGNED, (0, 2), (-0.7, 1.3)]
_RANGES += [(-1, 2)] * 3 + [(0, 3), (-1, 3)] + [_HISTORY] * 6
_RANGES += [(-0.8, 0.2), (0, 1), 2 * _SIGNED, _HISTORY]
FEATURE_LOWS, _FEATURE_HIGHS = torch.tensor(np.array(_RANGES), dtype=torch.float32).T.contiguous()
FEATURE_UNITS = (_FEATURE_HIGHS - FEATURE_LOWS) / 255


class Network(torch.nn.Module):
    """A small U-Net that is evaluated only in the open blocks, which the gate marks."""

    def __init__(self) -> None:
        super().__init__()
        self.kernels, self.biases, inputs = (
            torch.nn.ParameterList(),
            torch.nn.ParameterList(),
            FEATURES,
        )
        for kind, outputs, side in LAYERS:
            shape = (inputs, outputs) if kind == "up" else (outputs, inputs)
            kernel = torch.randn(*shape, side, side) / (inputs * side**2) ** 0.5
            if kind == "same":  # it starts by passing its input on, as a residual layer would
                kernel *= 0.4
                kernel[..., side // 2, side // 2] += torch.eye(*shape)
            self.kernels.append(kernel)
            self.biases.append(torch.zeros(outputs))
            inputs = outputs

    def forward(
        self,
        features: torch.Tensor,
        gate: torch.Tensor,
        watch: Callable[[int, torch.Tensor], None] | None = None,
    ) -> torch.Tensor:
        """Map the open blocks' features to their logits, both (blocks, cells, channels).

        Within a block, the cells are in the order of `batches.NESTED`, so that halving the grid is
        a change of shape and its layer a product of matrices. Only 3x3 layers need whole pictures.

        `watch` is called with each layer's number and its `_patches`.
        """
        places = gate.nonzero(as_tuple=True)
        gates = {
            cells: functional.max_pool2d(gate[:, None], cells // BLOCK) for cells in (8, 16, 32)
        }
        values, cells, skipped = torch.addcmul(FEATURE_LOWS, features, FEATURE_UNITS), 1, []
        for number, (kind, outputs, side) in enumerate(LAYERS):
            kernel, bias = self.kernels[number], self.biases[number]
            if watch:
                watch(number, _patches(values, 1 if kind == "up" else side, gate, places))
            skipped += [values] * (kind == "down")
            before, cells = cells, {"down": cells * 2, "same": cells, "up": cells // 2}[kind]
            if max(before, cells) > BLOCK or cells == before == BLOCK:
                values = values if values.ndim == 4 else _as_picture(values, gate, places)
                if kind == "up":
                    skip, is_open = (
                        skipped.pop(),
                        functional.interpolate(gates[before], scale_factor=2),
                    )
                    values = (
                        functional.conv_transpose2d(values, kernel, bias, 2) + skip
                    ) * is_open.to(skip.dtype)
                else:
                    values = functional.conv2d(values, kernel, bias, cells // before, side // 3)
                    values = values * gates[cells].to(values.dtype)
            elif side == 3:
                picture = _as_picture(values, gate, places)
                values = _as_blocks(functional.conv2d(picture, kernel, bias, 1, 1), gate, places)
            elif kind == "up":
                values = values if values.ndim == 3 else _as_blocks(values, gate, places)
                values = functional.linear(
                    values, kernel.permute(2, 3, 1, 0).flatten(0, 2), bias.repeat(4)
                )
                values = values.view(len(values), -1, outputs) + skipped.pop()
            else:
                matrix = kernel.permute(0, 2, 3, 1).flatten(1)
                values = functional.linear(
                    values.reshape(len(values), -1, matrix.shape[1]), matrix, bias
                )
            if number < len(LAYERS) - 1:
                values = values.relu()  # in place on a view, it would copy the gradient
        return values.unflatten(2, (-1, 4))[:, :, : len(CLASSES)].transpose(2, 3).flatten(1, 2)

    def start_from(self, path: Path) -> None:
        """Load weights that `export` wrote."""
        with np.load(path) as stored:
            for number, (kind, _, _) in enumerate(LAYERS):
                name = f"{number:02}_{kind}"
                self.kernels[number].data.copy_(torch.from_numpy(stored[name]))
                self.biases[number].data.copy_(torch.from_numpy(stored[f"bias_{name}"]))

    def export(self, path: Path) -> None:
        """Write the weights in floating point."""
        arrays = {}
        for number, (kind, _, _) in enumerate(LAYERS):
            name = f"{number:02}_{kind}"
            arrays[name] = self.kernels[number].detach().half().contiguous().numpy()
            arrays[f"bias_{name}"] = self.biases[number].detach().numpy()
        save(path, arrays)


def save(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """Write named arrays to an .npz file, atomically."""
    with staged(path) as partial, open(partial, "wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def _patches(
    values: torch.Tensor, side: int, gate: torch.Tensor, places: tuple[torch.Tensor, ...]
) -> torch.Tensor:
    """Return the inputs that a layer reads at each position: (positions, side**2, channels)."""
    if (values.ndim == 3 and side == 3) or values.shape[1] < side**2:
        values = _as_picture(values, gate, places)
    if values.ndim == 3:
        return values.reshape(-1, side**2, values.shape[2])
    padded, stride = functional.pad(values, [side // 3] * 4), 2 if side == 2 else 1
    windows = padded.unfold(2, side, stride).unfold(3, side, stride)
    return windows.permute(0, 2, 3, 4, 5, 1).reshape(-1, side**2, values.shape[1])


def _as_picture(
    blocks: torch.Tensor, gate: torch.Tensor, places: tuple[torch.Tensor, ...]
) -> torch.Tensor:
    """Scatter blocks of 1x1 or 2x2 values into NCHW pictures, with zeros elsewhere."""
    (count, rows, columns), side = gate.shape, round(blocks.shape[1] ** 0.5)
    picture = blocks.new_zeros(count, rows, columns, *blocks.shape[1:]).index_put_(places, blocks)
    picture = picture.unflatten(3, (side, side)).transpose(2, 3)
    return picture.reshape(count, rows * side, columns * side, -1).permute(0, 3, 1, 2)


def _as_blocks(
    picture: torch.Tensor, gate: torch.Tensor, places: tuple[torch.Tensor, ...]
) -> torch.Tensor:
    """Gather the open blocks from NCHW pictures: the inverse of `_as_picture`."""
    count, rows, columns = gate.shape
    side = picture.shape[2] // rows
    blocks = (
        picture.permute(0, 2, 3, 1).reshape(count, rows, side, columns, side, -1).transpose(2, 3)
    )
    numbers = (places[0] * rows + places[1]) * columns + places[2]
    return blocks.reshape(gate.numel(), side * side, -1).index_select(0, numbers)
