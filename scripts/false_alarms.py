"""Print the share of the frames that OpenCV's subtractors flag, in clips that show nobody.

python scripts/false_alarms.py $BGSUB_FOOTAGE/calm

The scorecard has bgsub's figures. As there, the first 50 frames of a live method do not count.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
from accuracy import with_median
from labelled import frames_of

PEERS = {"MOG2": cv2.createBackgroundSubtractorMOG2, "KNN": cv2.createBackgroundSubtractorKNN}
WARM_UP = 50


def flagged(video: Path, peer: cv2.BackgroundSubtractor) -> float:
    masks = map(with_median(peer), frames_of(video))
    return float(np.mean([mask.any() for mask in masks][WARM_UP:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    videos = sorted(parser.parse_args().folder.glob("*.mp4"))
    cv2.setRNGSeed(0)
    for name, create in PEERS.items():
        print(f"{name}: {np.mean([flagged(video, create()) for video in videos]):.0%}")


if __name__ == "__main__":
    main()
