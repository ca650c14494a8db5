"""DETR with a ResNet-50 backbone as an ONNX graph, built from its published weights.

Hugging Face has these weights only for PyTorch, which is too large to ask of a user. The graph has
the interface of Hugging Face's own exports, for one square picture of a fixed size.
See Carion et al., "End-to-End Object Detection with Transformers" (2020).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

_BACKBONE = "model.backbone.conv_encoder.model"
_BLOCKS = (3, 4, 6, 3)  # in each of ResNet-50's stages
_STRIDE = 32  # of the whole backbone
_WIDTH, _HEADS, _LAYERS = 256, 8, 6
_EPSILON = 1e-5


def detr_graph(
    weight: Callable[[str], np.ndarray], side: int
) -> tuple[bytes, dict[str, np.ndarray]]:
    """Return the serialized model and its external tensors.

    `weight` reads a tensor by its name in transformers. The weights stay outside the model, which
    would otherwise be held in memory several times over.
    """
    graph = _Graph(weight)
    features = graph.backbone("pixel_values")
    positions = graph.constant(sine_positions(side // _STRIDE))
    decoded = graph.decoder(graph.encoder(features, positions), positions)
    logits = graph.linear(decoded, "class_labels_classifier")
    boxes = decoded
    for layer, activation in enumerate(("Relu", "Relu", "Sigmoid")):
        boxes = graph.node(activation, graph.linear(boxes, f"bbox_predictor.layers.{layer}"))
    graph.output(logits, "logits")
    graph.output(boxes, "pred_boxes")
    graph.model.graph.input.append(
        helper.make_tensor_value_info("pixel_values", TensorProto.FLOAT, (1, 3, side, side))
    )
    return graph.model.SerializeToString(), graph.external


def sine_positions(cells: int) -> np.ndarray:
    """Return the position encoding of a square grid, with one row for each cell."""
    angles = np.arange(1, cells + 1) / cells * 2 * np.pi
    phases = angles[:, None] / 10000 ** (np.arange(_WIDTH // 4) / (_WIDTH // 4))
    waves = np.stack([np.sin(phases), np.cos(phases)], axis=-1).reshape(cells, -1)
    return np.hstack([np.repeat(waves, cells, axis=0), np.tile(waves, (cells, 1))])


class _Graph:
    """Builds the ONNX graph. Its methods add nodes, and return the name of their result."""

    def __init__(self, weight: Callable[[str], np.ndarray]) -> None:
        self._weight = weight
        self.external: dict[str, np.ndarray] = {}
        self.model = helper.make_model(
            helper.make_graph([], "detr", [], []),
            opset_imports=[helper.make_opsetid("", 17)],
            ir_version=8,  # the onnx package's default can be newer than ONNX Runtime reads
        )

    def node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        name = f"node{len(self.model.graph.node)}"
        self.model.graph.node.append(helper.make_node(operator, inputs, [name], **attributes))
        return name

    def constant(self, values: Any, dtype: type = np.float32) -> str:
        """Add a constant. One of two or more dimensions is kept outside, in `external`."""
        name = f"constant{len(self.model.graph.initializer)}"
        array: np.ndarray = np.asarray(values, dtype, order="C")
        if array.ndim < 2:
            tensor = numpy_helper.from_array(array, name)
        else:
            self.external[name] = array
            tensor = TensorProto(name=name, data_type=TensorProto.FLOAT, dims=array.shape)
            tensor.data_location = TensorProto.EXTERNAL
            tensor.external_data.add(key="location", value=name)
        self.model.graph.initializer.append(tensor)
        return name

    def output(self, rows: str, name: str) -> None:
        """Make `rows` an output of the graph called `name`, with a batch axis in front."""
        batch_axis = self.constant([0], np.int64)
        self.model.graph.node.append(helper.make_node("Unsqueeze", [rows, batch_axis], [name]))
        self.model.graph.output.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, None))

    def backbone(self, pixels: str) -> str:
        """Return the picture's features, with one row for each cell of the grid."""
        x = self._convolution(pixels, f"{_BACKBONE}.conv1", f"{_BACKBONE}.bn1", stride=2)
        x = self.node("Relu", x)
        x = self.node("MaxPool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
        for stage, blocks in enumerate(_BLOCKS, 1):
            for block in range(blocks):
                stride = 2 if stage > 1 and block == 0 else 1
                x = self._bottleneck(x, f"{_BACKBONE}.layer{stage}.{block}", stride, block == 0)
        x = self.node("Conv", x, *self._parameters("model.input_projection"))
        return self.node("Transpose", self._reshape(x, _WIDTH, -1))

    def encoder(self, x: str, positions: str) -> str:
        for layer in range(_LAYERS):
            name = f"model.encoder.layers.{layer}"
            placed = self.node("Add", x, positions)
            x = self._attend(x, placed, placed, x, f"{name}.self_attn")
            x = self._feed_forward(x, name)
        return x

    def decoder(self, memory: str, positions: str) -> str:
        embeddings = self._weight("model.query_position_embeddings.weight")
        queries, x = self.constant(embeddings), self.constant(np.zeros_like(embeddings))
        keys = self.node("Add", memory, positions)
        for layer in range(_LAYERS):
            name = f"model.decoder.layers.{layer}"
            placed = self.node("Add", x, queries)
            x = self._attend(x, placed, placed, x, f"{name}.self_attn")
            x = self._attend(x, self.node("Add", x, queries), keys, memory, f"{name}.encoder_attn")
            x = self._feed_forward(x, name)
        return self._layer_norm(x, "model.decoder.layernorm")

    def linear(self, x: str, name: str) -> str:
        """Add the fully connected layer whose weights are called `name`."""
        return self.node("Gemm", x, *self._parameters(name), transB=1)

    def _parameters(self, name: str) -> list[str]:
        """Add a layer's weight and bias as constants."""
        return [self.constant(self._weight(f"{name}.{part}")) for part in ("weight", "bias")]

    def _reshape(self, x: str, *shape: int) -> str:
        return self.node("Reshape", x, self.constant(shape, np.int64))

    def _convolution(self, x: str, name: str, norm: str, stride: int = 1) -> str:
        """Add a convolution with its batch normalization folded in."""
        kernel = self._weight(f"{name}.weight")
        gain, bias, mean, variance = (
            self._weight(f"{norm}.{part}")
            for part in ("weight", "bias", "running_mean", "running_var")
        )
        gain = gain / np.sqrt(variance + _EPSILON)
        folded = map(self.constant, (kernel * gain[:, None, None, None], bias - mean * gain))
        return self.node("Conv", x, *folded, strides=[stride] * 2, pads=[kernel.shape[-1] // 2] * 4)

    def _bottleneck(self, x: str, name: str, stride: int, projects: bool) -> str:
        """Add a ResNet bottleneck block, whose shortcut is a convolution if `projects`."""
        y = self.node("Relu", self._convolution(x, f"{name}.conv1", f"{name}.bn1"))
        y = self.node("Relu", self._convolution(y, f"{name}.conv2", f"{name}.bn2", stride))
        y = self._convolution(y, f"{name}.conv3", f"{name}.bn3")
        if projects:
            x = self._convolution(x, f"{name}.downsample.0", f"{name}.downsample.1", stride)
        return self.node("Relu", self.node("Add", x, y))

    def _layer_norm(self, x: str, name: str) -> str:
        return self.node("LayerNormalization", x, *self._parameters(name), epsilon=_EPSILON)

    def _attend(self, x: str, queries: str, keys: str, values: str, name: str) -> str:
        """Add multi-head attention to `x`, and normalize the sum."""
        depth = _WIDTH // _HEADS

        def heads(rows: str, projection: str, order: list[int]) -> str:
            split = self._reshape(self.linear(rows, f"{name}.{projection}"), -1, _HEADS, depth)
            return self.node("Transpose", split, perm=order)

        scores = self.node(
            "MatMul", heads(queries, "q_proj", [1, 0, 2]), heads(keys, "k_proj", [1, 2, 0])
        )
        shares = self.node("Softmax", self.node("Mul", scores, self.constant(depth**-0.5)))
        mixed = self.node("MatMul", shares, heads(values, "v_proj", [1, 0, 2]))
        mixed = self._reshape(self.node("Transpose", mixed, perm=[1, 0, 2]), -1, _WIDTH)
        total = self.node("Add", x, self.linear(mixed, f"{name}.out_proj"))
        return self._layer_norm(total, f"{name}_layer_norm")

    def _feed_forward(self, x: str, name: str) -> str:
        y = self.linear(self.node("Relu", self.linear(x, f"{name}.fc1")), f"{name}.fc2")
        return self._layer_norm(self.node("Add", x, y), f"{name}.final_layer_norm")
