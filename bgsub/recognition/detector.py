"""An object detector on ONNX Runtime, with the interface of Hugging Face's exports."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import onnxruntime
from safetensors import safe_open

from bgsub._errors import BgsubError, InputError
from bgsub.recognition.conventions import (
    DEFAULT_SIDE,
    Preprocessing,
    classes_of,
    preprocessing_of,
)
from bgsub.recognition.detections import Detection
from bgsub.recognition.detr import detr_graph

_OUTPUTS = ["logits", "pred_boxes"]
_PROVIDERS = ["CPUExecutionProvider"]
_TYPES = {"tensor(float16)": np.float16, "tensor(int64)": np.int64, "tensor(bool)": np.bool_}
# A softmax over the classes is far surer of itself than separate sigmoids are.
_LEAST_EXCLUSIVE_SCORE, _LEAST_SIGMOID_SCORE = 0.7, 0.5


class OnnxDetector:
    """Finds people, vehicles and animals in a picture. Any thread may call it.

    `path` is an ONNX file, or the weights of DETR ResNet-50 as a .safetensors file.
    """

    def __init__(self, path: Path, threads: int) -> None:
        self._path = path
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = 4  # its errors are raised as well as logged
        # Idle threads must not spin, as masking needs the cores between crops.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        if path.suffix.lower() == ".safetensors":
            with self._failing_as("does not hold the weights of DETR ResNet-50"):
                self._session = _detr_session(path, options)
            self._preprocessing = Preprocessing()
        else:
            with self._failing_as("is not an ONNX model that can be loaded"):
                self._session = onnxruntime.InferenceSession(str(path), options, _PROVIDERS)
            self._preprocessing = preprocessing_of(path)
        self._inputs = {each.name: each for each in self._session.get_inputs()}
        self._check_interface()
        height, width = self._inputs["pixel_values"].shape[2:]
        if isinstance(height, int) and isinstance(width, int):
            self._preprocessing = self._preprocessing._replace(size=(width, height))
        # A first run shows now, and not in the middle of a job, whether the model works.
        logits, _ = self._run(np.zeros((8, 8, 3), np.uint8))
        self._classes = classes_of(path, logits.shape[1])

    def __call__(self, picture: np.ndarray) -> list[Detection]:
        """Return what an 8-bit BGR picture shows, with boxes in its own pixels."""
        logits, boxes = self._run(picture)
        centres, sizes = np.split(boxes * np.tile(picture.shape[1::-1], 2), 2, axis=1)
        corners = np.hstack([centres - sizes / 2, centres + sizes / 2])
        least = _LEAST_EXCLUSIVE_SCORE if self._classes.exclusive else _LEAST_SIGMOID_SCORE
        return [
            Detection(label, float(scores[at]), *corners[at].tolist())
            for label, scores in self._classes.scores(logits).items()
            for at in np.flatnonzero((scores >= least) & np.isfinite(corners).all(axis=1))
        ]

    def _check_interface(self) -> None:
        """Raise InputError unless the model has the inputs and outputs of a DETR detector."""
        outputs = [each.name for each in self._session.get_outputs()]
        pixels = self._inputs.get("pixel_values")
        takes_pictures = pixels and len(pixels.shape) == 4
        has_others = set(self._inputs) - {"pixel_values", "pixel_mask"}
        if not takes_pictures or has_others or not set(_OUTPUTS) <= set(outputs):
            raise InputError(
                f"{self._path} takes {', '.join(self._inputs)} and gives {', '.join(outputs)}, "
                "but a detector must take pictures as pixel_values and give logits and pred_boxes"
            )

    def _run(self, picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Preprocess a picture, run the model, and return its logits and normalized boxes."""
        size, scale, mean, deviation = self._preprocessing
        how = cv2.INTER_AREA if picture.shape[1] > size[0] else cv2.INTER_CUBIC
        pixels = (
            cv2.resize(picture, size, interpolation=how)[..., ::-1] * scale - mean
        ) / deviation
        feed = {"pixel_values": pixels.transpose(2, 0, 1)[None]}
        if mask := self._inputs.get("pixel_mask"):
            sides = zip(mask.shape, (1, *size[::-1]), strict=False)
            feed["pixel_mask"] = np.ones([a if isinstance(a, int) else b for a, b in sides])
        for name, values in feed.items():
            feed[name] = np.ascontiguousarray(
                values, _TYPES.get(self._inputs[name].type, np.float32)
            )
        with self._failing_as(f"fails on a picture of {size[0]}x{size[1]}"):
            logits, boxes = map(np.asarray, self._session.run(_OUTPUTS, feed))
        if logits.ndim != 3 or boxes.shape != (1, logits.shape[1], 4):
            raise InputError(
                f"{self._path} gives logits of shape {logits.shape} and pred_boxes of shape "
                f"{boxes.shape}, and not (1, boxes, classes) and (1, boxes, 4)"
            )
        return logits[0], boxes[0]

    @contextmanager
    def _failing_as(self, fault: str) -> Iterator[None]:
        """Turn errors into an InputError that states `fault`.

        It catches any exception, as ONNX Runtime's errors share no base class.
        """
        try:
            yield
        except (BgsubError, MemoryError):
            raise
        except Exception as error:
            cause = re.sub(r"\[ONNXRuntimeError\] : \d+ : \w+ : ", "", " ".join(str(error).split()))
            raise InputError(f"{self._path} {fault}: {cause[:300]}") from error


def _detr_session(path: Path, options: onnxruntime.SessionOptions) -> onnxruntime.InferenceSession:
    """Build DETR's graph from a safetensors file, and return an ONNX Runtime session for it."""
    with safe_open(path, "numpy") as weights:
        graph, tensors = detr_graph(weights.get_tensor, DEFAULT_SIDE)
    values = [onnxruntime.OrtValue.ortvalue_from_numpy(each) for each in tensors.values()]
    options.add_external_initializers([*tensors], values)  # which the session copies
    return onnxruntime.InferenceSession(graph, options, _PROVIDERS)
