"""The detector on ONNX Runtime. These tests need the `labels` extra, which `.ci/run` installs.

The last ones download the default detector, so they run only if BGSUB_TEST_DETECTOR is set.
"""

import errno
import json
import os
import threading

import cv2
import numpy as np
import pytest
from exports.given import rows, run_given
from media_clips import encode
from skimage import data

from bgsub._errors import BgsubError, Cancelled, InputError
from bgsub._settings import Settings
from bgsub.recognition import load_detector
from bgsub.runtime.progress import DOWNLOADING, Monitor

REAL = bool(os.environ.get("BGSUB_TEST_DETECTOR"))
if not REAL:
    pytest.importorskip("onnx")
    pytest.importorskip("onnxruntime")

needs_download = pytest.mark.skipif(not REAL, reason="set BGSUB_TEST_DETECTOR to download 167 MB")
RED = np.full((40, 40, 3), (0, 0, 255), np.uint8)


def save_model(path, classes, found, *, side="side", outputs=("logits", "pred_boxes")):
    """A model whose one box is the picture's top right quarter.

    The logit of class `found` is ten times the mean of the red input, and the others are -5.
    """
    from onnx import numpy_helper, parser, save

    model = parser.parse_model(f"""
        <ir_version: 8, opset_import: ["": 17]>
        detector (float[1, 3, {side}, {side}] pixel_values, int64[batch, 64, 64] pixel_mask)
            => (float[1, 1, n] {outputs[0]}, float[1, 1, 4] {outputs[1]}) {{
            means = ReduceMean <axes = [2, 3], keepdims = 0> (pixel_values)
            product = MatMul(means, weights)
            {outputs[0]} = Add(product, biases)
            {outputs[1]} = Identity(box)
        }}""")
    weights, biases = np.zeros((3, classes)), np.full((1, 1, classes), -5)
    weights[0, found], biases[..., found] = 10, 0
    tensors = {"weights": weights, "biases": biases, "box": [[[0.75, 0.25, 0.5, 0.5]]]}
    for name, values in tensors.items():
        model.graph.initializer.append(numpy_helper.from_array(np.float32(values), name))
    path.parent.mkdir(exist_ok=True)
    save(model, path)
    return path


def load(path):
    return load_detector(Settings(label_model=path, threads=1))


@pytest.mark.parametrize(
    ("classes", "found", "labels"),
    [
        (92, 1, ["person"]),
        (92, 18, ["animal"]),
        (92, 91, []),  # no object
        (91, 3, ["vehicle"]),
        (80, 0, ["person"]),
        (80, 14, ["animal"]),
        (80, 64, []),  # a computer's mouse
    ],
)
def test_a_bare_model_has_the_classes_of_coco(classes, found, labels, tmp_path):
    detector = load(save_model(tmp_path / "small.onnx", classes, found, side=64))
    assert [(each.label, *each[2:]) for each in detector(RED)] == [
        (label, 20, 0, 40, 20) for label in labels
    ]
    assert detector(RED[..., ::-1]) == []


def test_a_repositorys_folder_gives_the_classes_and_the_preprocessing(tmp_path):
    save_model(tmp_path / "onnx/model.onnx", 2, 1)
    names = json.dumps({"id2label": {"0": "Vehicle", "1": "Animal"}})
    (tmp_path / "config.json").write_text(names, "utf-16")
    steps = {"do_normalize": False, "size": {"height": 48, "width": 48}}
    (tmp_path / "preprocessor_config.json").write_text(json.dumps(steps), "utf-8-sig")
    (found,) = load(tmp_path)(RED // 5)
    assert found[:2] == ("animal", pytest.approx(1 / (1 + np.exp(-2))))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("model.onnx", "<html>", "is not an ONNX model"),
        ("model.onnx", "", "is not an ONNX model"),
        ("config.json", "{}", "classes are not COCO's"),
        ("config.json", "{", "is not valid JSON"),
        ("config.json", '{"id2label": {"0": "person"}}', "does not name the classes of the 3"),
        ("config.json", '{"id2label": {"0": "cup", "1": "fork"}}', "names no class that is"),
        ("config.json", '{"id2label": ["person"]}', "id2label must give a name"),
        ("preprocessor_config.json", '{"image_std": [0, 0, 0]}', "cannot be used"),
    ],
)
def test_a_broken_file_is_explained_in_one_line(name, content, message, tmp_path, capfd):
    save_model(tmp_path / "model.onnx", 3, 0)
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message) as raised:
        load(tmp_path)
    assert "\n" not in str(raised.value) and capfd.readouterr().err == ""


