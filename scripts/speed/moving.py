"""A camera that moves, beside MOG2; and what `auto` costs a camera that does not."""

import time
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

import bgsub
from bgsub.media import open_video
from scripts.speed.frames import TURN, resized, scene_name

SETTLING_TURNS, TIMED_TURNS = 2, 9


def compare(videos: list[Path], sizes: list[str], threads: list[int], cpu: bool) -> None:
    print("Mean milliseconds a frame of `apply`, by its `camera`.")
    print("| scene | size | threads | fixed | auto | moving | MOG2 |\n" + "|---" * 7 + "|")
    for path in videos:
        for size in sizes:
            for count in threads:
                cv2.setNumThreads(count)
                with open_video(path, threads=1) as video, threadpool_limits(count):
                    frames = resized((frame.pixels for frame in video.frames()), size)
                    ms = _mean_ms(frames, time.process_time if cpu else time.perf_counter)
                print(
                    f"| {scene_name(path)} | {size} | {count} |", *(f"{each:.2f} |" for each in ms)
                )


def _mean_ms(frames: Iterable[np.ndarray], clock: Callable[[], float]) -> np.ndarray:
    cameras = "fixed", "auto", "moving"
    maskers: list[Callable[[np.ndarray], object]]
    maskers = [bgsub.BackgroundSubtractor(camera=camera).apply for camera in cameras]
    maskers.append(cv2.createBackgroundSubtractorMOG2().apply)
    ms, frames = np.zeros((SETTLING_TURNS + TIMED_TURNS, len(maskers))), iter(frames)
    for number, row in enumerate(ms):
        if not (turn := list(islice(frames, TURN))):
            raise SystemExit("the video is too short to time")
        # Whoever goes first finds the frames out of the cache.
        for column in np.roll(np.arange(len(maskers)), number):
            start = clock()
            for frame in turn:
                maskers[column](frame)
            row[column] = 1000 * (clock() - start) / len(turn)
    return ms[SETTLING_TURNS:].mean(axis=0)
