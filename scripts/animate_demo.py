"""Make docs/pictures/demo.gif: the demo's overlay, with numbers and trails, beside its masks.

python scripts/animate_demo.py [GIF]
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from bgsub.cli import main as bgsub

ROOT = Path(__file__).parents[1]
FRAMES, RATE = range(60, 200, 2), 25
PANEL = (432, 243)
COLOURS = 128
GRAIN, LIGHT_STEP = 18, 8  # grey levels


def pictures() -> Iterator[np.ndarray]:
    """In RGB, as `bgsub run` wrote them."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = ["--overlay", f"{folder}/overlay/", "--trails", "-o", f"{folder}/masks/"]
        if code := bgsub(["run", str(ROOT / "videos/demo.mp4"), *outputs, "--quiet"]):
            raise SystemExit(code)
        for index in FRAMES:
            panels = (
                cv2.imread(f"{folder}/{name}/{index:06d}.png") for name in ("overlay", "masks")
            )
            small = [cv2.resize(panel, PANEL, interpolation=cv2.INTER_AREA) for panel in panels]
            yield cv2.cvtColor(cv2.hconcat(small), cv2.COLOR_BGR2RGB)


def steadied(frames: list[np.ndarray]) -> Iterator[np.ndarray]:
    """A GIF stores only what changes, so grain is left out, and the light moves in steps."""
    shown = frames[0]
    for frame in frames:
        change = cv2.absdiff(frame, shown).max(axis=2)
        if (change > LIGHT_STEP).mean() > 0.15:
            shown = frame
        changed = (change > GRAIN).astype(np.uint8)
        shown = cv2.copyTo(frame, cv2.dilate(changed, np.ones((5, 5), np.uint8)), shown.copy())
        yield shown


def main() -> None:
    parser = argparse.ArgumentParser(description="Animate bgsub's output on the demo clip.")
    parser.add_argument("gif", nargs="?", type=Path, default=ROOT / "docs/pictures/demo.gif")
    path = parser.parse_args().gif
    frames = list(pictures())
    sample = Image.fromarray(np.vstack(frames[::8]))
    palette = sample.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE)
        for frame in steadied(frames)
    )
    first.save(path, save_all=True, append_images=rest, duration=1000 * FRAMES.step // RATE, loop=0)
    print(f"{path}: {len(frames)} frames, {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
