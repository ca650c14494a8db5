"""The lobby: a fit on 500 pixels of each frame, beside PCP on the whole clip."""

import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bgsub.lowrank import l1_fit, pcp
from bgsub.media import open_video, to_bgr8

from .common import ROOT, Options, Unavailable, panels, table, timed

PIXELS, RANK = 500, 3
FOREGROUND = 20  # grey levels
PCP_TOLERANCE = 1e-4  # far under one grey level


def grey_frames(path: Path) -> np.ndarray:
    with open_video(path) as video:
        return np.array([to_bgr8(frame.pixels).mean(axis=2).ravel() for frame in video.frames()])


def measure(options: Options) -> dict:
    default = os.environ.get("BGSUB_FOOTAGE", ROOT.parent / "shared" / "footage")
    folder = Path(options.footage or default) / "unlabelled"
    if not (folder / "lobby.mp4").is_file():
        raise Unavailable("it needs the I2R lobby clips; name their folder with --footage")
    frames = grey_frames(folder / "lobby.mp4")[:: 20 if options.quick else 1]
    empty = grey_frames(folder / "lobby-empty.mp4")

    learning, (vectors, _, _) = timed(np.linalg.svd, empty.T, full_matrices=False)
    basis = np.ascontiguousarray(vectors[:, :RANK])
    pixels = np.random.default_rng(0).choice(len(basis), PIXELS, replace=False)
    sampled = basis[pixels]

    def residual(frame: np.ndarray) -> np.ndarray:
        return frame - basis @ l1_fit(sampled, frame[pixels])

    times, residuals = zip(*(timed(residual, frame) for frame in frames), strict=True)
    whole, parts = timed(pcp, frames.T, tolerance=PCP_TOLERANCE)
    ours, theirs = np.abs(residuals) > FOREGROUND, np.abs(parts.sparse.T) > FOREGROUND
    return {
        "frames": len(frames),
        "learning": learning,
        "per_frame": float(np.mean(times)),
        "slowest": float(np.percentile(times, 99)),
        "pcp": whole,
        "agreement": float(np.mean(ours == theirs)),
        "overlap": float(2 * np.sum(ours & theirs) / (ours.sum() + theirs.sum())),
    }


def totals(result: dict) -> dict[str, float]:
    return {
        f"fit on {PIXELS} pixels": result["learning"] + result["frames"] * result["per_frame"],
        "full PCP": result["pcp"],
    }


def report(result: dict) -> str:
    per_frame = result["per_frame"], result["pcp"] / result["frames"]
    rows = [
        (name, f"{1000 * each:.1f} ms", f"{total:.1f} s")
        for (name, total), each in zip(totals(result).items(), per_frame, strict=True)
    ]
    return table(("method", "a frame", f"all {result['frames']} frames"), rows) + (
        f"\n\n99% of the fits took under {1000 * result['slowest']:.1f} ms. At {FOREGROUND} grey "
        f"levels the two masks agree on {result['agreement']:.1%} of the pixels, and the F of one "
        f"against the other is {result['overlap']:.2f}."
    )


def draw(result: dict) -> Figure:
    figure, (axis,) = panels(1, 1, 6.5, 1.8)
    seconds = totals(result)
    axis.bar_label(axis.barh(list(seconds), list(seconds.values())), fmt=" %.1f s")
    axis.margins(x=0.15)
    axis.set_xlabel(f"seconds for {result['frames']} frames")
    return figure
