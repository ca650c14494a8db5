"""The network in PyTorch, for training. `bgsub.scene.network.layers` runs it at inference."""

from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from bgsub._staging import staged
from bgsub.scene.network import layers
from bgsub.scene.network.features import BLOCK, FEATURES
from bgsub.scene.network.layers import CLASSES
from bgsub.scene.network.simd import ONE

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

    def forward(self, features: torch.Tensor, gate: torch.Tensor) -> torch.Tensor:
        """Map the open blocks' features to their logits, both (blocks, cells, channels).

        Within a block, the cells are in the order of `batches.NESTED`, so that halving the grid is
        a change of shape and its layer a product of matrices. Only 3x3 layers need whole pictures.
        """
        places = gate.nonzero(as_tuple=True)
        gates = {
            cells: functional.max_pool2d(gate[:, None], cells // BLOCK) for cells in (8, 16, 32)
        }
        values, cells, skipped = features.float(), 1, []
        for number, (kind, outputs, side) in enumerate(LAYERS):
            kernel, bias = self.kernels[number], self.biases[number]
            kernel = kernel if number else kernel / ONE  # cheaper than scaling the features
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
        for number, (_, kernel, bias) in enumerate(layers.Network(path).layers):
            self.kernels[number].data.copy_(torch.from_numpy(kernel))
            self.biases[number].data.copy_(torch.from_numpy(bias))

    def export(self, path: Path, outline: int, sure: int) -> None:
        """Write the weights that bgsub runs, with the two hysteresis thresholds of a mask."""
        arrays = {"outline": np.array(outline), "sure": np.array(sure)}
        for number, (kind, _, _) in enumerate(LAYERS):
            name = f"{number:02}_{kind}"
            arrays[name] = self.kernels[number].detach().half().contiguous().numpy()
            arrays[f"bias_{name}"] = self.biases[number].detach().numpy()
        with staged(path) as partial, open(partial, "wb") as file:
            np.savez(file, allow_pickle=False, **arrays)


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
