"""The meaning of an exported detector's classes, and the preprocessing that it expects.

An ONNX file says neither. Hugging Face's exports come with two JSON files that do.
"""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bgsub._errors import InputError
from bgsub._settings.label_names import KNOWN_LABELS

DEFAULT_SIDE = 320  # pixels; an object fills about half of a crop, so more shows little more

_CLASS_NAMES = {
    "person": "person people pedestrian human",
    "vehicle": "vehicle bicycle car motorcycle motorbike bus truck van "
    "train boat airplane aeroplane",
    "animal": "animal bird cat dog horse sheep cow elephant bear zebra giraffe",
}
# COCO's classes are numbered in two ways: as in its annotations, with gaps, or densely from 0.
_COCO_CLASSES = {
    91: {"person": range(1, 2), "vehicle": range(2, 10), "animal": range(16, 26)},
    80: {"person": range(1), "vehicle": range(1, 9), "animal": range(14, 24)},
}
_IMAGENET_MEAN, _IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


class Classes(NamedTuple):
    """The columns of the logits that stand for each label."""

    columns: dict[str, list[int]]
    exclusive: bool  # the last logit is "no object", as in DETR; otherwise each class has a sigmoid

    def scores(self, logits: np.ndarray) -> dict[str, np.ndarray]:
        """Return each label's score for each row of logits."""
        logits = logits.astype(np.float64)
        if self.exclusive:
            shares = np.exp(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))
            return {label: shares[:, at].sum(axis=1) for label, at in self.columns.items()}
        shares = np.exp(-np.logaddexp(0, -logits))
        return {label: shares[:, at].max(axis=1) for label, at in self.columns.items()}


class Preprocessing(NamedTuple):
    """RGB levels are multiplied by `scale`, and then normalized by `mean` and `deviation`."""

    size: tuple[int, int] = DEFAULT_SIDE, DEFAULT_SIDE  # width and height
    scale: float = 1 / 255
    mean: tuple[float, ...] = _IMAGENET_MEAN
    deviation: tuple[float, ...] = _IMAGENET_DEVIATION


def classes_of(model: Path, logit_count: int) -> Classes:
    """Read the classes from the model's config.json. Without one, they must be COCO's."""
    path, config = _companion(model, "config.json")
    if "id2label" not in config:
        for count, columns in _COCO_CLASSES.items():
            if logit_count in (count, count + 1):
                return Classes({label: [*at] for label, at in columns.items()}, logit_count > count)
        raise InputError(
            f"{model} has {logit_count} logits, so its classes are not COCO's: "
            "put its config.json, which names them in id2label, beside it"
        )
    try:
        names = {int(at): name.lower() for at, name in config["id2label"].items()}
    except (AttributeError, ValueError):
        raise InputError(f"{path}: id2label must give a name for each class's number") from None
    if logit_count - len(names) not in (0, 1) or sorted(names) != [*range(len(names))]:
        raise InputError(f"{path} does not name the classes of the {logit_count} logits of {model}")
    words = {
        label: re.compile(f"({'|'.join(_CLASS_NAMES[label].split())})s?") for label in KNOWN_LABELS
    }
    found = {
        label: columns_of_label
        for label, word in words.items()
        if (columns_of_label := [at for at, name in names.items() if word.fullmatch(name.strip())])
    }
    if not found:
        raise InputError(f"{path} names no class that is a person, a vehicle or an animal")
    return Classes(found, logit_count > len(names))


def preprocessing_of(model: Path) -> Preprocessing:
    """Read the model's preprocessor_config.json. Without one, it is taken to be like DETR's."""
    path, config = _companion(model, "preprocessor_config.json")
    usual = Preprocessing()
    try:
        size = config.get("size")
        is_fixed = isinstance(size, dict) and "height" in size
        normalizes = config.get("do_normalize", True)
        mean = config.get("image_mean", usual.mean) if normalizes else 0
        deviation = config.get("image_std", usual.deviation) if normalizes else 1
        found = Preprocessing(
            (int(size["width"]), int(size["height"])) if size and is_fixed else usual.size,
            float(
                config.get("rescale_factor", usual.scale) if config.get("do_rescale", True) else 1
            ),
            tuple(map(float, np.broadcast_to(mean, 3))),
            tuple(map(float, np.broadcast_to(deviation, 3))),
        )
        if not (min(found.deviation) > 0 and all(0 < side <= 4096 for side in found.size)):
            raise ValueError(found)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError(f"{path} has a size, a mean or a deviation that cannot be used") from None
    return found


def _companion(model: Path, name: str) -> tuple[Path, dict[str, Any]]:
    """Read a JSON file beside the model or, as on Hugging Face, beside its folder `onnx`."""
    folder = model.absolute().parent
    path = model.with_name(name)
    if not path.exists() and folder.name == "onnx":
        path = folder.with_name(name)
    try:
        config = json.loads(path.read_bytes())
    except FileNotFoundError:
        return path, {}
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(config, dict):
        raise InputError(f"{path} does not hold a JSON object")
    return path, config