def test_what_is_no_detector_is_refused(tmp_path):
    (tmp_path / "cut.safetensors").write_bytes(b"version https://git-lfs")
    for path, message in [
        (tmp_path, "has no model.onnx"),
        (tmp_path / "missing.onnx", "does not exist"),
        (tmp_path / "cut.safetensors", "does not hold the weights of DETR"),
        (save_model(tmp_path / "y.onnx", 80, 0, outputs="ab"), "gives a, b, but a detector must"),
    ]:
        with pytest.raises(InputError, match=message):
            load(path)


@pytest.fixture
def download(monkeypatch):
    """Puts a function in the place of the download, with nothing in the cache."""
    monkeypatch.setattr("bgsub.recognition.weights.try_to_load_from_cache", lambda *_, **__: None)
    return lambda fake: monkeypatch.setattr("bgsub.recognition.weights.hf_hub_download", fake)


def test_without_a_network_the_error_says_what_to_fetch(download):
    def unreachable(*_, **__):
        raise OSError("Advice.\nMore of it.") from OSError(errno.ENETUNREACH, "Unreachable")

    download(unreachable)
    advice = r"Unreachable\): fetch https://\S+/resolve/[0-9a-f]{40}/model.safetensors .*-model$"
    with pytest.raises(BgsubError, match=advice):
        load_detector(Settings(labels=True))


def test_a_download_shows_its_progress_and_can_be_cancelled_while_it_stalls(download):
    reports, is_over = [], threading.Event()

    def stalling(*_, tqdm_class, **__):
        with tqdm_class(total=167e6, initial=20e6, unit="B") as bar:
            bar.update(30e6)
            is_over.wait(30)

    download(stalling)
    monitor = Monitor(lambda *each: reports.append(each), lambda: (DOWNLOADING, 50, 167) in reports)
    with pytest.raises(Cancelled):
        load_detector(Settings(labels=True), monitor)
    is_over.set()


@needs_download
def test_the_graph_gives_what_transformers_gives():
    """The figures are those of `DetrForObjectDetection` in transformers 5.27, on this picture."""
    picture = cv2.resize(data.astronaut(), (320, 320), interpolation=cv2.INTER_AREA)[..., ::-1]
    ((label, score, *box),) = load_detector(Settings(labels=True, threads=1))(picture)
    assert (label, score) == ("person", pytest.approx(0.99576, abs=1e-3))
    assert box == pytest.approx([9.18, 15.18, 229.47, 320.24], abs=0.5)


@needs_download
def test_photographs_that_cross_a_lawn_are_labelled(tmp_path):
    lawn = cv2.cvtColor(cv2.resize(data.grass(), (320, 200)), cv2.COLOR_GRAY2BGR)
    photographs = {
        "person": data.astronaut()[:, :380],
        "vehicle": data.stereo_motorcycle()[0][60:, 90:],
        "animal": data.chelsea(),
        "unknown": data.coffee(),
    }
    frames, masks = [], []
    for photograph in photographs.values():
        width = round(110 * photograph.shape[1] / photograph.shape[0])
        small = cv2.resize(photograph, (width, 110), interpolation=cv2.INTER_AREA)[..., ::-1]
        for step in range(25):
            frames.append(lawn.copy())
            masks.append(np.zeros(lawn.shape[:2], np.uint8))
            place = np.s_[40:150, 20 + 10 * step : 20 + 10 * step + width]
            if step < 9:
                frames[-1][place], masks[-1][place] = small, 255
    source = encode(tmp_path / "lawn.mkv", frames, "ffv1", "bgr0", rate=5)
    run_given(source, [("events", tmp_path / "e.csv")], masks.__getitem__, labels=True)
    assert [row["label"] for row in rows(tmp_path / "e.csv")] == [*photographs]
