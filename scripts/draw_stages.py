"""Make docs/pictures/stages.jpg: a frame of the demo, its background, its residual and its mask.

python scripts/draw_stages.py [PICTURE]
"""

import argparse
import tempfile
from pathlib import Path

import cv2
import numpy as np

from bgsub.cli import main as bgsub

ROOT = Path(__file__).parents[1]
DEMO = ROOT / "videos/demo.mp4"
FRAME = 130
GAIN = 3  # of the residual, so that the noise shows


def frame_of(video: Path) -> np.ndarray:
    """Return frame number `FRAME` of a video, in BGR."""
    capture = cv2.VideoCapture(str(video))
    for _ in range(FRAME):
        capture.grab()
    return capture.read()[1]


def stages() -> dict[str, np.ndarray]:
    """Run bgsub on the demo, and return the four panels by their captions."""
    with tempfile.TemporaryDirectory() as folder:
        backgrounds, masks = Path(folder, "backgrounds.mkv"), Path(folder, "masks.mkv")
        outputs = ["--save-background", str(backgrounds), "-o", str(masks)]
        if code := bgsub(["run", str(DEMO), *outputs, "--quiet"]):
            raise SystemExit(code)
        frame, background, mask = map(frame_of, (DEMO, backgrounds, masks))
    residual = cv2.convertScaleAbs(cv2.absdiff(frame, background).max(axis=2), alpha=GAIN)
    return {
        "Frame": frame,
        "Background": background,
        f"Residual (x{GAIN})": cv2.cvtColor(residual, cv2.COLOR_GRAY2BGR),
        "Mask": mask,
    }


def captioned(panel: np.ndarray, caption: str) -> np.ndarray:
    """Put a white border around a panel, with the caption at its top."""
    framed = cv2.copyMakeBorder(panel, 34, 4, 4, 4, cv2.BORDER_CONSTANT, value=(255, 255, 255))
    cv2.putText(framed, caption, (4, 25), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (0, 0, 0), 1, cv2.LINE_AA)
    return framed


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw the stages from a frame to its mask.")
    parser.add_argument("picture", nargs="?", type=Path, default=ROOT / "docs/pictures/stages.jpg")
    path = parser.parse_args().picture
    panels = [captioned(panel, caption) for caption, panel in stages().items()]
    figure = cv2.vconcat([cv2.hconcat(panels[:2]), cv2.hconcat(panels[2:])])
    path.write_bytes(cv2.imencode(path.suffix, figure)[1].tobytes())


if __name__ == "__main__":
    main()
