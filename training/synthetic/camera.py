"""Simulate a camera: its motion, lens, sensor and encoder."""

import io

import av
import cv2
import numpy as np

from training.synthetic.rng import Rng, Shape
from training.synthetic.surfaces import blurred


def _views(middles: np.ndarray, turns: np.ndarray, zooms: np.ndarray, shape: Shape) -> np.ndarray:
    """Return, for each frame, the affine map from its pixels to the scene's."""
    cosine, sine = np.cos(turns) * zooms, np.sin(turns) * zooms
    linear = np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
    return np.dstack([linear, middles - linear @ (np.array(shape[::-1]) / 2)])


def on_a_mount(rng: Rng, shape: Shape, times: np.ndarray) -> np.ndarray | None:
    """Return the affine maps of a fixed camera that shakes, creeps, slips or is knocked.

    Return None for a steady one.
    """
    fault = rng.pick({"none": 14, "shake": 5, "creep": 1, "slip": 1, "knock": 1})
    if fault == "none":
        return None
    if fault == "shake":
        period, gusts = rng.scale(0.1, 2), np.exp(rng.wave(times, 8) * rng.between(0, 0.7))
        course = np.array([rng.wave(times, period) for _ in range(3)]) * gusts
        course *= rng.pick({rng.scale(0.2, 2): 1, rng.scale(2, 9): 1})
    elif fault == "creep":
        course = rng.random.normal(0, 2, (3, 1)) * times / times[-1]
    elif fault == "slip":
        course = rng.random.normal(0, rng.scale(2, 25), (3, len(times))) * [[1], [0.2], [0]]
        course *= rng.random.random(len(times)) < 0.06
    else:
        course = rng.random.normal(0, rng.scale(0.5, 8), (3, 1)) * rng.switch(times).round()
    middles = course[:2].T + np.array(shape[::-1]) / 2
    views = _views(middles, course[2] * rng.scale(0.0005, 0.007), np.ones(len(times)), shape)
    if fault == "shake" and rng.chance(0.5):  # rolling shutter
        skew = np.gradient(course[:2].T, axis=0) * rng.between(0.1, 0.6) / shape[0]
        views[..., 1] += skew
        views[..., 2] -= skew * shape[0] / 2
    return views


def in_the_hand(rng: Rng, shape: Shape, scene: Shape, times: np.ndarray) -> np.ndarray:
    """Return the affine maps of a hand-held camera that pans and zooms over a larger scene."""
    room = (np.array(scene) - shape)[::-1] / 2
    sweep = (
        np.linspace(-1, 1, len(times))[:, None]
        * rng.sign()
        * [rng.between(0.2, 0.9), rng.between(-0.5, 0.5)]
    )
    wobble = np.array([rng.wave(times, rng.scale(0.4, 2)) for _ in range(3)]) * rng.scale(0.2, 3)
    zooms = np.exp(np.linspace(0, rng.pick({0: 2, rng.between(-0.4, 0): 1}), len(times)))[
        :: rng.sign()
    ]
    return _views(
        np.array(scene[::-1]) / 2 + sweep * room + wobble[:2].T, wobble[2] / 200, zooms, shape
    )


