"""The seeded random generator from which synthetic scenes are made."""

import math
from typing import TypeVar

import cv2
import numpy as np

Choice = TypeVar("Choice")
Shape = tuple[int, int]


class Rng:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.random.random()

    def scale(self, low: float, high: float) -> float:
        """Return a log-uniform number from `low` to `high`."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def count(self, low: int, high: int) -> int:
        """Return a whole number from `low` to `high`, inclusive."""
        return int(self.random.integers(low, high + 1))

    def sign(self) -> int:
        return 1 if self.chance(0.5) else -1

    def pick(self, weights: dict[Choice, float]) -> Choice:
        """Return one key of `weights`, with a probability in proportion to its value."""
        shares = np.cumsum(list(weights.values()))
        return list(weights)[int(np.searchsorted(shares, self.between(0, shares[-1])))]

    def field(self, shape: Shape, size: float, stretch: float = 1.0) -> np.ndarray:
        """Return smooth noise of deviation 1, in bumps of `size` by `size * stretch` cells."""
        steps = max(size, 1), max(size * stretch, 1)
        coarse = [int(side / step) + 3 for side, step in zip(shape, steps, strict=True)]
        noise = self.random.standard_normal(coarse, np.float32)
        fine = cv2.resize(noise, None, fx=steps[1], fy=steps[0], interpolation=cv2.INTER_CUBIC)
        return np.ascontiguousarray(fine[-shape[0] :, -shape[1] :])

    def wave(self, times: np.ndarray, period: float) -> np.ndarray:
        """Return a smooth random signal of deviation 1 and about this period, at `times`."""
        rates = 2 * np.pi / period * self.random.uniform(0.5, 1.6, 4)
        return np.sin(times[:, None] * rates + self.random.uniform(0, 7, 4)).sum(axis=1) / 2**0.5

    def switch(self, times: np.ndarray) -> np.ndarray:
        """Return a signal from 0 to 1 that switches a few times, at once or with a fade."""
        course, level = np.zeros(len(times)), self.count(0, 1)
        fade = self.scale(0.1, 4) if self.chance(0.35) else 1e-6
        for number, moment in enumerate(np.sort(self.random.choice(times, self.count(1, 4)))):
            course += (-1) ** (level + number) * ((times - moment) / fade).clip(0, 1)
        return (level + course).clip(0, 1)

    def colour(self, vivid: float = 1.0) -> np.ndarray:
        """Return a BGR surface colour. Most are dull and many are dark, as real ones are."""
        level = self.between(12, 70) if self.chance(0.25) else self.between(50, 235)
        tint = self.random.normal(0, vivid * self.pick({0.04: 4, 0.16: 4, 0.5: 2}), 3)
        return (level * np.exp(tint - tint.mean())).clip(3, 252).astype(np.float32)

    def tint(self, spread: float) -> np.ndarray:
        """Return a light's BGR gains as (3, 1, 1), mostly on the line from warm to cold."""
        logs = self.random.normal(0, spread) * np.array([1, 0, -1]) + self.random.normal(
            0, spread / 3, 3
        )
        return np.exp(logs).astype(np.float32)[:, None, None]