def seen_through(view: np.ndarray, planes: np.ndarray, shape: Shape) -> np.ndarray:
    """Warp the scene's planes into a frame by the affine map `view`."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.array(
        [
            cv2.warpAffine(each, view, shape[::-1], None, flags, cv2.BORDER_REFLECT)
            for each in planes
        ]
    )


class Sensor:
    """Simulates haze, blur, exposure, noise and compression.

    `reduced` stands for large frames that were averaged down, which have less noise and blur.
    """

    def __init__(
        self, rng: Rng, shape: Shape, times: np.ndarray, reduced: bool, clean: bool, murky: bool
    ) -> None:
        self._rng, self._shape, self._reduced = rng, shape, reduced
        self._clean = clean
        self._contrast = rng.scale(0.13, 0.8) if rng.chance(0.35 if murky else 0.12) else 1.0
        self._haze = (1 - self._contrast) * rng.pick(
            {rng.between(0, 40): 1, rng.between(90, 210): 1}
        )
        self._grey, self._saturation = rng.chance(0.7 if murky else 0.22), rng.between(0.4, 1.1)
        self._blurs = np.full(
            len(times),
            0 if clean or rng.chance(0.7 if reduced else 0.3) else rng.between(0.4, 1.1),
        )
        if rng.chance(0.08):  # the focus hunts
            self._blurs = self._blurs + (rng.wave(times, rng.scale(2, 10)) - 0.6).clip(
                0
            ) * rng.between(1, 4)
        self._sharpening = rng.pick({0: 3 + 99 * clean, rng.between(0.3, 1.5): 1})
        noise = (
            rng.scale(0.1, 2)
            if reduced
            else rng.scale(0.5, 4)
            if rng.chance(0.85)
            else rng.scale(4, 14)
        )
        self._noises = (
            noise * self._contrast**0.5 * (1 + rng.switch(times) * rng.pick({0: 9, 2: 1}))
        )
        wide, size = (shape[0] + 64, shape[1] + 64), rng.pick({1: 3, 1.6: 1})
        self._grain = np.array([rng.field(wide, size) for _ in range(3)])
        self._grain += rng.pick({0: 1, 0.7: 1, 1: 0.5}) * (self._grain[:1] - self._grain)
        self._steering, self._usual = rng.pick({0: 4 + 9 * clean, rng.between(0.3, 1): 1}), 0.0

    def expose(self, picture: np.ndarray, index: int) -> np.ndarray:
        """Return the picture as the camera records it: an 8-bit BGR frame."""
        if self._steering:  # the exposure follows whatever comes into view
            level = float(picture[1, ::4, ::4].mean()) + 10
            self._usual = self._usual or level
            picture = picture * (self._usual / level) ** self._steering
        picture = blurred(picture, float(self._blurs[index]))
        if self._sharpening:
            picture = picture + self._sharpening * (picture[1] - blurred(picture[1], 1.2))
        top, left = self._rng.count(0, 63), self._rng.count(0, 63)
        grain = self._grain[:, top : top + self._shape[0], left : left + self._shape[1]]
        picture = picture * self._contrast + grain * float(self._noises[index] * self._rng.sign())
        kept = 0 if self._grey else self._saturation
        mixing = kept * np.eye(3) + (1 - kept) * np.array([0.114, 0.587, 0.299])
        levels = cv2.transform(cv2.merge(list(picture)), mixing)
        return cv2.addWeighted(levels, 1, levels, 0, self._haze, dtype=cv2.CV_8U)

    def encoded(self, frames: list[np.ndarray]) -> list[np.ndarray]:
        """Return the frames after a round trip through H.264 or JPEG, or at times unchanged."""
        rng, fine = self._rng, self._reduced
        codec = rng.pick({"none": 1 + fine + 15 * self._clean, "jpeg": 1.5, "h264": 6})
        if codec == "jpeg":
            quality = [cv2.IMWRITE_JPEG_QUALITY, rng.count(85, 98) if fine else rng.count(35, 92)]
            return [cv2.imdecode(cv2.imencode(".jpg", each, quality)[1], 1) for each in frames]
        if codec == "none":
            return frames
        options = {
            "crf": str(rng.count(10, 22) if fine else rng.count(16, 31)),
            "preset": "veryfast",
        }
        options |= {
            "g": str(int(rng.scale(8, 200))),
            "threads": "1",
            "x264-params": "cpu-independent=1",
        }
        file = io.BytesIO()
        with av.open(file, "w", "h264") as container:
            stream = container.add_stream("libx264", 25, options)
            stream.height, stream.width = self._shape
            for frame in frames:
                yuv = cv2.cvtColor(frame, cv2.COLOR_BGR2YUV_I420)
                container.mux(stream.encode(av.VideoFrame.from_ndarray(yuv, "yuv420p")))
            container.mux(stream.encode())
        file.seek(0)
        with av.open(file, "r", "h264") as container:
            return [
                cv2.cvtColor(each.to_ndarray(), cv2.COLOR_YUV2BGR_I420)
                for each in container.decode(video=0)
            ]
